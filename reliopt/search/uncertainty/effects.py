"""First-order effects: how the mean of a metric moves with one uncertain figure, given draws.

Drivers are first screened by a test on ranks, which no outlier can sway. Only those that pass are
fitted, by a polynomial in their normal scores. So noise gets no share, however many figures there
are.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure

_MOST_DRAWS = 16_384
_LEAST_DRAWS = 2_048
_MOST_VALUES = 2**21
"""Beyond this many values in all, only the first draws are used."""
_FALSE_ALARM = 0.01
"""The chance that any driver without an effect passes the screen."""
_SCREENS = 2
_SWEEPS = 3
_MOST_DEGREE = 6
_DRAWS_PER_TERM = 16


class Effect(NamedTuple):
    """The first-order effect of a driver on a metric."""

    share: float
    """The share of the metric's variance that knowing the driver would remove."""
    curve: Floats
    """For each draw, the mean of the metric given the driver's value in that draw."""
    others: Floats
    """For each draw, the sum of the effects of the other drivers, whose mean is 0."""


class Drivers:
    """The draws of each driver: a figure, or all the figures of one fit, which share a place."""

    def __init__(self, figures: Sequence[Figure], values: Floats2D) -> None:
        self.draws = min(len(values), _MOST_DRAWS, max(_LEAST_DRAWS, _MOST_VALUES // len(figures)))
        self.values = values[: self.draws]
        columns: dict[object, list[int]] = {}
        for column, figure in enumerate(figures):
            if np.ptp(self.values[:, column]) > 0:
                columns.setdefault(figure.place if figure.is_fitted else column, []).append(column)
        self.columns = list(columns.values())
        firsts = [figures[each[0]] for each in self.columns]
        self.names = [f"fit of {each.place}" if each.is_fitted else each.name for each in firsts]
        self.ranks = _ranks(self.values)
        self._squares = self.ranks**2 - np.mean(self.ranks**2, axis=0)
        self._bases: dict[int, Floats2D] = {}

    def moving(self, outcome: Floats) -> list[int]:
        """The drivers with which an outcome moves by more than chance, the clearest first."""
        from scipy.special import chdtri

        if not self.columns or not np.ptp(outcome[: self.draws]) > 0:
            return []
        ranks = _ranks(outcome[: self.draws, None])[:, 0]
        slopes = (ranks @ self.ranks) ** 2 / np.mean(self.ranks**2)
        bends = (ranks @ self._squares) ** 2 / np.mean(self._squares[:, self.columns[0][0]] ** 2)
        chi_squares = (slopes + bends) / (ranks @ ranks)
        found = np.array([chi_squares[each].sum() for each in self.columns])
        needed = chdtri([2 * len(each) for each in self.columns], _FALSE_ALARM / len(self.columns))
        return [int(each) for each in np.argsort(-found) if found[each] > needed[each]]

    def effects(self, outcome: Floats) -> dict[int, Effect]:
        """The effect of each driver that has one, by backfitting an additive model."""
        outcome = outcome[: self.draws]
        if not np.isfinite(outcome).all():
            return {}
        mean = outcome.mean()
        residual = outcome - mean
        total = residual @ residual
        parts: dict[int, Floats] = {}
        for _ in range(_SCREENS):
            parts |= {each: np.zeros(self.draws) for each in self.moving(residual)} | parts
            for driver in list(parts) * _SWEEPS:
                residual += parts[driver]
                parts[driver] = self.fitted(driver, residual)
                residual -= parts[driver]
            if residual @ residual <= 1e-6 * total:
                break
        terms = {driver: self._basis(driver).shape[1] for driver in parts}
        noise = residual @ residual / max(self.draws - 1 - sum(terms.values()), 1)
        explained = {each: part @ part - noise * terms[each] for each, part in parts.items()}
        total = max(total, sum(explained.values()))
        of_all = sum(parts.values(), np.zeros(self.draws))
        return {
            driver: Effect(float(explained[driver] / total), mean + part, of_all - part)
            for driver, part in parts.items()
            if explained[driver] > 0
        }

    def fitted(self, driver: int, outcome: Floats) -> Floats:
        """The part of an outcome, less its mean, that a driver explains."""
        basis = self._basis(driver)
        return basis @ (outcome[: self.draws] @ basis)

    def _basis(self, driver: int) -> Floats2D:
        """Orthonormal polynomials in a driver's normal scores, without the constant."""
        from scipy.special import ndtri

        if driver not in self._bases:
            scores = ndtri(self.ranks[:, self.columns[driver]] + 0.5)
            width = scores.shape[1]
            room = self.draws // _DRAWS_PER_TERM
            degrees = range(1, _MOST_DEGREE // min(width, 2) + 1)
            products = [
                scores[:, factors].prod(axis=1)
                for degree in degrees
                if degree == 1 or math.comb(width + degree, degree) <= min(room, 40)
                for factors in itertools.combinations_with_replacement(range(width), degree)
            ]
            if width == 1:  # a metric is often nearly proportional to the figure itself
                products.append(self.values[:, self.columns[driver][0]])
            terms = np.column_stack(products)
            terms = (terms - terms.mean(axis=0)) / terms.std(axis=0)
            squares, axes = np.linalg.eigh(terms.T @ terms)  # far quicker than an SVD of the terms
            kept = squares > 1e-10 * squares[-1]
            self._bases[driver] = terms @ (axes[:, kept] / np.sqrt(squares[kept]))
        return self._bases[driver]


def _ranks(values: Floats2D) -> Floats2D:
    """The ranks within each column, spread evenly from -1/2 to 1/2. Ties are broken at random."""
    count = len(values)
    shuffled = np.random.default_rng(0).permutation(count)
    order = shuffled[np.argsort(np.ascontiguousarray(values[shuffled].T), axis=1)]
    ranks = np.empty(order.shape)
    np.put_along_axis(ranks, order, (np.arange(count) + 0.5) / count - 0.5, axis=1)
    return ranks.T
