"""No kind of problem takes a life that its records contradict, unless its model is named."""

import numpy as np
import pytest
from scipy import stats

import reliopt
from reliopt.models.structure.formats.reader import read_tree
from reliopt.plan import PlanProblem
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem


def spread_over(law, count):
    return law.ppf((np.arange(count) + 0.5) / count).tolist()


SOUND = spread_over(stats.weibull_min(8, scale=5300), 175)
WITH_EARLY_FAILURES = [{"time": time} for time in spread_over(stats.expon(0, 30), 25) + SOUND]
COSTS = {"preventive_cost": 1, "corrective_cost": 5}


def redundancy(life):
    part = {"subsystem": "p", "component": "a", "cost": 1, "lifetime": life}
    return RedundancyProblem([part], mission_time=100, max_units=4, minimize="cost")


def policy(life):
    return PolicyProblem("age-replacement", lifetime=life, **COSTS)


def plan(life):
    task = {"task": "a", "lifetime": life, "corrective_cost": 1, "last_done": 0}
    return PlanProblem([task], periods=3)


def tree(life):
    rows = [{"event": "top", "gate": "or", "inputs": "a"}, {"event": "a", "lifetime": life}]
    return read_tree(rows)


@pytest.mark.parametrize("kind", [redundancy, policy, plan, tree])
def test_a_life_that_fits_badly_is_refused(kind):
    with pytest.raises(reliopt.InputError, match=r'contradict the fitted.*model = "weibull"'):
        kind({"fit": WITH_EARLY_FAILURES})


@pytest.mark.parametrize("kind", [redundancy, plan, tree])
def test_a_model_that_is_named_is_taken_with_a_warning(kind):
    with pytest.warns(reliopt.InputWarning, match="It is used, as the model is named"):
        kind({"fit": WITH_EARLY_FAILURES, "model": "weibull"})


def test_a_policy_says_beside_its_answer_that_a_named_model_fits_badly():
    result = reliopt.solve(policy(reliopt.fit(WITH_EARLY_FAILURES, "weibull")))
    assert "The model fits badly" in result.message


@pytest.mark.parametrize("model", [None, "best"])
def test_a_fit_remembers_that_its_model_was_not_named(model):
    with pytest.raises(reliopt.InputError, match="contradict the fitted"):
        policy(reliopt.fit(WITH_EARLY_FAILURES, model))


def test_the_model_that_is_advised_gives_the_survival_of_the_records():
    problem = redundancy({"fit": WITH_EARLY_FAILURES, "model": "weibull-mixture"})
    result = reliopt.evaluate(problem, [{"subsystem": "p", "component": "a", "count": 1}])
    assert result.metrics["reliability"] == pytest.approx(176 / 200, abs=0.005)


def test_only_the_groups_that_are_used_must_fit():
    records = [{"time": time, "type": "sound"} for time in SOUND]
    records += [row | {"type": "mixed"} for row in WITH_EARLY_FAILURES]
    keys = {"lifetime": reliopt.fit(records, by="type"), **COSTS}
    assets = [{"asset": "a", "type": "sound"}, {"asset": "b", "type": "mixed"}]
    assert PolicyProblem("age-replacement", assets[:1], **keys).warnings == []
    with pytest.raises(reliopt.InputError, match="contradict the fitted"):
        PolicyProblem("age-replacement", assets, **keys)
