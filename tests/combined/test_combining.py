"""Combined problems: the example, files, errors that pass up, and refusals."""

import math

import pytest

import reliopt
from reliopt import InputError, Integer, Problem, combine
from reliopt.redundancy import RedundancyProblem

COST = {"cost": ["a.cost", "b.cost"]}
RELIABILITY = {"reliability": ["a.reliability", "b.reliability"]}


def pumps(most=8, **goals):
    return Problem(
        lambda n: {"cost": 5 * n, "reliability": 1 - 0.2**n}, {"n": Integer(1, most)}, **goals
    )


def pair(a=None, b=None, **keys):
    usual = {"sums": COST, "products": RELIABILITY, "minimize": "cost"}
    return combine({"a": a or pumps(), "b": b or pumps()}, **usual | keys)


def answer(result):
    return result.design, result.metrics, result.solver["evaluations"]


@pytest.fixture
def example(tmp_path):
    return reliopt.copy_example("plant_and_network", tmp_path / "study")


def test_the_example_is_proven_and_reported(example, tmp_path):
    problem = reliopt.load(example)
    result = reliopt.solve(problem, out=tmp_path / "out")
    assert result.status == "optimal"
    assert [result.metrics[n] for n in ("cost", "net.cost", "plant.cost")] == [134.39, 2339, 111]
    assert result.goals["limits"]["plant.weight"] == {"max": 191}
    assert "For net, build 10 links." in (tmp_path / "out/report.html").read_text()
    assert {"cost", "plant_blocks"} < reliopt.plots(result, problem).keys()
    assert reliopt.evaluate(problem, tmp_path / "out/design.csv").metrics == result.metrics


def test_the_parts_that_were_given_stay_as_they_are(problems):
    net, plant = (reliopt.load(problems / f"{name}.toml") for name in ("poland8", "fyffe"))
    own = pumps(minimize="cost")
    before = [(each.digest, answer(reliopt.solve(each))) for each in (net, plant, own)]
    parts = {"a": net, "b": plant, "c": own}
    reliopt.solve(combine(parts, products=RELIABILITY, maximize="reliability"))
    assert [(each.digest, answer(reliopt.solve(each))) for each in (net, plant, own)] == before


KINDS = ["trip_system", "rbts_bus2_switches", "compressor", "zhang", "press_shop", "age"]


@pytest.mark.parametrize("solver", ["auto", "ga"])
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_can_be_a_part(name, solver, problems, tmp_path):
    part = reliopt.load(problems / f"{name}.toml")
    (metric, sign), *_ = part.goals.signs.items()
    sums = {"loss": {f"a.{metric}": sign, "b.cost": 1}}
    problem = combine({"a": part, "b": pumps()}, sums=sums, minimize="loss")
    result = reliopt.solve(problem, solver=solver, max_evaluations=40, time_limit=5, out=tmp_path)
    assert (tmp_path / "report.html").exists()
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == pytest.approx(
        result.metrics
    )


def test_overrides_and_sweeps_reach_a_part(example):
    lighter = reliopt.load(example, overrides={"parts.plant.limits.weight.max": 185})
    assert reliopt.solve(lighter).metrics["plant.weight"] <= 185
    assert lighter.digest != reliopt.load(example).digest
    swept = reliopt.sweep(example, {"parts.net.limits.reliability.min": [0.99, 0.999]})
    assert len(swept.runs) == 2
    dotted = reliopt.load(example, overrides={"limits.net.cost.max": 2300, "sums.cost.net.cost": 1})
    assert dotted.goals.limits["net.cost"].max == 2300


def test_the_digest_does_not_depend_on_the_folder(example, tmp_path):
    other = reliopt.copy_example("plant_and_network", tmp_path / "elsewhere")
    assert reliopt.load(example).digest == reliopt.load(other).digest


def test_a_product_near_one_keeps_its_digits():
    rows = [{"subsystem": "s", "component": "c", "cost": 1, "reliability": 0.9999}]
    plant = RedundancyProblem(rows, max_units=8, resources="cost")
    result = reliopt.solve(pair(plant, plant, limits={"unreliability": {"max": 3e-20}}))
    assert (result.status, result.metrics["cost"]) == ("optimal", 10)
    assert result.metrics["unreliability"] == pytest.approx(2e-20, rel=1e-9, abs=0)


def test_a_total_that_sits_on_its_limit_meets_it():
    result = reliopt.solve(pair(limits={"reliability": {"min": 0.9216}}))
    assert (result.status, result.metrics["cost"]) == ("optimal", 20)


def test_goals_that_pull_both_ways_are_enumerated():
    goals = {"minimize": None, "maximize": "reliability"}
    result = reliopt.solve(pair(**goals, limits={"cost": {"min": 26, "max": 34}}))
    assert (result.status, result.metrics["a.cost"]) == ("optimal", 15)


def test_a_range_that_was_cut_short_leaves_no_proof():
    rows = [{"subsystem": "s", "component": "c", "cost": 1, "reliability": 0.3}]
    problem = pair(RedundancyProblem(rows), sums=None, minimize=None, maximize="reliability")
    assert reliopt.solve(problem).status == "feasible"


def test_a_thinned_merger_leaves_no_proof(monkeypatch):
    monkeypatch.setattr("reliopt.combined.solvers.by_parts._WIDTHS", (3,))
    result = reliopt.solve(pair(maximize="reliability"))
    assert result.status == "feasible"
    assert "thinned" in result.message


def test_an_unfinished_part_leaves_no_proof():
    result = reliopt.solve(pair(pumps(400), maximize="reliability"), max_evaluations=50)
    assert result.status == "feasible"
    assert result.solver["evaluations"] <= 50


def test_parts_without_a_proof_are_refined():
    def smooth(x):
        return {"cost": x, "reliability": 1 - math.exp(-x)}

    part = Problem(smooth, {"x": reliopt.Real(0, 20)})
    problem = pair(part, part, limits={"reliability": {"min": 0.99}})
    result = reliopt.solve(problem, max_evaluations=4000)
    assert (result.status, result.solver["name"]) == ("feasible", "local")
    assert result.metrics["cost"] == pytest.approx(-2 * math.log(1 - 0.99**0.5), rel=1e-3)


def coin(chance):
    def simulation(n, rng, replications):
        works = rng.random(replications) > chance
        return {"cost": rng.normal(10, 1, replications), "reliability": works}

    return Problem(simulation, {"n": Integer(1, 1)})


@pytest.mark.parametrize("chance", [0.3, 0.002])
def test_the_intervals_of_totals_cover_the_truth(chance):
    problem = pair(coin(chance), coin(chance))
    results = [reliopt.evaluate(problem, replications=100, seed=seed) for seed in range(300)]
    assert results[0].metrics["a.cost"] != results[0].metrics["b.cost"]
    truths = {"cost": 20, "reliability": (1 - chance) ** 2, "unreliability": 1 - (1 - chance) ** 2}
    for name, truth in truths.items():
        intervals = [each.confidence_intervals[name] for each in results]
        assert sum(lower <= truth <= upper for lower, upper in intervals) >= 275


def test_bounds_pass_up():
    rough = Problem(lambda n: {"cost": (1, 2), "reliability": (0.8, 0.9)}, {"n": Integer(1, 1)})
    result = reliopt.evaluate(pair(rough, pumps(1)))
    assert list(result.bounds["cost"]) == [6, 7]
    assert list(result.bounds["unreliability"]) == pytest.approx([0.28, 0.36])


def test_a_simulation_is_skipped_once_a_cheap_part_loses():
    calls = []

    def simulation(n, rng, replications):
        calls.append(n)
        return {"cost": n + rng.random(replications), "reliability": 0.99}

    cheap = pumps(40, limits={"cost": {"max": 20}})
    problem = pair(Problem(simulation, {"n": Integer(1, 40)}), cheap)
    result = reliopt.solve(problem, solver="ga", population=8, max_evaluations=200)
    assert result.solver["rejected_early"] > 0
    assert len(calls) < result.solver["evaluations"]


@pytest.mark.parametrize("solver", ["auto", "ga"])
def test_workers_and_dask_change_nothing(solver):
    from distributed import Client

    rows = [{"subsystem": s, "component": "c", "cost": 1, "reliability": 0.9} for s in "stu"]
    inner = pair(RedundancyProblem(rows, max_units=4, resources="cost"))
    simulated = Problem(coin(0.001).objective.function, {"n": Integer(1, 3)})
    problem = pair(inner, simulated, limits={"reliability": {"min": 0.95}})
    options = {"solver": solver, "max_evaluations": 300}
    alone = answer(reliopt.solve(problem, **options))
    assert answer(reliopt.solve(problem, workers=2, **options)) == alone
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as own:
        assert answer(reliopt.solve(problem, scheduler=own, **options)) == alone


def test_a_start_is_never_lost(example):
    problem = reliopt.load(example)
    best = reliopt.solve(problem)
    for solver in ("ga", "local"):
        result = reliopt.solve(problem, solver=solver, start=best, max_evaluations=20)
        assert result.metrics["cost"] == 134.39


@pytest.mark.parametrize("solver", ["ga", "local", "exact"])
def test_a_search_resumes(example, solver, tmp_path):
    problem, options = reliopt.load(example), {"solver": solver, "out": tmp_path / "out"}
    first = reliopt.solve(problem, max_evaluations=200, **options)
    resumed = reliopt.solve(problem, max_evaluations=600, resume=True, **options)
    assert resumed.metrics["cost"] <= first.metrics["cost"] or not first.feasible
    if solver == "ga":
        assert answer(resumed) == answer(reliopt.solve(problem, solver="ga", max_evaluations=600))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sums": {"cost": ["c.cost"]}}, "sums.cost: there is no part 'c'"),
        ({"sums": {"cost": ["cost"]}}, "sums.cost: 'cost' must name a part and its metric"),
        ({"sums": {"cost": {"a.cost": "1"}}}, "sums.cost.a.cost: '1' should be a valid number"),
        ({"sums": {"cost": 3}}, "sums.cost: give a weight for each metric"),
        ({"sums": {"cost": []}}, "sums.cost: name at least one metric"),
        ({"sums": {"cost": ["b.cots"]}}, "sums.cost: in the part b, .* did you mean 'cost'"),
        ({"sums": {"cost": ["b.volume"]}}, "sums.cost: .* list it in its resources"),
        ({"products": {"cost": ["a.cost"]}}, "products.cost: .* defined twice"),
        ({"products": {"both": ["a.cost", "a.cost"]}}, "products.both: a.cost is a factor twice"),
        ({"minimize": "cots"}, "minimize: there is no metric 'cots' .* did you mean 'cost'"),
        ({"limits": {"reliability": {"min": 98}}}, "limits.reliability.min: 98 is not a prob"),
        ({"limits": {"b.cost": {"min": 200}}}, "limits.b.cost: .* at least 200 and at most 130"),
    ],
)
def test_bad_keys_are_refused(keys, message, problems):
    with pytest.raises(InputError, match=message):
        pair(b=reliopt.load(problems / "fyffe.toml"), **keys)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ('a = "whole.toml"', "whole.toml, line 3, key parts.a: whole.toml would be a part of itse"),
        ('a = "gone.toml"', "line 3, key parts.a: there is no file"),
        ('a = "model.py"', "line 3, key parts.a: model.py is no TOML file"),
        ("a = 3", "line 3, key parts.a: give a problem or the path of its file"),
        ('"a b" = "x.toml"', "key parts: 'a b' cannot name a part"),
        ("", "key parts: give at least one problem"),
    ],
)
def test_bad_parts_are_refused(parts, message, write):
    with pytest.raises(InputError, match=message):
        reliopt.load(write("whole.toml", f'kind = "combined"\n[parts]\n{parts}\n'))


def test_a_bad_design_is_refused():
    rows = [{"part": "a", "variable": "n", "value": 2}]
    with pytest.raises(InputError, match="part b: there is no value for n"):
        reliopt.evaluate(pair(), rows)
    with pytest.raises(InputError, match="column part: 'c' is no part"):
        reliopt.evaluate(pair(), [*rows, rows[0] | {"part": "c"}])


def test_an_error_names_its_part():
    broken = Problem(lambda n: {"cost": 1 / (n - 2), "reliability": 1}, {"n": Integer(1, 3)})
    for solver in ("auto", "ga"):
        with pytest.raises(reliopt.ObjectiveError, match="in the part b, the objective raised"):
            reliopt.solve(pair(b=broken), solver=solver, early_rejection=False)
    with pytest.raises(reliopt.ObjectiveError, match="takes probabilities, but a.cost is"):
        reliopt.solve(pair(products={"both": ["a.cost", "b.cost"]}))


@pytest.mark.parametrize("solver", ["exact", "ga"])
def test_a_part_may_have_vectors_and_permutations(solver):
    def crew(order, spares):
        waiting = sum(place * job for place, job in enumerate(order))
        return {"cost": waiting + spares.sum(), "reliability": 1 - 0.1 ** (1 + spares.sum())}

    variables = {"order": reliopt.Permutation([1, 2, 3]), "spares": reliopt.Binary(size=2)}
    problem = pair(b=Problem(crew, variables), limits={"reliability": {"min": 0.95}})
    result = reliopt.solve(problem, solver=solver)
    assert result.metrics["cost"] == 15
    assert reliopt.evaluate(problem, result.design).metrics == result.metrics


def test_a_part_that_rules_out_the_limits_is_named():
    result = reliopt.solve(pair(b=pumps(2), limits={"reliability": {"min": 0.99}}))
    assert result.status == "infeasible"
    assert "The part b rules it out" in result.message


def test_a_sweep_varies_the_goals_of_a_problem_made_in_python():
    problem = pair(limits={"reliability": {"min": 0.9}})
    before = problem.digest
    swept = reliopt.sweep(problem, {"limits.reliability.min": [0.5, 0.98]})
    assert [each["metrics"]["cost"] for each in swept.runs] == [10, 30]
    assert (problem.digest, reliopt.solve(problem).metrics["cost"]) == (before, 20)
