"""Sweeps, against closed forms and against solving each case by itself."""

import itertools
import random
import re
import shlex
import warnings

import pytest

import reliopt

KINDS = {
    "poland8": {"limits.reliability.min": [0.99, 0.999, 0.9999]},
    "fyffe": {"limits.cost.max": [20, 100, 130], "max_units": [2, 8]},
    "pump_station": {"limits.unavailability.max": [1e-2, 1e-4]},
    "rbts_bus2_switches": {"limits.cost.max": [0, 60000]},
    "compressor": {"setup_cost": [0, 1500]},
    "windshield_age": {"corrective_cost": [13000, 60000, 200000]},
    "pipe_plant": {"variables.die_repair.max": [0.2, 2.0]},
}


def station(risk=0.2, price=500, least=0.999):
    return reliopt.Problem(
        lambda pumps: {"reliability": 1 - risk**pumps, "cost": price * pumps},
        {"pumps": reliopt.Integer(1, 8)},
        minimize="cost",
        limits={"reliability": {"min": least}},
    )


@pytest.mark.parametrize("name", KINDS)
def test_each_run_is_what_solve_and_evaluate_give(problems, tmp_path, name):
    path, vary = problems / f"{name}.toml", KINDS[name]
    swept = reliopt.sweep(path, vary, out=tmp_path)
    base = reliopt.solve(reliopt.load(path))
    objective = [*base.goals["minimize"], *base.goals["maximize"]][0]
    assert [tuple(run["values"].values()) for run in swept.runs] == [
        *itertools.product(*vary.values())
    ]
    for run in swept.runs:
        problem = reliopt.load(path, overrides=run["values"])
        alone = reliopt.solve(problem)
        assert (run["status"], run["decision"] is not None) == (alone.status, alone.feasible)
        if alone.feasible:
            assert run["metrics"][objective] == pytest.approx(alone.metrics[objective], rel=1e-8)
            assert reliopt.evaluate(problem, run["design"]).metrics == pytest.approx(run["metrics"])
        try:
            kept = reliopt.evaluate(problem, base)
        except reliopt.InputError:
            assert (run["baseline"]["status"], run["baseline"]["metrics"]) == ("infeasible", {})
        else:
            assert run["baseline"]["status"] == kept.status
            assert run["baseline"]["metrics"] == pytest.approx(kept.metrics)
    assert reliopt.load_result(tmp_path) == swept
    assert "the decision changes" in str([t.get_text() for t in legend_of(swept)])
    assert f"reliopt sweep {name}.toml --vary" in (tmp_path / "report.html").read_text().replace(
        "problems/", ""
    )


def test_a_long_sweep_shows_its_whole_range():
    def plant(risk=0.2, price_of_a_pump_in_euros=500):
        return station(risk, price_of_a_pump_in_euros)

    vary = {"risk": [0.1, 0.3], "price_of_a_pump_in_euros": range(100, 1001, 100)}
    swept = reliopt.sweep(plant, vary)
    assert "0.3   1000" in repr(swept)
    figure = reliopt.plots(swept)["sweep"]
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert [labels[at].split()[-1] for at in (0, 5)] == ["100", "1000"]
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width


def test_the_runs_that_a_grid_shows_have_each_value_of_its_last_key():
    swept = reliopt.sweep(
        station, {"price": range(100, 1101, 100), "risk": [0.1, 0.2, 0.3, 0.4, 0.5]}
    )
    shown = [line.split()[:2] for line in repr(swept).splitlines() if line[:1].isdigit()]
    assert {risk for _, risk in shown} == {"0.1", "0.2", "0.3", "0.4", "0.5"}
    assert {price for price, _ in shown} == {"100", "1100"}


def test_a_long_sweep_shows_the_alternatives_that_its_runs_name(problems):
    swept = reliopt.sweep(problems / "fyffe.toml", {"limits.weight.max": range(170, 190)})
    _, runs, changes = (set(re.findall(r"alternative \d+", p)) for p in repr(swept).split("\n\n"))
    assert len(runs) > 5
    assert runs == changes


def legend_of(swept):
    return reliopt.plots(swept)["sweep"].legends[0].get_texts()


@pytest.mark.parametrize(
    ("name", "vary"),
    [("zhang", {"resources.crew": [1, 4]}), ("press_shop", {"horizon": [365, 730]})],
)
def test_a_simulated_kind_keeps_its_errors(problems, tmp_path, name, vary):
    problem = reliopt.load(problems / f"{name}.toml", overrides={"solver.replications": 20})
    for run in reliopt.sweep(problem, vary, max_evaluations=60, out=tmp_path).runs:
        assert run["standard_errors"]["cost"] > 0 < run["baseline"]["standard_errors"]["cost"]
        assert run["metrics"]["cost"] <= run["baseline"]["metrics"]["cost"]
    assert "+/-" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("seed", range(5))
def test_a_function_against_its_closed_form(seed):
    rng = random.Random(seed)
    vary = {"risk": [rng.uniform(0.02, 0.6) for _ in range(4)], "price": [100, 700]}
    decisions = {5: 0}
    for run in reliopt.sweep(station, vary).runs:
        risk, price = run["values"].values()
        fewest = next((n for n in range(1, 9) if risk**n <= 0.001), None)
        assert run["status"] == ("optimal" if fewest else "infeasible")
        assert run["decision"] == (fewest and decisions.setdefault(fewest, len(decisions)))
        assert run["baseline"]["metrics"]["cost"] == 5 * price
        assert run["baseline"].get("regret") == (
            (5 - fewest) * price if fewest and fewest <= 5 else None
        )
        assert run["change"] == ("" if fewest in (5, None) else f"pumps from 5 to {fewest}")


def test_a_design_that_is_only_as_good_is_no_change():
    def valley(best=(3,)):
        return reliopt.Problem(
            lambda n: {"y": int(n not in best)}, {"n": reliopt.Integer(0, 9)}, minimize="y"
        )

    runs = reliopt.sweep(valley, {"best": [(0, 3, 9), (5,), (0, 5, 9), (7,)]}).runs
    assert [(run["design"][0]["value"], run["decision"]) for run in runs] == [
        *((3, 0), (5, 1), (5, 1), (7, 2))
    ]


def test_small_differences_are_changes_all_the_same():
    nines = reliopt.Problem(
        lambda n: {"availability": 1 - 0.01**n, "cost": n},
        {"n": reliopt.Integer(1, 9)},
        maximize="availability",
        limits={"cost": {"max": 5}},
    )
    runs = reliopt.sweep(nines, {"limits.cost.max": [6, 7]}).runs
    assert [run["design"][0]["value"] for run in runs] == [6, 7]

    def year(best=2030.1):
        variables = {"x": reliopt.Real(2025, 2035)}
        return reliopt.Problem(lambda x: {"y": (x - best) ** 2}, variables, minimize="y")

    (run,) = reliopt.sweep(year, {"best": [2030.4]}).runs
    assert (run["decision"], run["baseline"]["regret"]) == (1, pytest.approx(0.09, rel=1e-3))


def test_a_search_that_fails_does_not_count_for_the_baseline():
    def make(bad=0):
        variables = {"n": reliopt.Integer(1, 3)}
        return reliopt.Problem(lambda n: {"y": n + 0 / (n - bad)}, variables, minimize="y")

    with pytest.warns(reliopt.InputWarning, match="failed"):
        (run,) = reliopt.sweep(make, {"bad": [3]}).runs
    assert (run["status"], run["decision"], run["baseline"].get("regret")) == (
        "unknown",
        None,
        None,
    )


def test_a_problem_whose_file_has_changed_is_refused(tmp_path):
    problem = reliopt.load(path := reliopt.copy_example("fyffe", tmp_path))
    path.write_text(path.read_text().replace("130", "100"))
    with pytest.raises(reliopt.InputError, match="changed since it was loaded"):
        reliopt.sweep(problem, {"max_units": [3]})


def test_runs_in_another_unit_of_time_are_refused(write):
    write("hours.csv", "asset,Scale (h),shape\nA,8766,2\n")
    write("years.csv", "asset,Scale (years),shape\nA,1,2\n")
    keys = 'kind = "policy"\npolicy = "age-replacement"\nassets = "hours.csv"\n'
    path = write("u.toml", keys + 'lifetime = "weibull"\npreventive_cost = 1\ncorrective_cost = 5')
    with pytest.raises(reliopt.InputError, match="in years, but otherwise in hours"):
        reliopt.sweep(path, {"assets": ["years.csv"]})
    problem = reliopt.load(path, overrides={"time_unit": "hours"})
    assert reliopt.sweep(problem, {"assets": ["years.csv"]}).runs[0]["decision"] == 0


def test_a_key_that_fixes_a_setting_leaves_the_baseline_its_units(problems):
    problem = reliopt.load(
        problems / "trip_system.toml", overrides={"limits": {}, "minimize": "cost"}
    )
    for run in reliopt.sweep(problem, {"test_interval": [730, 1460]}).runs:
        assert run["decision"] == 0
        assert {row["test_interval"] for row in run["design"]} == {run["values"]["test_interval"]}


def test_goals_of_a_problem_made_in_python_can_vary():
    problem = station()
    runs = reliopt.sweep(problem, {"limits.reliability.min": (0.7, 0.95)}).runs
    assert [run["metrics"]["cost"] for run in runs] == [500, 1000]
    assert reliopt.solve(problem).metrics["cost"] == 2500
    with pytest.raises(reliopt.InputError, match="give reliopt.sweep a function"):
        reliopt.sweep(problem, {"risk": [0.1]})


def test_a_model_without_an_objective_is_evaluated(problems, tmp_path):
    path = problems / "rbts_bus2.toml"
    problem = reliopt.load(path, overrides={"minimize": []})
    swept = reliopt.sweep(problem, {"transfer_time": [0.1, 3]}, out=tmp_path)
    for run in swept.runs:
        alone = reliopt.evaluate(reliopt.load(path, overrides=run["values"]))
        assert (run["metrics"], run["baseline"]) == (alone.metrics, None)
    assert "nothing to choose" in repr(swept)


def test_a_front_gives_its_chosen_design(problems):
    path, vary = problems / "taboada_coit.toml", {"max_units": [2, 3]}
    swept = reliopt.sweep(reliopt.load(path, overrides={"max_units": 2}), vary)
    assert (
        swept.runs[1]["design"]
        == reliopt.solve(reliopt.load(path, overrides={"max_units": 3})).design
    )
    assert list(reliopt.plots(swept)) == ["sweep", "sweep_2", "sweep_3"]


def test_workers_and_a_cluster_give_the_same_runs(problems):
    from distributed import LocalCluster

    path, vary = problems / "fyffe.toml", KINDS["fyffe"]
    runs = reliopt.sweep(path, vary).runs
    assert reliopt.sweep(path, vary, workers=2).runs == runs
    with LocalCluster(
        n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        assert reliopt.sweep(path, vary, scheduler=cluster).runs == runs


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "at least one key"),
        ({"max_units": 3}, "needs a list"),
        ({"max_units": "34"}, "needs a list"),
        ({"max_units": []}, "is empty"),
        ({"max_unit": [3]}, "did you mean 'max_units'"),
        ({"max_units": [3, -1]}, r"with max_units = -1\)"),
        ({"limits": [{}], "limits.cost.max": [3]}, "is a part of limits"),
        ({"a": range(200), "b": range(200)}, "40,000 runs"),
        ({"solver.name": ["exact", "best"]}, "there is no solver 'best'"),
    ],
)
def test_bad_values_are_refused_before_any_search(problems, tmp_path, vary, message):
    with pytest.raises(reliopt.InputError, match=message):
        reliopt.sweep(problems / "fyffe.toml", vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_key_that_is_not_used_is_named(problems):
    with pytest.warns(reliopt.InputWarning):
        swept = reliopt.sweep(problems / "fyffe.toml", {"cost": [1, 2], "max_units": [3, 4]})
    assert any(each.startswith("cost is not used") for each in swept.warnings)


def fragile(error):
    def make(divisor=1):
        def model(n):
            if not divisor:
                raise error
            return {"y": n / divisor}

        return reliopt.Problem(model, {"n": reliopt.Integer(1, 3)}, minimize="y")

    return make


def test_a_failed_run_costs_no_other():
    with pytest.warns(reliopt.InputWarning, match="the run with divisor = 0 failed"):
        swept = reliopt.sweep(fragile(ZeroDivisionError), {"divisor": [2, 0, 4]})
    assert [run["metrics"].get("y") for run in swept.runs] == [0.5, None, 0.25]
    assert "unknown" in repr(swept)


def test_an_interrupt_keeps_the_runs_that_are_done(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(reliopt.Interrupted, match="is saved in") as caught:
            reliopt.sweep(fragile(KeyboardInterrupt), {"divisor": [2, 0, 4]}, out=tmp_path)
    assert [run["values"] for run in caught.value.result.runs] == [{"divisor": 2}]
    assert reliopt.load_result(tmp_path).warnings == ["the sweep ended after 1 of its 3 runs"]


def test_the_command_and_the_one_in_its_report(cli, tmp_path, monkeypatch):
    import html
    import re

    monkeypatch.chdir(tmp_path)
    reliopt.copy_example("age")
    policies = "policy=['age-replacement', 'block-replacement']"
    first = cli("sweep", "age.toml", "--vary", policies, "--seed", 3, "--out", "out", "--json")
    line = re.search(r"<pre>(reliopt sweep.*)</pre>", (tmp_path / "out/report.html").read_text())[1]
    assert cli(*shlex.split(html.unescape(line))[1:], "--json").json["runs"] == first.json["runs"]
    assert len((tmp_path / "out/result-runs.csv").read_text().splitlines()) == 3
    assert (
        "baseline design stays the choice in 1 of 2"
        in cli("sweep", "age.toml", "--vary", policies).stdout
    )
    for bad, message in [
        ("policy=[a, b]", "put text in quotes"),
        ("corrective_cost=1,5", "a list"),
    ]:
        assert message in cli("sweep", "age.toml", "--vary", bad, status=2).stderr
    assert "twice" in cli("sweep", "age.toml", *["--vary", policies] * 2, status=2).stderr
