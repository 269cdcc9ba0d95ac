"""Plants that are repaired, tested and renewed, against all their designs and a simulation."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import plain_plant
import pytest
from plain_plant import Configuration, Life
from plain_structures import probability_down, random_structures, with_outside
from scipy import integrate, stats

import reliopt
from cases import seeds
from reliopt.redundancy import RedundancyProblem
from reliopt.redundancy.solvers.local import search as local
from reliopt.redundancy.solvers.over_time import search as over_time

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

MISSION = 100
MOST_DESIGNS = 1500
TOLERANCE = 1e-8
RESOURCES = ("cost", "weight")
GREATER_IS_BETTER = ("reliability", "availability", "mttf")
NEED_COHERENCE = ("mttf", "failure_frequency")
COMPLEMENTS = {"reliability": "unreliability", "availability": "unavailability"}
POWERS_OF_TIME = {"mttf": 1, "failure_frequency": -1, "running_cost": -1}
SCHEDULES = ("test_interval", "replacement_age")
MISSION_SORTS = ["active", "active", "active", "cold", "cold that ages", "warm", "bare"]
LONG_RUN_SORTS = [
    *["repaired", "crews", "crews", "cold", "warm", "renewed", "renewed", "bare"],
    *["tested", "tested", "tested and repaired"],
]


def random_life(rng, sort):
    scale = rng.choice([150, 300, 700, 2000, 9000]) * rng.choice([1, 1.1, 1.37])
    lives = [Life("exponential", scale), Life("gamma", scale / 2, 2)]
    lives += [Life("weibull", scale, rng.choice([0.8, 1.4, 2, 3])), Life("lognormal", scale, 0.7)]
    families = {"cold": 1, "warm": 1, "tested and repaired": 1, "cold that ages": 2}.get(sort, 4)
    return rng.choice(lives[: rng.choice([1, families, families])])


def random_rules(rng, sort, is_long_run):
    """The values that hold for a whole subsystem."""
    required = rng.choice([1, 1, 1, 2, 2, 3])
    rules = {"required": required, "max_units": min(4, required + rng.choice([0, 1, 1, 2, 2]))}
    rules["mixing"] = rng.random() < 0.6
    if sort.startswith(("cold", "warm")):
        rules["strategy"] = rng.choice([sort[:4], sort[:4], "choose"])
        rules |= {"dormancy": rng.choice([0.05, 0.2, 0.7])} if sort == "warm" else {}
        if not is_long_run and rng.random() < 0.5:
            rules["switch_reliability"] = rng.choice([0.5, 0.9, 0.999])
    elif rng.random() < 0.3:
        del rules["required"]
        rules["demand"] = rng.choice([50, 75, 100])
    if sort == "crews" or (is_long_run and "strategy" in rules and rng.random() < 0.5):
        rules["crews"] = rng.choice([1, 1, 2])
    if sort.startswith("tested"):
        rules["test_interval"] = sorted(rng.sample([20, 40, 60, 120], rng.randint(1, 3)))
    if sort == "renewed":
        rules["replacement_age"] = rng.sample([60, 150, 410.5, "never"], rng.randint(1, 3))
    return rules


def random_subsystem(rng, name, is_long_run, sorts):
    sort = rng.choice(sorts)
    rules, rows = random_rules(rng, sort, is_long_run), []
    betas = [0.02, 0.1, 0.3, *([] if "strategy" in rules else [0, 1])]
    has_beta = sort != "cold that ages" and rng.random() < 0.5
    for at in range(rng.choice([1, 2, 2, 3])):
        row = {"subsystem": name, "component": f"c{at}"} | rules
        row |= {resource: rng.randint(0, 18) / 2 for resource in RESOURCES}
        row |= {"beta": rng.choice(betas)} if has_beta else {"beta": 0}
        row |= {"capacity": rng.choice([25, 50, 60, 100])} if "demand" in rules else {}
        if "demand" in rules and not at:
            row["capacity"] = max(row["capacity"], math.ceil(rules["demand"] / rules["max_units"]))
        if sort == "bare":
            rows.append(row | {"reliability": rng.choice([0.6, 0.9, 0.97, 0.999])})
            continue
        row |= {"life": random_life(rng, sort), "written": rng.choice(["mtbf", "rate", "text"])}
        prices = ["corrective_cost"] * is_long_run + ["preventive_cost"] * (sort == "renewed")
        prices += ["test_cost"] * sort.startswith("tested")
        row |= {price: rng.randint(0, 12) / 4 for price in prices}
        if is_long_run and sort != "tested":
            row["mttr"] = rng.choice([0.5, 4, 15, 60])
        if sort == "renewed":
            row["preventive_duration"] = rng.choice([0, 0.25, 2, 9])
        rows.append(row)
    return rows


def written(row, factor):
    """A row of the catalogue, with every time multiplied by a factor."""
    cells = {name: value for name, value in row.items() if name not in ("life", "written")}
    if life := row.get("life"):
        form = row.get("written", "text") if life.family == "exponential" else "text"
        cells |= {
            "mtbf": {"mtbf": life.scale * factor},
            "rate": {"failure_rate": 1 / (life.scale * factor)},
            "text": {"lifetime": life.text(factor)},
        }[form]
    for name in {"mttr", "preventive_duration"} & set(row):
        cells[name] *= factor
    for name in set(SCHEDULES) & set(row):
        times = [each if each == "never" else each * factor for each in row[name]]
        cells[name] = times if times[1:] else times[0]
    if "replacement_age" in row and row.get("written") == "text":
        cells["corrective_duration"] = cells.pop("mttr")
    return cells


def random_structure(rng, plant):
    """A structure, and the chance that it is down in each state of the subsystems."""
    names = [rows[0]["subsystem"] for rows in plant]
    shape = rng.choice(["series", "series", "cuts", "graph", "gates", "gates", "gates"])
    cuts, structure, links = [[name] for name in names], None, None
    if shape == "cuts":
        cuts = [rng.sample(names, rng.randint(1, len(names))) for _ in range(3)]
        structure = {"cut_sets": cuts}
    elif shape == "gates":
        structure = rng.choice(random_structures(rng, names))
    elif shape == "graph" and len(plant) > 1:
        links = ["sa", "at", *(rng.sample("sat", 2) for _ in plant[2:])]
        structure = {"source": "s", "sink": "t"}
        for rows, (source, target) in zip(plant, links, strict=True):
            for row in rows:
                row |= {"source": source, "target": target}
    risks = np.zeros([2] * len(names))
    for state in np.ndindex(risks.shape):
        down = set(itertools.compress(names, state))
        if shape == "gates":
            risks[state] = probability_down(structure, down)
        elif structure and shape == "graph":
            left = [link for link, failed in zip(links, state, strict=True) if not failed]
            risks[state] = not nx.has_path(nx.Graph([*map(tuple, left), "ss", "tt"]), "s", "t")
        else:
            risks[state] = any(down.issuperset(cut) for cut in cuts)
    return with_outside(structure, names, links), risks


class RandomPlant:
    def __init__(self, rng):
        self.is_long_run, size = rng.random() < 0.7, rng.choice([1, 2, 2, 3, 3, 4])
        sorts = LONG_RUN_SORTS if self.is_long_run else MISSION_SORTS
        sorts = rng.choice([sorts, sorts[:7] + sorts[8:] if self.is_long_run else sorts[:-1]])
        self.options = [[]]
        while not 1 < math.prod(map(len, self.options)) <= MOST_DESIGNS:
            self.plant = [
                random_subsystem(rng, f"s{at}", self.is_long_run, sorts) for at in range(size)
            ]
            self.options = [list(plain_plant.configurations(rows)) for rows in self.plant]
            if all("life" not in rows[0] for rows in self.plant):
                self.options = [[]]
        self.structure, risks = random_structure(rng, self.plant)
        self.downtime_cost, self.horizon = rng.choice([0, 0, 0.3, 20]), rng.choice([0, 500, 8000])
        model = self.plant, self.options
        self.metrics = {name: plain_plant.totals(*model, name) for name in RESOURCES}
        self.can_work = np.ones(1, bool)
        for rows, options in zip(*model, strict=True):
            sizes = [[u.get("capacity", 0) for u in plain_plant.units_of(rows, e)] for e in options]
            enough = [sum(each) >= rows[0].get("demand", 0) for each in sizes]
            self.can_work = np.outer(self.can_work, enough).ravel()
        if self.is_long_run:
            self.metrics |= plain_plant.long_run_metrics(*model, risks, self.downtime_cost)
            if self.horizon:
                running = self.horizon * self.metrics["running_cost"]
                self.metrics["life_cycle_cost"] = self.metrics["cost"] + running
        else:
            self.metrics |= plain_plant.mission_metrics(*model, risks, MISSION)
        self.can_help = any((np.diff(risks, axis=at) < -1e-12).any() for at in range(size))
        gates = {row.get("gate") for row in (self.structure or {}).get("tree", [])}
        if gates & {"not", "xor"} or any("life" not in rows[0] for rows in self.plant):
            self.metrics = {k: v for k, v in self.metrics.items() if k not in NEED_COHERENCE}
        if None in gates or risks.flat[-1] < 1:  # some event ends no life, or it works for ever
            self.metrics.pop("mttf", None)

    def inputs(self, goals, limits, factor):
        """The arguments of the problem, with every time multiplied by a factor."""
        keys = {"components": [written(row, factor) for rows in self.plant for row in rows]}
        keys |= {"structure": self.structure, "resources": RESOURCES, **goals}
        keys["limits"] = {
            name: {
                end: value * factor ** POWERS_OF_TIME.get(name, 0) for end, value in ends.items()
            }
            for name, ends in limits.items()
        }
        if not self.is_long_run:
            return keys | {"mission_time": MISSION * factor}
        if self.downtime_cost:
            keys |= {"downtime_cost": self.downtime_cost / factor, "partial_output": False}
        return keys | ({"horizon": self.horizon * factor} if self.horizon else {})

    def design(self, at, factor):
        places, rows = np.unravel_index(at, list(map(len, self.options))), []
        for own, options, place in zip(self.plant, self.options, places, strict=True):
            chosen = options[place]
            more = {"strategy": chosen.strategy} if "strategy" in own[0] else {}
            for name in SCHEDULES:
                if time := getattr(chosen, name):
                    more[name] = time if time == "never" else time * factor
            for component, count in chosen.counts:
                row = {"subsystem": own[0]["subsystem"], "component": component, "count": count}
                rows.append(row | more)
        return rows

    def place_of(self, design, factor):
        """The place of the rows of a design among all. One that is not valid raises ValueError."""
        places = []
        for own, options in zip(self.plant, self.options, strict=True):
            rows = [row for row in design if row["subsystem"] == own[0]["subsystem"]]
            (strategy,) = {row.get("strategy", "active") for row in rows}
            times = {}
            for name in set(SCHEDULES) & set(own[0]):
                (time,) = {row[name] for row in rows}
                times[name] = time if time == "never" else round(time / factor, 6)
            counts = tuple((row["component"], row["count"]) for row in rows)
            places.append(options.index(Configuration(strategy, counts, **times)))
        return np.ravel_multi_index(places, list(map(len, self.options)))


def random_goals(rng, metrics):
    """Objectives, and limits that lie close to the values of one design."""
    names = [*metrics, *(name for name in metrics if name not in RESOURCES), "cost"]
    goals, limits, at = {}, {}, rng.randrange(len(metrics["cost"]))
    chosen = list(dict.fromkeys(rng.choices(names, k=rng.choice([1, 1, 1, 2, 2, 3]))))
    for name in chosen:
        if COMPLEMENTS.get(name) not in chosen:
            greater = name in GREATER_IS_BETTER or (name == "weight" and rng.random() < 0.3)
            goals.setdefault("maximize" if greater else "minimize", []).append(name)
    for name in rng.choices(names, k=rng.choice([0, 1, 1, 2, 3])):
        at = rng.choice([at, at, at, rng.randrange(len(metrics["cost"]))])
        value, slack = float(metrics[name][at]), rng.choice([1 + 1e-5, 1 + 1e-5, 1.3, 0.8])
        if name in RESOURCES:
            limits[name] = {rng.choice(["max", "max", "max", "min"]): value}
        elif name in COMPLEMENTS:
            limits[name] = {"min": min(1, max(0, 1 - (1 - value) * slack))}
        elif name == "mttf":
            limits[name] = {"min": value / slack}
        else:
            limits[name] = {"max": min(value * slack, 1 if name.startswith("un") else math.inf)}
    return goals, limits


def margin(name, value):
    """How far a metric may be from its true value."""
    if name in COMPLEMENTS:
        return TOLERANCE * np.minimum(value, abs(1 - value)) + 1e-14
    return TOLERANCE * abs(value) + 1e-18


def meets(metrics, limits, give):
    """Which designs are within the limits, if all but those on resources give way or tighten."""
    within = np.ones(len(metrics["cost"]), bool)
    for name, ends in limits.items():
        slack = 0 if name in RESOURCES else give * margin(name, metrics[name])
        within &= metrics[name] >= ends.get("min", -np.inf) - slack
        within &= metrics[name] <= ends.get("max", np.inf) + slack
    return within


def check_metrics(plant, entry, at, factor, named):
    found, errors = entry["metrics"], entry.get("numerical_errors") or {}
    assert not plant.can_help or set(found).isdisjoint(NEED_COHERENCE)
    for name, values in plant.metrics.items():
        if name != "mttf" or name in named or name in found:
            scale = factor ** POWERS_OF_TIME.get(name, 0)
            slack = margin(name, values[at]) + errors.get(name, 0) / scale
            assert found[name] / scale == pytest.approx(values[at], rel=0, abs=slack), name


def random_case(seed):
    rng = random.Random(seed)
    plant, factor = RandomPlant(rng), rng.choice([1, 1, 24, 1 / 365, 0.1, 3600])
    goals, limits = random_goals(rng, plant.metrics)
    problem = RedundancyProblem(**plant.inputs(goals, limits, factor))
    return rng, plant, problem, limits, factor


@pytest.mark.parametrize("seed", seeds(100))
def test_random_mixes_of_maintained_designs(seed):
    rng, plant, problem, limits, factor = random_case(f"design {seed}")
    for at in rng.choices(range(len(plant.metrics["cost"])), k=4):
        result = reliopt.evaluate(problem, plant.design(at, factor))
        check_metrics(plant, vars(result), at, factor, {*limits, *problem.goals.signs})
    genes = problem.space.sample(10, np.random.default_rng(seed))
    for rows in problem.format.front_rows(genes):
        assert plant.place_of(rows, factor) >= 0  # any genes stand for a valid design


@pytest.mark.parametrize("seed", seeds(150))
def test_random_mixes_of_maintained_plants(seed, monkeypatch):
    rng, plant, problem, limits, factor = random_case(seed)
    # Small plants take the paths of large ones, and may be left without a proof.
    monkeypatch.setattr(over_time, "_LITTLE_WORK", rng.choice([0, 0, 3e4]))
    monkeypatch.setattr(over_time, "_FIRST_WIDTH", rng.choice([2, 200]))
    if is_cut_short := rng.random() < 0.15:
        monkeypatch.setattr(over_time, "_MOST_WORK", 0)
    monkeypatch.setattr(local, "_FIRST_WORK", 2e4)
    monkeypatch.setattr(local, "_FRUITLESS_ROUNDS", 2)
    solver, signs = rng.choice(["auto"] * 6 + ["local", "ga"]), problem.goals.signs
    if solver == "local" and {*limits, *signs} & set(NEED_COHERENCE):
        solver = "ga"
    settings = {"solver": solver}
    if solver == "ga":
        settings = {"solver": "nsga2" if len(signs) > 1 else "ga"}
        settings |= {"max_evaluations": 18, "population": 6}
    result = reliopt.solve(problem, **settings)

    sure, allowed = (meets(plant.metrics, limits, give) & plant.can_work for give in (-1, 1))
    rivals = {name: sign * plant.metrics[name][sure] for name, sign in signs.items()}
    matched = np.zeros(sure.sum(), bool)
    for entry in result.front or [vars(result)]:
        at = plant.place_of(entry["design"], factor)
        check_metrics(plant, entry, at, factor, {*limits, *signs})
        assert allowed[at] or not result.feasible
        own = {name: plant.metrics[name][at] for name in signs}
        gaps = np.array([rivals[name] - signs[name] * own[name] for name in signs])
        margins = np.array([[2 * margin(name, own[name])] for name in signs])
        matched |= (gaps >= -margins).all(axis=0)
        assert result.status != "optimal" or not (gaps < -margins).all(axis=0).any()
    assert result.status != "optimal" or matched.all()
    assert result.status != "infeasible" or not sure.any()
    if solver == "auto" and not is_cut_short:
        assert result.status in ("optimal", "infeasible"), result.message
    for name, bound in result.solver.get("bound", {}).items():
        bound /= factor ** POWERS_OF_TIME.get(name, 0)
        assert (signs[name] * bound <= rivals[name] + margin(name, plant.metrics[name][sure])).all()


@pytest.mark.parametrize(
    ("text", "life", "corners"),
    [
        ("uniform(min=13, max=170)", stats.uniform(13, 157), [13, 170]),
        ("uniform(min=13, max=71)", stats.uniform(13, 58), [13, 71]),
        ("triangular(min=0, mode=37, max=200)", stats.triang(0.185, 0, 200), [37, 200]),
        ("weibull(scale=90, shape=1.5, location=29)", stats.weibull_min(1.5, 29, 90), [29]),
        ("weibull(scale=55, shape=25)", stats.weibull_min(25, 0, 55), [40, 55, 65]),
        ("weibull(scale=400, shape=0.5)", stats.weibull_min(0.5, 0, 400), [1]),
        ("exponential(mean=0.1)", stats.expon(0, 0.1), [1, 4]),
    ],
)
def test_a_pair_whose_life_has_corners(text, life, corners):
    def integral(function, end):
        ends = [0, *(each for each in corners if each < end), end]
        pieces = itertools.pairwise(ends)
        return sum(integrate.quad(function, *each, epsabs=0, epsrel=1e-11)[0] for each in pieces)

    def metrics(rules, **goals):
        row = {"subsystem": "s", "component": "c"}
        rows = [row | {"lifetime": text} | rules]
        problem = RedundancyProblem(rows, max_units=2, time_unit="hours", **goals)
        chosen = {name: rules[name] for name in SCHEDULES if name in rules}
        return reliopt.evaluate(problem, [row | {"count": 2} | chosen]).metrics

    tested = metrics({"test_interval": 100}, minimize="unavailability")
    renewed = metrics({"replacement_age": 100, "mttr": 5}, minimize="unavailability")
    idle = 5 * life.cdf(100)
    pairs = [
        (tested["unavailability"], integral(lambda t: life.cdf(t) ** 2, 100) / 100),
        (tested["failure_frequency"], life.cdf(100) ** 2 / 100),
        (renewed["unavailability"], (idle / (idle + integral(life.sf, 100))) ** 2),
        (
            metrics({}, maximize="mttf")["mttf"],
            integral(lambda t: life.sf(t) * (1 + life.cdf(t)), math.inf),
        ),
    ]
    np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=TOLERANCE)


def simulate(rng, rules, count, duration):
    """The unavailability, failure frequency and running cost of one run of like units."""

    def life():
        return rng.weibullvariate(rules["life"].scale, rules["life"].shape)

    def start(unit):
        lasts = life()
        due[unit] = (now + lasts, "fails") if lasts < age else (now + age, "is renewed")
        working.add(unit)

    (age,), (interval,) = (rules.get(name, [math.inf]) for name in reversed(SCHEDULES))
    now = down = stops = cost = 0
    due, working, queue, unseen = {"all": (interval, "are tested")}, set(), [], []
    for unit in range(count):
        start(unit)
    while now < duration:
        unit = min(due, key=due.get)
        (then, event), was_up = due.pop(unit), len(working) >= rules["required"]
        down, now = down + (then - now) * (not was_up), then
        working.discard(unit)
        if event == "returns":
            start(unit)
        elif event == "is renewed":
            due[unit] = now + rules["preventive_duration"], "returns"
            cost += rules["preventive_cost"]
        elif event == "fails":
            (queue if interval == math.inf else unseen).append(unit)
            cost += rules["corrective_cost"]
        else:
            due[unit], queue, unseen = (now + interval, event), queue + unseen, []
            cost += count * rules["test_cost"]
        while queue and [e for _, e in due.values()].count("returns") < rules.get("crews", count):
            due[queue.pop(0)] = now + rng.expovariate(1 / rules["mttr"]), "returns"
        stops += was_up and len(working) < rules["required"]
    return down / now, stops / now, cost / now


@pytest.mark.parametrize(
    "rules",
    [
        {"life": Life("exponential", 100), "crews": 1},
        {"life": Life("exponential", 50), "crews": 2},
        {"life": Life("exponential", 100), "test_interval": [40], "test_cost": 1},
        {"life": Life("weibull", 100, 2.5), "replacement_age": [70]}
        | {"preventive_cost": 2, "preventive_duration": 12},
    ],
    ids=["one crew", "two crews", "tests with repairs", "renewal"],
)
def test_a_simulation_agrees(rules):
    names = ["unavailability", "failure_frequency", "running_cost"]
    row = {"subsystem": "s", "component": "c", "required": 2, "max_units": 4, "mixing": False}
    row |= {"mttr": 30, "corrective_cost": 7} | rules
    rng = random.Random(1)
    runs = np.array([simulate(rng, row, 4, 60_000) for _ in range(20)])
    errors = runs.std(axis=0, ddof=1) / math.sqrt(len(runs))
    assert (errors < 0.02 * runs.mean(axis=0)).all()

    times = {name: row[name][0] for name in SCHEDULES if name in row}
    options = [[Configuration("active", (("c", 4),), **times)]]
    plain = plain_plant.long_run_metrics([[row]], options, np.array([0.0, 1.0]))
    assert (abs([plain[name][0] for name in names] - runs.mean(axis=0)) < 4 * errors).all()

    problem = RedundancyProblem([written(row, 1)], minimize="unavailability")
    found = reliopt.evaluate(problem, [{"subsystem": "s", "component": "c", "count": 4} | times])
    assert (abs([found.metrics[name] for name in names] - runs.mean(axis=0)) < 4 * errors).all()
