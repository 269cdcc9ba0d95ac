"""Evaluates placements."""

from collections.abc import Mapping, Sequence

from reliopt._support.arrays import Floats
from reliopt._support.numbers import total
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.feeder.indices import METRICS, Indices
from reliopt.feeder.model import Feeders


class FeederObjective(Objective):
    def __init__(self, feeders: Feeders, lacking: Mapping[str, str]) -> None:
        """`lacking` names the column that is missing for each metric that cannot be a goal."""
        self._lacking = lacking
        self.indices = Indices(feeders)
        self.names = [name for name in METRICS if name != "investment" or feeders.energy_cost]
        """Without a cost of energy, the investment is the cost."""

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(METRICS)
        goals.check_probabilities("asai")
        for metric, column in self._lacking.items():
            if metric in goals.metrics:
                cause = f"{metric} would be 0 for every design, as no row has a {column}"
                raise InputError(f"{cause}; add that column, or map one to {column}")
        self.names = [name for name in METRICS if name in (*self.names, *goals.metrics)]

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        found = self.indices.of(designs)
        columns = {name: found[name].tolist() for name in self.names}
        for name in columns.keys() & ("cost", "investment"):
            columns[name] = [total([each]) for each in columns[name]]
        rows = zip(*columns.values(), strict=True)
        return [Evaluation(dict(zip(columns, row, strict=True))) for row in rows]
