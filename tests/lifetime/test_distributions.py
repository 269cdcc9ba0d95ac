"""Distributions as text and from scipy, and the sums of lives."""

import math
import random

import numpy as np
import pytest
from scipy import integrate, special, stats

from plain_tables import read_table
from reliopt import InputError
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.reading import read_distribution
from reliopt.models.lifetime.renewal.life_sums import LifeSums
from reliopt.models.lifetime.renewal.succession import Succession


def read(life, **cells):
    (row,) = read_table(
        [{"part": "a", "lifetime": life} | cells], ["lifetime", *PARAMETERS], name="parts"
    )
    return read_distribution(row, "lifetime")


MEANS = {
    "weibull(scale=160, shape=2)": 80 * math.sqrt(math.pi),
    "Weibull (shape = 1; scale = 2,5; location=4)": 6.5,
    "exponential(rate=0.25)": 4,
    "exponential(mean=7)": 7,
    "gamma(shape=3, rate=2)": 1.5,
    "normal(mean=1e-9, sd=1)": math.sqrt(2 / math.pi),
    "lognormal(mu=-1, sigma=2)": math.e,
    "lognormal(mean=30, sd=12)": 30,
    "beta(alpha=1, beta=3, min=2, max=6)": 3,
    "triangular(min=80, mode=100, max=150)": 110,
    "uniform(2,4)": 3,
    "rayleigh(mean=5)": 5,
    "rayleigh(scale=2)": math.sqrt(2 * math.pi),
    "fixed(12)": 12,
    "12": 12,
    "empirical(values=[1, 2, 6])": 3,
}


@pytest.mark.parametrize("text", MEANS)
def test_each_family_has_its_mean(text):
    assert read(text).mean() == pytest.approx(MEANS[text])


def test_parameters_come_from_the_row():
    assert read("weibull", scale=3, shape=1, location="Hall 2").mean() == pytest.approx(3)
    assert read("weibull(shape=1, scale=wear)", Wear=5).mean() == pytest.approx(5)


@pytest.mark.parametrize("frozen", [stats.expon(scale=3), stats.fisk(c=3), stats.norm(9, 1)])
def test_scipy_is_accepted(frozen):
    assert read(frozen).survival(8.0) == pytest.approx(frozen.sf(8))


@pytest.mark.parametrize(
    ("life", "words"),
    [
        ("weibul(scale=1, shape=2)", "did you mean 'weibull'"),
        ("weibull(1, 2)", "say what '1' is"),
        ("weibull(scale=1)", "needs scale and shape"),
        ("weibull(scale=1,000, shape=2)", "could be read in two ways"),
        ("weibull(scale=-1, shape=2)", "scale is -1; it must be above 0"),
        ("exponential(rate=1, mean=2)", "needs rate, or mean"),
        ("triangular(min=1, mode=5, max=3)", "mode 5 must lie"),
        (stats.cauchy(), "can be negative"),
        (stats.poisson(3), "is discrete"),
    ],
)
def test_a_bad_distribution_is_located(life, words):
    with pytest.raises(InputError, match=f"parts, row 1, column lifetime: .*{words}"):
        read(life)


@pytest.mark.parametrize("seed", range(10))
def test_any_text_gives_a_distribution_or_a_located_error(seed):
    rng, pieces = random.Random(seed), [*"(),;=-.[] 0", "e999", "e-400", "nan", "scale", "9" * 30]
    for _ in range(100):
        text = list(rng.choice(list(MEANS)))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.randint(0, 2)] = [rng.choice(pieces)]
        try:
            outcome = float(read("".join(text)).survival(1.0))
        except InputError as error:
            outcome = error.place
        assert outcome.startswith("parts, row 1") if isinstance(outcome, str) else 0 <= outcome <= 1


@pytest.mark.parametrize(("shape", "tolerance"), [(0.4, 1e-5), (1, 1e-10), (1.3, 1e-9), (4, 1e-10)])
def test_the_lattice_matches_a_closed_form(shape, tolerance):
    life = read(stats.gengamma(shape, 1, scale=10))  # a gamma that is not seen to be one
    for count in (2, 3, 7):
        exact = special.gammainc(count * shape, 3)
        assert Succession(life, 30).spent(count) == pytest.approx(exact, abs=tolerance)


def test_unlike_lives_match_quadrature():
    one, other = stats.weibull_min(2.5, scale=50), stats.triang(0.3, 10, 60)
    exact = integrate.quad(lambda t: one.cdf(80 - t) * other.pdf(t), 10, 70, points=[28])[0]
    ended = LifeSums([read(one), read(other)], 80).outcome((1, 1)).ended
    assert ended == pytest.approx(exact, abs=1e-6)


def test_steps_that_add_up_to_the_time_have_ended_by_it():
    values = [0.1, 0.2, 0.4]
    exact = np.mean(np.add.outer(values, values).round(9) <= 0.3)
    assert Succession(read("empirical(0.1, 0.2, 0.4)"), 0.3).spent(2) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("lives", "kinds", "time", "spent"),
    [
        (["empirical(4380.01, 9000)"], (0, 0), 8760, 0),
        (["empirical(2919.999, 2920, 2920.002)"], (0, 0, 0), 8760, 11 / 27),
        (["fixed(50)", "weibull(scale=100, shape=0.5)"], (0, 1), 50, 0),
        (["fixed(2)", "exponential(mean=1)"], (1, 0, 1), 5, special.gammainc(2, 3)),
        (["uniform(40, 90)"], (0, 0, 0), 100, 0),
    ],
)
def test_listed_and_bounded_lives_are_summed_exactly(lives, kinds, time, spent):
    lives, counts = list(map(read, lives)), tuple(np.bincount(kinds).tolist())
    assert LifeSums(lives, time).outcome(counts).ended == pytest.approx(spent, 1e-12, 0)
    if len(lives) == 1:
        assert Succession(lives[0], time).spent(len(kinds)) == pytest.approx(spent, 1e-12, 0)


@pytest.mark.parametrize("shape", [0.3, 0.7, 1.3, 4])
def test_the_stated_error_of_a_sum_covers_the_truth(shape):
    succession = Succession(read(stats.gengamma(shape, 1, scale=10)), 30)
    for count in (2, 7):
        missed = abs(succession.spent(count) - special.gammainc(count * shape, 3))
        assert missed <= succession.error(count) + 1e-14 < 1e-3


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gamma(2.5, 1, 3),
        stats.lognorm(0.7, 1, 3),
        stats.uniform(2, 5),
        stats.beta(0.7, 3, 1, 8),
        *(stats.triang(mode, 1, 8) for mode in (0, 0.3, 1)),
        stats.truncnorm(-2, np.inf, 4, 2),
    ],
)
def test_the_closed_forms_agree_with_scipy(frozen):
    life, times = read(frozen), np.array([0, 1e-4, 1, 1.01, 3, 6.5, 8.9, 20, np.inf])
    assert life.cdf(times) == pytest.approx(frozen.cdf(times), rel=1e-9, abs=0)
    assert life.survival(times) == pytest.approx(frozen.sf(times), rel=1e-9, abs=0)
    assert life.quantile([0, 0.01, 0.8]) == pytest.approx(frozen.ppf([0, 0.01, 0.8]))
    assert life.mean() == pytest.approx(frozen.mean())


def test_the_uptime_of_a_heavy_tail():
    life = read(stats.lomax(1.2))
    times = np.array([3, 1e20, np.inf])
    assert life.uptime(times) == pytest.approx(5 * (1 - (1 + times) ** -0.2), rel=1e-10)


@pytest.mark.parametrize(("drift", "sigma"), [(1, 2), (0.3, 5), (4, 0.1)])
def test_the_final_hazard_rate_of_linear_wear(drift, sigma):
    life = read(f"wiener(drift={drift}, sigma={sigma}, limit=100)")
    assert life.law.name == "invgauss"
    assert life.final_hazard_rate() == pytest.approx((drift / sigma) ** 2 / 2, rel=1e-14)
