"""The units and the random deviates of Open-PSA give the right number, or a refusal."""

import json
import math

import pytest
from tree_models import TIME, document, event, gate, group, parameter, tag, value_of

from reliopt import InputError
from reliopt.core.figures import Drawing, drawing
from reliopt.models.structure.reading import read_gates
from reliopt.trees import analyse

P, Q = value_of("p"), value_of("q")
UNIFORM = tag("uniform-deviate", 0.1, 0.3)
HISTOGRAM = tag("histogram", 0, tag("bin", 0.5, 1e-5), tag("bin", 1, 3e-5))
BOTH = gate("top", "and", "a", "b")


@pytest.fixture
def run(write):
    return lambda *parts, **more: analyse(write("m.xml", document(*parts)), time=2, **more)


def one_event(expression, **units):
    """A model whose parameters, with these units, are all 0.5."""
    parameters = [parameter(name, 0.5, unit=unit) for name, unit in units.items()]
    return gate("top", "or", "a"), event("a", expression), *parameters


@pytest.mark.parametrize(
    ("expression", "units", "hazard"),
    [
        (tag("exponential", P, TIME), {"p": "years-1"}, 1),
        (tag("exponential", P, tag("mul", 3, Q)), {"p": "years-1", "q": "years"}, 0.75),
        (tag("exponential", tag("div", 1, P), TIME), {"p": "hours"}, 4),
        (tag("exponential", 0.1, P), {"p": "hours"}, 0.05),
        (tag("exponential", P, 24), {"p": "hours-1"}, 12),
        (tag("exponential", TIME, P), {"p": "hours-1"}, 1),
        (tag("exponential", 0.1, P), {"p": "demands", "q": "years"}, 0.05),
        (tag("Weibull", P, 2, 0, TIME), {"p": "years"}, 16),
        (tag("sub", 1, tag("exp", tag("neg", tag("mul", P, TIME)))), {"p": "years-1"}, 1),
        (
            tag("exponential", tag("add", P, tag("mul", 0.1, Q)), TIME),
            {"p": "hours-1", "q": "hours"},
            1.1,
        ),
    ],
)
def test_units_that_agree_are_taken(run, expression, units, hazard):
    assert run(*one_event(expression, **units)).probability == pytest.approx(-math.expm1(-hazard))


@pytest.mark.parametrize(
    ("expression", "units", "message"),
    [
        (tag("exponential", P, TIME), {"p": "hours"}, "must be a rate, but 'p' is in hours"),
        (tag("exponential", tag("mul", 2, P), 24), {"p": "hours"}, "must be a rate"),
        (tag("GLM", 0, 0.1, P, TIME), {"p": "hours"}, "repair rate .* must be a rate"),
        (tag("Weibull", P, 2, 0, TIME), {"p": "hours-1"}, "scale .* must be a time"),
        (tag("periodic-test", 0.1, P, 0, TIME), {"p": "hours-1"}, "tests .* must be a time"),
        (tag("exp", tag("neg", tag("mul", P, TIME))), {"p": "hours"}, "<exp> must be a pure"),
        (P, {"p": "hours-1"}, "probability of 'a' must be a pure number"),
        (tag("exponential", 1e-5, P), {"p": "years"}, "rate .* no unit.* 'p' is in years"),
        (tag("exponential", P, 24), {"p": "years-1"}, "time .* no unit"),
        (tag("exponential", 1e-5, TIME), {"p": "years"}, "rate .* no unit"),
        (tag("periodic-test", P, 720, 0, TIME), {"p": "years-1"}, "tests .* no unit"),
        (tag("mul", 1e-5, P), {"p": "years"}, "probability of 'a' .* no unit"),
        (tag("ite", tag("lt", TIME, 24), 0, 0.1), {"p": "years"}, "<lt> .* no unit"),
    ],
)
def test_units_that_disagree_are_refused(run, expression, units, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        run(*one_event(expression, **units))


def test_a_parameter_that_is_set_keeps_its_unit(run):
    with pytest.raises(InputError, match="must be a rate"):
        run(*one_event(tag("exponential", P, TIME), p="hours"), overrides={"p": 5e4})


@pytest.mark.parametrize("point_values", [False, True])
def test_a_histogram_is_refused_with_both_its_means(run, point_values):
    parts = *one_event(tag("exponential", P, TIME)), parameter("p", HISTOGRAM)
    with pytest.raises(InputError, match=r"line 4: .* of 'p' .* 2e-05 by the spec.* 0.625 in"):
        run(*parts, point_values=point_values)
    assert run(*parts, overrides={"p": 2e-5}).probability == pytest.approx(-math.expm1(-4e-5))


@pytest.mark.parametrize(
    ("expression", "mean"),
    [
        (P, 0.2),
        (tag("mul", P, UNIFORM), 0.04),
        (tag("div", tag("add", P, P), 4), 0.1),
        (tag("ite", tag("gt", TIME, 1), P, 0), 0.2),
        (tag("ite", tag("gt", 0, 1), tag("mul", P, P), P), 0.2),
        (tag("GLM", P, 0, 0.5, TIME), 0.2 / math.e),
        (tag("exponential", tag("lognormal-deviate", 0.5, 1, 0.95), TIME), 1 - 1 / math.e),
    ],
)
def test_deviates_that_count_linearly_give_the_mean_probability(run, expression, mean):
    unused = parameter("q", HISTOGRAM)
    found = run(BOTH, event("a", expression), event("b", UNIFORM), parameter("p", UNIFORM), unused)
    assert found.probability == pytest.approx(0.2 * mean)


@pytest.mark.parametrize(
    ("parts", "mean", "at_means"),
    [
        ([event("a", P), event("b", P)], 0.13 / 3, 0.04),
        ([event("a", tag("mul", P, P)), event("b", 1)], 0.13 / 3, 0.04),
        ([event("a", tag("div", 0.1, P)), event("b", 1)], math.log(3) / 2, 0.5),
        (
            [event("a", tag("exponential", P, TIME)), event("b", 1)],
            1 - (math.exp(-0.2) - math.exp(-0.6)) / 0.4,
            -math.expm1(-0.4),
        ),
        ([event("a", tag("ite", tag("gt", P, 0.15), 1, 0)), event("b", 1)], 0.75, 1),
        ([group("beta-factor", "ab", P, 0)], 0.13 / 3, 0.04),
        ([group("beta-factor", "ab", 1, P)], 0.2 + (0.9**4 - 0.7**4) / 0.8, 0.2 + 0.8**3),
    ],
)
def test_other_deviates_give_the_mean_unless_point_values_are_asked_for(run, parts, mean, at_means):
    parts = parameter("p", UNIFORM), BOTH, *parts
    found = run(*parts)
    error = (found.numerical_errors | found.standard_errors).get("probability", 0)
    assert found.probability == pytest.approx(mean, rel=1e-9, abs=3 * error)
    found = run(*parts, point_values=True)
    assert found.probability == pytest.approx(at_means)
    assert "point values" in found.message


def test_a_shared_deviate_counts_only_where_it_is_used(write, cli):
    path = write("m.xml", document(BOTH, event("a", P), event("b", P), parameter("p", UNIFORM)))
    assert analyse(path, top="a").probability == pytest.approx(0.2)
    assert analyse(path, overrides={"a": 0.5}).probability == pytest.approx(0.1)
    printed = json.loads(cli("tree", path, "--point-values", "--json").stdout)
    assert printed["metrics"]["probability"] == pytest.approx(0.04)
    assert list(read_gates({"tree": path}, ["a"], "unit", "structure").other_events) == ["b"]


def test_a_structure_takes_point_values(write):
    life = event("b", tag("exponential", UNIFORM, 5))
    given = {"tree": write("m.xml", document(BOTH, event("a"), life))}
    with drawing(Drawing()) as drawn:
        structure = read_gates(given | {"point_values": True}, ["a"], "unit", "structure")
    assert not drawn.figures
    assert structure.other_probabilities(None, "")[1] == pytest.approx([1 / math.e])
