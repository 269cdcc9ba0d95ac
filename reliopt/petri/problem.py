"""The `petri` kind: a net of the user's own, whose delays and tokens may be variables."""

import functools
from collections.abc import Mapping, Sequence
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
from reliopt.core.types import Limits, MetricNames, Preference, TableLike
from reliopt.core.variables import Space, Variable
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table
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
from reliopt.petri.unused import warn_of_unused_inputs, warn_of_unused_parameters

_KEYS = ("horizon", "warm_up", "conflicts", "rewards", "variables", "replications", "columns")
_TRANSITION_COLUMNS = (*TRANSITION_COLUMNS, *PARAMETERS)
_DEFAULT_KEYS = ("tokens", "servers", "memory", "priority", "weight")

Term = Mapping[str, object]


class _Options(Schema):
    """The arguments that are not tables, checked."""

    horizon: Annotated[Number, Field(gt=0, le=1e100)]
    rewards: dict[str, Any]
    warm_up: Annotated[Number, Field(ge=0)] = 0.0
    conflicts: Literal["random", "fcfs"] = "random"
    variables: dict[str, Any] = Field(default_factory=dict)
    replications: Annotated[Whole, Field(ge=2)] = 200
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class PetriProblem(Problem):
    """A stochastic Petri net, whose delays, tokens and servers may be variables to choose.

    The metrics are the means of its rewards over simulated runs.

    Parameters
    ----------
    places : list of dict, data frame or path
        A table of `place`, and its `tokens` at the start: a number or the name of a variable.
    transitions : list of dict, data frame or path
        A table of `transition`, its arcs (`inputs`, `outputs`, `inhibitors` and `resets`) and its
        `delay`, without which it is immediate. `servers`, `memory`, `priority` and `weight` are
        optional.
    horizon : float
        The time at which each run ends.
    rewards : dict
        For the name of each metric, a term or a list of terms to add up. A term counts `firings`,
        `tokens` or `variables`, or observes a condition by `when`, `unless`, `first` or `ever`.
        `amount` multiplies it, and `average` divides it by the length of the period. A condition is
        a place, or a structure of places that holds while it is down, a marked place being a
        failed part: ``{"cut_sets": [...]}``, ``{"path_sets": [...]}``, a graph, nested blocks
        ``{"series": [...]}``, ``{"parallel": [...]}`` and ``{"k": 2, "of": [...]}``, or
        ``{"tree": ...}`` with the file or the rows of a fault tree.
    variables : dict, optional
        For each name, ``{"min": 1, "max": 4}``, a list of numbers, or a variable such as `Real`.
    minimize, maximize : str or list of str, optional
        The metrics to optimise. Two or more in all give a Pareto front.
    limits : dict, optional
        For any metric, ``{"min": ...}``, ``{"max": ...}`` or both.
    preference : dict, optional
        A weight for each objective, by which one design is picked from the front.
    warm_up : float, default 0
        The time from which rewards count.
    conflicts : {"random", "fcfs"}, default "random"
        Which of the transitions of equal priority fires first: one drawn by `weight`, or the one
        whose first input has the oldest token.
    replications : int, default 200
        The runs for each design of a search. The answer has 16 times as many.
    columns : dict, optional
        The heading that each of our columns has in the input: ``{"delay": "Duration"}``.
    defaults : dict, optional
        A value for each column that fills the rows which lack it: ``{"servers": 1}``.
    time_unit : str, optional
        The unit of plain numbers and of the results, such as "hours". Delays that name another
        are converted to it.

    Raises
    ------
    InputError
        If a table cannot be used, or an arc, a reward or a goal names something that is not there.

    Examples
    --------
    A machine runs for 9 days, and its repair takes one or two:

    >>> import reliopt
    >>> from reliopt.petri import PetriProblem
    >>> machine = PetriProblem(
    ...     places=[{"place": "up", "tokens": 1}, {"place": "down"}],
    ...     transitions=[
    ...         {"transition": "fail", "inputs": "up", "outputs": "down", "delay": 9},
    ...         {"transition": "repair", "inputs": "down", "outputs": "up", "delay": "days"},
    ...     ],
    ...     variables={"days": [1, 2]},
    ...     horizon=100,
    ...     rewards={"downtime": {"when": "down"}},
    ... )
    >>> reliopt.evaluate(machine, {"days": 1}).metrics
    {'downtime': 10.0}
    """

    kind = "petri"

    def __init__(
        self,
        places: TableLike,
        transitions: TableLike,
        *,
        horizon: float | None = None,
        rewards: Mapping[str, Term | Sequence[Term]] | None = None,
        variables: Mapping[str, Variable | Mapping[str, float] | Sequence[float]] | None = None,
        minimize: MetricNames = None,
        maximize: MetricNames = None,
        limits: Limits = None,
        preference: Preference = None,
        warm_up: float | None = None,
        conflicts: str | None = None,
        replications: int | None = None,
        columns: Mapping[str, str] | None = None,
        defaults: Mapping[str, object] | None = None,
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
        space = Space(read_variables(given.variables))
        place_table, transition_table = _read_tables(places, transitions, given)
        place_at = index_by_name(place_table, "place")
        transition_at = index_by_name(transition_table, "transition")
        read_time_unit(transition_table, time_unit, ["delay"], keys=["horizon"])
        tokens = [read_count(row, "tokens", space.variables, 0) for row in place_table]
        rules = [read_transition(row, place_at, space.variables) for row in transition_table]
        period, duration = (given.warm_up, given.horizon), given.horizon - given.warm_up
        measures = Rewards(given.rewards, place_at, transition_at, space.variables, duration)

        net = compile_net(
            len(tokens), rules, measures.conditions, given.conflicts == "fcfs", period
        )
        net.rules["component"] = components(net, measures.seen_at_any_instant)
        self.simulation = PetriObjective(net, tokens, rules, measures, space)
        self.simulation.replications = given.replications
        content = [rules, tokens, measures, period, given.conflicts, repr(space.variables)]
        self.simulation.content = content
        super().__init__(self.simulation, space, **goals.to_dict())
        self.files += [table.path for table in (place_table, transition_table) if table.path]
        self.files += [file for file in measures.files if file not in self.files]

        place_table.warn_of_unread(PLACE_COLUMNS)
        transition_table.warn_of_unread(_TRANSITION_COLUMNS)
        place_table.warn_of_unused_defaults(transition_table)
        warn_of_unused_parameters(transition_table, rules)
        warn_of_unused_inputs(
            net, [*place_at], tokens, rules, measures, space.variables, given.defaults
        )

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """Note how often the horizon cuts each first-passage time short."""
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


def _read_tables(places: TableLike, transitions: TableLike, given: _Options) -> tuple[Table, Table]:
    """Read the two tables, each with its own share of the mapped `columns`."""
    of_places = {ours: theirs for ours, theirs in given.columns.items() if ours in PLACE_COLUMNS}
    others = {ours: theirs for ours, theirs in given.columns.items() if ours not in of_places}
    read = functools.partial(read_table, defaults=given.defaults)
    return (
        read(places, PLACE_COLUMNS, name="places", columns=of_places),
        read(transitions, _TRANSITION_COLUMNS, name="transitions", columns=others),
    )


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 1e-3 else f"{rough(100 * share)}%"


def from_document(document: Document) -> PetriProblem:
    """The net that a problem file describes."""
    document.check_keys(["places", "transitions", "time_unit", *_KEYS, *_DEFAULT_KEYS])
    return PetriProblem(
        document.table("places"),
        document.table("transitions"),
        defaults=document.given(_DEFAULT_KEYS),
        **document.given([*GOAL_KEYS, *_KEYS, "time_unit"]),
    )
