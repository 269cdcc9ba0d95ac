"""Trees with uncertain figures, against closed forms, nested quadrature and plain sampling."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from tree_models import TIME, document, event, gate, group, parameter, probability, tag, value_of

import reliopt
from reliopt import InputError
from reliopt.core.figures import Drawing, drawing
from reliopt.models.structure.batch import Batch
from reliopt.models.structure.formats.reader import read_tree
from reliopt.models.structure.reading import read_gates
from reliopt.models.structure.structure import Structure
from reliopt.redundancy import RedundancyProblem
from reliopt.trees import analyse

Z95 = stats.norm.ppf(0.95)
P = value_of("p")
PAIR = gate("top", "and", "a", "b"), event("a", P), event("b", P)


def lognormal(mean, error_factor):
    return tag("lognormal-deviate", mean, error_factor, 0.95)


def between(low, high):
    """The lognormal distribution with these 5% and 95% points."""
    return stats.lognorm(math.log(high / low) / (2 * Z95), scale=math.sqrt(low * high))


def table(kind, *events):
    rows = [{"event": f"e{at}", **cells} for at, cells in enumerate(events)]
    return [{"event": "top", "gate": kind, "inputs": [row["event"] for row in rows]}, *rows]


def close_to(result, metric, expected, rel=1e-7):
    error = (result.numerical_errors | result.standard_errors).get(metric, 0)
    return abs(result.metrics[metric] - expected) <= rel * expected + 4 * error


def test_two_parts_that_share_a_probability(write):
    result = analyse(write("m.xml", document(*PAIR, parameter("p", lognormal(1e-3, 10)))))
    sigma = math.log(10) / Z95
    uncut = 1e-6 * math.exp(sigma**2)
    assert f"{uncut:.2e}" == "7.10e-06"
    score_of_1 = sigma / 2 - math.log(1e-3) / sigma
    cut_off = uncut * stats.norm.cdf(score_of_1 - 2 * sigma) + stats.norm.sf(score_of_1)
    assert result.probability == pytest.approx(cut_off, rel=1e-6)
    assert result.lower <= cut_off <= result.upper
    median = (1e-3 * math.exp(-(sigma**2) / 2)) ** 2
    row = result.tables["ranges"][0]
    expected = [median / 100, median, median * 100]
    assert [row["p05"], row["p50"], row["p95"]] == pytest.approx(expected, rel=0.01)
    assert result.tables["drivers"][0]["figure"] == "p"


@pytest.fixture
def models():
    if "RELIOPT_CORPUS" not in os.environ:
        pytest.skip("needs the corpus")
    return Path(os.environ["RELIOPT_CORPUS"], "open-psa")


def test_the_small_tree_has_its_mean_and_its_standard_deviation(models, write):
    result = analyse(models / "SmallTree.xml", time=8760)
    assert result.exact
    assert result.probability == pytest.approx(0.02504958, abs=5e-9)
    # Two copies of the tree that share all figures both fail with the mean of the square.
    rates = dict(zip("abcd", "pqrq", strict=True))
    parts = [gate("top", "and", "t0", "t1")]
    for n in "01":
        parts += [gate(f"t{n}", "or", f"g{n}", f"h{n}")]
        parts += [gate(f"g{n}", "and", f"a{n}", f"b{n}"), gate(f"h{n}", "and", f"c{n}", f"d{n}")]
        parts += [event(e + n, tag("exponential", value_of(p), 8760)) for e, p in rates.items()]
    parts += [parameter(p, lognormal(m, 3)) for p, m in zip("pqr", [2e-5, 1e-5, 2e-5], strict=True)]
    square = analyse(write("m.xml", document(*parts)), draws=2**17).probability
    assert math.sqrt(square - result.probability**2) == pytest.approx(0.021384, rel=2e-3)


def test_the_braking_system_agrees_with_the_trials_of_scram(models):
    row = analyse(models / "BSCU.xml", time=8760).tables["ranges"][0]
    found = [row[column] for column in ("mean", "p05", "p50", "p95")]
    assert found == pytest.approx([0.114, 0.0032, 0.040, 0.53], rel=0.03)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("uniform-deviate", 0.1, 0.5), stats.uniform(0.1, 0.4)),
        (tag("normal-deviate", 0.3, 0.02), stats.norm(0.3, 0.02)),
        (tag("lognormal-deviate", -5, 0.5), stats.lognorm(0.5, scale=math.exp(-5))),
        (tag("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (tag("beta-deviate", 2, 30), stats.beta(2, 30)),
    ],
)
def test_each_deviate_has_its_distribution(write, deviate, law):
    result = analyse(write("m.xml", document(*PAIR, parameter("p", deviate))), draws=1024)
    assert result.probability == pytest.approx(law.moment(2), rel=1e-8)
    assert result.tables["ranges"][0]["p95"] == pytest.approx(law.ppf(0.95) ** 2, rel=0.03)


def random_gates(rng, names):
    """The name, kind, inputs and k of some gates. The last is the top, which uses all."""
    gates, unused = [], list(names)
    for at in range(3):
        inputs = [str(each) for each in rng.choice(names, 3, replace=False)]
        gates.append((f"g{at}", str(rng.choice(["and", "or", "atleast", "xor"])), inputs))
        unused = [each for each in unused if each not in inputs] + [f"g{at}"]
        names = [*names, f"g{at}"]
    return [*gates, ("top", "or", unused)]


def nested_mean(function, dimensions, points=9):
    """The mean of a function of standard normal scores, by a product of Gauss-Hermite rules."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    weights = weights / weights.sum()
    places = map(list, np.ndindex(*[points] * dimensions))
    return sum(weights[at].prod() * function(nodes[at]) for at in places)


@pytest.mark.parametrize("seed", range(8))
def test_random_models_agree_with_nested_quadrature(write, seed):
    rng = np.random.default_rng(seed)
    names = list("pqr"[: 2 + (seed % 4 == 3)])
    laws = [
        lambda rate: rate,
        lambda rate: tag("exponential", rate, TIME),
        lambda rate: tag("GLM", 0.01, rate, 0.7, TIME),
        lambda rate: tag("periodic-test", rate, 2.0, 1.5, 0.5, TIME),
        lambda rate: tag("div", tag("exponential", tag("mul", 2, rate), TIME), 2),
    ]
    rates = [value_of(name) for name in rng.permutation([*names, *rng.choice(names, 2)])]
    parts = [event(f"e{at}", laws[rng.integers(5)](rate)) for at, rate in enumerate(rates[1:])]
    events = [f"e{at}" for at in range(len(parts))]
    parts.append(group("MGL", ["m0", "m1"], rates[0], tag("mul", 3, rates[1]) if seed % 2 else 0.1))
    for name, kind, inputs in random_gates(rng, [*events, "m0", "m1"]):
        parts.append(gate(name, kind, *inputs, **({"min": 2} if kind == "atleast" else {})))
    parts += [parameter(name, tag("lognormal-deviate", -4, 0.3)) for name in names]
    path = write("m.xml", document(*parts))

    def top_at(scores):
        values = dict(zip(names, np.exp(-4 + 0.3 * scores).tolist(), strict=True))
        return probability(read_tree(path, overrides=values), 4.0)

    result = analyse(path, time=4, draws=512)
    assert close_to(result, "probability", nested_mean(top_at, len(names), 5), 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_agree_with_nested_quadrature(seed):
    rng = np.random.default_rng(seed)
    upkeeps = [{}, {"mttr": 3}, {"test_interval": 4}, {"mttr": 1, "test_interval": 4}]
    first, second = (upkeeps[at] for at in rng.integers(4, size=2))
    other = [("mtbf", 20, 50), ("failure_rate", 0.02, 0.05), ("mttr", 1, 3)][seed % 3]
    gates = random_gates(rng, ["a", "b", "c", "d"])

    def rows(rate, figure):
        member = {"failure_rate": rate, **first}
        members = [member | {"group": "G", "beta": 0.2}] * 2 if seed % 2 else [member, {"mtbf": 9}]
        last = second | ({"failure_rate": 0.1} if other[0] == "mttr" else {}) | {other[0]: figure}
        events = zip("abcd", [*members, last, {"mtbf": 70}], strict=True)
        found = [{"event": name, **cells} for name, cells in events]
        for name, kind, inputs in gates:
            found.append(
                {"event": name, "gate": kind.replace("atleast", "2 of 3"), "inputs": inputs}
            )
        return found

    def metrics_at(scores):
        levels = stats.norm.cdf(scores)
        given = rows(between(0.01, 0.03).ppf(levels[0]), between(*other[1:]).ppf(levels[1]))
        mean = analyse(given, time=10).metrics["mean_probability"]
        return np.array([probability(read_tree(given), 10), mean])

    result = analyse(rows("uncertain(0.01, 0.03)", f"uncertain{other[1:]}"), time=10, draws=256)
    at_time, over_time = nested_mean(metrics_at, 2, 5)
    assert result.exact
    assert close_to(result, "probability", at_time, 2e-6)
    assert close_to(result, "mean_probability", over_time, 2e-6)


def test_the_ranges_of_the_time_metrics_have_their_closed_forms():
    result = analyse(table("or", {"failure_rate": "uncertain(1e-4, 1e-2)"}), time=100)
    ranges = {row["metric"]: row for row in result.tables["ranges"]}
    assert result.metrics["mttf"] == pytest.approx(between(100, 1e4).mean(), rel=1e-8)
    assert ranges["mttf"]["p95"] == pytest.approx(1e4, rel=0.005)
    assert ranges["mean_probability"]["p95"] == pytest.approx(1 / math.e, rel=0.005)


def test_many_shared_figures_are_sampled(write):
    parts = [gate("top", "and", *(f"{p}{n}" for p in "pqr" for n in "01"))]
    for p in "pqr":
        parts += [event(f"{p}{n}", tag("exponential", value_of(p), TIME)) for n in "01"]
        parts.append(parameter(p, tag("uniform-deviate", 1, 2)))
    result = analyse(write("m.xml", document(*parts)), time=1, draws=2048)

    def top(time):
        return integrate.fixed_quad(lambda rate: np.expm1(-rate * time) ** 2, 1, 2, n=20)[0] ** 3

    assert result.standard_errors.keys() == {"probability", "mean_probability", "mttf"}
    expected = [
        top(1),
        integrate.quad(top, 0, 1)[0],
        integrate.quad(lambda t: 1 - top(t), 0, 50)[0],
    ]
    assert list(result.metrics.values()) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "given"),
    [
        (table("pand", {"failure_rate": "uncertain(1, 2)"}, {"failure_rate": 1}),
         lambda x: 1 - math.exp(-1) + math.expm1(-x - 1) / (x + 1)),
        (table("or", {"lifetime": "weibull(shape=2, scale=uncertain(1, 2))"}),
         lambda x: -math.expm1(-(x**-2))),
        (table("or", {"failure_rate": 1, "test_interval": "uncertain(1, 2)"}),
         lambda x: -math.expm1(-(1 % x))),
    ],
)  # fmt: skip
def test_trees_that_cannot_be_batched_are_solved_for_each_draw(rows, given):
    result = analyse(rows, time=1, draws=64)
    expected = np.mean([given(x) for x in between(1, 2).ppf((np.arange(999) + 0.5) / 999)])
    assert close_to(result, "probability", expected)
    assert result.probability == pytest.approx(expected, rel=0.03)


def test_a_range_of_no_width_gives_the_certain_answer():
    certain = analyse(table("and", {"mtbf": 50}, {"mtbf": 20}), time=9)
    result = analyse(table("and", {"mtbf": "uncertain(50, 50)"}, {"mtbf": 20}), time=9)
    assert (result.metrics, result.tables) == (certain.metrics, certain.tables)


def test_overrides_and_defaults_may_be_uncertain(write, cli):
    path = write("m.xml", document(*PAIR, parameter("p", 0.5)))
    printed = cli("tree", path, "--set", "p=uncertain(0.001, 0.003)", "--draws", "64", "--json")
    square = between(0.001, 0.003).moment(2)
    assert json.loads(printed.stdout)["metrics"]["probability"] == pytest.approx(square)
    assert analyse(path, overrides={"a": "uncertain(0.2, 0.8)"}).probability == pytest.approx(0.25)
    result = analyse(table("and", {}, {}), defaults={"probability": "uncertain(0.2, 0.8)"})
    assert result.probability == pytest.approx(
        between(0.25, 4).expect(lambda odds: (odds / (1 + odds)) ** 2)
    )
    with pytest.raises(InputError, match=r"overrides\.p.*above the high"):
        analyse(path, overrides={"p": "uncertain(2, 1)"})


def test_a_mean_life_that_may_be_infinite_is_left_out():
    result = analyse(table("or", {"failure_rate": "uncertain(failures=0, time=100)"}), time=300)
    assert result.probability == pytest.approx(0.5)
    assert "mttf" not in result.metrics
    assert "may be infinite" in result.message


@pytest.mark.parametrize(
    ("deviate", "message"),
    [
        (lognormal(0.3, 10), "can make the probability of 'a'"),
        (tag("normal-deviate", 0.1, 0.1), "can make the probability of 'a' -0.2"),
        (lognormal(tag("uniform-deviate", 0.001, 0.002), 2), "cannot be drawn"),
    ],
)
def test_a_deviate_that_cannot_be_used_is_named(write, deviate, message):
    with pytest.raises(InputError, match=f"line 5: .* of 'p' {message}"):
        analyse(write("m.xml", document(*PAIR, parameter("p", deviate))))


def test_a_tree_that_is_simulated_is_refused():
    uncertain = "weibull(shape=2, scale=uncertain(1, 2))"
    rows = table("csp", {"lifetime": "weibull(shape=2, scale=1)"}, {"lifetime": uncertain})
    with pytest.raises(InputError, match=r"scale in lifetime of e1.* bounded or simulated"):
        analyse(rows, time=1, time_limit=1)


def test_a_structure_passes_its_figures_to_the_problem(write):
    parts = gate("top", "and", "unit", "a", "b"), event("unit", lognormal(0.01, 2)), *PAIR[1:]
    path = write("m.xml", document(*parts, parameter("p", tag("uniform-deviate", 0.1, 0.9))))
    with drawing(Drawing()) as drawn:
        read_gates({"tree": path}, ["unit"], "unit", "structure")
    assert [each.name for each in drawn.figures] == ["p"]
    with drawing(drawn.again(np.array([0.25]))):
        structure = read_gates({"tree": path}, ["unit"], "unit", "structure")
    assert structure.other_probabilities(None, "")[0].tolist() == [0.25, 0.25]
    rows = [{"subsystem": "unit", "component": "A", "reliability": 0.5, "cost": 1}]
    problem = RedundancyProblem(rows, structure={"tree": path}, max_units=1, maximize="reliability")
    result = reliopt.solve(problem)
    assert result.metrics["reliability"] == pytest.approx(1 - 0.5 * (0.25 + 0.64 / 12), rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_batch_agrees_with_the_diagram(seed):
    rng = np.random.default_rng(seed)
    names = list("abcdef")
    rows = [{"event": name, "probability": 0.5} for name in names]
    for name, kind, inputs in random_gates(rng, names):
        rows.append({"event": name, "gate": kind.replace("atleast", "2 of 3"), "inputs": inputs})
    diagram, holds = Structure(tree=read_tree(rows)).diagram(0), rng.random((6, 75))
    for side, expected in enumerate(diagram.at_root(holds, 1 - holds)):
        found = Batch(diagram, diagram.root ^ side).probabilities(holds, 1 - holds)
        assert found == pytest.approx(expected, rel=1e-12)
