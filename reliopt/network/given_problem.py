"""A given network as a problem with nothing to choose, so that it can be saved and reported."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.designs import DesignFormat
from reliopt.core.goals import Goals
from reliopt.core.identity import digest_of_arguments
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.plots import Plots
from reliopt.core.problem import Explanation, Problem
from reliopt.core.result import Result
from reliopt.core.variables import Space
from reliopt.network.given import Analysis
from reliopt.network.plots import network_plots
from reliopt.network.result import Reliability
from reliopt.network.weak_points import WeakPoints, in_words


class GivenNetwork(Problem):
    """The network of an analysis, with what was found. Its threshold is its limit."""

    kind = "network"

    def __init__(self, analysis: Analysis, found: Reliability) -> None:
        self.network, self.found = analysis.network, found
        limits = {}
        if analysis.threshold is not None:
            limits[analysis.chosen.headline] = {"min": analysis.threshold}
        super().__init__(_Found(found), Space({}), limits=limits)
        self.format = _GivenFormat(analysis)
        self.files += self.network.files
        self._arguments = {each.name: getattr(analysis, each.name) for each in fields(analysis)}

    @property
    def digest(self) -> str:
        """A hash of the arguments of the analysis, and not of what it found."""
        return digest_of_arguments(self._arguments, {})

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        links = range(len(self.network.table))
        weak = WeakPoints(self.network).rows(np.ones(len(links), bool))
        tables: dict[str, list[dict[str, Any]]] = {"weak_points": weak}
        if self.found.importance:
            tables["importance"] = self.found.importance
        return Explanation(tables | {"links": self.network.link_rows(links)}, [in_words(weak)])


class _Found(Objective):
    def __init__(self, found: Reliability) -> None:
        self.found, self.complements = found, {"reliability": "unreliability"}

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(self.found.metrics)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        found = self.found
        return [Evaluation(found.metrics, found.bounds, found.standard_errors) for _ in designs]


class _GivenFormat(DesignFormat):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(Space({}))
        self.network, self.measure = analysis.network, analysis.chosen

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        nodes, links = len(self.network.nodes), len(self.network.table)
        return f"A network of {counted(nodes, 'node')} and {counted(links, 'link')}."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        roles = dict.fromkeys(range(len(self.network.table)), "link")
        return network_plots(self.network, self.measure, roles)
