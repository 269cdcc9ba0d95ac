"""Reading plants and designs, cold standby, and the general solvers."""

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt.redundancy import RedundancyProblem

HEADER = "subsystem,component,reliability,cost"
ROWS = "A,x,0.9,1\nA,y,0.8,1\nB,x,0.9,2\n"


@pytest.fixture
def plant(write):
    def make(keys="", rows=ROWS, header=HEADER):
        write("parts.csv", f"{header}\n{rows}")
        start = 'kind = "redundancy"\ncomponents = "parts.csv"\nmaximize = "reliability"\n'
        return write("plant.toml", f"{start}{keys}\n[limits]\ncost = {{ max = 9 }}\n")

    return make


@pytest.mark.parametrize(("required", "counts"), [(1, (2, 2)), (1, (0, 3)), (3, (7, 0))])
def test_cold_standby_matches_a_simulation(required, counts):
    lives, runs = [stats.weibull_min(0.7, scale=90), stats.lognorm(0.6, scale=40)], 400_000
    rows = [{"subsystem": 1, "component": at, "lifetime": life} for at, life in enumerate(lives)]
    problem = RedundancyProblem(
        rows, required=required, strategy="cold", mission_time=100, switch_reliability=0.9
    )
    design = [{"subsystem": 1, "component": at, "count": n} for at, n in enumerate(counts)]
    rng = np.random.default_rng(0)
    draws = [lives[at].rvs(runs, random_state=rng) for at in np.repeat([0, 1], counts)]
    ends, sound = np.array(draws[:required]), np.ones(runs, bool)
    for spare in draws[required:]:
        sound &= (ends.min(axis=0) > 100) | (rng.random(runs) < 0.9)
        ends[ends.argmin(axis=0), range(runs)] += spare
    simulated = (sound & (ends.min(axis=0) > 100)).mean()
    found = reliopt.evaluate(problem, design).metrics["reliability"]
    assert found == pytest.approx(simulated, abs=0.003)


@pytest.mark.parametrize("solver", ["ga", "topsis-ga", "nsga2", "de", "cmaes", "tpe"])
def test_every_general_solver_finds_a_good_design(plant, solver):
    problem = reliopt.load(plant("max_units = 5"))
    result = reliopt.solve(problem, solver=solver, max_evaluations=40, population=8)
    assert result.feasible
    assert result.metrics["reliability"] >= 0.98 * reliopt.solve(problem).metrics["reliability"]


def test_cutoffs_reject_designs_and_change_nothing(problems):
    problem = reliopt.load(problems / "fyffe.toml")
    quick, full = (
        reliopt.solve(problem, solver="ga", max_evaluations=1500, early_rejection=rejecting)
        for rejecting in (True, False)
    )
    assert (quick.design, quick.metrics) == (full.design, full.metrics)
    assert quick.solver["rejected_early"] > 100


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            ["limits.cost.max=30"],
            "cost must be at most 30, but the least that any design needs is 34",
        ),
        (["limits.reliability.min=0.999"], "meets the other limits reaches is 0.9868110159"),
        (
            ["limits.cost.max=34", "limits.weight.max=68"],
            "weight must be at most 68, but the least",
        ),
    ],
)
def test_limits_that_cannot_be_met(cli, problems, changes, words):
    flags = [part for change in changes for part in ("--set", change)]
    found = cli("solve", problems / "fyffe.toml", *flags, "--json", status=3).json
    assert found["status"] == "infeasible"
    assert words in found["message"]


def test_decimals_add_up_as_written(plant):
    problem = reliopt.load(plant(rows="A,x,0.9,0.1\n"), overrides={"limits.cost.max": 0.3})
    assert reliopt.solve(problem).design == [{"subsystem": "A", "component": "x", "count": 3}]


def test_without_max_units_the_limits_decide(plant):
    result = reliopt.solve(reliopt.load(plant(rows="A,x,0.1,0.25\n"), overrides={"beta": 0}))
    assert (result.design[0]["count"], result.message) == (36, "")


@pytest.mark.parametrize(
    ("keys", "rows", "header", "words"),
    [
        ("", ROWS + "A,x,0.5,1\n", HEADER, "row 5, column component: 'x' is in row 2 too"),
        ("", "A,x,0.9,1,1\nA,y,0.9,1,2\n", HEADER + ",required", "row 3.*differs from row 2"),
        ("max_units = 2\nrequired = 3", ROWS, HEADER, "key required.*needs 3 units"),
        ("max_units = 2.5", ROWS, HEADER, "key max_units.*not a whole number"),
        ('strategy = "tepid"', ROWS, HEADER, "key strategy: 'tepid' is no strategy"),
        ('structure = { cut_sets = [["A", "C"]] }', ROWS, HEADER, "'C', which is no subsystem"),
        ('structure = "bridge"', ROWS, HEADER, "key structure: 'bridge' is no structure"),
        ("structure = { source = 1, sink = 2 }", ROWS, HEADER, "no column 'source'"),
        (
            "",
            "A,x,exponential(mean=9),1\n",
            "subsystem,component,lifetime,cost",
            "needs a mission time",
        ),
        ("", "", HEADER, "there are no components"),
    ],
)
def test_bad_plants(plant, keys, rows, header, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.load(plant(keys, rows, header))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,x,1\n", "no row for subsystem 'B'"),
        ("A,x,1\nB,z,1\n", "'z' is no component"),
        ("A,x,4\nB,x,1\n", "has 4 units"),
        ("A,x,1\nA,y,1\nB,x,1\n", "mixes components"),
        ("A,x,1.5\nB,x,1\n", "not a count"),
    ],
)
def test_bad_designs(plant, write, rows, words):
    problem = reliopt.load(plant("max_units = 3\nmixing = false"))
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.evaluate(problem, write("design.csv", "subsystem,component,count\n" + rows))


def cheapest(components, least, **keys):
    rows = [
        {"subsystem": 1, "component": at, "reliability": reliability, "cost": cost}
        for at, (reliability, cost) in enumerate(components)
    ]
    limits = {"reliability": {"min": least}}
    return reliopt.solve(RedundancyProblem(rows, minimize="cost", limits=limits, **keys))


def test_without_max_units_the_reliability_decides():
    many, weak = cheapest([(0.8, 1)], 0.95, required=100), cheapest([(0.1, 1), (0.99, 100)], 0.95)
    assert many.metrics["cost"] == 100 + stats.nbinom.ppf(0.95, 100, 0.8)
    assert (weak.status, weak.metrics["cost"]) == ("optimal", 29)
    assert "max_units" not in weak.message
    assert cheapest([(0.001, 1), (0.99, 9000)], 0.95).status == "feasible"


@pytest.mark.filterwarnings("ignore:cold standby needs")
def test_many_cold_mixes_are_capped_by_an_unmixed_design():
    components = [(0.9, 2), (0.8, 1), (0.95, 3), (0.85, 1.5), (0.7, 0.8)]
    free, few = (cheapest(components, 0.999, strategy="cold", max_units=n) for n in (None, 5))
    assert (free.status, free.metrics["cost"]) == ("optimal", few.metrics["cost"])
