"""What all plots share. The colours are those of Okabe and Ito, which the colour-blind can tell."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from reliopt.core.wording import printable
from reliopt.report.figures import ShownFigure

BLUE, RED, GREEN, AMBER, PURPLE, GREY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#8a8f98",
)
INK = "#1c2330"
WIDTH = 7.6  # inches


def plain(name: object, most: int = 40) -> str:
    """A user's name as text that is short, and is not taken for mathematics."""
    text = printable(name)
    half = (most - 1) // 2
    return (text if len(text) <= most else f"{text[:half]}\u2026{text[-half:]}").replace("$", r"\$")


def plain_names(names: Sequence[str], most: int) -> list[str]:
    """Long names lose what they all begin and end with, so that they can still be told apart."""
    if len(set(names)) > 1 and max(map(len, names)) > most:
        start = max(0, _shared(names) - most // 3)
        end = max(0, _shared([name[start:][::-1] for name in names]) - most // 3)
        before, after = ("\u2026" if cut else "" for cut in (start, end))
        names = [before + name[start : len(name) - end] + after for name in names]
    return [plain(name, most) for name in names]


def _shared(names: Sequence[str]) -> int:
    """How many first characters they all have alike."""
    alike = [len(set(column)) == 1 for column in zip(*names, strict=False)]
    return [*alike, False].index(False)


def is_wide(values: Sequence[float]) -> bool:
    """Whether values span so much that they need a logarithmic scale."""
    return min(values) > 0 and max(values) > 50 * min(values)


def canvas(title: str, height: float) -> Axes:
    axes = ShownFigure((WIDTH, height), layout="constrained").add_subplot()
    axes.set_title(plain(title, 66), loc="left", fontsize=11, fontweight="bold", color=INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY)
    axes.set_axisbelow(True)
    return axes


def add_legend(axes: Axes, entries: Mapping[str, Any]) -> None:
    """Below the plot, where it hides nothing, in as many columns as fit."""
    labels = [label for label in entries if label]
    for columns in range(min(len(labels), 4), 0, -1):
        legend = axes.figure.legend(
            [entries[label] for label in labels],
            [plain(label) for label in labels],
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
        if columns == 1 or legend.get_window_extent().width <= axes.figure.bbox.width:
            return
        legend.remove()
