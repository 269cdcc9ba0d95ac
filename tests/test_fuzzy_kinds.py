"""Fuzzy figures in the kinds that are built again for each of their values."""

import itertools

import pytest

import reliopt
from reliopt.redundancy import RedundancyProblem

FIGURES = {"mtbf": (500, 1000, 4000), "mttr": (2, 10, 30)}


def plant(**cells):
    row = {"subsystem": "s", "component": "pump"} | cells
    return RedundancyProblem([row], max_units=1, minimize="unavailability")


def fuzzy_plant():
    return plant(**{name: f"fuzzy{points}" for name, points in FIGURES.items()})


def test_the_cuts_are_the_extremes_over_the_corners():
    result = reliopt.solve(fuzzy_plant())
    assert result.status == "optimal"
    assert result.metrics["unavailability"] == pytest.approx(10 / 1010)
    rows = [row for row in result.tables["fuzzy"] if row["metric"] == "unavailability"]
    assert len(rows) == 11
    for row in rows:
        sides = [
            [end + row["alpha"] * (mode - end) for end in (low, high)]
            for low, mode, high in FIGURES.values()
        ]
        corners = [down / (up + down) for up, down in itertools.product(*sides)]
        assert [row["lower"], row["upper"]] == pytest.approx([min(corners), max(corners)])


def test_a_policy_takes_a_fuzzy_cost(tmp_path):
    def solved(cost):
        (tmp_path / "age.toml").write_text(
            'kind = "policy"\npolicy = "age-replacement"\nminimize = "cost_rate"\n'
            'assets = [{ asset = "a" }]\nlifetime = "weibull(scale=100, shape=3)"\n'
            f"preventive_cost = 1\ncorrective_cost = {cost}\n"
        )
        return reliopt.load(tmp_path / "age.toml")

    result = reliopt.solve(solved('"fuzzy(5, 10, 20)"'))
    row = next(row for row in result.tables["fuzzy"] if row["metric"] == "cost_rate")
    ends = [reliopt.evaluate(solved(cost), result).metrics["cost_rate"] for cost in (5, 20)]
    assert [row["lower"], row["upper"]] == pytest.approx(ends)


def test_a_combined_problem_has_the_fuzzy_figures_of_its_parts():
    parts = {"a": plant(mtbf=990, mttr="fuzzy(0.5, 10, 110)"), "b": fuzzy_plant()}
    sums = {"down": {"a.unavailability": 1, "b.unavailability": 1}}
    result = reliopt.solve(reliopt.combine(parts, sums=sums, minimize="down"))
    row = next(row for row in result.tables["fuzzy"] if row["metric"] == "down")
    assert [row["lower"], row["upper"]] == pytest.approx([0.5 / 990.5 + 2 / 4002, 0.1 + 30 / 530])
