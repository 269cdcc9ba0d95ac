"""Algorithms of pymoo and samplers of Optuna as solvers."""

import optuna
import pytest
from bounded import answer, drawn
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.mutation import Mutation
from pymoo.util.ref_dirs import get_reference_directions

import reliopt
from reliopt import InputError, Integer, Problem, Real

DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=19)
VARIABLES = {"n": Integer(0, 30), "x": Real(0, 4)}


def bowl(n, x):
    return {"loss": (n - 17) ** 2 + (x - 1) ** 2, "size": n + x}


def name(guest):
    return type(guest).__name__


@pytest.mark.parametrize(
    "guest",
    [GA(20), DE(20), PSO(), ES(40), CMAES(), NelderMead()],
    ids=name,
)
def test_a_guest_nears_the_optimum_within_the_limit(guest):
    problem = Problem(bowl, VARIABLES, minimize="loss", limits={"size": {"max": 15.5}})
    first, second = (reliopt.solve(problem, solver=guest, max_evaluations=800) for _ in range(2))
    assert (first.status, first.solver["name"]) == ("feasible", name(guest))
    assert 4.25 <= first.metrics["loss"] < 5.1
    assert answer(first) == answer(second)


@pytest.mark.parametrize(
    "guest", [NSGA2(20), NSGA3(DIRECTIONS), MOEAD(DIRECTIONS), SMSEMOA(20)], ids=name
)
def test_a_guest_finds_a_front(guest):
    problem = Problem(
        lambda n, waste: {"a": n + waste, "b": 9 - n + waste},
        {"n": Integer(0, 9), "waste": Integer(0, 200)},
        minimize=["a", "b"],
    )
    front = reliopt.solve(problem, solver=guest, max_evaluations=600).front
    assert [each["metrics"] for each in front] == [{"a": n, "b": 9 - n} for n in range(10)]


@pytest.mark.parametrize(("guest", "objectives"), [(GA(10), 1), (NSGA3(DIRECTIONS), 2)])
def test_a_guest_rejects_early_on_workers_and_resumes(guest, objectives, tmp_path):
    problem = drawn(5, objectives)
    whole = reliopt.solve(problem, solver=guest, max_evaluations=200)
    assert whole.solver["rejected_early"] > 20
    reliopt.solve(problem, solver=guest, max_evaluations=95, out=tmp_path)
    resumed = reliopt.solve(
        problem, solver=guest, max_evaluations=200, out=tmp_path, resume=True, workers=2
    )
    assert answer(resumed) == answer(whole)
    assert f"solver={name(guest)}(" in (tmp_path / "report.html").read_text("utf-8")


def test_a_guest_gets_the_kinds_operators_unless_it_has_its_own():
    calls = []

    class Kind(Problem):
        def mutate(self, designs, rng):
            calls.append("kind")
            return super().mutate(designs, rng)

    class Own(Mutation):
        def _do(self, problem, genes, **_):
            calls.append("own")
            return genes + 1

    problem = Kind(bowl, VARIABLES, minimize="loss")
    for guest, expected in (GA(10), "kind"), (GA(10, mutation=Own()), "own"):
        calls.clear()
        reliopt.solve(problem, solver=guest, max_evaluations=50)
        assert set(calls) == {expected}
        assert guest.pop is None


@pytest.mark.parametrize("sampler", [optuna.samplers.NSGAIISampler, optuna.samplers.TPESampler])
def test_a_sampler_nears_the_optimum_within_the_limit(sampler):
    problem = Problem(bowl, VARIABLES, minimize="loss", limits={"size": {"max": 15.5}})
    result = reliopt.solve(problem, solver=sampler(seed=1), max_evaluations=250)
    assert (result.status, result.solver["library"]) == ("feasible", "optuna")
    assert 4.25 <= result.metrics["loss"] < 10


def test_a_sampler_may_end_its_study():
    problem = Problem(bowl, VARIABLES, minimize="loss")
    sampler = optuna.samplers.GridSampler({"n": [3, 17], "x": [1.0, 2.0]})
    assert reliopt.solve(problem, solver=sampler).metrics["loss"] == 0


@pytest.mark.parametrize(
    ("guest", "words"),
    [
        (MOEAD(DIRECTIONS), "MOEAD cannot take this problem: .*constraints"),
        (NSGA3(get_reference_directions("das-dennis", 3, n_partitions=3)), "NSGA3 cannot take"),
        (GA(), "GA does not suit this problem: it takes one objective"),
        (NSGA2, "give an instance"),
        (7, "7 is no name of a solver"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_guest_that_does_not_suit_is_refused(guest, words):
    problem = Problem(bowl, VARIABLES, minimize=["loss", "size"], limits={"size": {"max": 20}})
    with pytest.raises(InputError, match=words):
        reliopt.solve(problem, solver=guest)


def test_a_guest_with_other_settings_does_not_resume(tmp_path):
    problem = Problem(bowl, VARIABLES, minimize="loss")
    reliopt.solve(problem, solver=GA(10), max_evaluations=30, out=tmp_path)
    with pytest.raises(InputError, match="pop_size was 10, not 20"):
        reliopt.solve(problem, solver=GA(20), out=tmp_path, resume=True)
