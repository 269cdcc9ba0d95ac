"""Draws fault trees with the usual symbols. All lengths are in inches, and y runs downwards."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon, Rectangle

from reliopt._support.arrays import Floats
from reliopt.core.plots import Tree, TreeNode
from reliopt.core.wording import printable
from reliopt.report.style import BLUE, INK, RED, WIDTH, canvas, plain

_USABLE_WIDTH, _WIDEST_COLUMN = WIDTH - 0.1, 1.9
_LEVEL, _BOX, _GATE, _LEAF = 0.98, 0.4, 0.3, 0.39  # heights
_STEM, _RADIUS = 0.07, 0.08
_FONT, _LETTER = 7.0, 0.062
_WORD_START = re.compile(r"(?<=[ _./-])|(?<=[a-z])(?=[A-Z])")
_QUIET = "#555b66"
_ALONG = np.linspace(0, 1, 17)


def draw_tree(plot: Tree) -> Axes:
    height, columns = _height(plot.top) + 0.1, _columns(plot.top)
    axes, column = canvas(plot.title, height + 0.4), min(_USABLE_WIDTH / columns, _WIDEST_COLUMN)
    left = (_USABLE_WIDTH - column * columns) / 2
    if plot.top.inputs:
        _draw_gate(axes, plot.top, left, 0.0, column)
    else:
        _draw_leaf(axes, plot.top, left, _LEAF / 2, column)
    axes.set(xlim=(0, _USABLE_WIDTH), ylim=(height - 0.05, -0.05), aspect="equal")
    axes.set_axis_off()
    return axes


def _columns(node: TreeNode) -> int:
    gates = [each for each in node.inputs if each.inputs]
    return max(1, sum(map(_columns, gates)) + (len(gates) < len(node.inputs)))


def _height(node: TreeNode) -> float:
    if not node.inputs:
        return _LEAF
    leaves = sum(not each.inputs for each in node.inputs)
    return _LEVEL + max(_LEAF * leaves, *map(_height, node.inputs))


def _draw_gate(axes: Axes, node: TreeNode, left: float, top: float, column: float) -> float:
    """Draw a gate and all that is under it, and return where its line from above arrives."""
    middle, below, drops = left + column * _columns(node) / 2, top + _LEVEL, []
    bus = below - 0.1
    if leaves := [each for each in node.inputs if not each.inputs]:
        drops.append(stem := left + 0.06)
        for at, leaf in enumerate(leaves):
            y = below + _LEAF * (at + 0.4)
            _line(axes, [stem, stem + _STEM + _RADIUS * (leaf.symbol != "more")], [y, y])
            _draw_leaf(axes, leaf, stem + _STEM, y, column - 0.06 - _STEM)
        _line(axes, [stem, stem], [bus, y])
        left += column
    for gate in (each for each in node.inputs if each.inputs):
        drops.append(_draw_gate(axes, gate, left, below, column))
        _line(axes, [drops[-1]] * 2, [bus, below])
        left += column * _columns(gate)
    _line(axes, [middle, middle], [top, bus])
    _line(axes, [min(middle, *drops), max(middle, *drops)], [bus, bus])
    if node.name:
        width = min(column * _columns(node), _WIDEST_COLUMN) - 0.08
        axes.add_patch(Rectangle((middle - width / 2, top), width, _BOX, **_colours(node)))
        name = _wrapped(node.name, width - 0.06)
        axes.text(middle, top + _BOX / 2, name, ha="center", va="center", fontsize=_FONT)
    _draw_symbol(axes, node, middle, top + _BOX + _STEM)
    beside = middle + 0.22, top + _BOX + _STEM + _GATE / 2
    axes.text(*beside, node.note, va="center", fontsize=_FONT, color=_QUIET)
    return middle


def _draw_symbol(axes: Axes, node: TreeNode, x: float, top: float) -> None:
    """A dome for and, a shield for or, xor and votes, and a triangle under a ring for not."""
    half, across = 0.16, 2 * _ALONG - 1
    hollow = np.column_stack([half * across, _GATE - 0.06 * (1 - across**2)])
    if node.symbol == "and":
        dome = np.column_stack([np.cos(np.pi * _ALONG), 1 - np.sin(np.pi * _ALONG)])
        outline = np.vstack([half * dome, [-half, _GATE], [half, _GATE]])
    elif node.symbol == "not":
        outline = np.array([[0, 0.08], [-0.13, _GATE], [0.13, _GATE]])
        axes.add_patch(Circle((x, top + 0.04), 0.04, **_colours(node)))
    else:
        side = np.column_stack([half * (1 - (1 - _ALONG) ** 2.8), _GATE * _ALONG])
        outline = np.vstack([side * [-1, 1], hollow, side[::-1]])
    axes.add_patch(Polygon(outline + np.array([x, top]), **_colours(node)))
    if node.symbol == "xor":
        _line(axes, x + hollow[:, 0], top + hollow[:, 1] + 0.045, BLUE)
    size = min(6.5, 24 / max(len(node.vote), 1))
    axes.text(x, top + 0.16, node.vote, ha="center", va="center", fontsize=size)


def _draw_leaf(axes: Axes, node: TreeNode, left: float, y: float, width: float) -> None:
    """A circle for a basic event, a house for a house event, and a triangle for a transfer."""
    if node.symbol == "more":
        axes.text(left + 0.03, y, node.name, va="center", fontsize=_FONT, style="italic")
        return
    centre = np.array([left + _RADIUS, y])
    if node.symbol == "event":
        axes.add_patch(Circle((centre[0], y), _RADIUS, **_colours(node)))
    else:
        house = [[0, -1.1], [0.9, -0.3], [0.9, 1], [-0.9, 1], [-0.9, -0.3]]
        outline = house if node.symbol == "house" else [[0, -1.1], [1.1, 0.9], [-1.1, 0.9]]
        axes.add_patch(Polygon(centre + _RADIUS * np.array(outline), **_colours(node)))
    start = left + 2 * _RADIUS + 0.04
    name = _wrapped(node.name, left + width - start)
    base = y + 0.06 * ("\n" in name) + 0.05 * (not node.note)
    axes.text(start, base, name, va="bottom", fontsize=_FONT, linespacing=1.0)
    axes.text(start, base + 0.01, node.note, va="top", fontsize=_FONT - 0.7, color=_QUIET)


def _wrapped(name: str, width: float) -> str:
    """A name on at most two lines. A longer one loses its middle."""
    letters = int(width / _LETTER)
    text, lines = printable(name), [""]
    for word in _WORD_START.split(text):
        if len((lines[-1] + word).rstrip()) > letters and lines[-1]:
            lines.append("")
        lines[-1] += word
    lines = [line.strip() for line in lines]
    if len(text) > letters and (len(lines) > 2 or max(map(len, lines)) > letters):
        rest = text[letters:]
        lines = [text[:letters], rest if len(rest) <= letters else f"\u2026{rest[1 - letters :]}"]
    return "\n".join(plain(line, letters) for line in lines)


def _colours(node: TreeNode) -> dict[str, Any]:
    fill, edge = ("#fbe3d0", RED) if node.marked else ("#e3f0f8", BLUE)
    return {"facecolor": fill, "edgecolor": edge, "linewidth": 0.8, "zorder": 2}


def _line(axes: Axes, x: Floats | list[float], y: Floats | list[float], colour: str = INK) -> None:
    axes.plot(x, y, color=colour, linewidth=0.7, zorder=1)
