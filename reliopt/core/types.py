"""The types of public arguments, and of the parts of a result.

Protocols stand for the classes of pandas, networkx, scipy and Dask, so that none is imported.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NotRequired, Protocol, TypedDict

Interval = tuple[float, float]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
PathLike = str | os.PathLike[str]

Cell = str | int | float | bool | None
Record = dict[str, Cell]
"""A row of a design or of another table of a result, by column name."""


class DataFrameLike(Protocol):
    """A data frame of pandas or polars."""

    @property
    def columns(self) -> Iterable[object]: ...


class NetworkxGraph(Protocol):
    """Any of the graph classes of networkx."""

    def is_multigraph(self) -> bool: ...


class ScipyDistribution(Protocol):
    """A frozen continuous distribution, such as `scipy.stats.weibull_min(2, scale=100)`."""

    def median(self) -> float: ...


class DaskClient(Protocol):
    """A `distributed.Client`, or a cluster that one can connect to."""

    @property
    def dashboard_link(self) -> str: ...


TableLike = PathLike | Iterable[Mapping[str, object]] | DataFrameLike
"""The path of a CSV file or a workbook, a list of records, or a data frame."""

GraphLike = TableLike | NetworkxGraph
"""A table of links, the path of a graph file, or a networkx graph."""

StructureLike = str | Mapping[str, object]
"""`"series"`, or a dictionary of blocks, of cut or path sets, of a fault tree or of a graph."""

MetricNames = str | Sequence[str] | None
Limits = Mapping[str, Mapping[str, float]] | None
Preference = Mapping[str, float] | None


class FrontEntry(TypedDict):
    """One design of a Pareto front. Its keys mean what they do in a `Result`."""

    design: list[Record]
    metrics: dict[str, float]
    bounds: NotRequired[dict[str, list[float]]]
    standard_errors: NotRequired[dict[str, float]]
    confidence_intervals: NotRequired[dict[str, list[float]]]
    numerical_errors: NotRequired[dict[str, float]]


class History(TypedDict):
    """The improvements of a search: for each, the evaluations so far and the metric's value."""

    metric: str
    steps: list[list[float]]


class SolverRecord(TypedDict, total=False):
    """How a search went. It is empty for a design that was only evaluated."""

    name: str
    seed: int
    evaluations: int
    rejected_early: int
    admitted_early: int
    seconds: float
    evaluation_seconds: float
    stopped: str
    bound: dict[str, float]
    library: str
    starts: int
    history: History


class GoalsRecord(TypedDict, total=False):
    """The goals of a problem, as they were used."""

    minimize: list[str]
    maximize: list[str]
    limits: dict[str, dict[str, float]]
    preference: dict[str, float]


class InputsRecord(TypedDict, total=False):
    """The names of the files that were read, and a hash of the problem that they gave."""

    digest: str
    files: list[str]
