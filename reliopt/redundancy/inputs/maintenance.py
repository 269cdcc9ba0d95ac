"""Reads how each subsystem is repaired, tested or renewed, in a problem about the long run."""

import math
from collections.abc import Sequence
from dataclasses import replace

from reliopt.files.tables.lists import listed_values
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Component
from reliopt.models.lifetime.distribution import Empirical
from reliopt.redundancy.failures import failure_rate_of, with_components
from reliopt.redundancy.inputs.components import require_exponential_repair
from reliopt.redundancy.inputs.reading import refusal, shared, shared_value
from reliopt.redundancy.models.service import (
    REPLACEMENT_AGE,
    TEST_INTERVAL,
    Renewal,
    Service,
    Testing,
    Unit,
)
from reliopt.redundancy.subsystem import COLD, Subsystem


def with_service(
    subsystem: Subsystem, rows: Sequence[Row], components: Sequence[Component]
) -> Subsystem:
    """The subsystem with its maintenance. A mix that has no model is refused."""
    tests, ages = (shared(rows, column, _intervals) for column in (TEST_INTERVAL, REPLACEMENT_AGE))
    crews = shared_value(rows, "crews")
    waits = COLD in subsystem.strategies
    if column := TEST_INTERVAL if tests else REPLACEMENT_AGE if ages else "":
        rivals = {REPLACEMENT_AGE: tests and ages, "crews": crews, "standby": waits}
        if rival := next((name for name, present in rivals.items() if present), ""):
            raise refusal(rows, column, rival)
    if waits and subsystem.switch < 1:
        raise refusal(rows, "switch_reliability", "repair")
    chain = "crews" if crews else "standby" if waits else ""
    units = [_unit(*each, column, chain) for each in zip(rows, components, strict=True)]
    service: Service = (Testing if tests else Renewal)(units, tests or ages or [math.inf], column)
    return with_components(replace(subsystem, crews=crews, service=service), components)


def _unit(row: Row, component: Component, column: str, chain: str) -> Unit:
    """The costs and the planned work of a component, which is refused if it has no long run.

    `column` holds its subsystem's intervals, and `chain` names what makes that a Markov chain.
    Either may be empty.
    """
    if component.chance:
        if maintenance := column or chain:
            raise row.error(f"{maintenance} needs an mtbf, a failure_rate or a lifetime; give one")
        return Unit()
    life = component.life if failure_rate_of(component) is None else None
    if life and not 0 < (mean := component.mean_life) < math.inf:
        raise row.error(f"the mean of this life is {mean:g}, so it has no long run", "lifetime")
    if not (component.repair or column):
        cause = "this unit is never repaired, so in the long run it is down"
        raise row.error(f"{cause}; give an mttr, a test_interval or a replacement_age")
    costs = ["corrective_cost"]
    if column == TEST_INTERVAL:
        if life and component.repair and component.repair.mean:
            raise refusal([row], TEST_INTERVAL, "an mttr and a life that ages")
        if isinstance(life, Empirical):
            raise refusal([row], TEST_INTERVAL, "a fixed or listed life")
        require_exponential_repair(row, component, "tests")
        costs.append("test_cost")
    elif column:
        costs += ["preventive_cost", "preventive_duration"]
    elif chain:
        require_exponential_repair(row, component, chain)
    amounts = {name: float(row.value(name)) for name in costs}
    return Unit(**amounts)  # type: ignore[arg-type]


def _intervals(row: Row, column: str) -> list[float]:
    """The times in a cell, which holds one or a list, in rising order."""
    times = sorted(set(listed_values(row, column)))
    if times[0] == 0:
        raise row.error("0 is no time above 0", column)
    if column == TEST_INTERVAL and times[-1] == math.inf:
        raise row.error(
            "a unit that is never tested is down in the long run; give a time. If its failures "
            "show at once, give test_interval only as a column, and leave this cell empty",
            column,
        )
    return times
