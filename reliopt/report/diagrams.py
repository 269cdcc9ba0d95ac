"""Draws block diagrams."""

import numpy as np
from matplotlib.axes import Axes

from reliopt.core.plots import Block, Blocks
from reliopt.report.style import (
    BLUE,
    GREY,
    INK,
    RED,
    canvas,
    plain,
)

_COLUMNS = 5
_BOX, _PITCH = 0.2, 0.25  # inches


def draw_blocks(plot: Blocks) -> Axes:
    rows = [plot.blocks[at : at + _COLUMNS] for at in range(0, len(plot.blocks), _COLUMNS)]
    heights = [0.62 + _PITCH * max(len(block.boxes) for block in row) for row in rows]
    axes, top = canvas(plot.title, 0.45 + sum(heights)), 0.0
    for number, (row, height) in enumerate(zip(rows, heights, strict=True)):
        middle = top + height / 2 - 0.04
        for column, block in enumerate(row):
            _draw_block(axes, block, column + 0.5, middle, 0.5 if plot.joined else 0.44)
        top += height
        if plot.joined and number + 1 < len(rows):
            below = top + heights[number + 1] / 2 - 0.04
            axes.plot(
                [_COLUMNS, _COLUMNS, 0, 0],
                [middle, top - 0.02, top - 0.02, below],
                color=GREY,
                linewidth=0.6,
            )
    axes.set(xlim=(-0.02, _COLUMNS + 0.02), ylim=(top, 0))
    axes.set_axis_off()
    return axes


def _draw_block(axes: Axes, block: Block, x: float, middle: float, lead: float) -> None:
    ys = middle + _PITCH * (np.arange(len(block.boxes)) - (len(block.boxes) - 1) / 2)
    axes.hlines(ys, x - 0.4, x + 0.4, INK, linewidth=0.8, zorder=1)
    axes.hlines([middle, middle], [x - lead, x + 0.4], [x - 0.4, x + lead], INK, linewidth=0.8)
    axes.vlines([x - 0.4, x + 0.4], ys[0], ys[-1], INK, linewidth=0.8)
    fill, edge = ("#fbe3d0", RED) if block.critical else ("#e3f0f8", BLUE)
    axes.barh(ys, 0.68, _BOX, x - 0.34, color=fill, edgecolor=edge, linewidth=0.8, zorder=2)
    for y, box in zip(ys, block.boxes, strict=True):
        axes.text(x, y, plain(box, 16), ha="center", va="center", fontsize=7.5)
    axes.text(
        x,
        ys[0] - 0.14,
        plain(block.name, 20),
        ha="center",
        va="bottom",
        fontsize=8,
        fontweight="bold",
    )
    axes.text(
        x,
        ys[-1] + 0.14,
        plain(block.footer, 30),
        ha="center",
        va="top",
        fontsize=7,
        color="#555b66",
    )
