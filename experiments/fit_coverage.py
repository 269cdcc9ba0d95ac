"""How often the 95% intervals of a fit cover the truth, and how often a right model is doubted.

Usage: fit_coverage.py [SAMPLES] [WORD...], where the words pick cases by their names. With 1,000
samples, a coverage has a standard error of 0.7 points.
"""

import sys
import time

import numpy as np
from scipy import stats

import reliopt
from reliopt.models.lifetime.fit.checks import check_of
from reliopt.models.lifetime.fit.estimation import estimate
from reliopt.models.lifetime.fit.intervals import Limits, is_by_ratio
from reliopt.models.lifetime.fit.lives import model_of
from reliopt.models.lifetime.fit.records import Records
from reliopt.models.lifetime.fit.result import fit_at

WEIBULL = stats.weibull_min(2, scale=100), {"scale": 100, "shape": 2}
TRUTHS = {
    "weibull": WEIBULL,
    "weibull(shape=2)": (WEIBULL[0], {"scale": 100}),
    "lognormal": (stats.lognorm(0.5, scale=np.exp(4)), {"mu": 4, "sigma": 0.5}),
    "gamma": (stats.gamma(3, scale=30), {"scale": 30, "shape": 3}),
    "exponential": (stats.expon(scale=100), {"rate": 0.01}),
    "power-law": WEIBULL,
    "weibull3": (stats.weibull_min(2, 200, 100), {"scale": 100, "shape": 2, "location": 200}),
    "limited-failure": (WEIBULL[0], {"share": 0.25, "scale": 100, "shape": 2}),
}
CASES = [
    *(("weibull", plan, n) for n in (5, 50) for plan in ("complete", "stopped", "staggered")),
    *(("weibull", plan, 25) for plan in ("complete", "stopped")),
    *(("weibull", "inspected", n) for n in (5, 50)),
    *(("weibull", "staggered", n) for n in (12, 500)),
    *(
        (model, plan, n)
        for model in ("lognormal", "exponential", "weibull(shape=2)", "gamma")
        for n in (5, 50)
        for plan in ("complete", "staggered")
    ),
    *(("power-law", "repaired", n) for n in (5, 50)),
    *(("limited-failure", "weak", n) for n in (5, 50)),
    ("weibull3", "complete", 50),
]
REGRESSIONS = [
    ("weibull", "complete", 15),
    ("weibull", "staggered", 30),
    ("weibull", "staggered", 300),
    ("weibull", "inspected", 50),
    ("lognormal", "staggered", 30),
    ("exponential", "staggered", 30),
    ("gamma", "complete", 30),
]


def draw(law, plan, failures, rng):
    """Records with so many failures, or so many on average if chance decides the number."""
    if plan == "repaired":  # three units, each watched to the same age
        end, count = 100 * np.sqrt(failures / 3), rng.poisson(failures)
        ages = np.append(end * np.sqrt(rng.random(count)), [end] * 3)
        unit, failed = np.append(rng.integers(3, size=count), range(3)), ages < end
        return Records(ages, failed, 0 * ages, np.ones(len(ages)), ages, unit)
    size = failures * {"complete": 1, "stopped": 10, "inspected": 2}.get(plan, 4)
    lives, ends = law.ppf(rng.random(size)), np.inf
    if plan == "stopped":  # at the failure of one unit in ten
        ends = np.sort(lives)[failures - 1]
    elif plan == "staggered":  # each unit has an age of its own
        ends = law.ppf(rng.uniform(0, 0.5, size))
    elif plan == "weak":
        lives, ends = np.where(rng.random(size) < 0.25, lives, np.inf), 250.0
    elif plan == "inspected":  # five times, up to the median life
        ends = law.median()
    ages, failed = np.minimum(lives, ends), lives <= ends
    working = ages
    if plan == "inspected":
        step = ends / 5
        working = np.where(failed, np.floor(ages / step) * step, ages)
        ages = np.where(failed, (np.floor(ages / step) + 1) * step, ages)
    return Records(ages, failed, 0 * ages, np.ones(size), working, np.arange(size))


def outcome(records, name):
    """Whether each interval covers the truth and the fit is doubted; None if there is no fit."""
    (law, truth), asked = TRUTHS[name], model_of(records, name)
    model, maximum = estimate(asked) if asked.sample.failures else (asked, None)
    if not maximum:
        return None
    limits = Limits(model, maximum)
    if is_by_ratio(model):
        intervals = limits.of_parameters()
    else:
        intervals = fit_at(name, maximum, model.named).intervals
    quantile = model.formulas.quantile
    intervals["b10"] = np.exp(limits.of(lambda x: np.log(quantile(0.1, *model.values(x))).ravel()))
    truth = truth | {"b10": law.ppf(0.1 / truth.get("share", 1))}
    ends = {key: intervals.get(key, (0, 0)) for key in truth}
    covered = {key: ends[key][0] <= value <= ends[key][1] for key, value in truth.items()}
    return covered | {"doubted": check_of(model, maximum.point)["fits"] is False}


def regression_outcome(name, plan, failures, rng):
    """Whether each interval of a life with a slope and a factor covers; None without a fit."""
    law, truth = TRUTHS[name]
    records = draw(law, plan, failures, rng)
    load = rng.uniform(1, 4, records.unit.max() + 1)[records.unit]
    is_b = records.unit % 2
    factor = np.exp(0.5 * is_b) / load
    table = {"time": records.time * factor, "event": records.failed.astype(int), "load": load}
    table["supplier"] = np.where(is_b, "B", "A")
    if plan == "inspected":
        table["last_inspected"] = records.working * factor
    try:
        fit = reliopt.fit(table, name, covariates=["log(load)", "supplier"], conditions={"load": 1})
    except reliopt.InputError:
        return None
    ends = fit.intervals | {
        "b10": (fit.summary["b10"]["low"], fit.summary["b10"]["high"] or np.inf)
    }
    truth = truth | {"log(load)": -1, "supplier=B": 0.5, "b10": law.ppf(0.1)}
    covered = {key: ends[key][0] <= value <= ends[key][1] for key, value in truth.items()}
    return covered | {"doubted": fit.check["fits"] is False}


def plain_outcome(name, plan, failures, rng):
    return outcome(draw(TRUTHS[name][0], plan, failures, rng), name)


def main(samples=1000, *words):
    cases = [("", plain_outcome, *each) for each in CASES]
    cases += [("regression ", regression_outcome, *each) for each in REGRESSIONS]
    for start_of_title, attempt, name, plan, failures in cases:
        title = f"{start_of_title}{name} {plan} {failures}"
        if not set(words) <= set(title.split()):
            continue
        rng, start = np.random.default_rng(failures), time.process_time()
        with np.errstate(all="ignore"):
            found = [
                *filter(None, (attempt(name, plan, failures, rng) for _ in range(int(samples))))
            ]
        shares = ", ".join(f"{key} {np.mean([f[key] for f in found]):.1%}" for key in found[0])
        took = time.process_time() - start
        print(f"{title:32} {shares} ({len(found)} fits, {took:.0f} s)", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
