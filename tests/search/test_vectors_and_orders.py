"""Vector and permutation variables, wherever a variable can go."""

import csv
import itertools
import math
import random
from collections import Counter
from typing import ClassVar

import numpy as np
import optuna
import pytest
from deap import algorithms, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import reliopt
from reliopt import Binary, Choice, InputError, Integer, Permutation, Problem, Real
from reliopt.core.breeding import crossed, mutated, mutated_at_rate
from reliopt.core.variables import Space
from reliopt.core.variables.orders import moved, order_crossover

HOURS = {"pump": 5, "valve": 1, "fan": 2, "seal": 4, "belt": 3}
BEST_ORDER = sorted(HOURS, key=HOURS.get)  # shortest first, by Smith's rule
LEAST_COST = 35 - 1


def workshop(order, on, counts):
    finishes = np.cumsum([HOURS[job] for job in order])
    return {"cost": finishes.sum() + on @ [2, -1] + ((counts - [1, 2]) ** 2).sum()}


def workshop_problem():
    variables = {"order": Permutation(HOURS), "on": Binary(size=2), "counts": Integer(0, 2, size=2)}
    return Problem(workshop, variables, minimize="cost")


def random_mix(seed):
    """Some small variables, and every value of each."""
    rng = random.Random(seed)
    variables, values = {}, {}
    for name in "abc"[: rng.randint(1, 3)]:
        size = rng.randint(1, 3)
        items = rng.sample(["x", 2.0, -7, None, (1, 2), "=y", "a, b"], rng.randint(1, 4))
        variables[name], every = rng.choice(
            [
                (Binary(), [False, True]),
                (Choice(items), items),
                (Integer(-1, 1), [-1, 0, 1]),
                (Binary(size=size), itertools.product([False, True], repeat=size)),
                (Integer(4, 5, size=size), itertools.product([4, 5], repeat=size)),
                (Real(0.5, 0.5, size=size), [(0.5,) * size]),
                (Permutation(items), itertools.permutations(items)),
                (Permutation(range(3)), itertools.permutations(range(3))),
            ]
        )
        values[name] = list(every)
    return variables, list(itertools.product(*values.values()))


def frozen(values):
    return tuple(tuple(v) if isinstance(v, list | np.ndarray) else v for v in values.values())


def sequences(places):
    return [tuple(row) for row in places.argsort().tolist()]


@pytest.mark.parametrize("seed", range(30))
def test_exact_tries_each_design_once_and_the_best_reads_back(seed, tmp_path):
    variables, designs = random_mix(seed)
    costs = dict(zip(designs, random.Random(seed).sample(range(10**6), len(designs)), strict=True))
    calls = []

    def objective(**values):
        calls.append(frozen(values))
        return {"cost": costs[calls[-1]]}

    problem = Problem(objective, variables, minimize="cost")
    result = reliopt.solve(problem, solver="exact", out=tmp_path)
    assert (result.status, result.metrics["cost"]) == ("optimal", min(costs.values()))
    assert Counter(calls[:-1]) == Counter(designs)  # the last call checks the winner
    by_name = dict(zip(variables, calls[-1], strict=True))
    for given in (tmp_path / "design.csv", tmp_path, result, by_name):
        assert reliopt.evaluate(problem, given).design == result.design


@pytest.mark.parametrize("seed", range(30))
def test_operators_give_valid_designs_which_decode_alike_in_columns(seed):
    variables, designs = random_mix(seed)
    space, rng = Space(variables), np.random.default_rng(seed)
    assert space.size == len(designs)
    known = {each.tobytes() for each in space.numbered(np.arange(len(designs)))}
    firsts, seconds = space.sample(40, rng), space.snap(rng.normal(0, 3, (40, len(space))))
    for batch in (
        firsts,
        seconds,
        space.snap(crossed(space, firsts, seconds, rng)),
        space.snap(mutated(space, firsts, rng)),
        space.snap(mutated_at_rate(space, firsts, 0.6, rng)),
    ):
        assert {each.tobytes() for each in batch} <= known
        assert np.array_equal(space.snap(batch), batch)
        columns = space.decode_columns(batch)
        for row, design in enumerate(batch):
            assert frozen({n: c[row] for n, c in columns.items()}) == frozen(space.decode(design))


def test_orders_are_drawn_uniformly():
    places = Space({"order": Permutation(range(4))}).sample(24_000, np.random.default_rng(0))
    counts = Counter(sequences(places))
    assert len(counts) == 24
    assert 880 < min(counts.values()) <= max(counts.values()) < 1120


def test_the_moves_are_every_insertion_swap_and_inversion():
    order, expected = [3, 0, 4, 1, 5, 2], set()
    for old, new in itertools.permutations(range(6), 2):
        insertion, swap, inversion = order.copy(), order.copy(), order.copy()
        insertion.insert(new, insertion.pop(old))
        swap[old], swap[new] = swap[new], swap[old]
        inversion[old : new + 1] = reversed(order[old : new + 1])
        expected |= {tuple(insertion), tuple(swap), tuple(inversion)}
    rng = np.random.default_rng(0)
    places = np.tile(np.argsort(order).astype(float), (3000, 1))
    assert set(sequences(moved(places, rng.integers(6, size=3000), rng))) == expected - {(*order,)}


def test_order_crossover_keeps_a_stretch_of_one_parent_and_the_order_of_the_other():
    first, second, expected = [3, 0, 4, 1, 5, 2], [5, 4, 2, 0, 1, 3], set()
    for start, stop in itertools.combinations_with_replacement(range(7), 2):
        rest = [item for item in second if item not in first[start:stop]]
        expected.add((*rest[:start], *first[start:stop], *rest[start:]))
    parents = [np.tile(np.argsort(each).astype(float), (2000, 1)) for each in (first, second)]
    assert set(sequences(order_crossover(*parents, np.random.default_rng(0)))) == expected


@pytest.mark.parametrize(
    "solver",
    [
        "ga",
        "nsga2",
        "de",
        "cmaes",
        "topsis-ga",
        GA(20),
        optuna.samplers.NSGAIISampler(population_size=20, seed=0),
    ],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_a_solver_comes_near_the_best_order_and_evaluates_no_design_twice(solver):
    calls = []

    def counted(**values):
        calls.append(frozen(values))
        return workshop(**values)

    problem = Problem(counted, workshop_problem().space.variables, minimize="cost")
    tuning = {"population": 20} if isinstance(solver, str) else {}
    result = reliopt.solve(problem, solver=solver, seed=1, max_evaluations=300, **tuning)
    assert result.metrics["cost"] <= LEAST_COST + 1
    assert len(set(calls)) == len(calls) - 1


def test_tpe_learns_an_order_from_keys():
    result = reliopt.solve(workshop_problem(), solver="tpe", seed=1, max_evaluations=120)
    assert result.metrics["cost"] <= LEAST_COST + 2


def test_local_adjusts_a_real_vector_together_with_an_order():
    def line(order, x):
        return {"cost": ((x - np.array(order)) ** 2).sum() + x @ [0.1, 0.2, 0.3, 0.4]}

    variables = {"order": Permutation(range(4)), "x": Real(-1, 4, size=4)}
    result = reliopt.solve(Problem(line, variables, minimize="cost"), seed=0, max_evaluations=6000)
    assert result.solver["name"] == "local"
    values = [row["value"] for row in result.design]
    assert values == pytest.approx([3, 2, 1, 0, 2.95, 1.9, 0.85, -0.2], abs=1e-4)


def test_a_vectorised_function_gets_a_row_for_each_design():
    def many(order, on):
        assert (order.dtype, on.dtype, on.shape) == (int, bool, (len(order), 2))
        return {"cost": order @ [1, 2, 3] + on @ [2, -1]}

    variables = {"order": Permutation([10, 30, 20]), "on": Binary(size=2)}
    result = reliopt.solve(Problem(many, variables, minimize="cost", vectorized=True))
    assert [row["value"] for row in result.design] == [30, 20, 10, False, True]


def test_each_run_of_a_simulation_gets_values_of_its_own():
    def shift(order, counts, rng):
        counts += 1
        return {"cost": order.pop() + counts.sum() + rng.random()}

    variables = {"order": Permutation([5, 1]), "counts": Integer(0, 1, size=2)}
    result = reliopt.solve(Problem(shift, variables, minimize="cost"), replications=20)
    assert [row["value"] for row in result.design] == [5, 1, 0, 0]
    assert result.metrics["cost"] == pytest.approx(3.5, abs=0.1)


def test_the_exports_find_the_best_order():
    problem = workshop_problem()
    best = reliopt.solve(problem).design
    assert [row["value"] for row in best] == [*BEST_ORDER, False, True, 1, 2]
    native = reliopt.to_pymoo(problem)
    for operators in ({}, native.operators):
        assert native.design(minimize(native, GA(60, **operators), ("n_gen", 30), seed=1).X) == best

    random.seed(0)
    evaluate, fame = reliopt.to_deap(problem), tools.HallOfFame(1)
    toolbox = evaluate.toolbox
    toolbox.register("select", tools.selTournament, tournsize=3)
    algorithms.eaSimple(toolbox.population(50), toolbox, 0.5, 0.5, 25, None, fame, verbose=False)
    assert evaluate.design(fame[0]) == best


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optuna_takes_starts_and_operators():
    objective = reliopt.to_optuna(workshop_problem())
    sampler = optuna.samplers.NSGAIISampler(population_size=15, seed=0, **objective.operators)
    study = optuna.create_study(directions=objective.directions, sampler=sampler)
    for parameters in objective.starts(15):
        study.enqueue_trial(parameters)
    study.optimize(objective, n_trials=300)
    assert study.best_value <= LEAST_COST + 1
    again = reliopt.evaluate(workshop_problem(), objective.design(study.best_params))
    assert again.metrics["cost"] == study.best_value


@pytest.mark.parametrize("solver", ["ga", "de", "cmaes", "tpe"])
def test_a_start_is_given_by_name(solver):
    start = {"order": BEST_ORDER, "on": np.array([False, True]), "counts": (1, 2)}
    result = reliopt.solve(workshop_problem(), solver=solver, start=[start], max_evaluations=15)
    assert result.metrics["cost"] == LEAST_COST


def test_a_front_reads_back_and_the_report_names_the_order(tmp_path):
    def both(order, on):
        return {"early": np.dot(order, [3, 2, 1]) + on[0], "late": np.dot(order, [1, 2, 4])}

    variables = {"order": Permutation(range(3)), "on": Binary(size=1)}
    problem = Problem(both, variables, minimize=["early", "late"])
    result = reliopt.solve(problem, out=tmp_path)
    with (tmp_path / "front.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(result.front) > 2
    for row in rows:
        again = reliopt.evaluate(problem, {name: row[name] for name in row if "[" in name})
        assert again.metrics == {name: float(row[name]) for name in ("early", "late")}
    order = [row["value"] for row in result.design[:3]]
    assert f"Set order to {order} and on to [False]." in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_workers_and_a_resumed_search_give_the_same_result(tmp_path):
    settings = {"solver": "ga", "seed": 3, "population": 10}
    whole = reliopt.solve(workshop_problem(), max_evaluations=120, **settings)
    reliopt.solve(workshop_problem(), max_evaluations=50, out=tmp_path, **settings)
    for more in ({"workers": 2}, {"out": tmp_path, "resume": True}):
        other = reliopt.solve(workshop_problem(), max_evaluations=120, **settings, **more)
        assert (other.design, other.solver["history"]) == (whole.design, whole.solver["history"])


def test_a_sweep_tells_which_places_change():
    def build(fan=2):
        hours = HOURS | {"fan": fan}

        def waiting(order):
            return {"cost": np.cumsum([hours[job] for job in order]).sum()}

        return Problem(waiting, {"order": Permutation(hours)}, minimize="cost")

    runs = reliopt.sweep(build, {"fan": [2, 0.5]}).runs
    assert runs[1]["change"] == "order[0] from valve to fan; order[1] from fan to valve"


def test_the_digest_covers_sizes_and_items_and_is_unchanged_without_them():
    declared = [Binary(), Binary(size=1), Binary(size=2), Real(0, 1, size=2), Real(0, 1)]
    declared += [Permutation([*range(200), last]) for last in "ab"]
    digests = {Problem(lambda x: {}, {"x": each}, minimize="y").digest for each in declared}
    assert len(digests) == len(declared)
    written = [repr(each) for each in (Binary(), Integer(1, 2), Real(0, 1.5))]
    assert written == ["Binary()", "Integer(low=1, high=2)", "Real(low=0, high=1.5)"]


def test_a_long_order_is_too_many_to_enumerate():
    problem = Problem(lambda x: {"y": x[0]}, {"x": Permutation(range(400))}, minimize="y")
    assert problem.space.size == math.inf
    assert reliopt.solve(problem, max_evaluations=300).solver["name"] == "ga"


@pytest.mark.parametrize("size", [0, -1, 2.5, True, "3", (2, 2)])
def test_a_bad_size_is_refused(size):
    for kind, ends in ((Binary, ()), (Integer, (0, 1)), (Real, (0, 1))):
        with pytest.raises(InputError, match="size must be a whole number above 0"):
            kind(*ends, size=size)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ([], "at least one item"),
        (["a", "b", "a"], "2 items read as 'a'"),
        (8, "as a list"),
        ("abc", "as a list"),
        ({1, 2}, "as a list"),
    ],
)
def test_bad_items_are_refused(items, words):
    with pytest.raises(InputError, match=words):
        Permutation(items)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"order": BEST_ORDER[:4]}, "order needs a list of 5 values"),
        ({"order": [*BEST_ORDER[:4], "fan"]}, "order repeats 'fan' and lacks 'pump'"),
        ({"order": [*BEST_ORDER[:4], "pumps"]}, "did you mean 'pump'"),
        ({"on": True}, "on needs a list of 2 values"),
        ({"on": np.array(True)}, "on needs a list of 2 values"),
        ({"counts": [0, 3]}, r"counts\[1\] is 3.*from 0 to 2"),
    ],
)
def test_a_bad_design_is_refused(change, words):
    design = {"order": BEST_ORDER, "on": [0, 1], "counts": [1, 2]} | change
    with pytest.raises(InputError, match=words):
        reliopt.evaluate(workshop_problem(), design)


def test_a_table_needs_a_row_for_each_entry():
    with pytest.raises(InputError, match=r"a row for each entry of on, on\[0\] to on\[1\]"):
        reliopt.evaluate(workshop_problem(), [{"variable": "on", "value": "0 1"}])


def test_an_entry_may_not_share_its_name_with_a_variable():
    with pytest.raises(InputError, match=r"x\[1\] has the name of another variable"):
        Problem(lambda **_: {}, {"x": Binary(size=2), "x[1]": Binary()}, minimize="y")


@pytest.mark.parametrize("variable", [Integer(1, 2, size=2), Permutation([1, 2])])
def test_a_net_and_a_policy_take_single_values_only(variable):
    with pytest.raises(InputError, match=r"variables\.n.*one number"):
        reliopt.petri.PetriProblem(
            transitions=[{"inputs": "up", "outputs": "down", "rate": 1}],
            initial="up",
            horizon=1,
            rewards={"lost": {"ever": "down"}},
            variables={"n": variable},
        )

    class Staged(reliopt.policies.Policy):
        name = "staged"
        inputs: ClassVar = {"price": "The cost of a stage."}
        metrics: ClassVar = {"cost": reliopt.policies.Metric("total")}
        usual_goals: ClassVar = {"minimize": "cost"}

        def __init__(self, price):
            self.decisions = {"n": variable}

        def evaluate(self, n):
            return {"cost": 1}

    with pytest.raises(InputError, match=r"Staged\.decisions: n (must be one|needs a Real)"):
        reliopt.policies.PolicyProblem(Staged, price=1)
