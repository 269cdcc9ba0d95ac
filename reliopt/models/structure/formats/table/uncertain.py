"""How the model of a table's event follows from the uncertain figures in its row."""

import functools
from typing import Any

import numpy as np

from reliopt.core.figures import current_drawing
from reliopt.files.reading.uncertain import figures_in
from reliopt.files.tables.table import Row
from reliopt.models.structure.formats.events import Constant, HazardShare, Law
from reliopt.models.structure.formats.table.inputs import FIGURES
from reliopt.models.structure.formats.tree import (
    CERTAIN,
    Deviate,
    EventModel,
    Uncertainty,
    Values,
)

_FIGURES = {each.name for each in FIGURES}
_OF_CONSTANTS = {"probability", "unavailability", "availability", "reliability"}
_OF_LAWS = {"failure_rate", "mtbf", "mttr"}


def uncertainty_of_row(row: Row, model: EventModel | None) -> Uncertainty:
    """The figures of a basic event. It has no `model_at` unless they only scale its numbers."""
    if model is None or not row.table.figures:
        return CERTAIN
    has_own_figure = not _FIGURES.isdisjoint(row.cells)
    keys = [key for key in row.table.defaults if not (has_own_figure and key in _FIGURES)]
    if not model.depends_on_time:
        keys = [key for key in keys if key in _FIGURES]
    columns = {*row.cells, *keys} - {"beta"}
    by_column = {column: found for column in columns if (found := deviates_in(row, column))}
    deviates = frozenset(each for found in by_column.values() for each in found)
    if not deviates:
        return CERTAIN
    if isinstance(model, Constant) and by_column.keys() <= _OF_CONSTANTS:
        is_of_success = not by_column.keys().isdisjoint(["availability", "reliability"])
        return Uncertainty(deviates, functools.partial(_constant, model, deviates, is_of_success))
    if isinstance(model, Law) and by_column.keys() <= _OF_LAWS:
        return Uncertainty(deviates, functools.partial(_law, model, by_column))
    return Uncertainty(deviates)


def deviates_in(row: Row, column: str) -> frozenset[Deviate]:
    """The uncertain figures in a cell, or in the key that fills it."""
    if not (drawn := current_drawing()):
        return frozenset()
    figures = {number: drawn.figures[number] for number in figures_in(row, column)}
    return frozenset(
        Deviate(f"figure {number}", each.name, each.place, each.prior, number=number)
        for number, each in figures.items()
    )


def uncertainty_of_cause(
    whole: EventModel, of_whole: Uncertainty, row: Row, beta: float, is_common: bool
) -> Uncertainty:
    """The figures of the common cause in a group, or of a member's own failure."""
    of_beta = deviates_in(row, "beta")
    if not (deviates := of_whole.deviates | of_beta):
        return CERTAIN
    if of_whole.deviates and not of_whole.model_at:
        return Uncertainty(deviates)
    return Uncertainty(
        deviates, functools.partial(_cause, whole, of_whole, beta, of_beta, is_common)
    )


def _cause(
    whole: EventModel,
    of_whole: Uncertainty,
    beta: float,
    of_beta: frozenset[Deviate],
    is_common: bool,
    values: Values,
) -> EventModel:
    share = np.minimum(beta * _factor(of_beta, values), 1.0)
    drawn_whole = of_whole.model_at(values) if of_whole.model_at else whole
    return HazardShare(drawn_whole, share if is_common else 1 - share)


def _factor(deviates: frozenset[Deviate], values: Values) -> Any:
    """The value of a cell over its mean."""
    factor = 1.0
    for each in deviates:
        assert each.prior is not None
        factor = factor * values[each.key] / each.prior.mean
    return factor


def _constant(
    model: Constant, deviates: frozenset[Deviate], is_of_success: bool, values: Values
) -> EventModel:
    if is_of_success:
        works = np.minimum(model.rest * _factor(deviates, values), 1.0)
        return Constant(1 - works, works)
    return Constant(np.minimum(model.probability * _factor(deviates, values), 1.0))


def _law(model: Law, by_column: dict[str, frozenset[Deviate]], values: Values) -> EventModel:
    factors = {column: _factor(by_column.get(column, frozenset()), values) for column in _OF_LAWS}
    parameters: list[Any] = list(model.parameters)
    rate = 1 if model.name == "GLM" else 0
    parameters[rate] = parameters[rate] * factors["failure_rate"] / factors["mtbf"]
    if model.name == "GLM" or len(parameters) == 4:
        parameters[rate + 1] = parameters[rate + 1] / factors["mttr"]
    return Law(model.name, *parameters)
