"""The `petri` kind: a net of the user's own, whose delays and tokens may be variables."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt._support.numbers import rough
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema, Whole
from reliopt.core.types import Limits, MetricNames, Preference
from reliopt.core.variables import Space
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.words import keyword
from reliopt.lifetime.families import PARAMETERS
from reliopt.lifetime.time_unit import read_time_unit
from reliopt.petri.influence import components
from reliopt.petri.net import Terms, compile_net
from reliopt.petri.objective import PetriObjective
from reliopt.petri.reading import (
    PLACE_COLUMNS,
    TRANSITION_COLUMNS,
    index_by_name,
    read_count,
    read_transition,
    read_variables,
)
from reliopt.petri.rewards import Rewards
from reliopt.petri.unused import warn_of_unused_inputs

_KEYS = ("horizon", "warm_up", "conflicts", "rewards", "variables", "replications", "columns")
_FILLS = ("tokens", "servers", "memory", "priority", "weight")


class _Options(Schema):
    horizon: Annotated[Number, Field(gt=0, le=1e100)]
    rewards: dict[str, Any]
    warm_up: Annotated[Number, Field(ge=0)] = 0.0
    conflicts: Literal["random", "fcfs"] = "random"
    variables: dict[str, Any] = Field(default_factory=dict)
    replications: Annotated[Whole, Field(ge=2)] = 200
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class PetriProblem(Problem):
    """Simulate a net up to `horizon`, and choose its `variables` by its `rewards`.

    `places` and `transitions` are lists of records, data frames or the paths of tables.
    """

    kind = "petri"

    def __init__(
        self,
        places: Any,
        transitions: Any,
        *,
        horizon: float | None = None,
        rewards: Mapping[str, Any] | None = None,
        variables: Mapping[str, Any] | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        warm_up: float | None = None,
        conflicts: str | None = None,
        replications: int | None = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        given = _Options.given(
            horizon=horizon,
            rewards=rewards,
            variables=variables,
            warm_up=warm_up,
            conflicts=keyword(conflicts, ["random", "fcfs"]),
            replications=replications,
            columns=columns,
            defaults=defaults,
        )
        if given.warm_up >= given.horizon:
            raise InputError("the warm-up must end before the horizon", key="warm_up")
        space, known = Space(read_variables(given.variables)), [*TRANSITION_COLUMNS, *PARAMETERS]
        own = {ours: theirs for ours, theirs in given.columns.items() if ours in PLACE_COLUMNS}
        others = {ours: theirs for ours, theirs in given.columns.items() if ours not in own}
        tables = (
            read_table(places, PLACE_COLUMNS, name="places", columns=own, defaults=given.defaults),
            read_table(
                transitions, known, name="transitions", columns=others, defaults=given.defaults
            ),
        )
        place_at, transition_at = (
            index_by_name(tables[0], "place"),
            index_by_name(tables[1], "transition"),
        )
        read_time_unit(tables[1], time_unit, ["delay"], keys=["horizon"])
        tokens = [read_count(row, "tokens", space.variables, 0) for row in tables[0]]
        read = [read_transition(row, place_at, space.variables) for row in tables[1]]
        period = given.warm_up, given.horizon
        paid = Rewards(
            given.rewards, place_at, transition_at, space.variables, period[1] - period[0]
        )
        net = compile_net(len(tokens), read, paid.conditions, given.conflicts == "fcfs", period)
        net.rules["component"] = components(net, paid.seen_at_any_instant)
        self.simulation = PetriObjective(net, tokens, read, paid, space)
        self.simulation.replications = given.replications
        content = [read, tokens, paid, period, given.conflicts, repr(space.variables)]
        self.simulation.content = content
        super().__init__(self.simulation, space, **goals.to_dict())
        for table, names in zip(tables, (PLACE_COLUMNS, known), strict=True):
            table.warn_of_unread(names)
            self.files += [table.path] if table.path else []
        tables[0].warn_of_unused_defaults(tables[1])
        warn_of_unused_inputs(net, [*place_at], tokens, read, paid, space.variables, given.defaults)

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """Warn where the horizon cuts a time of first arrival short."""
        rewards, count = self.simulation.rewards, len(self.simulation.rewards.first_passages)
        if not count:
            return Explanation()
        reached = rewards.layout.reached + np.array(list(rewards.first_passages))
        terms = Terms(np.arange(count), reached, np.ones(count), True)
        runs = self.simulation.runs(self.space.decode(design), terms, np.zeros(count), effort)
        shares = 1 - next(runs)[0]
        if self.simulation.influence.affected_by(runs.used_chance())[reached].any():
            shares = sum(((1 - batch).sum(axis=0) for batch in runs), shares) / runs.done
        return Explanation(
            notes=[
                f"In about {_percent(share)} of runs, {name} is cut short at the horizon."
                for name, share in zip(rewards.first_passages.values(), shares, strict=True)
                if share > 0
            ]
        )


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 1e-3 else f"{rough(100 * share)}%"


def from_document(document: Document) -> PetriProblem:
    document.check_keys(["places", "transitions", "time_unit", *_KEYS, *_FILLS])
    return PetriProblem(
        document.table("places"),
        document.table("transitions"),
        defaults=document.given(_FILLS),
        **document.given([*GOAL_KEYS, *_KEYS, "time_unit"]),
    )
