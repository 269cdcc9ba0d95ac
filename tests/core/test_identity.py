"""A digest follows the cells, keys and goals as given, and nothing else."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reliopt
from reliopt.core.identity import digest_of
from reliopt.network import NetworkProblem
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem

PARTS = "subsystem,component,reliability,cost\npump,a,0.9,10\nvalve,b,0.8,5\n"
KEYS = 'kind = "redundancy"\ncomponents = "parts.csv"\nmax_units = 3\nminimize = "cost"\n'


def digest_in(folder, parts=PARTS, keys=KEYS):
    folder.mkdir()
    (folder / "parts.csv").write_bytes(parts if isinstance(parts, bytes) else parts.encode())
    (folder / "plant.toml").write_text(keys)
    return reliopt.load(folder / "plant.toml").digest


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"parts": PARTS.replace("\n", "\r\n").encode("utf-16")},
        {"parts": "Our plant\n\n" + PARTS.replace(",", ";")},
        {"keys": "# A comment\n" + KEYS + "solver = { time_limit = 5 }\n"},
    ],
)
def test_where_and_how_the_files_are_saved_does_not_count(tmp_path, change):
    assert digest_in(tmp_path / "one") == digest_in(tmp_path / "other", **change)


@pytest.mark.parametrize(
    "change",
    [
        {"parts": PARTS.replace("0.9", "0.91")},
        {"parts": PARTS.replace("valve", "filter")},
        {"keys": KEYS.replace("3", "4")},
        {"keys": KEYS + "limits = { reliability = { min = 0.9 } }\n"},
    ],
)
def test_a_cell_a_key_or_a_goal_counts(tmp_path, change):
    assert digest_in(tmp_path / "one") != digest_in(tmp_path / "other", **change)


def test_a_fitted_life_counts_by_its_records(write):
    def digest(times):
        lifetime = {"fit": write("lives.csv", "time\n" + "\n".join(map(str, times)))}
        costs = {"preventive_cost": 1, "corrective_cost": 9}
        return PolicyProblem("age-replacement", lifetime=lifetime, **costs).digest

    times = [35, 60, 80, 105, 120]
    assert digest(times) == digest(times) != digest([*times, 90])


class Rows:
    def __init__(self, rows):
        self.rows = rows

    def __iter__(self):
        return iter(self.rows)


@pytest.mark.parametrize("lazily", [iter, Rows, lambda rows: filter(None, rows)])
def test_rows_may_come_from_any_iterable(lazily):
    def digest(cost):
        rows = [{"subsystem": "s", "component": "c", "reliability": 0.9, "cost": cost}]
        return RedundancyProblem(lazily(rows), max_units=2, minimize="cost").digest

    assert digest(1) == digest(1) != digest(2)


def test_a_graph_counts_by_its_links():
    def digest(reliability):
        graph = nx.cycle_graph(4)
        nx.set_edge_attributes(graph, 1, "cost")
        nx.set_edge_attributes(graph, reliability, "reliability")
        return NetworkProblem(graph, minimize="cost").digest

    assert digest(0.9) == digest(0.9) != digest(0.8)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: np.append(np.zeros(5000), x),
        lambda x: pd.DataFrame({"a": [0] * 500 + [x] + [0] * 500}),
        lambda x: pd.Series([1.0], index=[x]),
        lambda x: stats.weibull_min(2, scale=x),
        lambda x: {(0, x): {"a", "b"}},
        lambda x: reliopt.fit([35, 60, 80, 105, 120 * x]),
    ],
)
def test_every_part_of_an_object_counts(make):
    assert digest_of(make(1)) == digest_of(make(1)) != digest_of(make(2))


def test_a_cycle_has_a_digest():
    def ring(name):
        node = {"name": name}
        node["next"] = [node]
        return node

    assert digest_of(ring("a")) == digest_of(ring("a")) != digest_of(ring("b"))


def test_rows_have_one_digest_with_numbers_of_numpy_or_of_python():
    plain = [{"count": 3, "rate": 0.5, "tested": True}]
    of_numpy = [{"count": np.int64(3), "rate": np.float32(0.5), "tested": np.True_}]
    assert digest_of(of_numpy) == digest_of(plain)
    assert digest_of([{"count": np.int64(4)}]) != digest_of([{"count": np.int64(3)}])
    hours, days = ([{"mttr": np.timedelta64(4, unit)}] for unit in "hD")
    assert digest_of(hours) != digest_of(days)
