"""The `petri` kind: a net of the user's own, whose delays and tokens may be variables."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, warn
from reliopt.core.goals import Goals
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.schema import Number, Schema, Whole
from reliopt.core.types import Limits, MetricNames, Preference, TableLike
from reliopt.core.variables import Space, Variable
from reliopt.files.inputs.help import with_inputs
from reliopt.files.reading.keys import key_names, with_keys
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import has_stated_figures
from reliopt.files.tables.table import Table
from reliopt.files.words import identifier, keyword
from reliopt.petri.ignored import refuse_ignored_cells
from reliopt.petri.influence import components
from reliopt.petri.inputs import TABLES
from reliopt.petri.net import Transition, compile_net, is_markovian
from reliopt.petri.objective import NetObjective, PetriObjective
from reliopt.petri.percentiles import read_percentiles
from reliopt.petri.reading import (
    fuzzy_rates,
    index_by_name,
    read_marking,
    read_transition,
    read_variables,
)
from reliopt.petri.rewards import Rewards
from reliopt.petri.state_diagram import (
    check_blank_rates,
    check_spelling,
    lookalike_states,
    marking_of_diagram,
)
from reliopt.petri.timings import settle_times, timing_of
from reliopt.petri.unused import warn_of_unused_inputs

_LONG_RUN = "long-run"
_COULD_BE_EXACT = 'Every delay is exponential, so method = "exact" would need no sampling.'
_KEYS = key_names([*TABLES["places"], *TABLES["transitions"]])

Term = Mapping[str, object]


class _Horizon(Schema):
    """A horizon that is a time, whose errors then speak of a number alone."""

    horizon: Annotated[Number, Field(gt=0, le=1e100)]


class _Options(Schema):
    """The arguments that are not tables, checked."""

    horizon: float | Literal["long-run"]
    rewards: dict[str, Any]
    method: Literal["exact", "simulation"] | None = None
    initial: str | Whole | None = None
    warm_up: Annotated[Number, Field(ge=0)] = 0.0
    conflicts: Literal["random", "fcfs"] = "random"
    variables: dict[str, Any] = Field(default_factory=dict)
    percentiles: dict[str, Any] = Field(default_factory=dict)
    replications: Annotated[Whole, Field(ge=2)] = 200


@with_inputs(TABLES)
class PetriProblem(Problem):
    """A stochastic Petri net, whose delays, tokens and servers may be variables to choose.

    The metrics are the means of its rewards: over simulated runs, or exactly where every delay is
    exponential or immediate.

    Parameters
    ----------
    places : list of dict, data frame or path
        The table of places.
    transitions : list of dict, data frame or path
        The table of transitions. A rate may be a variable, or ``"fuzzy(low, mode, high)"``. A
        `guard` is a condition, as in `rewards`.
    horizon : float or "long-run"
        The time at which each run ends. In the long run, rewards are for each unit of time.
    rewards : dict
        For the name of each metric, a term or a list of terms to add up. A term counts `firings`,
        `tokens` or `variables`, or observes a condition by `when`, `unless` or `ever`, or the time
        to it by `first` (however late) or `until` (up to the horizon). `amount` multiplies a term,
        and `average` divides it by the length of the period. A condition is a place, or a structure
        of places that holds while it is down, a marked place being a failed part:
        ``{"cut_sets": [...]}``, ``{"path_sets": [...]}``, a graph, nested blocks
        ``{"series": [...]}``, ``{"parallel": [...]}`` and ``{"k": 2, "of": [...]}``, or
        ``{"tree": ...}`` with the file or the rows of a fault tree. ``{"any": [...]}`` holds when
        one of several conditions does.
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
    method : {"exact", "simulation"}, optional
        By default a net is simulated up to a horizon, and solved exactly in the long run if it can
        be.
    initial : str, optional
        In place of `places`, the one place that has a token. The places are then those that the
        transitions name, and transitions need no names. This is how to give a Markov diagram.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    percentiles : dict, optional
        For any reward, its percentiles over the runs. ``{"cost": [50, 90]}`` adds the metrics
        `cost_p50` and `cost_p90`, of which the last is exceeded in one run out of ten.
    **keys
        The same as `defaults`, one by one: ``servers=1``.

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
    tables = TABLES

    def __init__(
        self,
        places: TableLike | None = None,
        transitions: TableLike | None = None,
        *,
        horizon: float | str | None = None,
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
        method: str | None = None,
        initial: str | int | None = None,
        ignore: str | Sequence[str] | None = None,
        percentiles: Mapping[str, float | Sequence[float]] | None = None,
        **keys: object,
    ) -> None:
        goals = Goals.stated(
            minimize=minimize, maximize=maximize, limits=limits, preference=preference
        )
        defaults = with_keys(defaults, keys, _KEYS, PetriProblem)
        if (horizon := keyword(horizon, [_LONG_RUN])) != _LONG_RUN:
            _Horizon.given(horizon=horizon)
        given = _Options.given(
            horizon=horizon,
            method=keyword(method, ["exact", "simulation"]),
            initial=initial,
            rewards=rewards,
            variables=variables,
            percentiles=percentiles,
            warm_up=warm_up,
            conflicts=keyword(conflicts, ["random", "fcfs"]),
            replications=replications,
        )
        end = math.inf if given.horizon == _LONG_RUN else float(given.horizon)
        if given.warm_up >= end:
            raise InputError("the warm-up must end before the horizon", key="warm_up")
        variables = read_variables(given.variables)
        space = Space(variables)
        _check_tables(places, transitions, given.initial)
        with Reading(
            TABLES, columns=columns, ignore=ignore, defaults=defaults, reads_fuzzy=True
        ) as reading:
            place_table = None if places is None else reading.table("places", places)
            transition_table = reading.table("transitions", transitions)
            settle_times(transition_table, time_unit, end < math.inf)
            if place_table is None:
                marking = marking_of_diagram(transition_table, identifier(given.initial))
                reading.doubt(lookalike_states(transition_table))
            else:
                marking = read_marking(place_table, variables)
                transition_table.require("transition")
            place_at = {name: at for at, name in enumerate(marking)}
            transition_at = index_by_name(transition_table, "transition")
            rules = [read_transition(row, place_at, variables) for row in transition_table]
        tokens = list(marking.values())
        period = given.warm_up, end
        measures = Rewards(given.rewards, place_at, transition_at, variables, period)
        if given.warm_up and not measures.uses_warm_up:
            cause = "these rewards count from time 0, whatever the warm-up; leave this out"
            raise InputError(cause, key="warm_up")
        refuse_ignored_cells(transition_table, rules, variables, given.conflicts == "fcfs")
        check_blank_rates(transition_table, rules, measures.places_timed)
        if given.initial is not None:
            places_read = measures.places_read
            measured = {name for name, at in place_at.items() if at in places_read}
            check_spelling(transition_table, identifier(given.initial), measured)

        net = compile_net(
            len(tokens), rules, measures.conditions, given.conflicts == "fcfs", period
        )
        net.rules["component"] = components(net, measures.seen_at_any_instant)
        fuzzy = fuzzy_rates(transition_table)
        objective = _objective_for(given, rules, transition_table, bool(fuzzy))
        self.simulation = objective(net, tokens, rules, measures, space)
        self.simulation.places = list(place_at)
        self.simulation.percentiles = read_percentiles(given.percentiles, measures.names)
        if self.simulation.percentiles and objective is not PetriObjective:
            cause = 'percentiles are over runs, so they need a horizon and method = "simulation"'
            raise InputError(cause, key="percentiles")
        if self.simulation.percentiles and has_stated_figures():
            cause = "percentiles are over the runs of one net, so no figure may be uncertain"
            raise InputError(
                f"{cause}; leave this out, and see the table ranges", key="percentiles"
            )
        is_simulated = objective.is_simulated
        if is_simulated:
            self.simulation.replications = given.replications
        else:
            self.simulation.fuzzy = fuzzy
            if replications is not None:
                warn("replications is not used, as the net is solved exactly")
            if given.warm_up and end == math.inf:
                warn("warm_up is not used, as the long run is solved exactly")
        is_timed = any(each.delay for each in rules) and given.conflicts != "fcfs"
        self._could_be_exact = (
            is_simulated
            and is_timed
            and not (method or percentiles)
            and all(map(is_markovian, rules))
        )
        super().__init__(self.simulation, space, **goals.to_dict())
        trees = [f for each in rules if each.guard for f in each.guard.condition.structure.files]
        self.files += dict.fromkeys([*reading.files, *measures.files, *trees])
        warn_of_unused_inputs(net, [*place_at], tokens, rules, measures, variables, defaults)

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        tables, notes = self.simulation.explain(design, effort)
        return Explanation(tables, [*notes, _COULD_BE_EXACT] if self._could_be_exact else notes)


def _objective_for(
    given: _Options, transitions: Sequence[Transition], table: Table, is_fuzzy: bool
) -> type[NetObjective]:
    """The objective for the `method`, which by default is exact only in the long run."""
    others = (row for row, each in zip(table, transitions, strict=True) if not is_markovian(each))
    other, is_long = next(others, None), given.horizon == _LONG_RUN
    if other and (given.method == "exact" or is_fuzzy):
        needing = "a fuzzy rate" if is_fuzzy else "the method exact"
        cause = f"{needing} needs every delay to be exponential or immediate"
        raise other.error(cause, timing_of(other))
    if is_fuzzy and given.method == "simulation":
        raise InputError("fuzzy rates are solved exactly; leave this out", key="method")
    by_age = given.conflicts == "fcfs" and sum(each.delay is None for each in transitions) > 1
    if given.method == "exact" or is_fuzzy or (is_long and not (given.method or other or by_age)):
        from reliopt.petri.exact.objective import ExactObjective

        return ExactObjective
    if is_long:
        from reliopt.petri.long_run.objective import LongRunObjective

        return LongRunObjective
    return PetriObjective


def _check_tables(places: object, transitions: object, initial: object) -> None:
    """Refuse a net without transitions, or without exactly one of `places` and `initial`."""
    missing = "this key is missing; give a file name or a list of rows"
    if transitions is None:
        raise InputError(missing, key="transitions")
    if places is None and initial is None:
        raise InputError(f"{missing}, or else initial", key="places")
    if places is not None and initial is not None:
        cause = "this stands in for the table of places; give one of the two"
        raise InputError(cause, key="initial")
