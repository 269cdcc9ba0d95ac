"""Trees with an xor, renewals, narrow lives and ties, against closed forms and enumeration."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
import plain_plant
import pytest
from plain_plant import Life
from plain_structures import probability_down
from scipy import special, stats

import reliopt
from cases import seeds
from reliopt.redundancy import RedundancyProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

FAULTS = Path(__file__).parents[1] / "faults/redundancy"


def solved(name, **keys):
    return reliopt.solve(reliopt.load(FAULTS / f"{name}.toml", overrides=keys))


@pytest.mark.parametrize("keys", [{}, {"limits": {"unavailability": {"max": 0.38}}}])
def test_a_middling_component_is_best_under_an_xor(keys):
    result = solved("xor_with_tests", **keys)
    once, twice = (-math.expm1(-hazard) / hazard for hazard in (8760 / 4000, 2 * 8760 / 4000))
    assert result.status == "optimal"
    assert result.metrics["unavailability"] == pytest.approx(2 * (once - twice), rel=1e-9)


def ambivalent_tree(rng):
    """A tree in which a failure of "a" both harms and helps."""
    inner = {"event": "inner", "gate": rng.choice(["and", "or", "xor"])}
    if rng.random() < 0.5:
        top = {"event": "top", "gate": "xor", "inputs": "inner, c"}
        return {"tree": [inner | {"inputs": "a, b"}, top]}
    top = {"event": "top", "gate": "xor", "inputs": "inner, a"}
    return {"tree": [inner | {"inputs": "b, c"}, top]}


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_of_tested_trees_in_which_failures_help(seed):
    rng = random.Random(seed)
    plant = []
    for name, count in zip("abc", (4, 2, 1), strict=True):
        rules = {"subsystem": name, "max_units": rng.choice([1, 2]), "mixing": True}
        rules["test_interval"] = rng.choice([[120], [120], [60, 120]])
        means = rng.sample([3, 30, 50, 80, 130, 9000], count)
        plant.append([rules | {"component": str(each), "mtbf": each} for each in means])
    structure = ambivalent_tree(rng)
    rows = list(itertools.chain(*plant))
    result = reliopt.solve(RedundancyProblem(rows, structure=structure, minimize="unavailability"))

    for row in rows:
        row["life"] = Life("exponential", row["mtbf"])
    risks = np.zeros((2, 2, 2))
    for state in np.ndindex(risks.shape):
        risks[state] = probability_down(structure, set(itertools.compress("abc", state)))
    options = [list(plain_plant.configurations(own)) for own in plant]
    least = plain_plant.long_run_metrics(plant, options, risks)["unavailability"].min()
    assert result.status == "optimal"
    assert result.metrics["unavailability"] == pytest.approx(least, rel=1e-7)


def test_planned_renewals_have_no_common_cause():
    result = solved("pm_common_cause")
    hazard = (8760 / 40000) ** 3
    uptime = 40000 * special.gamma(4 / 3) * special.gammainc(1 / 3, hazard)
    in_repair, in_renewal = 200 * -math.expm1(-hazard), 120 * math.exp(-hazard)
    spared = (uptime / (uptime + in_repair)) ** 0.1
    alone = 1 - uptime / (uptime + in_repair + in_renewal) / spared
    expected = 1 - spared + spared * alone**2
    assert expected == pytest.approx(2.09e-4, abs=5e-7)
    assert result.metrics["unavailability"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_a_process_of_wear_has_its_precise_life(strategy):
    row = {"subsystem": "a", "component": "x"}
    life = "gamma-process(shape=0.5, scale=2, limit=100)"
    problem = RedundancyProblem([row | {"lifetime": life}], mission_time=60, strategy=strategy)
    result = reliopt.evaluate(problem, [row | {"count": 1}])
    assert result.metrics["unreliability"] == pytest.approx(special.gammaincc(30, 50), rel=1e-12)


def test_a_narrow_life_fails_once_between_tests():
    result = solved("narrow_life")
    assert result.metrics["failure_frequency"] == pytest.approx(1 / 1700, rel=1e-9)
    assert result.metrics["unavailability"] == pytest.approx(700 / 1700, rel=1e-9)
    limited = solved("narrow_life", limits={"failure_frequency": {"max": 5.5e-4}})
    assert limited.status == "infeasible"


def random_narrow_life(rng):
    """The text of a life, its distribution function, and the times between which it is steep."""
    centre, width = rng.uniform(200, 1600), rng.choice([0.01, 0.5, 10])
    sharp, broad = stats.weibull_min(centre / width, 0, centre), stats.weibull_min(2, 0, 900)
    mixture = f"share=0.1, scale_1={centre}, shape_1={centre / width}, scale_2=900, shape_2=2"
    text, cdf = rng.choice(
        [
            (f"normal(mean={centre}, sd={width})", stats.norm(centre, width).cdf),
            (f"weibull(scale={centre}, shape={centre / width})", sharp.cdf),
            (f"weibull-mixture({mixture})", lambda t: 0.1 * sharp.cdf(t) + 0.9 * broad.cdf(t)),
        ]
    )
    return text, cdf, (centre + width * np.arange(-40, 9)).clip(0)


def piecewise_integral(function, end, *cuts):
    edges = np.unique(np.concatenate([np.linspace(0, end, 200), *cuts]).clip(max=end))
    shares, weights = np.polynomial.legendre.leggauss(20)
    starts, ends = edges[:-1, None], edges[1:, None]
    values = function(starts + (ends - starts) * (1 + shares) / 2)
    return float((values * (ends - starts) / 2 * weights).sum())


@pytest.mark.parametrize("seed", seeds(15))
def test_random_mixes_of_narrow_lives(seed):
    """A k-out-of-n group of narrow lives, in series with a part at a constant rate."""
    rng = random.Random(seed)
    text, cdf, steep = random_narrow_life(rng)
    count = rng.choice([1, 2, 5, 12])
    required = rng.randint(1, count)
    narrow, plain = ({"subsystem": name, "component": "c"} for name in "ab")
    rows = [narrow | {"lifetime": text, "required": required}, plain | {"mtbf": 3000}]
    design = [narrow | {"count": count}, plain | {"count": 1}]

    def works(times):
        with np.errstate(over="ignore"):
            return stats.binom.cdf(count - required, count, cdf(times)) * np.exp(-times / 3000)

    def metrics(**keys):
        return reliopt.evaluate(RedundancyProblem(rows, max_units=count, **keys), design).metrics

    tested = metrics(test_interval=1700, downtime_cost=1, minimize="running_cost")
    down = 1 - piecewise_integral(works, 1700, steep) / 1700
    assert tested["failure_frequency"] == pytest.approx((1 - works(1700)) / 1700, rel=1e-7)
    assert tested["unavailability"] == pytest.approx(down, rel=1e-7)
    assert tested["running_cost"] == pytest.approx(down, rel=1e-7)
    mean = piecewise_integral(works, 9000, steep)
    assert metrics(maximize="mttf")["mttf"] == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    ("life", "transform"),
    [
        ("fixed(100)", math.exp(-100 / 3000)),
        ("empirical(10, 70)", (math.exp(-10 / 3000) + math.exp(-70 / 3000)) / 2),
        ("gamma(shape=250000, scale=0.004)", (1 + 0.004 / 3000) ** -250000),
    ],
)
def test_the_mttf_of_narrow_lives_on_cold_standby(life, transform):
    """In series with a constant rate, it follows from the Laplace transform of the life."""
    narrow, plain = ({"subsystem": name, "component": "c"} for name in "ab")
    rows = [narrow | {"lifetime": life, "strategy": "cold"}, plain | {"mtbf": 3000}]
    problem = RedundancyProblem(rows, max_units=3, maximize="mttf")
    result = reliopt.evaluate(problem, [narrow | {"count": 3}, plain | {"count": 1}])
    assert result.metrics["mttf"] == pytest.approx(3000 * (1 - transform**3), rel=1e-8)


def test_a_narrow_life_among_the_other_events_of_a_tree():
    def metrics(cells, **keys):
        event = {"event": "seal", "lifetime": "normal(mean=1000, sd=3)"} | cells
        tree = [event, {"event": "top", "gate": "or", "inputs": "seal, pump"}]
        rows = [{"subsystem": "pump", "component": "c", "mtbf": 3000}]
        problem = RedundancyProblem(rows, structure={"tree": tree}, max_units=1, **keys)
        return reliopt.solve(problem).metrics

    mean = -3000 * math.expm1(-1000 / 3000 + (3 / 3000) ** 2 / 2)
    assert metrics({}, maximize="mttf")["mttf"] == pytest.approx(mean, rel=1e-8)
    tested = metrics({"test_interval": 1700}, test_interval=1700, maximize="availability")
    assert tested["availability"] == pytest.approx(mean / 1700, rel=1e-8)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"reliability": 0.9}, "'c' in subsystem 'a' has only a probability"),
        ({"lifetime": "weibull(scale=900, shape=0.1)", "test_interval": 100}, "too steep"),
    ],
)
def test_a_frequency_that_is_not_known_is_not_given(cells, words):
    rows = [{"subsystem": "a", "component": "c"} | cells]
    with pytest.raises(reliopt.InputError, match=words):
        RedundancyProblem(rows, max_units=1, minimize="failure_frequency")
    result = reliopt.solve(RedundancyProblem(rows, max_units=1, maximize="availability"))
    assert "failure_frequency" not in result.metrics


def test_a_dearer_design_that_wins_by_rounding_is_not_on_the_front():
    result = solved("front_tie")
    assert result.status == "optimal"
    assert [entry["metrics"]["cost"] for entry in result.front] == [2]


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_of_twins_that_differ_by_rounding(seed):
    """A beta does not change a single unit, so only the cheapest twins make the front."""
    rng = random.Random(seed)
    rows = [
        {"subsystem": name, "component": cost, "mtbf": mtbf, "cost": cost, "beta": rng.random()}
        for name, mtbf in (("a", 900), ("b", 3100), ("c", 47000))
        for cost in rng.sample([1.5, 2, 3], 3)
    ]
    keys = rng.choice(
        [
            {"maximize": "reliability", "mission_time": 100},
            {"maximize": "mttf"},
            {"maximize": "availability", "mttr": 7},
            {"maximize": "availability", "test_interval": 100},
        ]
    )
    structure = rng.choice(["series", {"k": 2, "of": ["a", "b", "c"]}])
    problem = RedundancyProblem(rows, structure=structure, max_units=1, minimize="cost", **keys)
    result = reliopt.solve(problem)
    assert result.status == "optimal"
    assert [entry["metrics"]["cost"] for entry in result.front] == [4.5]


def test_a_plant_that_has_neither_a_mission_nor_an_mttf_is_refused():
    rows = [{"subsystem": "a", "component": "c", "failure_rate": 0, "cost": 1}]
    with pytest.raises(reliopt.InputError, match="never fails; give the time of a mission"):
        RedundancyProblem(rows, minimize="cost")


def test_a_subsystem_that_the_structure_leaves_out_is_refused():
    with pytest.raises(reliopt.InputError, match="'valve' is not in the structure.*outside"):
        solved("structure_left_out")
