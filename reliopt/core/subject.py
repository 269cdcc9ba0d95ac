"""What saving and drawing a result need to know, beyond the result itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reliopt.core.plots import Plots


@dataclass(frozen=True, kw_only=True)
class Subject:
    """What a result is about: a problem, a fault tree or a given network.

    The heading and the plots are functions, which are called only once the numbers are saved.
    """

    title: str
    """The small line at the top of the report, such as "A fault tree"."""
    heading: Callable[[], str]
    """The report's heading: the design in words, or what was analysed."""
    plots: Callable[[], Plots] = dict
    """The plots that need more than the result holds."""
    command: str = ""
    """The command that repeats the result, where that is neither `solve` nor `evaluate`."""
    source: Path | None = None
    """The problem file, which the report quotes."""
    overrides: Mapping[str, object] = field(default_factory=dict)
    """The keys of the problem file that were replaced for this run."""
    design_columns: Sequence[str] | None = None
    """The headings of `design.csv`. With None, there is no design and no such file."""
    design_in_one_row: Callable[[list[dict[str, Any]]], dict[str, Any]] = lambda _: {}
    """The cells that stand for a design in `front.csv`."""
    has_solution_file: bool = False
    """Whether the design is also saved as RTE's `solution.txt`."""
