"""Saves the analysis of a given network as a result with a report."""

from dataclasses import fields
from pathlib import Path
from typing import cast

import numpy as np

from reliopt._support import clock
from reliopt._support.numbers import counted
from reliopt.core.goals import Goals
from reliopt.core.identity import digest_of_arguments
from reliopt.core.objective import Evaluation
from reliopt.core.read_as import READ_AS
from reliopt.core.result import Result
from reliopt.core.subject import Subject
from reliopt.core.types import GoalsRecord, Record, Status
from reliopt.network.given import Analysis
from reliopt.network.plots import network_plots
from reliopt.network.result import Reliability
from reliopt.network.weak_points import WeakPoints, in_words

_OUTCOMES: dict[str | None, tuple[Status, str]] = {
    None: ("feasible", ""),
    "reliable": ("feasible", "The network is proven to reach the threshold."),
    "unreliable": ("infeasible", "The network is proven to fall short of the threshold."),
    "undecided": ("unknown", "The threshold lies between the proven bounds."),
}


def result_of(analysis: Analysis, found: Reliability) -> Result:
    """What was found, in the form that is stored. A threshold appears as a limit."""
    network = analysis.network
    weak = WeakPoints(network).rows(np.ones(network.link_count, bool))
    tables: dict[str, list[Record]] = {"weak_points": weak}
    if found.ranges:
        tables |= {"ranges": found.ranges, "drivers": found.drivers}
    if found.importance:
        tables["importance"] = found.importance
    tables["links"] = network.link_rows(range(network.link_count))
    tables[READ_AS] = found.read_as
    limits = {}
    if analysis.threshold is not None:
        limits[analysis.chosen.headline] = {"min": analysis.threshold}
    status, verdict = _OUTCOMES[found.verdict]
    estimate = Evaluation(found.metrics, found.bounds, found.standard_errors)
    arguments = {each.name: getattr(analysis, each.name) for each in fields(analysis)}
    return Result(
        kind="network",
        status=status,
        message=f"{verdict} {in_words(weak)}".strip(),
        design=[],
        metrics=found.metrics,
        bounds=found.bounds,
        standard_errors=found.standard_errors,
        confidence_intervals={
            name: estimate.confidence_interval(name) for name in found.standard_errors
        },
        tables=tables,
        goals=cast(GoalsRecord, Goals.stated(limits=limits).to_dict()),
        settings={"seed": analysis.seed},
        inputs={
            "digest": digest_of_arguments(arguments, {}),
            "files": [path.name for path in analysis.files],
        },
        warnings=[_without_folders(each, analysis.files) for each in found.warnings],
    )


def _without_folders(text: str, files: list[Path]) -> str:
    """A result is handed on, so it holds no absolute path."""
    for path in filter(Path.is_absolute, files):
        text = text.replace(str(path), path.name)
    return text


def subject_of(analysis: Analysis, command: str) -> Subject:
    """What the report says of the network, and its map."""
    network = analysis.network
    size = f"{counted(len(network.nodes), 'node')} and {counted(network.link_count, 'link')}"
    roles = dict.fromkeys(range(network.link_count), "link")
    seconds_left = analysis.deadline - clock.now()
    return Subject(
        title="A network",
        heading=lambda: f"A network of {size}.",
        plots=lambda: network_plots(network, analysis.chosen, roles, seconds_left),
        command=command,
    )
