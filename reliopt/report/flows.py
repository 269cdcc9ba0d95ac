"""Draws flow diagrams."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import FancyBboxPatch, Patch

from reliopt.core.plots import Flow, Stage
from reliopt.report.flow_layout import CELL_WIDTH, Point, lay_out_flow
from reliopt.report.style import BLUE, GREY, INK, WIDTH, add_legend, canvas, plain

_ROOM = WIDTH - 0.1  # inches
_BOX_WIDTH, _BOX_HEIGHT = CELL_WIDTH - 0.18, 0.5
_STACK_STEP, _MOST_STACKED = 0.025, 4
_SHADES = LinearSegmentedColormap.from_list("shares", ["#ffffff", "#f0a06a"])
_TANK = "#e3f0f8"


def draw_flow(plot: Flow) -> Axes:
    """A diagram that is too wide, even with its series in rows, is drawn smaller."""
    layout = lay_out_flow(plot.group, _ROOM)
    scale = min(1.0, _ROOM / layout.width)
    axes = canvas(plot.title, 0.8 + scale * layout.height)
    axes.add_collection(LineCollection(layout.pipes, colors=INK, linewidths=0.8 * scale, zorder=1))
    for x, y in layout.joints:
        axes.plot(x, y, "o", color=INK, markersize=3.5 * scale)
    for (x, y), note in layout.notes:
        axes.text(x, y, plain(note), ha="center", va="center", fontsize=7 * scale, color=INK)
    stages = [stage for _, stage in layout.stages]
    largest = max(stage.share for stage in stages)
    for centre, stage in layout.stages:
        _draw_stage(axes, centre, stage, stage.share / (largest or 1), scale)
    axes.set(xlim=(-0.02, max(layout.width, _ROOM) + 0.02), ylim=(layout.height, 0))
    axes.set_axis_off()
    entries = {"units \u00d7 capacity": Patch(facecolor="white", edgecolor=GREY)}
    if largest:
        entries[f"{plot.shading}"] = Patch(facecolor=_SHADES(1.0), edgecolor=GREY)
    if any(stage.change for stage in stages):
        entries["changed"] = Patch(facecolor="white", edgecolor=BLUE, linewidth=1.8)
    add_legend(axes, entries)
    return axes


def _draw_stage(axes: Axes, centre: Point, stage: Stage, shade: float, scale: float) -> None:
    """A box with its text, in front of one more for each further unit."""
    x, y = centre
    is_tank = stage.shape == "tank"
    for behind in reversed(range(min(max(stage.units, 1), _MOST_STACKED))):
        offset = behind * _STACK_STEP
        box = FancyBboxPatch(
            (x - _BOX_WIDTH / 2 + offset, y - _BOX_HEIGHT / 2 - offset),
            _BOX_WIDTH,
            _BOX_HEIGHT,
            f"round,pad=0,rounding_size={0.22 if is_tank else 0.02}",
            facecolor=_TANK if is_tank else _SHADES(shade),
            edgecolor=BLUE if stage.change else GREY,
            linewidth=scale * (1.6 if stage.change and not behind else 0.7),
            linestyle="--" if stage.shape == "folded" else "-",
            zorder=2,
        )
        axes.add_artist(box)
    lines = [(stage.name, "bold", INK), (stage.note, "normal", INK), (stage.change, "normal", BLUE)]
    lines = [line for line in lines if line[0]]
    for at, (text, weight, colour) in enumerate(lines):
        level = y + 0.145 * (at - (len(lines) - 1) / 2)
        size = scale * (7.2 if len(text) <= 17 else 6)
        options = {"fontsize": size, "fontweight": weight, "color": colour}
        axes.text(x, level, plain(text, 23), options, ha="center", va="center")
