"""The intervals between which the search for a minimum is bracketed, for a life of any shape."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.stack import Lives

JUST_BEFORE = 1 - 1e-9
MOST_STEPS = 2000

_HAZARDS = np.array([1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.04, 0.12, 0.3, 0.6, 1.1, 2, 4, 8, 15, 30])
_FEW_HAZARDS = np.array([1e-5, 3e-3, 0.05, 0.6, 4])
_SHORTEST = 1e-14  # in mean lives, or as a hazard if that comes sooner
_EARLY = np.array([1e-6, 1e-3, 0.03, 0.3])[:, None]  # mean lives
_BEYOND = np.array([1.5, 3, 10, 100, 1e4, 1e7, 1e11])[:, None]
_FEW_ASSETS = 300


def life_grid(lives: Lives, assets: Ints, beyond: bool = False) -> Floats:
    """Rising ages from almost 0: quantiles, and the moments before each corner of a life."""
    means = lives.means[assets]
    grid = _quantiles(lives, assets, np.append(_SHORTEST, _HAZARDS))
    grid[0] = np.minimum(grid[0], _SHORTEST * means)
    if beyond:
        grid = np.vstack([grid, grid[-1] * _BEYOND])
    if len(assets) <= _FEW_ASSETS or not lives.are_regular:
        parts = 8 if len(assets) <= _FEW_ASSETS else 3
        finer = np.geomspace(grid[:-1], grid[1:], parts, endpoint=False, axis=1)
        grid = merged(finer.reshape(-1, len(assets)), grid[-1:], _EARLY * means)
    corners = _before_corners(lives, assets)
    return merged(grid, corners) if len(corners) else grid


def turning_points(lives: Lives, assets: Ints) -> Floats:
    """A few ages around which failures set in, with the moments before each corner of a life."""
    corners = _before_corners(lives, assets)
    return corners if lives.are_listed else merged(corners, _quantiles(lives, assets, _FEW_HAZARDS))


def merged(*grids: Floats) -> Floats:
    """One rising grid from several, without the rows that repeat."""
    grid = np.sort(np.vstack(grids), axis=0)
    return np.asarray(grid[np.append(True, (grid[1:] > grid[:-1]).any(axis=1))])


def as_columns(times: Sequence[Floats], filling: Floats) -> Floats:
    """Each asset's times as a column. A short one is made up with that asset's `filling`."""
    grid = np.tile(filling, (max(map(len, times)), 1))
    for column, own in zip(grid.T, times, strict=True):
        column[: len(own)] = own
    return grid


def _quantiles(lives: Lives, assets: Ints, hazards: Floats) -> Floats:
    """The ages at which each life's cumulative hazard reaches some values."""
    probabilities, room = -np.expm1(-hazards[:, None]), np.empty((len(hazards), len(assets)))
    ages = lives.apply(lambda life, _: life.quantile(probabilities), assets, room)
    return np.maximum(ages, 1e-30 * lives.means[assets])


def _before_corners(lives: Lives, assets: Ints) -> Floats:
    corners = lives.corners(assets)
    return corners[:: len(corners) // MOST_STEPS + 1] * JUST_BEFORE
