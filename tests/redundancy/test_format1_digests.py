"""Problems with lives keep the digests of format 1, so that their checkpoints still resume."""

import pytest
from scipy import special

import reliopt
from reliopt.redundancy import RedundancyProblem

RECORDS = [
    {"time": time, "event": "failed" if time < 130 else "running", "entry": time % 7}
    for time in (23, 41, 58, 66, 79, 85, 97, 112, 124, 130, 130)
]
LIVES = {
    "weibull": "weibull(scale=100, shape=2)",
    "normal": "normal(100, 30)",
    "beta": "beta(alpha=2, beta=3.3, min=0, max=170)",
    "triangular": "triangular(10, 70, 230)",
    "nearly a tie": "fixed(60.00000000001)",
    "linear wear": "wiener(drift=1, sigma=20, limit=100)",
    "curved wear": "wiener(drift=0.1, sigma=2, limit=100, power=1.5)",
    "mixed wear": {"model": "wiener", "drift": "normal(1, 0.1)", "sigma": 2, "limit": 100},
    "gamma wear": "gamma-process(shape=0.5, scale=2, limit=100)",
    "fit": {"fit": RECORDS, "model": "lognormal"},
}
PINNED = {
    "weibull": ("767d0b2a8475b3ec", "ad47e07458ce2dde"),
    "normal": ("a8b135ef324d9f7a", "ad4cee66830662bc"),
    "beta": ("0cfe1f53c0558002", "0403f93f2c5c48b8"),
    "triangular": ("5474e36631714955", "12007adeab5324cc"),
    "nearly a tie": ("56d4be65cd6a6e92", "e92ef77e08759873"),
    "linear wear": ("93d9e7c55ea8e1a3", "49a5fea8ccb56290"),
    "curved wear": ("3767a641cb7715d4", "829a960996100bdb"),
    "mixed wear": ("90fc6eb09e23cdec", "1ba30073872d8c28"),
    "gamma wear": ("2259083e19b25982", "ff111ed8951cb40b"),
    "fit": ("efa39ac41f76738e", "e57012ce16f21224"),
}
"""The start of the digest of each life with active spares, and with cold ones."""
ELSEWHERE = {
    "linear wear": [("cbbd931fe3d2391b", "925b31a4ee930f42")],
    "mixed wear": [("317a2c530bbc3a48", "7b4129c2048e003a")],
    "fit": [
        ("172755e6fbe0b565", "463f8782b3ef88b1"),  # AVX-512
        ("606001ac50ddd232", "9d7c304de4b9acd5"),  # AVX-512, the oldest dependencies
        ("325750ae6745f294", "7ad396d3883f53da"),  # AVX2, the oldest dependencies
    ],
}
"""Format 1 hashes computed numbers to their last bit, which these lives do not share between
machines. The release itself gives these digests on an AMD EPYC, with AVX-512 and the newest
dependencies unless a comment says otherwise."""


def problem(life, strategy):
    rows = [{"subsystem": "a", "component": "x", "lifetime": life, "cost": 1}]
    goals = {"minimize": "cost", "limits": {"reliability": {"min": 0.99}}}
    return RedundancyProblem(rows, mission_time=60, strategy=strategy, **goals)


@pytest.mark.parametrize("name", LIVES)
def test_the_digest_is_that_of_format_1(name):
    digests = tuple(problem(LIVES[name], each).digest[:16] for each in ("active", "cold"))
    assert digests in [PINNED[name], *ELSEWHERE.get(name, [])]


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_the_metrics_come_from_the_precise_life(strategy):
    design = [{"subsystem": "a", "component": "x", "count": 1}]
    result = reliopt.evaluate(problem(LIVES["gamma wear"], strategy), design)
    assert result.metrics["unreliability"] == pytest.approx(special.gammaincc(30, 50), rel=1e-12)


def test_a_life_that_is_too_narrow_for_the_table_of_format_1():
    life = "gamma-process(shape=1e30, scale=1e-30, limit={})"
    assert len({problem(life.format(limit), "cold").digest for limit in (100, 101)}) == 2
