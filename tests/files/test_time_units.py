"""Every kind gives the same answer whichever units of time its headings and cells use."""

import datetime
import math
import pickle
import random

import numpy as np
import pytest
from scipy import stats

import reliopt
from cases import seeds
from reliopt import InputError
from reliopt.files.inputs.headings import parse_heading
from reliopt.network import NetworkProblem
from reliopt.petri import PetriProblem
from reliopt.policies import PolicyProblem
from reliopt.redundancy import RedundancyProblem
from reliopt.schedule import ScheduleProblem

HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "days": 24, "weeks": 168, "years": 8766}
COSTS = {"preventive_cost": 1, "corrective_cost": 9}


class Plain:
    """Writes inputs in hours, with no unit."""

    def time(self, name, hours):
        return {name: hours}

    def rate(self, name, per_hour):
        return {name: per_hour}

    def life(self, name, family, **hours):
        return {name: family.format(**hours)}


class Mixed:
    """Writes each input in a unit and a style of its own."""

    def __init__(self, rng):
        self.rng, self.units, self.styles = rng, {}, {}

    def choose(self, name):
        unit = self.units.setdefault(name, self.rng.choice(list(HOURS)))
        return unit, self.styles.setdefault(name, self.rng.randrange(3))

    def time(self, name, hours):
        unit, style = self.choose(name)
        if style == 0:
            return {name: f"{hours / HOURS[unit]!r} {unit}"}
        ending = style == 1 and len(unit) > 3
        return {f"{name}_{unit}" if ending else f"{name} ({unit})": hours / HOURS[unit]}

    def rate(self, name, per_hour):
        unit, style = self.choose(name)
        heading = (f"{name} (1/{unit})", f"{name} [per {unit}]", f"{name}_per_{unit}")[style]
        return {heading: per_hour * HOURS[unit]}

    def life(self, name, family, **hours):
        unit, style = self.choose(name)
        if style:
            values = {key: each / HOURS[unit] for key, each in hours.items()}
            return {f"{name} ({unit})": family.format(**values)}
        cells = {name: family.format(**{key: f"{name}_{key}" for key in hours})}
        for key, each in hours.items():
            own = self.choose(f"{name}_{key}")[0]
            cells[f"{name}_{key} ({own})"] = each / HOURS[own]
        return cells


def life(write, rng, name, hours):
    family = rng.choice(
        [
            "weibull(scale={b}, shape=2.5, location={a})",
            "lognormal(mean={b}, sd={a})",
            "normal(mean={b}, sd={a})",
            "uniform(min={a}, max={b})",
            "triangular(min={a}, mode={a}, max={b})",
        ]
    )
    return write.life(name, family, a=hours * rng.uniform(0.1, 0.4), b=hours * rng.uniform(1, 2))


def redundancy(write, rng, **keys):
    row = {"subsystem": "p", "component": "A"} | life(write, rng, "lifetime", 900)
    plant = RedundancyProblem([row | write.time("mission_time", 700)], **keys)
    return reliopt.evaluate(plant, [{"subsystem": "p", "component": "A", "count": 2}])


def policy(write, rng, **keys):
    row = {"asset": "A"} | life(write, rng, "lifetime", 900) | write.rate("downtime_cost", 0.3)
    row |= write.time("preventive_duration", 4) | write.time("corrective_duration", 30)
    problem = PolicyProblem(
        "age-replacement", [row | write.rate("discount_rate", 1e-4)], **COSTS, **keys
    )
    design = {"interval (days)": 25} if keys else {"interval": 600}
    return reliopt.evaluate(problem, [{"asset": "A"} | design])


def line(write, rng, **keys):
    row = write.rate("failure_rate", rng.uniform(0.01, 0.1)) | write.rate("repair_rate", 2)
    assets = [{"asset": "A"} | row | write.time("cycle_time", 0.05)]
    return reliopt.evaluate(PolicyProblem("standby-line", assets, machines=4, **keys))


def schedule(write, rng, **keys):
    row = {"unit": "A"} | life(write, rng, "to_trigger", 300) | write.time("latest", 800)
    row |= life(write, rng, "to_unacceptable", 99) | write.time("planned_duration", 12)
    row |= life(write, rng, "corrective_duration", 40) | write.rate("early_cost", 0.2)
    row |= write.rate("unacceptable_cost", 3) | write.rate("deviation_cost", 1)
    problem = ScheduleProblem([row], horizon=900, possession_cost=5, **keys)
    design = {"start (days)": 15} if keys else {"start": 360}
    return reliopt.evaluate(problem, [{"unit": "A"} | design], replications=20)


def petri(write, rng, **keys):
    transitions = [
        {"transition": one, "inputs": one, "outputs": other} | life(write, rng, "delay", hours)
        for one, other, hours in (("up", "down", 50), ("down", "up", 6))
    ]
    places, rewards = [{"place": "up", "tokens": 1}, {"place": "down"}], {"tokens": {"down": 1}}
    net = PetriProblem(places, transitions, horizon=400, rewards={"lost": rewards}, **keys)
    return reliopt.evaluate(net, replications=20)


def network(write, rng, **_):
    row = write.time("mtbf", rng.uniform(100, 900)) | write.time("mttr", 8)
    return reliopt.evaluate(NetworkProblem([{"source": "a", "target": "b"} | row]))


@pytest.mark.parametrize("kind", [redundancy, policy, line, schedule, petri, network])
@pytest.mark.parametrize("seed", seeds(12))
def test_random_mixes_of_units_change_nothing(kind, seed):
    expected = kind(Plain(), random.Random(seed))
    found = kind(Mixed(random.Random(f"units {seed}")), random.Random(seed), time_unit="hours")
    assert found.metrics == pytest.approx(expected.metrics, rel=1e-7)


def reliability(cells, **keys):
    plant = RedundancyProblem([{"subsystem": "p", "component": "A"} | cells], **keys)
    design = [{"subsystem": "p", "component": "A", "count": 1}]
    return reliopt.evaluate(plant, design).metrics["reliability"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"lifetime": "exponential", "rate (FIT)": 1e7}, math.exp(-0.48)),
        ({"lifetime": "exponential", "rate (per 1,000 h)": 10}, math.exp(-0.48)),
        ({"lifetime": "exponential", "rate (%/day)": 24}, math.exp(-0.48)),
        ({"lifetime": "exponential", "rate": "0.24/day"}, math.exp(-0.48)),
        ({"lifetime (days)": "exponential", "rate": 0.24}, math.exp(-0.48)),
        ({"lifetime": "exponential", "MTBF (h)": "100:00"}, math.exp(-0.48)),
        ({"lifetime": "exponential", "mean": datetime.timedelta(hours=100)}, math.exp(-0.48)),
        ({"lifetime": "exponential", "mean": np.timedelta64(6000, "m")}, math.exp(-0.48)),
        ({"lifetime (days)": stats.expon(scale=4)}, math.exp(-0.5)),
        ({"lifetime": "lognormal(sigma=1)", "mu (ln days)": math.log(2)}, 0.5),
        ({"lifetime (days)": "empirical(1, 3, 4, 5)"}, 0.75),
        ({"lifetime (weeks)": "beta(alpha=1, beta=1)"}, 5 / 7),
        (
            {"lifetime (days)": "gamma-process(shape=0.25, scale=1, limit=3, power=2)"},
            1 - math.exp(-3),
        ),
        (
            {"lifetime": "wiener(sigma=2, limit=3)", "drift (mm/day)": 1},
            stats.invgauss.sf(2, 4 / 3, scale=9 / 4),
        ),
    ],
)
def test_lives_in_other_units(cells, expected):
    found = reliability(cells, mission_time=48, time_unit="h")
    assert found == pytest.approx(expected, rel=1e-4 if "process" in str(cells) else 1e-9)


def test_without_a_choice_the_lives_give_the_unit():
    row = {"asset": "A", "Scale (years)": 2, "Corrective duration (h)": 876.6}
    problem = PolicyProblem("age-replacement", [row], lifetime="exponential", **COSTS)
    assert problem.time_unit == "year"
    result = reliopt.evaluate(
        pickle.loads(pickle.dumps(problem)), [{"asset": "A", "interval": None}]
    )
    assert result.metrics["availability"] == pytest.approx(2 / 2.1)


def test_a_large_fleet_is_converted_too():
    rows = [{"asset": n, "scale (days)": n, "shape": 1} for n in range(1, 200)]
    problem = PolicyProblem("age-replacement", rows, lifetime="weibull", time_unit="h", **COSTS)
    assert problem.policy.lives.means == pytest.approx(24 * np.arange(1, 200))


def test_headings_that_differ_only_in_their_units_give_other_digests():
    problems = (
        PolicyProblem(
            "age-replacement",
            [{"asset": "A", f"scale ({unit})": 5}],
            lifetime="weibull(shape=2)",
            time_unit="h",
            **COSTS,
        )
        for unit in ("h", "days", "weeks")
    )
    assert len({problem.digest for problem in problems}) == 3


def test_a_fit_keeps_the_unit_of_its_data():
    days = [11, 14, 19, 22, 23, 27, 31, 36]
    results = [
        reliopt.solve(PolicyProblem("age-replacement", lifetime={"fit": lives}, **COSTS, **keys))
        for lives, keys in (
            ([{"time": 24 * each} for each in days], {"corrective_duration": 48}),
            ([{"Days": each} for each in days], {"corrective_duration": "2 d", "time_unit": "h"}),
        )
    ]
    assert results[1].metrics == pytest.approx(results[0].metrics, rel=1e-5)
    assert results[1].tables["uncertainty"] == results[0].tables["uncertainty"]


def test_the_columns_of_a_table_to_fit_are_converted():
    rows = [{"time (days)": 3, "entry (h)": 24}, {"time (days)": "36:00", "entry (h)": 12}]
    assert reliopt.fit(rows, "exponential").parameters["rate"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (
            {"scale (years)": 2, "corrective_duration (h)": 9, "downtime_cost": 1},
            "'downtime_cost' is not known",
        ),
        (
            {"scale": 2, "corrective_duration (h)": 9, "preventive_duration (d)": 1},
            "lifetime is not known",
        ),
        ({"scale (min)": "36:30"}, "hours and minutes, or minutes and seconds"),
    ],
)
def test_a_unit_that_cannot_be_known_is_refused(cells, words):
    with pytest.raises(InputError, match=words):
        PolicyProblem("age-replacement", [{"asset": "A"} | cells], lifetime="exponential", **COSTS)


def test_a_life_without_a_unit_beside_a_duration_with_one_is_refused():
    with pytest.raises(InputError, match="the unit of lifetime is not known"):
        PolicyProblem(
            "age-replacement", lifetime="rayleigh(mean=5)", corrective_duration="4 h", **COSTS
        )


def test_a_delay_with_a_variable_is_not_converted():
    transitions = [{"transition": "t", "inputs": "p", "delay (days)": "wait"}]
    keys = {"horizon": 9, "variables": {"wait": [1, 2]}, "rewards": {"r": {"tokens": {"p": 1}}}}
    with pytest.raises(InputError, match="set time_unit to days"):
        PetriProblem([{"place": "p", "tokens": 1}], transitions, time_unit="h", **keys)


@pytest.mark.parametrize(
    ("heading", "time", "power", "factor"),
    [
        ("Age in years", "year", 1, 1),
        ("Life (operating hours)", "hour", 1, 1),
        ("Life (1000 h)", "hour", 1, 1000),
        ("rate (h⁻¹)", "hour", -1, 1),
        ("rate (failures/10^6 h)", "hour", -1, 1e-6),
        ("Discount (% p.a.)", "year", -1, 1),
        *((each, "", 0, 1) for each in ("repair_min", "scale_d", "Life (shifts)")),
    ],
)
def test_units_in_headings(heading, time, power, factor):
    unit = parse_heading(heading).unit
    assert (unit.time, unit.power_of_time) == (time, power)
    assert float(unit.multiple / unit.per_multiple) == factor
