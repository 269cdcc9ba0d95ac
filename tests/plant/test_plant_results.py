"""The tables, the headline and the plots of a plant's result."""

import itertools

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt._support import allowance
from reliopt.core.objective import Effort, Stage
from reliopt.core.plots import Group
from reliopt.core.plots import Stage as Box
from reliopt.plant import PlantProblem
from reliopt.plant.simulation.simulator import Simulator
from reliopt.report.flow_layout import CELL_HEIGHT, CELL_WIDTH, lay_out_flow

YEAR = 8766
KEYS = {"demand": 100, "horizon": 5 * YEAR, "time_unit": "hours", "production_value": 12}


def unit(name, **more):
    figures = {"count": 1, "capacity": 100, "cost": 1e5, "mtbf": 1000, "mttr": 50}
    return {"subsystem": name, "component": name} | figures | more


def rows(*settings):
    return [dict(zip(("name", "setting", "value"), each, strict=True)) for each in settings]


def station(**keys):
    return PlantProblem(
        [
            unit("compressor", count=[2, 3], capacity=50, crew="mechanics", part="rotor"),
            unit("pump", count=[2, 3], capacity=60, crew="mechanics"),
        ],
        crews=[{"crew": "mechanics", "count": [1, 2], "cost": 2e5}],
        parts=[{"part": "rotor", "stock": [0, 2], "price": 1e4, "lead_time": 300}],
        **KEYS | keys,
    )


BOUGHT = rows(("compressor", "count", 3), ("rotor", "stock", 2))


def test_the_tables_agree_with_the_metrics():
    result = reliopt.evaluate(station(horizon=4.25 * YEAR), BOUGHT, replications=50)
    losses, years = result.tables["losses"], result.tables["years"]
    lost = result.metrics["lost_production"]
    assert sum(row["lost_production"] for row in losses) == pytest.approx(lost)
    shares = [row["share"] for row in losses]
    assert sum(shares) == pytest.approx(1)
    assert shares == sorted(shares, reverse=True)
    missed = sum((row["demand"] - row["mean"]) * row["length"] for row in years)
    assert missed == pytest.approx(lost)
    assert [row["length"] for row in years] == [1, 1, 1, 1, 0.25]
    assert years[-1]["mean"] == pytest.approx(years[-2]["mean"], rel=0.03)
    assert all(row["p90"] < row["p50"] < row["p10"] for row in years)


def test_the_saving_and_the_gains_are_differences_of_whole_evaluations():
    problem = station()
    result, today, no_rotors, no_compressor = (
        reliopt.evaluate(problem, design, replications=40)
        for design in (BOUGHT, None, BOUGHT[:1], BOUGHT[1:])
    )
    for row in result.tables["comparison"]:
        assert row["today"] == pytest.approx(today.metrics[row["metric"]])
        assert row["design"] == pytest.approx(result.metrics[row["metric"]])
    gains = {row["change"]: row for row in result.tables["gains"]}
    for words, other in (("stock 2 rotors", no_rotors), ("add a third compressor", no_compressor)):
        more = {name: value - other.metrics[name] for name, value in result.metrics.items()}
        assert gains[words]["cost"] == more["cost"]
        assert gains[words]["gain"] == pytest.approx(more["production_availability"])
        assert gains[words]["saving"] == pytest.approx(-more["life_cycle_cost"])
    assert "comparison" not in today.tables


def test_the_error_of_the_saving_is_its_spread_over_seeds():
    problem = station(horizon=YEAR)
    found = [
        reliopt.evaluate(problem, BOUGHT, replications=16, seed=seed).tables["comparison"][-1]
        for seed in range(60)
    ]
    spread = np.std([row["difference"] for row in found], ddof=1)
    assert np.mean([row["standard_error"] for row in found]) == pytest.approx(spread, rel=0.3)


def test_one_unit_has_the_losses_and_the_usage_of_its_cycle():
    """A cycle is 1000 up, 150 waiting for the part and 50 in repair."""
    problem = PlantProblem(
        [unit("pump", crew="fitters", part="seal")],
        crews=[{"crew": "fitters", "count": 2}],
        parts=[{"part": "seal", "stock": 0, "lead_time": 150}],
        **KEYS,
    )
    tables = reliopt.evaluate(problem, replications=1000).tables
    shares = {row["cause"]: row["share"] for row in tables["losses"]}
    assert shares == pytest.approx({"waiting for a part": 0.75, "repair": 0.25}, abs=0.01)
    (crew,), (part,) = tables["crews"], tables["parts"]
    assert crew["utilisation"] == pytest.approx(50 / 1200 / 2, rel=0.03)
    assert crew["mean_wait"] == part["fill_rate"] == 0
    assert part["stock_outs"] == pytest.approx(5 * YEAR / 1200, rel=0.03)
    assert part["mean_wait"] == pytest.approx(150, rel=0.01)


def test_p90_is_exceeded_nine_times_in_ten():
    """With short repairs, a year's downtime is a Poisson sum of exponential times."""
    problem = PlantProblem([unit("pump", mttr=1)], **KEYS)
    year = reliopt.evaluate(problem, replications=4000).tables["years"][1]
    counts = np.arange(1, 60)
    for name, exceeded in (("p90", 0.9), ("p50", 0.5), ("p10", 0.1)):
        downtime = YEAR - year[name] / 100
        longer = stats.poisson.pmf(counts, YEAR / 1001) @ stats.gamma.sf(downtime, counts)
        assert 1 - longer == pytest.approx(exceeded, abs=0.03)


def test_turnarounds_and_too_little_capacity_are_losses_under_a_changing_demand():
    problem = PlantProblem(
        [unit("pump", count=[1, 2], capacity=80, mtbf=1e15)],
        turnarounds=[{"every": 1.6 * YEAR, "duration": 100}],
        demand_levels=[{"demand": 100, "duration": YEAR}, {"demand": 60, "duration": YEAR}],
        horizon=2 * YEAR,
        time_unit="hours",
    )
    tables = reliopt.evaluate(problem, replications=4).tables
    lost = {row["cause"]: row["lost_production"] for row in tables["losses"]}
    assert lost == pytest.approx({"too little capacity": 20 * YEAR, "turnaround": 6000})
    shares = [row["production_availability"] for row in tables["years"]]
    assert shares == pytest.approx([0.8, 1 - 100 / YEAR])


def test_without_time_it_explains_by_few_runs_and_says_so():
    problem = station()
    design = np.ones(len(problem.space))
    with allowance.aiming_at(0):
        tables, notes = problem.explain(design, Effort(Stage.REPORT, 0, 50_000))
    assert [row["saving"] for row in tables["gains"]] == [None] * 4
    assert "the gain of 4 changes" in " ".join(notes)
    assert "rest on the first" in notes[-1]
    assert sum(row["share"] for row in tables["losses"]) == pytest.approx(1)


def test_an_evaluation_makes_each_run_once(monkeypatch):
    made = []

    def counting(simulate):
        def counted(simulator, design, key, runs):
            made.extend(runs)
            return simulate(simulator, design, key, runs)

        return counted

    monkeypatch.setattr(Simulator, "run", counting(Simulator.run))
    monkeypatch.setattr(Simulator, "trace", counting(Simulator.trace))
    problem = station()
    problem.simulation.most_traced = 30
    result = reliopt.evaluate(problem, replications=50)
    assert sorted(made) == list(range(50))
    assert "The tables rest on the first 30 runs." in result.message


def test_the_tables_are_those_of_the_design_asked_for_whatever_was_evaluated_last():
    problem, effort = station(), Effort(Stage.REPORT, 0, 20)
    design = np.ones(len(problem.space))
    alone = station().explain(design, effort)
    others = [(problem.choices.today, effort), (design, effort._replace(seed=1))]
    for last in [(design, effort), *others]:
        problem.objective.evaluate_fully(*last)
        assert problem.explain(design, effort) == alone


def test_very_long_runs_are_given_up_when_the_tables_are_due():
    problem, effort = station(horizon=3e8), Effort(Stage.REPORT, 0, 2)
    design = np.ones(len(problem.space))
    with allowance.aiming_at(0):
        tables, notes = problem.explain(design, effort)
    assert not tables
    assert "no time to trace" in notes[0]
    problem.objective.evaluate_fully(design, effort)
    with allowance.aiming_at(0):
        tables, notes = problem.explain(design, effort)
    assert list(tables) == ["losses", "years", "crews", "parts"]
    assert "no time to compare" in notes[0]


def test_only_a_search_says_that_nothing_is_better_than_the_plant_as_it_stands():
    problem = PlantProblem([unit("pump", count=[1, 2], cost=1e9)], minimize="cost", **KEYS)
    evaluated = reliopt.evaluate(problem, replications=4)
    assert problem.format.heading(evaluated).startswith("The plant as it stands.")
    solved = reliopt.solve(problem, replications=4)
    assert problem.format.heading(solved).startswith("Nothing better than the plant as it stands")


@pytest.mark.parametrize("value", [0, 12])
def test_a_life_cycle_cost_without_a_price_of_production_says_so(value):
    problem = station(production_value=value, minimize="life_cycle_cost")
    message = reliopt.evaluate(problem, replications=2).message
    assert ("leaves out the lost production" in message) == (value == 0)


@pytest.mark.parametrize(("every", "words"), [("2 years", "2 years"), (5000, "5,000 hours")])
def test_whole_years_are_given_as_years(every, words):
    turnarounds = [{"every": ["never", every], "duration": 10}]
    problem = PlantProblem([unit("pump")], turnarounds=turnarounds, **KEYS)
    design = problem.format.rows(np.zeros(1))
    assert problem.format.in_words(design) == f"Hold turnaround every {words}."


def test_the_report_leads_with_the_decision(tmp_path):
    problem = station()
    result = reliopt.evaluate(problem, BOUGHT, replications=20, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    best, other = (row["change"] for row in result.tables["gains"])
    assert {best, other} == {"add a third compressor", "stock 2 rotors"}
    assert f"{best} and {other}. Production availability goes from" in page
    assert list(reliopt.plots(result, problem)) == ["flow", "gains", "years", "losses", "causes"]


def test_a_replacement_is_one_change():
    large = unit("pump", component="large pump", count=[1, 2], cost=3e5)
    problem = PlantProblem([unit("pump"), large], **KEYS)
    design = rows(("pump", "component", "large pump"), ("pump", "count", 2))
    result = reliopt.evaluate(problem, design, replications=8)
    (gain,) = result.tables["gains"]
    assert (gain["change"], gain["cost"]) == ("switch pump to 2 large pumps", 5e5)
    assert problem.format.in_words(result.design) == "Switch pump to 2 large pumps."


def test_a_perfect_plant_without_years_has_a_report(tmp_path):
    problem = PlantProblem([unit("$x$", count=[1, 2], mtbf=1e15)], demand=100, horizon=10)
    result = reliopt.evaluate(problem, rows(("$x$", "count", 2)), replications=2, out=tmp_path)
    assert "losses" not in result.tables
    assert result.tables["years"][0]["p90"] == 1000
    assert (tmp_path / "report.html").is_file()


def boxes(member):
    return [member] if isinstance(member, Box) else [b for m in member.members for b in boxes(m)]


def test_a_large_diagram_is_folded_around_its_worst_subsystem():
    units = [unit(f"s{at}", mtbf=1e3 if at == 77 else 1e6) for at in range(150)]
    problem = PlantProblem(units, **KEYS)
    result = reliopt.evaluate(problem, replications=4)
    drawn = boxes(problem.format.plots(result, problem.format.default)["flow"].group)
    assert len(drawn) < 40
    assert max(drawn, key=lambda box: box.share).name == "s77"
    assert sum(int(b.name.split()[0]) if b.shape == "folded" else 1 for b in drawn) == 150


def random_group(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return Box("box", "")
    form = rng.choice(["series", "parallel", "mesh"])
    count = 5 if form == "mesh" else rng.integers(2, 8)
    members = [random_group(rng, depth - 1) for _ in range(count)]
    return Group(form, members, ends=[(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)])


@pytest.mark.parametrize("seed", range(10))
def test_no_boxes_of_a_diagram_overlap(seed):
    group = random_group(np.random.default_rng(seed), 3)
    centres = [centre for centre, _ in lay_out_flow(group, 7.5).stages]
    assert len(centres) == len(boxes(group))
    for (x, y), (u, v) in itertools.combinations(centres, 2):
        assert abs(x - u) > CELL_WIDTH - 1e-9 or abs(y - v) > CELL_HEIGHT - 1e-9
