"""The reliability of a network that is given."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from reliopt.core import clock
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Interval
from reliopt.core.version import FORMAT
from reliopt.network.engine.budget import Budget
from reliopt.network.measures import as_metrics, bounds, tightest
from reliopt.network.sources import LINK_COLUMNS, read_network


@dataclass(frozen=True)
class Reliability:
    """A measure of a network. It is exact if `lower` equals `upper`, and else lies between."""

    value: float
    lower: float
    upper: float
    unreliability: float
    metrics: dict[str, float]
    bounds: dict[str, Interval]
    standard_errors: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        """What `reliopt network --json` prints."""
        return {
            "format": FORMAT,
            "metrics": self.metrics,
            "bounds": {metric: list(ends) for metric, ends in self.bounds.items()},
            "standard_errors": self.standard_errors,
        }


def reliability(
    graph: Any,
    *,
    link_reliability: float | None = None,
    terminals: Iterable[Hashable] | None = None,
    time_limit: float = 60.0,
    columns: Mapping[str, str] | None = None,
) -> Reliability:
    """The probability that the terminals, by default all nodes, are connected."""
    if link_reliability is not None and not (
        isinstance(link_reliability, Real) and 0 <= link_reliability <= 1
    ):
        cause = f"{quote(link_reliability)} is not a probability; give a value from 0 to 1"
        raise InputError(cause, key="link_reliability")
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"{quote(time_limit)} should be greater than 0", key="time_limit")
    network = read_network(
        graph, ["cost"], terminals=terminals, columns=columns, link_reliability=link_reliability
    )
    if network.table.path:
        network.table.warn_of_columns_outside([*LINK_COLUMNS, "cost"])
    found = as_metrics(
        tightest(bounds(network.graph, Budget(deadline=clock.now() + time_limit))), {}
    )
    return Reliability(
        found.metrics["reliability"],
        *found.interval("reliability"),
        found.metrics["unreliability"],
        found.metrics,
        found.bounds,
        found.standard_errors,
    )
