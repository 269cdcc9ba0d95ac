"""A user's own policy class, against closed forms, brute force and the built-in policies."""

# ruff: noqa: RUF012

import itertools
import math
import pickle

import pytest

import reliopt
from reliopt import InputError, Integer, ObjectiveError, Real
from reliopt.policies import Metric, Policy, PolicyProblem

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
LIFE = "weibull(scale=1000, shape=2.5)"
FLEET = [{"asset": name, "loss": loss} for name, loss in (("A", 9), ("B", 36), ("C", 70))]


class Age(Policy):
    name = "age"
    inputs = {"lifetime": "The life.", "preventive_cost": "Planned.", "corrective_cost": "Failed."}
    decisions = {"interval": Real(1, 1e6)}
    metrics = {"cost_rate": Metric("total"), "reliability": Metric("least", probability=True)}
    usual_goals = {"minimize": "cost_rate"}

    def __init__(self, lifetime, preventive_cost, corrective_cost=5):
        if preventive_cost <= 0:
            raise InputError("it must be above 0", key="preventive_cost")
        self.life, self.costs = lifetime, (preventive_cost, corrective_cost)

    def evaluate(self, interval):
        survival = self.life.survival(interval)
        cost = self.costs[0] * survival + self.costs[1] * self.life.cdf(interval)
        return {"cost_rate": cost / self.life.restricted_mean(interval), "reliability": survival}


class Visits(Policy):
    name = "visits"
    inputs = {"loss": "The loss with one visit."}
    decisions = {"visits": Integer(1, 10)}
    metrics = {
        "cost": Metric("total"),
        "hours": Metric("total"),
        "risk": Metric("greatest", probability=True),
    }
    usual_goals = {"minimize": "cost"}

    def __init__(self, loss):
        self.loss = loss

    def evaluate(self, visits):
        return {"cost": visits + self.loss / visits, "hours": 2 * visits, "risk": 0.5**visits}


def variant(base=Visits, **members):
    return type("Variant", (base,), members)


def test_a_fleet_agrees_with_the_built_in_policy_and_sums_no_probability():
    rows = [{"asset": n, "lifetime": f"weibull(scale={10**n}, shape=2.5)"} for n in (2, 3, 4)]
    own = reliopt.solve(PolicyProblem(Age, rows, **COSTS))
    built_in = reliopt.solve(PolicyProblem("age-replacement", rows, **COSTS))
    assert (own.status, built_in.status) == ("feasible", "optimal")
    assert own.metrics["cost_rate"] == pytest.approx(built_in.metrics["cost_rate"], rel=1e-9)
    least = min(row["reliability"] for row in own.tables["assets"])
    assert own.metrics["reliability"] == least == pytest.approx(0.843, abs=1e-3)


def test_a_limit_is_met_at_its_edge_and_a_missed_one_proves_nothing():
    def solved(least, **settings):
        limits = {"reliability": {"min": least}}
        return reliopt.solve(PolicyProblem(Age, lifetime=LIFE, limits=limits, **COSTS), **settings)

    assert solved(0.99).design[0]["interval"] == pytest.approx(1000 * (-math.log(0.99)) ** 0.4)
    assert solved(1, max_evaluations=100).status == "unknown"
    with pytest.raises(InputError, match="95 is not a probability"):
        solved(95)


def test_mixed_decisions_stay_in_their_ranges_and_reach_their_ends():
    def evaluate(self, shift, crews, size):
        assert -2 <= shift <= 2
        assert 1 <= size <= 3
        assert type(crews) is int
        return {"cost": 1 + (shift + 0.5) ** 2 + (crews - 2.2) ** 2 + 3 / size}

    decisions = {"shift": Real(-2, 2), "crews": Integer(0, 4), "size": Real(1, 3)}
    policy = variant(decisions=decisions, metrics={"cost": Metric("total")}, evaluate=evaluate)
    problem = PolicyProblem(policy, loss=1)
    result = reliopt.solve(problem)
    shift = pytest.approx(-0.5, abs=1e-4)
    assert result.design == [{"asset": "1", "shift": shift, "crews": 2, "size": 3}]
    assert result.status == "feasible"
    assert "curve" in reliopt.plots(result, problem)
    with pytest.raises(InputError, match="4 must be a number from 1 to 3"):
        reliopt.evaluate(problem, [result.design[0] | {"size": 4}])


@pytest.mark.parametrize(("metric", "most"), [("risk", 0.02), ("hours", 20)])
def test_counts_are_optimal_as_brute_force_finds_them(metric, most):
    result = reliopt.solve(PolicyProblem(Visits, FLEET, limits={metric: {"max": most}}))
    best = min(
        sum(n + row["loss"] / n for n, row in zip(counts, FLEET, strict=True))
        for counts in itertools.product(range(1, 11), repeat=3)
        if {"risk": 0.5 ** min(counts), "hours": 2 * sum(counts)}[metric] <= most
    )
    assert (result.status, result.metrics["cost"]) == ("optimal", pytest.approx(best))


def test_a_front_has_every_undominated_count():
    result = reliopt.solve(PolicyProblem(Visits, loss=36, minimize=["cost", "risk"]))
    assert sorted(each["design"][0]["visits"] for each in result.front) == [6, 7, 8, 9, 10]


def test_the_report_is_written_and_its_design_reads_back(tmp_path):
    problem = PolicyProblem(variant(sentence="Visit {visits} times."), loss=36)
    result = reliopt.solve(problem, out=tmp_path)
    assert "Visit 6 times." in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert reliopt.evaluate(problem, tmp_path / "design.csv").metrics == result.metrics


def test_a_search_that_is_cut_short_says_how_many_assets_are_left():
    rows = [{"asset": name} for name in "ABC"]
    result = reliopt.solve(PolicyProblem(Age, rows, lifetime=LIFE, **COSTS), max_evaluations=30)
    assert result.solver["evaluations"] == 30
    assert "3 assets left" in result.message


def test_a_class_that_cannot_be_imported_is_pickled_and_runs_on_workers():
    problem = pickle.loads(pickle.dumps(PolicyProblem(standalone(1), FLEET)))
    settings = {"solver": "ga", "max_evaluations": 100, "seed": 1}
    alone, shared = (reliopt.solve(problem, workers=n, **settings) for n in (1, 2))
    assert alone.design == shared.design


def standalone(price):
    """A class without a file, as a notebook makes it."""
    names = {"Policy": Policy, "Metric": Metric, "Integer": Integer, "__name__": "__main__"}
    source = f"""class Typed(Policy):
        name, inputs, metrics = "typed", {{"loss": "The loss."}}, {{"cost": Metric("total")}}
        decisions, usual_goals = {{"n": Integer(1, 9)}}, {{"minimize": "cost"}}
        def __init__(self, loss): self.loss = loss
        def evaluate(self, n): return {{"cost": {price} * n + self.loss / n}}"""
    exec(source, names)
    return names["Typed"]


def test_the_digest_covers_the_code_of_the_class():
    class Dearer(Visits):
        def evaluate(self, visits):
            return super().evaluate(visits) | {"hours": 3 * visits}

    policies = [Visits, Dearer, standalone(1), standalone(2), standalone(1)]
    digests = [PolicyProblem(each, loss=4).digest for each in policies]
    assert len(set(digests)) == 4
    assert digests[2] == digests[4]


def test_the_error_of_an_inexact_life_is_carried_into_the_metrics():
    life = {"model": "wiener", "drift": "uniform(0.5, 2)", "sigma": 1e-5, "limit": 100}
    own, built_in = (
        reliopt.evaluate(
            PolicyProblem(policy, lifetime=life, **COSTS), [{"asset": 1, "interval": 60}]
        )
        for policy in (Age, "age-replacement")
    )
    expected = built_in.numerical_errors["cost_rate"]
    assert own.numerical_errors["cost_rate"] == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reliability": 0.9}, "'reliability', but its `metrics` do not declare"),
        ({"risk": 1.5}, "1.5 as risk, which is not a probability"),
        ({"cost": math.nan}, "as cost, which is not a finite number, for asset 'A' with visits=1"),
    ],
)
def test_a_bad_answer_is_an_error(change, message):
    policy = variant(evaluate=lambda self, visits: Visits.evaluate(self, visits) | change)
    with pytest.raises(ObjectiveError, match=message):
        PolicyProblem(policy, FLEET)


@pytest.mark.parametrize("variable", [Integer(1, 10), Real(1, 10)])
def test_an_exception_in_a_search_names_its_line(variable):
    def evaluate(self, visits):
        return Visits.evaluate(self, visits) | {"hours": math.sqrt(7 - visits)}

    problem = PolicyProblem(variant(evaluate=evaluate, decisions={"visits": variable}), loss=4)
    with pytest.raises(ObjectiveError, match=r"visits raised ValueError.*test_custom.py, line"):
        reliopt.solve(problem)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (variant(name=None), "Variant.name"),
        (variant(inputs=["loss"]), "Variant.inputs: give a dictionary"),
        (variant(inputs={"loss": "", "more": ""}), "must take the inputs by name"),
        (variant(metrics={"cost": "total"}), "cost needs a Metric"),
        (variant(decisions={"visits": (1, 5)}), "visits needs a Real or an Integer"),
        (variant(decisions={"cost": Integer(1, 5)}), "cost is a metric too"),
        (variant(sentence="Go {often}."), "Variant.sentence"),
        (variant(usual_goals={"minimise": "cost"}), "Variant.usual_goals"),
        (Visits(4), "give the class Visits itself"),
        (dict, "must inherit from"),
    ],
)
def test_a_bad_declaration_is_an_error(policy, message):
    with pytest.raises(InputError, match=message):
        PolicyProblem(policy, loss=4)


def test_a_probability_is_never_summed_in_silence():
    with pytest.raises(InputError, match="cannot be summed"):
        Metric("total", probability=True)
    policy = variant(Age, metrics=dict.fromkeys(Age.metrics, Metric("total")))
    with pytest.warns(reliopt.InputWarning, match="reliability is summed"):
        PolicyProblem(policy, [{"asset": "A"}, {"asset": "B"}], lifetime=LIFE, **COSTS)


def test_bad_inputs_name_their_place():
    rows = [{"asset": "A", "preventive_cost": 1}, {"asset": "B", "preventive_cost": 0}]
    with pytest.raises(InputError, match="2, column preventive_cost: it must be above 0"):
        PolicyProblem(Age, rows, lifetime=LIFE)
    with pytest.raises(InputError, match="preventive_cost: this is missing"):
        PolicyProblem(Age, lifetime=LIFE)
    with pytest.raises(InputError, match="readings need one process of wear"):
        PolicyProblem(Age, lifetime=LIFE, readings=[], **COSTS)
    with pytest.raises(InputError, match="cannot be converted"):
        PolicyProblem(Visits, [{"asset": "A", "loss (days)": 3}], time_unit="hour")
