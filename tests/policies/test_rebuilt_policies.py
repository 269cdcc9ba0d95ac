"""A policy that is rebuilt with other values answers as one that is read with them."""

import warnings
from typing import ClassVar

import numpy as np
import pytest

import reliopt
from reliopt.files.tables.table import Row, Table
from reliopt.policies import Metric, Policy, PolicyProblem, catalogue


class Visits(Policy):
    name = "visits"
    inputs: ClassVar = {"lifetime": "The life.", "loss": "The loss.", "fee": "The cost of a visit."}
    decisions: ClassVar = {"visits": reliopt.Integer(1, 52)}
    metrics: ClassVar = {"cost": Metric("total")}
    usual_goals: ClassVar = {"minimize": "cost"}

    def __init__(self, lifetime, loss, fee=1.0):
        self.loss = loss / lifetime.mean()
        self.fee = fee

    def evaluate(self, visits):
        return {"cost": self.fee * visits + self.loss / visits}


LIFE = {"lifetime": ("weibull(scale=100, shape=2.5)", "gamma(shape=3, scale=40)")}
SECOND_LIFE = {"lifetime_2": ("weibull(scale=70, shape=2)", "weibull(scale=90, shape=3)")}
WEAR = {"lifetime": ("wiener(drift=1, sigma=2, limit=90)", "wiener(drift=2, sigma=1, limit=70)")}
PRICES = {"preventive_cost": (1, 2), "corrective_cost": (9, 20)}
WORK = PRICES | {"preventive_duration": (0.5, 1), "mttr": (2, 3), "downtime_cost": (0.1, 0.4)}
DISCOUNT = {"discount_rate": (0.001, 0.002)}
REPAIRS = {"repair_time": ("uniform(min=1, max=3)", "gamma(shape=2, scale=3)")}
OVERHAULS = WORK | {"overhaul_cost": (0.3, 0.2), "max_overhauls": (2, 3)}
SHOCKS = {"shock_rate": (0.1, 0.2), "shock_damage": (2, 3), "threshold": (20, 15)}
TESTS = {"test_cost": (1, 2), "demand_rate": (0.01, 0.03), "demand_cost": (200, 90)}
ROUNDS = {"pf_interval": (10, 25), "inspection_cost": (0.1, 0.2), "detection": (0.9, 0.6)}
STOCK = {"period": (90, 150), "units": (2, 3), "underage_cost": (9, 5), "overage_cost": (1, 2)}
WARRANTY = {"warranty": (60, 90), "interaction": (0, 0.5), "age_reduction": (0.6, 0.3)}
ENVIRONMENTS = {
    "preventive_cost_2": (2, 3),
    "corrective_cost_2": (7, 8),
    "hazard_factor": (1.2, 1.5),
    "hazard_factor_2": (1.1, 1.3),
    "gamma": (0, 1),
    "max_periods": (2, 3),
}
LINE = {"failure_rate": (0.01, 0.03), "repair_rate": (3, 2), "cycle_time": (2, 1)}


def overhauls(family, **pairs):
    return "imperfect-maintenance", OVERHAULS | {"family": (family, family)} | pairs


# Each policy with some inputs, and a first and a second value of each.
CASES = [
    ("age-replacement", LIFE | WORK | DISCOUNT),
    ("age-replacement", LIFE | PRICES | DISCOUNT | REPAIRS),
    ("block-replacement", LIFE | WORK),
    ("minimal-repair", LIFE | WORK | DISCOUNT),
    overhauls("hybrid", **LIFE, age_factor=(0.2, 0.5), hazard_factor=(1.1, 1.4)),
    overhauls("p-q", **LIFE, success=(0.5, 0.8), mishap=(0, 0.1)),
    overhauls("quasi-renewal", **LIFE, life_factor=(0.8, 0.9), duration_factor=(2, 3)),
    overhauls("shocks", **SHOCKS, damage_factor=(0.2, 0.5)),
    ("two-environments", LIFE | SECOND_LIFE | PRICES | ENVIRONMENTS),
    ("warranty", LIFE | SECOND_LIFE | WORK | WARRANTY),
    ("failure-finding", LIFE | TESTS),
    ("on-condition", LIFE | WORK | ROUNDS),
    ("best", LIFE | WORK | ROUNDS),
    ("standby-line", LINE | {"max_machines": (5, 9)}),
    ("standby-line", LINE | {"failure_rate": ([0.1, 0.2], [0.3, 0.1, 0.2])}),
    ("spares", LIFE | STOCK),
    ("service-life", WEAR | {"risk": (0.01, 0.1), "criterion": ("crossing", "level")}),
    ("condition-based", WEAR | WORK | {"inspection_cost": (0.1, 0.2)}),
    ("adaptive", WEAR | WORK | {"inspection_cost": (0.1, 0.2)}),
    (Visits, LIFE | {"loss": (900, 500), "fee": (2, 3)}),
]


def read(policy, values):
    """A problem of two like assets."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return PolicyProblem(policy, [{"asset": name} | values for name in "AB"])


def answers(policy):
    """The ranges of the decisions, and the metrics at a point within them."""
    low = np.column_stack([each.low for each in policy.decisions])
    high = np.column_stack([each.high for each in policy.decisions])
    is_integer = [each.is_integer for each in policy.decisions]
    choices = np.where(is_integer, high, low + 0.2 * (high - low))
    return low, high, policy.evaluate(np.arange(len(low)), choices)


def forbid_reading(monkeypatch):
    for name in ("cell", "number", "text", "value"):
        monkeypatch.delattr(Row, name)
    for name in ("cells", "numbers", "numbers_at"):
        monkeypatch.delattr(Table, name)


def rebuilt(problem, **values):
    return problem.policy.with_inputs(problem.fleet.inputs.replaced(**values))


def test_every_built_in_policy_has_a_case():
    assert {name for name, _ in CASES} >= {each.name for each in catalogue.built_in_policies()}


@pytest.mark.parametrize(("policy", "pairs"), CASES)
def test_a_rebuilt_policy_answers_as_one_read_with_those_values(policy, pairs, monkeypatch):
    old = {name: pair[0] for name, pair in pairs.items()}
    problem = read(policy, old)
    before = answers(problem.policy)
    changes = [{name: pair[1]} for name, pair in pairs.items()]
    changes.append({name: pair[1] for name, pair in pairs.items()})
    for change in changes:
        other = read(policy, old | change)
        values = {
            name: value if isinstance(value, int | float) else other.fleet.inputs.values[name]
            for name, value in change.items()
        }
        with monkeypatch.context() as patch, warnings.catch_warnings():
            warnings.simplefilter("error")
            forbid_reading(patch)
            built = rebuilt(problem, **values)
        np.testing.assert_equal(answers(built), answers(other.policy))
    np.testing.assert_equal(answers(rebuilt(problem)), before)


def test_each_asset_takes_its_own_entry_of_an_array_and_a_default_can_be_replaced():
    keys = {"mtbf": 100, "test_cost": 1, "demand_cost": 50}
    rows = [{"asset": "A", "demand_rate": 0.1}, {"asset": "B", "demand_rate": 0.3}]
    built = rebuilt(read("failure-finding", keys), demand_rate=np.array([0.1, 0.3]))
    expected = PolicyProblem("failure-finding", rows, **keys).policy
    np.testing.assert_equal(answers(built), answers(expected))


def test_a_value_out_of_range_or_of_no_use_is_refused():
    problem = read("age-replacement", {"mtbf": 100, "preventive_cost": 1, "corrective_cost": 5})
    with pytest.raises(reliopt.InputError, match=r"row 2.*preventive_cost.*-3.* must be above 0"):
        rebuilt(problem, preventive_cost=np.array([1.0, -3.0]))
    for name in ("mtbf", "mttr", "preventive_costs"):
        with pytest.raises(reliopt.InputError, match="not among the values"):
            rebuilt(problem, **{name: 2})
