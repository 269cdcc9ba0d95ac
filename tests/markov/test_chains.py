"""The solvers of chains, against exact fractions, closed forms and dense algebra."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, sparse, stats

from cases import seeds
from reliopt.models.markov import over_time as transient
from reliopt.models.markov.absorption import absorption_in
from reliopt.models.markov.aggregation import by_aggregation
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.elimination import by_elimination
from reliopt.models.markov.long_run import long_run, time_to_reach


def random_rates(rng, count, decades, ring=True):
    rates = 10 ** rng.uniform(-decades, 0, (count, count)) * (
        rng.random((count, count)) < 2 / count
    )
    rates += ring * np.roll(np.diag(10 ** rng.uniform(-decades, 0, count)), 1, axis=1)
    np.fill_diagonal(rates, 0)
    return rates


def solved_in_fractions(matrix, side):
    rows = [[*row, each] for row, each in zip(matrix, side, strict=True)]
    for at in range(len(rows)):
        pivot = rows.pop(next(k for k in range(at, len(rows)) if rows[k][at]))
        pivot = [each / pivot[at] for each in pivot]
        rows = [[a - row[at] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(at, pivot)
    return [float(row[-1]) for row in rows]


def generator_in_fractions(rates):
    rows = [list(map(Fraction, row)) for row in rates.tolist()]
    return [
        [-sum(row) if i == j else row[j] for j in range(len(row))] for i, row in enumerate(rows)
    ]


@pytest.mark.parametrize("seed", seeds(12))
def test_stiff_chains_keep_their_digits_in_the_long_run_and_to_absorption(seed):
    rates = random_rates(np.random.default_rng(seed), 9, 12)
    exact, start = generator_in_fractions(rates), np.eye(9)[0]
    balance = [*list(zip(*exact, strict=True))[1:], [Fraction(1)] * 9]
    shares = solved_in_fractions(balance, [0] * 8 + [1])
    assert long_run(Chain(rates, start)).values == pytest.approx(shares, rel=1e-12, abs=0)
    times = solved_in_fractions([row[:-1] for row in exact[:-1]], [-1] * 8)
    rates[-1] = 0
    assert time_to_reach(Chain(rates, start), 8)[0] == pytest.approx(times[0], rel=1e-12)


@pytest.mark.parametrize("seed", seeds(20))
def test_any_chain_agrees_with_the_matrix_exponential(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    count, time = int(rng.integers(2, 14)), 10 ** rng.uniform(-1, 3)
    rates, start = random_rates(rng, count, 1.5, ring=seed % 2), rng.dirichlet(np.ones(count))
    generator, chain = rates - np.diag(rates.sum(axis=1)), Chain(rates, start)
    both = linalg.expm(
        time * np.block([[generator, np.eye(count)], [np.zeros((count, 2 * count))]])
    )
    at_end, times = np.split(start @ both[:count], 2)
    for dense in (0, 4000):
        monkeypatch.setattr(transient, "_MOST_DENSE", dense)
        monkeypatch.setattr(transient, "_DENSE_SPEED", 1e9)
        for each in transient.over_time(chain, time):
            assert (each.times <= times + 1e-9).all()
            assert (each.times + each.missing_time >= times - 1e-9).all()
        assert each.at_end == pytest.approx(at_end, abs=1e-11)
        assert each.times == pytest.approx(times, rel=1e-9)
    assert long_run(chain).values == pytest.approx(start @ linalg.expm(1e6 * generator), abs=1e-8)


@pytest.mark.parametrize("time", [1e-3, 1e3, 1e9])
def test_a_stiff_pair_keeps_its_digits_over_time(time):
    fail, repair = 1e-9, 1e3
    found = transient.at_time(Chain(np.array([[0, fail], [repair, 0]]), np.eye(2)[0]), time)
    total = fail + repair
    down = -fail / total * math.expm1(-total * time)
    assert found.at_end[1] == pytest.approx(down, rel=1e-10, abs=0)
    assert found.times[1] == pytest.approx(fail / total * time - down / total, rel=1e-9, abs=0)


def test_a_long_band_neither_overflows_nor_underflows():
    count = 5000
    rates = sparse.diags_array([np.full(count - 1, 3.0), np.ones(count - 1)], offsets=[1, -1])
    for each, end in ((rates, -1), (rates.T, 0)):
        assert by_elimination(sparse.csr_array(each))[end] == pytest.approx(2 / 3)


@pytest.mark.parametrize("speeds", [(1, 1, 1), (1, 1e-4, 1e-9)])
def test_aggregation_sees_slow_parts_and_small_probabilities(speeds):
    size, odds, rates, shares = 14, (0.02, 0.7, 0.3), None, np.ones(1)
    for speed, ratio in zip(speeds, odds, strict=True):
        down = np.arange(1.0, size)
        own = speed * sparse.diags_array([ratio * down[::-1], down], offsets=[1, -1])
        rates = own if rates is None else sparse.kronsum(rates, own)
        shares = np.kron(stats.binom.pmf(np.arange(size), size - 1, ratio / (1 + ratio)), shares)
    found, error = by_aggregation(sparse.csr_array(rates))
    assert error < 1e-9
    assert found[shares > 1e-30] == pytest.approx(shares[shares > 1e-30], rel=1e-8, abs=0)


@pytest.mark.parametrize("slow", [0.2, 1e-7])
def test_absorption_at_any_time(slow):
    chain = Chain(np.array([[0, 1, 0], [0, 0, slow], [0, 0, 0]]), np.eye(3)[0])
    times = np.array([0, 0.5, 7, 1 / slow, 20 / slow, 1e300])
    working = (np.exp(-slow * times) - slow * np.exp(-times)) / (1 - slow)
    found = absorption_in(chain, np.array([0, 0, 1]), 2).at(times)
    assert found[0] == pytest.approx(working, rel=1e-9, abs=1e-21)
    assert found[1] == pytest.approx(1 - working, abs=1e-11)
