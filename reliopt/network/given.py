"""A network that is given, with the options of its analysis checked."""

import dataclasses
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.interrupts import safe_interrupts, safely
from reliopt._support.threads import allowed_cores
from reliopt.core.errors import InputError, noting_warnings, quote, warn, without_warnings
from reliopt.core.figures import Drawing, drawing
from reliopt.core.identity import readable_twice
from reliopt.core.read_as import noting_columns
from reliopt.core.types import GraphLike
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import parts_of
from reliopt.network.importance import importance_rows
from reliopt.network.inputs.declarations import GIVEN_TABLES, without_use_for
from reliopt.network.inputs.reader import NetworkReader, ReadOptions
from reliopt.network.measure_choice import choose_measure
from reliopt.network.measures import Measure
from reliopt.network.model import Network
from reliopt.network.result import Reliability, tightening_results

_MOST_THREADS = 4
_UNLIMITED_WORK = 1e15  # finite, so that what is spent can be told
_NO_IMPORTANCE = "the importance of the links needs more time or memory than the limits allow"


@dataclasses.dataclass(kw_only=True)
class Analysis(ReadOptions):
    """The arguments of `reliability`, and the network and the measure that they describe."""

    graph: GraphLike
    max_hops: int | None = None
    demand: float | None = None
    threshold: float | None = None
    importance: bool = False
    time_limit: float = 60.0
    memory_limit: float = 1000.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_probability(self.link_reliability)
        for name in ("graph", "terminals", "nodes", "risk_groups"):
            setattr(self, name, readable_twice(getattr(self, name)))
        self.files: list[Path] = []
        for key, limit in (("time_limit", self.time_limit), ("memory_limit", self.memory_limit)):
            _check(key, limit, lambda value: value > 0, "should be greater than 0")
        whole, fix = isinstance(self.seed, Integral), "should be a whole number from 0 up"
        _check("seed", self.seed, lambda value: whole and value >= 0, fix)
        with (
            noting_warnings() as self.warnings,
            noting_columns() as self.read_as,
            drawing(Drawing()) as self._drawing,
        ):
            self.network, self.chosen = self._read()
            _warn_if_disconnected(self.network)
        self._uncertain = None
        if figures := self._drawing.figures:
            from reliopt.network.uncertain.given import UncertainNetwork

            self._uncertain = UncertainNetwork(self.network, self.chosen, figures, self._read_with)
            self.network, self.chosen = self._uncertain.network, self._uncertain.measure
        if self.threshold is not None:
            _check_threshold(self.threshold, self.chosen)

    @safe_interrupts()
    def _read(self) -> tuple[Network, Measure]:
        reader = NetworkReader(without_use_for(GIVEN_TABLES, ["max_degree"]), self)
        with reader.reading:
            reader.read_links("graph", self.graph)
            reader.finish_nodes()
            network = reader.network()
            reader.check_lengths()
            named = self.terminals is not None
            measure = choose_measure(network, self.measure, named, self.max_hops, self.demand)
        self.files = self.files or reader.reading.files
        return network, measure

    def _read_with(self, values: Floats) -> tuple[Network, Measure]:
        """The network and its measure, with these values for the uncertain figures."""
        with without_warnings(), noting_columns(), drawing(self._drawing.again(values)):
            return self._read()

    def results(self, only_last_counts: bool = False) -> Iterator[Reliability]:
        """Ever tighter bounds. The time limit runs from this call."""
        budget = budget_within(self.time_limit, self.memory_limit)
        self.deadline = budget.deadline
        budget.is_followed = self.threshold is not None or not only_last_counts
        return safely(self._results(budget))

    def _results(self, budget: Budget) -> Iterator[Reliability]:
        network, measure = self.network, self.chosen
        options = self.threshold, budget, self.seed, self.importance  # importance needs the value
        results = tightening_results(network.graph, measure, *options)
        if self._uncertain:
            share = budget.part(0.7 if self.importance else 1.0)
            results = self._uncertain.results(self.threshold, share, self.seed)
        for found in results:
            for warning in found.warnings:
                warn(warning)
            warnings = [*self.warnings, *found.warnings]
            last = dataclasses.replace(found, warnings=warnings, read_as=self.read_as)
            yield last
        if not self.importance:
            return
        everything, work = np.ones(network.link_count, bool), _UNLIMITED_WORK - budget.work
        if (rows := importance_rows(network, measure, everything, budget, work)) is None:
            warn(_NO_IMPORTANCE)
            yield dataclasses.replace(last, warnings=[*last.warnings, _NO_IMPORTANCE])
        else:
            yield dataclasses.replace(last, importance=rows)


def _check_threshold(threshold: float, measure: Measure) -> None:
    most, slope = measure.lines[measure.headline]
    fix = f"is out of range; the {measure.headline} here runs from {most + slope:g} to {most:g}"
    _check("threshold", threshold, lambda value: most + slope <= value <= most, fix)


def check_probability(value: object) -> None:
    is_uncertain = isinstance(value, str) and value.casefold().startswith("uncertain")
    if value is not None and not is_uncertain:
        fix = "is not a probability; give a value from 0 to 1"
        _check("link_reliability", value, lambda value: 0 <= value <= 1, fix)


def _check(key: str, value: object, holds: Callable[[Any], bool], otherwise: str) -> None:
    if isinstance(value, bool) or not (isinstance(value, float | Real) and holds(value)):
        raise InputError(f"{quote(value)} {otherwise}", key=key)


def _warn_if_disconnected(network: Network) -> None:
    part = parts_of(network.graph._replace(up=np.ones(network.link_count)))
    if part.any():
        first, other = network.nodes[0], network.nodes[part.astype(bool).argmax()]
        warn(
            f"{network.name}: the graph is disconnected, in {len(set(part.tolist()))} parts; "
            f"no links join {quote(first)} to {quote(other)}"
        )


def budget_within(seconds: float, megabytes: float) -> Budget:
    """The budget of an analysis that starts now."""
    threads = min(allowed_cores(), _MOST_THREADS)
    return Budget(_UNLIMITED_WORK, clock.now() + seconds, megabytes * 1e6, threads)
