"""Reads whether and how failed units are repaired during a mission."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Component
from reliopt.redundancy.failures import mttr_of
from reliopt.redundancy.inputs.components import require_exponential_repair
from reliopt.redundancy.inputs.dependence import with_fewer_spares
from reliopt.redundancy.inputs.reading import Groups, refusal, shared_value
from reliopt.redundancy.models.service import REPLACEMENT_AGE, TEST_INTERVAL
from reliopt.redundancy.scope import REPAIR_TIMES
from reliopt.redundancy.subsystem import ACTIVE, Subsystem
from reliopt.redundancy.system import System

_RENEWALS = (TEST_INTERVAL, REPLACEMENT_AGE)
_REPAIR = "repair = true"
_MOST_WORKING_STATES, _MOST_STATES = 1000, 300_000  # of a subsystem
_MOST_JOINT_STATES = 4000
_SPARES_IN_SERIES, _SPARES_ELSEWHERE = 19, 3
_MANY_CHAINS = 50


def require_a_choice(subsystems: Sequence[Subsystem], groups: Groups, system: System) -> None:
    """Refuse maintenance that would change a mission, where `repair` does not say if it counts."""
    for each in subsystems:
        assert each.rates is not None
        for at, row in enumerate(groups[each.name]):
            ages = at in each.ageing
            columns = list(_RENEWALS) if ages else []
            if _outlives_a_failure(each, system) and (ages or each.rates[at] > 0):
                columns = [*REPAIR_TIMES, *_RENEWALS]
            if column := next(filter(row.has, columns), ""):
                raise InputError(
                    f"subsystem {quote(each.name)} has the {column} of {row.label}, but a mission "
                    "may or may not have maintenance; write repair = true if failed units are "
                    "repaired while the system runs, or repair = false if nothing is maintained",
                    key="repair",
                )


def with_repair(
    subsystems: Sequence[Subsystem],
    groups: Groups,
    components: Mapping[str, list[Component]],
    system: System,
) -> list[Subsystem]:
    """The subsystems with their repair times. A plant that has no Markov chain is refused."""
    if not any(each.repair for own in components.values() for each in own):
        raise InputError("no component has a time to repair; give an mttr", key="repair")
    if not system.never_helps or system.structure.other_events:
        raise InputError(
            "a mission with repair has no model where a failure can help, or where a tree has "
            "events that are no subsystems; make each event a subsystem, or seek availability",
            key="repair",
        )
    repaired = [
        _repaired(each, groups[each.name], components[each.name], system) for each in subsystems
    ]
    if not system.in_series:
        _check_joint_chain(repaired)
    return repaired


def _outlives_a_failure(subsystem: Subsystem, system: System) -> bool:
    """Whether the plant may still work after a unit has failed, so that its repair matters."""
    return subsystem.most > subsystem.required or not system.in_series


def _repaired(
    subsystem: Subsystem, rows: Sequence[Row], components: Sequence[Component], system: System
) -> Subsystem:
    """A subsystem as a chain, unless it stands in series and no repair can save it."""
    for column in _RENEWALS:
        if any(row.has(column) for row in rows):
            raise refusal(rows, column, _REPAIR)
    mttrs = [mttr_of(each) for each in components]
    crews = shared_value(rows, "crews")
    is_repaired = any(each.repair for each in components)
    if system.in_series and not (is_repaired and _outlives_a_failure(subsystem, system)):
        return subsystem
    assert subsystem.rates is not None
    for row, rate, mttr in zip(rows, subsystem.rates.tolist(), mttrs, strict=True):
        if math.isnan(rate):
            cause = f"{_REPAIR} needs a constant rate of failure here; give an mtbf"
            if system.in_series:
                cause += ", or else no mttr in this subsystem"
            raise row.error(cause)
        if mttr == 0:
            raise row.error(f"{_REPAIR} needs repairs that take time; give an mttr above 0")
    for row, component in zip(rows, components, strict=True):
        require_exponential_repair(row, component, _REPAIR)
    if is_repaired and subsystem.switch < 1 and not system.in_series:
        raise refusal(rows, "switch_reliability", "repair outside a series")
    subsystem = replace(subsystem, mttrs=np.array(mttrs), crews=crews)
    if not subsystem.most_is_given:
        spares = _SPARES_IN_SERIES if system.in_series else _SPARES_ELSEWHERE
        subsystem = replace(subsystem, most=min(subsystem.most, subsystem.smallest_full + spares))
        if subsystem.mixes(subsystem.strategies[0]):
            subsystem = with_fewer_spares(subsystem, _MANY_CHAINS)
    if _most_working_states(subsystem) > _MOST_WORKING_STATES or (
        _most_states(subsystem) > _MOST_STATES
    ):
        cause = f"with {_REPAIR}, subsystem {quote(subsystem.name)} has too many states"
        raise rows[0].error(f"{cause}; lower max_units, or set mixing = false")
    return subsystem


def _mixed_types(subsystem: Subsystem) -> int:
    mixes = ACTIVE in subsystem.strategies and subsystem.mixing
    return min(len(subsystem.components), subsystem.most) if mixes else 1


def _most_states(subsystem: Subsystem) -> int:
    """The states of the largest chain of a subsystem, which is that of its most even mix."""
    types = _mixed_types(subsystem)
    fewest, fuller = divmod(subsystem.most, types)
    return int((fewest + 2) ** fuller * (fewest + 1) ** (types - fuller))


def _most_working_states(subsystem: Subsystem) -> int:
    spares = subsystem.most - subsystem.required
    return min(_most_states(subsystem), math.comb(spares + _mixed_types(subsystem), spares))


def _check_joint_chain(subsystems: Sequence[Subsystem]) -> None:
    """Refuse a plant whose one chain would be too large, or has no single end."""
    if len({each.mission_time for each in subsystems}) > 1:
        cause = "with repair outside a series, the plant has one mission; give one mission_time"
        raise InputError(cause, key="mission_time")
    if (
        math.prod(_most_states(each) + (each.switch < 1) for each in subsystems)
        > _MOST_JOINT_STATES
    ):
        raise InputError(
            "with repair outside a series, the plant is one Markov chain, whose largest design has "
            f"over {_MOST_JOINT_STATES:,} states; give a lower max_units or mixing = false, or "
            "seek availability",
            key="repair",
        )
