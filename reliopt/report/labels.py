"""Puts the names of nodes beside them, clear of the links and of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from reliopt._support.arrays import Floats
from reliopt.report.style import INK

_SIZE = 7.5  # points, as are all lengths here
_LETTER_WIDTH = 0.6 * _SIZE
_GAPS = (5.0, 9.0, 14.0)
_ANGLES = np.radians(90 + 22.5 * np.arange(16))
_LABEL_CLASH = 30  # as bad as so many points of a link under a label


def place_labels(axes: Axes, labels: Sequence[tuple[str, Floats]], paths: Sequence[Floats]) -> None:
    """Try each label at places around its node, and take the one that hides least."""
    if not labels:
        return
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()  # settles where the data lie on the page

    def in_points(points: Floats) -> Floats:
        return np.asarray(axes.transData.transform(points) * 72 / figure.dpi)

    nodes = in_points(np.array([place for _, place in labels]))
    ink = np.vstack([nodes, *(_dots(in_points(path.T)) for path in paths)])
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    taken = np.zeros((0, 4))  # the centre of each label so far, and half its width and height
    for (text, place), node in zip(labels, nodes, strict=True):
        half = np.array([_LETTER_WIDTH * len(text), _SIZE]) / 2 + 1
        sideways = np.clip(1.6 * directions, -1, 1) * half
        offsets = np.vstack([sideways + gap * directions for gap in _GAPS])
        centres = node + offsets
        near = ink[(np.abs(ink - node) < 2 * half + max(_GAPS)).all(axis=1)]
        hidden = (np.abs(near - centres[:, None]) < half).all(axis=2).sum(axis=1)
        clashes = (np.abs(taken[:, :2] - centres[:, None]) < taken[:, 2:] + half).all(axis=2)
        best = int(np.argmin(hidden + _LABEL_CLASH * clashes.sum(axis=1)))
        taken = np.vstack([taken, [*centres[best], *half]])
        axes.annotate(
            text,
            (place[0], place[1]),
            (offsets[best, 0], offsets[best, 1]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_SIZE,
            color=INK,
            zorder=5,
        ).set_in_layout(False)


def _dots(line: Floats) -> Floats:
    """Points along a line, about one for each point of its length."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    steps = np.linspace(0, along[-1], int(along[-1]) + 2)
    return np.column_stack([np.interp(steps, along, axis) for axis in line.T])
