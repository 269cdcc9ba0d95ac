"""Composite Gauss-Legendre rules over time, with panels that are split to follow some curves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.models.quadrature.rules import gauss_rule, power_spaced

Curves = Callable[[Floats], Floats]
"""Takes a row of times for each panel, and gives probabilities by curve, panel and time.

Within a panel, each curve only rises or only falls.
"""

_CROWDING = 3  # the power by which nodes crowd towards the start of a panel
_TOLERANCE = 1e-6  # of an interpolation, which a Gauss rule's error is far below
_STEP_TOLERANCE = 1e-8  # of that error times the panel's share of time, if it may hold a step
_NARROWEST = 1e-10  # of a panel, as a share of the time that it is measured against
_INSIDE = 1e-11  # of a time, to be on one side of a jump
_MOST_NEW_PANELS = 50_000
_NEGLIGIBLE = 1e-250


class Timeline(NamedTuple):
    """Panels of time, within each of which all probabilities are smooth."""

    edges: Floats
    order: int
    crowded: Flags
    """The panels whose nodes crowd towards the start, where a life need not be smooth."""
    misfit: float = 0.0
    """The most by which a curve that `refined` was given still strays from the nodes."""

    def nodes(self) -> tuple[Floats, Floats]:
        """The times, and the weights that integrate over the panels."""
        rule = gauss_rule(self.order)
        widths = np.diff(self.edges)[:, None]
        offsets, slopes = power_spaced(widths, rule.shares, self._powers[:, None])
        return (self.edges[:-1, None] + offsets).ravel(), (slopes * rule.weights).ravel()

    def finer(self) -> "Timeline":
        """Raise the order of the rule, to estimate the error of an integral."""
        return self._replace(order=self.order * 3 // 2 + 1)

    def for_drawing(self) -> "Timeline":
        """A rule with enough nodes that those at the ends of a panel show each jump."""
        order = int(np.clip(2000 // len(self.edges), 4, 60))
        return self._replace(order=order, crowded=np.zeros_like(self.crowded))

    def refined(self, curves: Sequence[Curves], with_slopes: bool) -> "Timeline":
        """Bisect each panel until the polynomial through its nodes meets the curves at its ends.

        A monotone curve cannot hide a step from that test, however narrow the step is. If the
        curves' slopes are to be integrated too, a step counts in full in the narrowest panel.
        Otherwise it counts by the panel's share of the time so far, and may lie on an edge.
        """
        if not curves:
            return self
        timeline = self
        misfits = np.full(len(self.crowded), np.nan)
        tolerance = _TOLERANCE if with_slopes else _STEP_TOLERANCE
        scales = [each(self._points(with_slopes)[:, [0, -1]]).max(axis=(1, 2)) for each in curves]
        while True:
            fresh = np.isnan(misfits)
            points = timeline._points(with_slopes)[fresh]
            pairs = zip(curves, scales, strict=True)
            misfits[fresh] = np.max(
                [_misfits(each(points), scale) for each, scale in pairs], axis=0
            )
            edges, widths = timeline.edges, np.diff(timeline.edges)
            shares = widths / (edges[-1] if with_slopes else edges[1:])
            if not with_slopes:
                misfits[fresh] *= shares[fresh]
            rough = (misfits > tolerance) & (shares > _NARROWEST)
            if not rough.any() or len(edges) + rough.sum() > len(self.edges) + _MOST_NEW_PANELS:
                return timeline._replace(misfit=max(self.misfit, float(misfits.max())))
            timeline = timeline._bisected(rough)
            misfits = np.where(rough, np.nan, misfits).repeat(1 + rough)

    @property
    def _powers(self) -> Floats:
        return np.where(self.crowded, _CROWDING, 1.0)

    def _points(self, with_slopes: bool) -> Floats:
        """For each panel, a row of its start, its nodes and its end."""
        inside = 0.0 if with_slopes else _INSIDE
        nodes = self.nodes()[0].reshape(-1, self.order)
        starts, ends = self.edges[:-1] * (1 + inside), self.edges[1:] * (1 - inside)
        return np.column_stack([starts, nodes, ends])

    def _bisected(self, panels: Flags) -> "Timeline":
        """The timeline with some panels cut between their middle nodes."""
        middles = self.edges[:-1] + np.diff(self.edges) * 0.5**self._powers
        after = np.flatnonzero(panels) + 1
        edges = np.insert(self.edges, after, middles[panels])
        return self._replace(edges=edges, crowded=np.insert(self.crowded, after, False))


def _misfits(values: Floats, scales: Floats) -> Floats:
    """For each panel, the most by which an end of a curve lies off the polynomial of its nodes.

    `values` is by curve, panel and point, and each curve is measured against one of `scales`.
    """
    to_ends = gauss_rule(values.shape[-1] - 2).interpolation(np.array([0.0, 1.0])).T
    errors = np.abs(values[..., 1:-1] @ to_ends - values[..., [0, -1]]).max(axis=2)
    misfits: Floats = np.nan_to_num(errors / scales.clip(_NEGLIGIBLE)[:, None]).max(axis=0)
    return misfits
