"""The unit of time that a distribution is written in, and its conversion to the problem's."""

from dataclasses import replace
from typing import TYPE_CHECKING

from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables import time_units
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.continuous import Continuous, continuous
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.notation import Notation
from reliopt.models.lifetime.parameters import TIMES, column_named

if TYPE_CHECKING:
    from reliopt.models.lifetime.degradation.process import Process

# The parameters that depend on the unit of time, each with its power of it. Where that is 0, the
# parameter cannot be converted by itself.
_OF_FAMILIES = dict.fromkeys(TIMES, 1) | {"value": 1, "rate": -1, "mu": 0}
_OF_PROCESSES = {
    "wiener": dict.fromkeys(("drift", "drift_sd", "sigma", "variance"), 0),
    "gamma-process": {"shape": 0},
}


def timed_parameters(notation: Notation) -> dict[str | float, int]:
    """The power of time of each parameter that has one, by its number or the name it reads."""
    of_forms = [name for form in notation.forms for name in form.names]
    powers = _OF_PROCESSES.get(notation.family) or {
        name: _OF_FAMILIES[name] for name in of_forms if name in _OF_FAMILIES
    }
    return {notation.given.get(name, name): power for name, power in powers.items()}


def unit_of_text(row: Row, column: str, notation: Notation) -> str:
    """The unit of the heading, or else that of the columns which give the parameters."""
    table = row.table
    if heading := table.heading_unit(column):
        return heading.name
    units = []
    for written in timed_parameters(notation):
        if not isinstance(written, str):
            units.append("")
        elif (source := column_named(table, written)) and row.has(source):
            if unit := unit_in(row, source):
                units.append(unit.name)
            elif written != "location":
                units.append("")
    stated = list(dict.fromkeys(filter(None, units)))
    if len(stated) > 1 and "" in units:
        cause = f"its parameters are in {stated[0]}s and in {stated[1]}s, but one has no unit"
        raise InputError(f"{cause}; give it one")
    return stated[0] if stated else table.time_unit


def unit_in(row: Row, column: str) -> time_units.TimeUnit | None:
    """The unit of time that a cell gives, or else its heading."""
    own = time_units.own_quantity(row.cells.get(column, row.table.defaults.get(column)))
    return own.unit if own else row.table.heading_unit(column)


def parameter_in(row: Row, column: str, unit: str, power: int) -> float:
    """The number in a column of parameters, in the `unit` of its distribution."""
    own = unit_in(row, column)
    if not power and own and (own.name, own.multiple) != (unit, 1):
        cause = f"{quote(row.cell(column))} cannot be converted by itself; give it in {unit}s"
        raise row.error(f"{cause}, like the rest of its distribution", column)
    if not power:
        power = -1 if own and own.per else 1
    return row.in_unit(column, unit, power)


def converted(model: "Distribution | Process", unit: str, target: str) -> "Distribution | Process":
    """Convert the times of a life or a process of wear from `unit` to `target`."""
    if unit == target:
        return model
    if isinstance(model, Distribution):
        return _rescaled(model, SECONDS[unit], SECONDS[target])
    power, pace, noise = model.parameters
    if not isinstance(power, Empirical) or len(power.values) > 1:
        raise InputError(f"a process whose power varies cannot be converted; give it in {target}s")
    factor = SECONDS[unit] / SECONDS[target]
    pace = _rescaled(pace, 1, factor ** power.values[0])
    noise = noise if model.is_gamma else _rescaled(noise, 1, factor**0.5)
    return replace(model, parameters=model.parameters._replace(pace=pace, noise=noise))


def _rescaled(law: Distribution, up: float, down: float) -> Distribution:
    """The distribution of the same variable, multiplied by `up` and divided by `down`."""
    if isinstance(law, Empirical):
        return Empirical(tuple(value * up / down for value in law.values))
    if not isinstance(law, Continuous):
        raise InputError("this distribution cannot be converted to another unit of time")
    *shapes, location, scale = law.arguments
    arguments = (*shapes, location * up / down, scale * up / down)
    return replace(continuous(law.law, arguments), fit=law.fit)
