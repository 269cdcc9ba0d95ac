"""Reads a basic event from its row, as a component that may be tested."""

import functools
from collections.abc import Callable
from dataclasses import replace

from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore
from reliopt.models.component.component import Repair
from reliopt.models.component.inputs import WAYS_TO_MEND
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.continuous import Weibull
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.fuzzy import Fuzzy, is_fuzzy, read_fuzzy
from reliopt.models.lifetime.reading import is_time
from reliopt.models.structure.formats.events import Constant, Law, Life, RenewedLife
from reliopt.models.structure.formats.fixed_repair import FixedRepair, FixedRepairAfterTests
from reliopt.models.structure.formats.table.inputs import FIGURES
from reliopt.models.structure.formats.tree import EventModel, FuzzyModel

_FIGURES = [each.name for each in FIGURES]
_TIMED_FIGURES = [each.name for each in FIGURES if each.power_of_time]
_FALLING_FIGURES = ("mtbf", "availability", "reliability")  # a greater one makes the event rarer
_REPAIRS = [each.name for each in WAYS_TO_MEND]
_UPKEEP = (*_REPAIRS, "test_interval")
_SHORTEST_TIME = 1e-100


class BasicEventReader:
    """Reads the models of the basic events of one table."""

    def __init__(self, table: Table) -> None:
        self.components = ComponentReader(table)
        self._figures = figures = [column for column in _FIGURES if table.has(column)]
        self.has_repairs = False
        """Whether any event that was read is repaired."""
        if figures:
            table.irrelevant.update(_FIGURES)
        if figures and set(figures).isdisjoint(_TIMED_FIGURES):
            table.irrelevant.update(_UPKEEP)

    def models(self, row: Row, name: str) -> tuple[EventModel | None, FuzzyModel | None]:
        """A row's model, if it has a figure; and if that is fuzzy, the model at any value of it."""
        figures = self._figures_of(row)
        figure = figures[0] if figures else ""
        _check_cells(row, name, figure)
        if not figure:
            return None, None
        has_range = is_fuzzy(row, figure)
        if len(figures) > 1 and (figure == "probability" or has_range):
            cause = f"{quote(name)} has both {figure} and {figures[1]}; keep one"
            raise row.error(cause, figures[1])
        if has_range:
            fuzzy = self._fuzzy_model(row, figure)
            return fuzzy.model_at(fuzzy.figure.mode), fuzzy
        if figure == "probability":
            return Constant(row.value(figure)), None
        component = self.components.component(row)
        if component.chance:
            return Constant(component.chance.down, component.chance.up), None
        if component.life is not None and (rate := _constant_rate(component.life)):
            component = replace(component, rate=rate, life=None)
        if component.life is not None:
            return _ageing_model(row, name, component.life), None
        return self._model_by_rate(row, component.repair)(component.rate or 0.0), None

    def _figures_of(self, row: Row) -> list[str]:
        """The columns that say how likely an event is: its own, or else one with a default."""
        own = [column for column in self._figures if column in row.cells]
        if "probability" in own or (len(own) == 1 and not row.has("lifetime")):
            return own
        ways = self.components.ways_of(row)
        return ["probability"] if not ways and row.has("probability") else ways

    def _model_by_rate(self, row: Row, repair: Repair | None) -> Callable[[float], EventModel]:
        """What gives the model of a row, with its repair and tests, from a rate of failure."""
        interval = _test_interval(row)
        if repair is None:
            return functools.partial(_exponential_model, 0.0, interval)
        self.has_repairs = True
        column = "mttr" if repair.distribution is None else "repair_time"
        if repair.mean < _SHORTEST_TIME:
            cause = f"{quote(row.cell(column))} is no {column}"
            raise row.error(f"{cause}; give a time above 0, or none for no repair", column)
        if repair.distribution is None or _constant_rate(repair.distribution):
            return functools.partial(_exponential_model, 1 / repair.mean, interval)
        if not _is_fixed(repair.distribution):
            cause = "a repair in a fault tree takes a fixed time or an exponential one"
            raise row.error(f"{cause}; give one of those, or give its mean as mttr", column)
        return functools.partial(_fixed_repair_model, repair.mean, interval, row.error("", column))

    def _fuzzy_model(self, row: Row, figure: str) -> FuzzyModel:
        if figure == "lifetime" or row.has("group"):
            what = "a lifetime" if figure == "lifetime" else "a member of a common-cause group"
            raise row.error(f"{what} cannot be fuzzy; give one value", figure)
        given = read_fuzzy(row, figure, _positive if figure == "mtbf" else Row.value)
        if figure in _FALLING_FIGURES:
            given = Fuzzy(-given.high, -given.mode, -given.low)
        if figure in _TIMED_FIGURES:
            by_rate = self._model_by_rate(row, self.components.repair(row))
            return FuzzyModel(given, (lambda x: by_rate(-1 / x)) if figure == "mtbf" else by_rate)
        if figure in _FALLING_FIGURES:
            return FuzzyModel(given, lambda x: Constant(complement(-x), -x))
        return FuzzyModel(given, Constant)


def _check_cells(row: Row, name: str, figure: str) -> None:
    """Refuse a cell that a basic event with this figure has no use for."""
    if "k" in row.cells:
        raise row.error(f"{quote(name)} has a k but is no gate; give its gate and inputs", "k")
    for column in () if figure in _TIMED_FIGURES else _UPKEEP:
        if column in row.cells:
            cause = f"the {column} of {quote(name)} has no meaning without a rate of failure"
            fix = f"give failure_rate and no {figure or 'probability'}, or empty this"
            raise row.error(f"{cause}; {fix}", column)
    if figure == "lifetime" or "shape" not in row.cells:
        return
    if is_time(row.cells["shape"], with_unit=False) and row.number("shape") != 1:
        cause = f"{quote(name)} has a shape, but no lifetime that would use it"
        ignore = how_to_ignore(row.table.headers["shape"])
        raise row.error(f"{cause}; give one such as weibull, or add {ignore}", "shape")


def _constant_rate(time: Distribution) -> float | None:
    """The rate of an exponential distribution; None for any other."""
    if not isinstance(time, Weibull):
        return None
    shape, location, scale = time.arguments
    return 1 / float(scale) if shape == 1 and location == 0 else None


def _is_fixed(time: Distribution) -> bool:
    return isinstance(time, Empirical) and len(set(time.values)) == 1


def _ageing_model(row: Row, name: str, life: Distribution) -> EventModel:
    """The model of a life whose rate of failure is not constant."""
    for column in _REPAIRS:
        if column in row.cells:
            cause = f"the {column} of {quote(name)} needs a constant rate of failure"
            raise row.error(f"{cause}; give failure_rate, or empty this cell", column)
    interval = _test_interval(row)
    return RenewedLife(Life(life), interval) if interval else Life(life)


def _exponential_model(repair_rate: float, interval: float, rate: float) -> EventModel:
    """A repair rate of 0 means no repair, and an interval of 0 means no tests."""
    if interval and repair_rate:
        return Law("periodic-test", rate, repair_rate, interval, interval)
    if interval:
        return Law("periodic-test", rate, interval, interval)
    return Law("GLM", 0.0, rate, repair_rate) if repair_rate else Law("exponential", rate)


def _fixed_repair_model(
    duration: float, interval: float, cell: InputError, rate: float
) -> EventModel:
    """An interval of 0 means no tests. An error takes its place from `cell`."""
    try:
        if interval:
            return FixedRepairAfterTests(rate, duration, interval)
        return FixedRepair(rate, duration)
    except InputError as error:
        raise InputError(error.cause, place=cell.place, key=cell.key) from None


def _test_interval(row: Row) -> float:
    return _positive(row, "test_interval") if row.has("test_interval") else 0.0


def _positive(row: Row, column: str) -> float:
    if (value := row.number(column)) < _SHORTEST_TIME:
        raise row.error(f"{quote(row.cell(column))} is no {column}; give a time above 0", column)
    return value
