"""A strategy for each failure mode, beside each policy solved alone."""

import csv
from pathlib import Path

import numpy as np
import pytest

import reliopt
from reliopt.policies import PolicyProblem

FMECA = Path(__file__).parents[2] / "problems" / "fmeca.toml"
WORK = ("lifetime", "preventive_cost", "corrective_cost", "preventive_duration", "mttr")
INPUTS = {
    "age-replacement": (*WORK, "downtime_cost"),
    "block-replacement": (*WORK, "downtime_cost"),
    "minimal-repair": (*WORK, "downtime_cost"),
    "on-condition": (*WORK, "downtime_cost", "pf_interval", "inspection_cost", "detection"),
    "failure-finding": ("lifetime", "corrective_cost", "downtime_cost", "test_cost", "mttr"),
}
WORN = {"asset": "A", "lifetime": "weibull(scale=100, shape=3)"}
WORN |= {"preventive_cost": 2, "corrective_cost": 30}
WATCHED = WORN | {"asset": "B", "pf_interval": 20, "inspection_cost": 0.1}
HIDDEN = {"asset": "C", "mtbf": 500, "hidden": "yes", "test_cost": 1, "downtime_cost": 5}
PLAIN = {"asset": "D", "mtbf": 300, "corrective_cost": 6}


def random_mode(rng, name):
    shape = rng.choice([1, rng.uniform(0.8, 4)])
    row = {
        "asset": name,
        "lifetime": f"{rng.choice(['weibull', 'gamma'])}(scale=100, shape={shape})",
        "corrective_cost": rng.uniform(3, 60),
        "downtime_cost": 10 ** rng.uniform(-2, 1),
    }
    if rng.random() < 0.25:
        return row | {"hidden": True, "test_cost": rng.uniform(0.1, 3), "mttr": 0}
    row |= {"preventive_cost": rng.uniform(1, 6), "preventive_duration": rng.uniform(0, 0.3)}
    row |= {"mttr": rng.uniform(0, 4)}
    if rng.random() < 0.7:
        mean = rng.uniform(3, 40)
        row["pf_interval"] = mean if rng.random() < 0.6 else f"gamma(shape=4, scale={mean / 4})"
        row |= {"inspection_cost": 10 ** rng.uniform(-1.5, 0), "detection": rng.uniform(0.5, 1)}
    return row


def alone(row, policy, limits=None):
    keys = {name: row[name] for name in INPUTS[policy]}
    return reliopt.solve(PolicyProblem(policy, limits=limits, **keys))


@pytest.mark.parametrize("seed", range(5))
def test_best_is_the_cheapest_of_each_policy_alone(seed):
    rng = np.random.default_rng(seed)
    rows = [random_mode(rng, f"A{at}") for at in range(4)]
    limits = {"availability": {"min": rng.uniform(0.97, 0.992)}} if seed % 3 else None
    least = {}
    for row in rows:
        policies = ["age-replacement", *(["on-condition"] if "pf_interval" in row else [])]
        for policy in ["failure-finding"] if "hidden" in row else policies:
            if (found := alone(row, policy, limits)).feasible:
                least.setdefault(row["asset"], {})[policy] = found.metrics["cost_rate"]
    if len(least) < len(rows):
        assert not reliopt.solve(PolicyProblem("best", rows, limits=limits)).feasible
    problem = PolicyProblem("best", [row for row in rows if row["asset"] in least], limits=limits)
    result = reliopt.solve(problem)
    assert result.feasible
    for row in result.design:
        assert row["cost_rate"] == pytest.approx(min(least[row["asset"]].values()), rel=1e-6)
    for row in result.tables["strategies"]:
        if cost := least[row["asset"]].get(row["policy"]):
            assert row["cost_rate"] == pytest.approx(cost, rel=1e-6)
        elif row["policy"] != "run-to-failure":
            assert row["reason"]
    chosen = [(row["asset"], row["policy"]) for row in result.tables["strategies"] if row["chosen"]]
    assert chosen == [(row["asset"], row["policy"]) for row in result.design]
    assert reliopt.evaluate(problem, result.design).metrics == pytest.approx(result.metrics)


def test_a_column_gives_each_row_its_policy():
    figures = WATCHED | {"detection": 0.9, "test_cost": 1, "downtime_cost": 2}
    figures |= {"mttr": 0, "preventive_duration": 0.1}
    rows = [figures | {"asset": name, "policy": name} for name in INPUTS]
    idle = figures | {"asset": "idle", "policy": "Run to failure", "hidden": "no"}
    *design, last = reliopt.solve(PolicyProblem(assets=[*rows, idle])).design
    for row in design:
        assert row["policy"] == row["asset"]
        assert row["cost_rate"] == pytest.approx(alone(figures, row["policy"]).metrics["cost_rate"])
    assert (last["policy"], last["interval"]) == ("run-to-failure", None)
    assert last["cost_rate"] == pytest.approx(30 / 89.29795)


def test_a_hidden_failure_is_left_untested_only_if_that_is_cheapest():
    rows = [HIDDEN, HIDDEN | {"asset": "E", "downtime_cost": 1e-3}, PLAIN]
    result = reliopt.solve(PolicyProblem("best", rows))
    assert [row["policy"] for row in result.design] == ["failure-finding", *["run-to-failure"] * 2]
    assert [row["cost_rate"] for row in result.design[1:]] == pytest.approx([1e-3, 0.02])
    assert "stays failed" in result.message
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("policy", "row", "message"),
    [
        ("best", HIDDEN | {"test_cost": None}, "row 2.*no test_cost"),
        ("best", HIDDEN | {"hidden": None}, "row 2.*whether the failure is hidden"),
        ("best", HIDDEN | {"hidden": "perhaps"}, "row 2.*neither yes nor no"),
        ("best", PLAIN | {"corrective_cost": None}, "row 2.*corrective_cost"),
        ("best", WATCHED | {"last_done": "soon"}, "row 2.*not a date"),
        ("best", WATCHED | {"work": -1}, "row 2.*negative"),
        ("best", PLAIN | {"policy": "on-condition"}, "row 2.*no pf_interval"),
        ("best", HIDDEN | {"policy": "age-replacement"}, "row 2.*the failure is hidden"),
        ("best", PLAIN | {"policy": "spares"}, "row 2.*is no policy"),
        (None, PLAIN | {"policy": "best"}, "row 1.*policy"),
        (None, PLAIN, "policy.*missing"),
        ("age-replacement", WATCHED | {"policy": "on-condition"}, "row 2.*leave out that key"),
    ],
)
def test_bad_input_is_refused(policy, row, message):
    with pytest.raises(reliopt.InputError, match=message):
        PolicyProblem(policy, [WORN, row])


def test_a_design_must_name_a_policy_that_is_possible():
    problem = PolicyProblem("best", [WATCHED])
    for cells, message in [
        ({"policy": "failure-finding", "interval": 5}, "not possible"),
        ({"interval": 5}, "give this asset's policy"),
        ({"policy": "run-to-failure", "interval": 5}, "has no interval"),
        ({"policy": "on-condition", "interval": None}, "needs an interval"),
    ]:
        with pytest.raises(reliopt.InputError, match=message):
            reliopt.evaluate(problem, [{"asset": "B"} | cells])


def test_the_saved_tasks_price_other_intervals_and_know_their_limits(tmp_path):
    problem = reliopt.load(FMECA)
    result = reliopt.solve(problem, out=tmp_path)
    with next(tmp_path.glob("*tasks.csv")).open(encoding="utf-8-sig") as file:
        tasks = {row["task"]: row for row in csv.DictReader(file)}
    assert list(tasks) == [row["asset"] for row in result.design if row["interval"]]
    first = tasks["Filler main bearing wear"]
    cells = [first[name] for name in ("every", "last_done", "work", "crew", "group", "unit")]
    assert cells == ["60 days", "2026-12-07", "2 hours", "mechanical", "filling", "filler"]

    def assets_at(intervals):
        design = [r | {"interval": intervals.get(r["asset"], r["interval"])} for r in result.design]
        rows = reliopt.evaluate(problem, design).tables["assets"]
        return [row for row in rows if row["asset"] in intervals]

    for at in (0, 5, -1):
        points = {n: row["cost_curve"].split(";")[at].split(":") for n, row in tasks.items()}
        for row in assets_at({name: float(gap) for name, (gap, _) in points.items()}):
            gap, further = map(float, points[row["asset"]])
            cost = float(tasks[row["asset"]]["cost"])
            assert cost + further == pytest.approx(max(row["cost_rate"] * gap, cost), rel=1e-5)
    longest = {
        n: float(row["max_every"].split()[0]) for n, row in tasks.items() if row["max_every"]
    }
    assert [row["unavailability"] for row in assets_at(longest)] == pytest.approx([0.02] * 6)


def test_a_fleet_under_one_policy_has_tasks_if_it_has_their_columns():
    result = reliopt.solve(PolicyProblem("age-replacement", [WORN | {"work": "90 min"}]))
    (task,) = result.tables["tasks"]
    assert (task["every"], task["work"]) == (result.design[0]["interval"], "1.5 hours")
    with pytest.warns(UserWarning, match="no table of tasks"):
        problem = PolicyProblem("age-replacement", [WORN | {"work": "change the belt"}])
    assert "tasks" not in reliopt.solve(problem).tables


@pytest.mark.parametrize("fixed", [20, "uniform(min=10, max=30)"])
def test_an_uncertain_figure_gives_the_mean_over_its_values(fixed):
    def fleet(detection):
        watched = WATCHED | {"pf_interval": fixed, "detection": detection}
        return PolicyProblem("best", [WORN, watched, HIDDEN, PLAIN])

    result = reliopt.solve(fleet("uncertain(uniform(min=0.6, max=0.9))"))
    assert result.design[1]["policy"] == "on-condition"
    places, shares = np.polynomial.legendre.leggauss(6)
    costs = [reliopt.evaluate(fleet(0.75 + 0.15 * each), result.design) for each in places]
    mean = shares @ [each.metrics["cost_rate"] for each in costs] / 2
    assert result.metrics["cost_rate"] == pytest.approx(mean, rel=1e-6)


def test_a_general_solver_chooses_policies_too():
    problem = PolicyProblem("best", [WORN, WATCHED, HIDDEN, PLAIN])
    best, bred = (
        reliopt.solve(problem),
        reliopt.solve(problem, solver="ga", max_evaluations=3000, seed=1),
    )
    assert [row["policy"] for row in bred.design] == [row["policy"] for row in best.design]
    assert 1 - 1e-9 < bred.metrics["cost_rate"] / best.metrics["cost_rate"] < 1.02


def test_a_serial_is_a_date_and_crews_must_be_spelt_alike():
    rows = [WORN | {"last_done": 46363, "crew": "fitters"}, WATCHED | {"last_done": 46364}]
    tasks = reliopt.solve(PolicyProblem("best", rows)).tables["tasks"]
    assert [row["last_done"] for row in tasks] == ["2026-12-07", "2026-12-08"]
    with pytest.raises(reliopt.InputError, match=r"row 2.*spell them alike"):
        PolicyProblem("best", [rows[0], WATCHED | {"crew": "Fitters"}])
