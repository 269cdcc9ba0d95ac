"""Network designs as people read and write them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.designs import DesignFormat
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.network.design.candidates import Candidates
from reliopt.network.measures import Measure
from reliopt.network.plots import network_plots


class NetworkFormat(DesignFormat):
    """A row for each link that is built."""

    columns = ("source", "target")
    optional_columns = ("option", "link")

    def __init__(self, candidates: Candidates, measure: Measure) -> None:
        super().__init__(candidates.space)
        self.candidates, self.measure = candidates, measure

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        return self.candidates.rows(design)

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        return f"Build {counted(len(rows), 'link')}." if rows else "Build nothing."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        links = np.flatnonzero(self.candidates.present(read()[None])[0]).tolist()
        roles = {link: self._role(link) for link in links}
        limit = float(result.settings.get("time_limit") or math.inf)
        seconds_left = limit - result.solver.get("seconds", 0.0)
        return network_plots(self.candidates.network, self.measure, roles, seconds_left)

    def _role(self, link: int) -> str:
        if self.candidates.is_old[link]:
            return "existing"
        option = self.candidates.options[link]
        return f"new: {option}" if option else "new"

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        return {"links": "; ".join(" - ".join(map(str, row.values())) for row in rows)}

    def read(self, rows: Rows) -> Floats:
        return self.candidates.read(rows)

    def default(self) -> Floats:
        return self.candidates.strongest()
