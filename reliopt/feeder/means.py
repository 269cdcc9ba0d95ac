"""The feeders whose indices are the exact means over some uncertain figures.

An index is a sum of products of a rate, a time off and a weight, which are independent. So a
figure counts at its mean, but for an mtbf, and for a repair, which switching may cut short.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import Figure, Prior, means_of
from reliopt.feeder.model import Feeders
from reliopt.feeder.sources import FeederTables
from reliopt.files.reading.priors import normal_rule
from reliopt.files.reading.uncertain_uses import figures_by_row, figures_of
from reliopt.models.lifetime.reading import is_time

_LINEAR = ("failure_rate", "failure_rate_per_km", "length", "transient_rate")
_REPAIRS = ("mttr", "repair_time")
_REACH, _HALVINGS, _NODES = 8.0, 40, 64


class CurvedFigures(NamedTuple):
    """The places of the figures in which the indices are not linear."""

    mtbfs: set[int]
    repairs: dict[int, list[int]]
    """The sections whose mean time to repair each figure is."""


def curved_figures(tables: FeederTables, feeders: Feeders) -> CurvedFigures | None:
    """The figures that need more than their means; None if any has no exact treatment."""
    sections = tables.sections
    if any(figures_by_row(tables.devices, ["cost"])):
        return None
    found = CurvedFigures(set(), {})
    if not sections.figures:
        return found
    if any(figures_by_row(sections, [*_LINEAR, *_REPAIRS, "mtbf"])):
        return None
    numbers = {ends: at for at, ends in enumerate(feeders.ends)}
    for row in sections:
        if row.has("lifetime") and figures_of(row, ["mtbf", "failure_rate"]):
            return None  # they may be its parameters
        found.mtbfs.update(figures_of(row, ["mtbf"]))
        ways = [each for each in _REPAIRS if each in row.cells] or list(filter(row.has, _REPAIRS))
        if own := figures_of(row, ways):
            if len(ways) > 1 or not is_time(row.cell(ways[0])):
                return None
            section = numbers[row.text("source"), row.text("target")]
            found.repairs.setdefault(own.pop(), []).append(section)
    return found


def equivalent_values(figures: Sequence[Figure], curved: CurvedFigures) -> Floats:
    """The mean of each figure; for an mtbf the harmonic mean, which gives the mean rate."""
    scores, weights = normal_rule()
    values = means_of(figures)
    for at in curved.mtbfs:
        values[at] = 1 / (weights @ (1 / figures[at].prior.at(scores)))
    return values


def with_mean_repairs(
    feeders: Feeders, figures: Sequence[Figure], curved: CurvedFigures
) -> Feeders:
    """The feeders with the mean of the part of each repair that passes before each level."""
    hours = np.minimum(feeders.levels, feeders.repairs[:, None])
    for at, sections in curved.repairs.items():
        prior = figures[at].prior
        to_hours = feeders.repairs[sections[0]] / prior.mean
        hours[sections, :-1] = to_hours * _limited_means(prior, feeders.levels[:-1] / to_hours)
    return replace(feeders, repairs_by_level=hours)


def _limited_means(prior: Prior, limits: Floats) -> Floats:
    """The mean of the lesser of a figure and each limit, by Gauss-Legendre up to the corner."""
    from scipy.special import ndtr, roots_legendre

    corners = np.zeros(len(limits))
    for halving in range(1, _HALVINGS):
        corners += np.where(prior.at(corners) < limits, _REACH, -_REACH) / 2**halving
    nodes, weights = roots_legendre(_NODES)
    halves = (corners + _REACH) / 2
    scores = np.outer(halves, nodes + 1) - _REACH
    densities = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    values = prior.at(scores.ravel()).reshape(scores.shape)
    return np.asarray(halves * ((values * densities) @ weights) + limits * ndtr(-corners))
