"""Common quasi-random draws of a problem's uncertain figures."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure

_MOST_SOBOL_DIMENSIONS = 21_201
_EDGE = 2.0**-32


def normal_scores(dimensions: int, count: int, seed: int | Sequence[int]) -> Floats2D:
    """A row of standard normal scores for each draw, from a scrambled Sobol sequence."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if dimensions > _MOST_SOBOL_DIMENSIONS:
        return rng.standard_normal((count, dimensions))
    points = qmc.Sobol(dimensions, seed=rng).random_base2((count - 1).bit_length())[:count]
    return np.asarray(ndtri(points + _EDGE))


def draws_of(
    figures: Sequence[Figure], count: int, seed: int | Sequence[int], with_fits: bool = True
) -> Floats2D:
    """A row of values for each draw. Without `with_fits`, fits stay at their best estimates."""
    values = np.asfortranarray(normal_scores(len(figures), count, seed))
    for column, figure in zip(values.T, figures, strict=True):
        column[:] = (
            figure.prior.at(column) if with_fits or not figure.is_fitted else figure.prior.mean
        )
    return values


def joined(batches: Sequence[Mapping[str, Floats | float]]) -> dict[str, Floats]:
    """Each metric under the draws of all the batches. One that some batch lacks is left out."""
    names = [name for name in batches[0] if all(name in e for e in batches)] if batches else []
    return {name: np.hstack([each[name] for each in batches], dtype=float) for name in names}
