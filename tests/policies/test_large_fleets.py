"""Large fleets: reading by column gives what reading by cell does, and direct answers are right."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, optimize

import reliopt
from reliopt.files.reading import loading
from reliopt.files.tables import grids
from reliopt.policies import PolicyProblem
from reliopt.policies.models import replacement

ROWS = 520
ODD_CELLS = ["", " 7 ", "1.234", "1,5", "2e1", "-3", "1e999", "$4", "5 h", "x", "é", "1.2.3", "9%"]


def random_file(rng):
    """The text of a table of assets with a few odd cells, lines and headings."""
    mark = str(rng.choice([",", ",", ";", "\t"]))
    headings = ["asset", str(rng.choice(["scale", "Scale (h)"])), "shape", "corrective_cost"]
    headings.append(str(rng.choice(["preventive_duration (min)", "site", "discount_rate", ""])))
    digits = rng.choice([0, 2, 3, 3, 9], 4)
    rows = [[f"A{at}", *(f"{rng.uniform(2, 9):.{each}f}" for each in digits)] for at in range(ROWS)]
    if mark != "," and rng.random() < 0.6:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    for _ in range(rng.integers(3)):
        cell = str(rng.choice(ODD_CELLS))
        rows[rng.integers(ROWS)][rng.integers(5)] = f'"{cell}"' if mark in cell else cell
    extras = [[], [""] * 5, headings, ["Total", "1", "2", "3", "4"], ["", "h", "", "", ""], rows[0]]
    if rng.random() < 0.5:
        rows.insert(rng.choice([0, 77, ROWS]), extras[rng.integers(len(extras))])
    title = [["Pumps"]] * rng.integers(2)
    end = str(rng.choice(["\n", "\r\n"]))
    return end.join(map(mark.join, [*title, headings, *rows])) + end * rng.integers(3)


def outcome(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem = PolicyProblem("minimal-repair", path, lifetime="weibull", preventive_cost=1)
        except reliopt.InputError as error:
            return str(error)
    policy = problem.policy
    inputs = policy.lives.means, policy.maintenance.costs, policy.maintenance.durations, policy.rate
    return problem.digest, problem.warnings, problem.fleet.names, [each.tolist() for each in inputs]


@pytest.mark.parametrize("seed", range(80))
def test_columns_give_the_digest_numbers_and_errors_that_cells_give(seed, tmp_path, monkeypatch):
    path = tmp_path / "assets.csv"
    path.write_bytes(random_file(np.random.default_rng(seed)).encode())
    by_column = outcome(path)
    for module in (grids, loading):
        monkeypatch.setattr(module, "MANY_ROWS", math.inf)
    assert by_column == outcome(path)


def test_a_plain_file_is_solved_without_making_its_rows_or_variables(tmp_path):
    path = tmp_path / "assets.csv"
    path.write_text("asset,corrective_cost\n" + "".join(f"{n},{n + 2}.5\n" for n in range(ROWS)))
    life = "weibull(scale=9, shape=2)"
    problem = PolicyProblem("age-replacement", path, lifetime=life, preventive_cost=1)
    assert reliopt.solve(problem).status == "optimal"
    assert problem.fleet.inputs.table.by_column
    assert "variables" not in vars(problem.space)
    assert list(problem.space.variables)[3] == "3: interval"
    assert reliopt.solve(pickle.loads(pickle.dumps(problem))).status == "optimal"


def random_fleet(count):
    rng = np.random.default_rng(5)
    shapes = [*rng.uniform(0.2, 6, count - 30), *(1 + 10 ** rng.uniform(-6, 2, 29)), 1.0]
    return [
        {
            "asset": at,
            "shape": shape,
            "scale": 10 ** rng.uniform(-3, 6),
            "corrective_cost": 10 ** rng.uniform(-1, rng.choice([1, 6])),
        }
        for at, shape in enumerate(shapes)
    ]


@pytest.mark.parametrize("policy", ["age-replacement", "minimal-repair"])
def test_direct_answers_are_those_of_the_search(policy, monkeypatch):
    def solved():
        problem = PolicyProblem(policy, random_fleet(400), lifetime="weibull", preventive_cost=1)
        return problem.policy.cheapest_intervals, reliopt.solve(problem).tables["assets"]

    known, direct = solved()
    monkeypatch.setattr(replacement.direct, "weibull_costs", lambda *_: None)
    unknown, searched = solved()
    assert known is not None
    assert unknown is None
    for one, other in zip(direct, searched, strict=True):
        assert one["cost_rate"] == pytest.approx(other["cost_rate"], rel=1e-11, abs=0)
        for end in ("near_from", "near_to"):
            assert other[end] is None or one[end] == pytest.approx(other[end], rel=1e-3)


@pytest.mark.parametrize(("shape", "cost"), [(1.2, 20), (2.5, 5), (2, 1.3), (40, 3), (3, 1e7)])
def test_the_best_age_is_right_to_nine_digits(shape, cost):
    def condition(age):
        uptime = integrate.quad(lambda t: math.exp(-(t**shape)), 0, age, epsabs=0, epsrel=1e-13)[0]
        return shape * age ** (shape - 1) * uptime + math.expm1(-(age**shape)) - 1 / (cost - 1)

    life = f"weibull(scale=1, shape={shape})"
    problem = PolicyProblem(
        "age-replacement", lifetime=life, preventive_cost=1, corrective_cost=cost
    )
    best = optimize.brentq(condition, 1e-4, 30 ** (1 / shape), xtol=1e-16)
    assert reliopt.solve(problem).design[0]["interval"] == pytest.approx(best, rel=1e-10)
