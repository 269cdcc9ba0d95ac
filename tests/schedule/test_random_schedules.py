"""Schedules with random mixes of every feature, against a plain simulation in exact arithmetic."""

import random

import numpy as np
import pytest
from delays import FIXED, LISTED, MIXED, TENTH, TICKS, UNITS, SharedDraws, random_delay, written
from plain_structures import has_gates, probability_down, random_structures, with_outside

import reliopt
from cases import seeds
from reliopt.core.objective import Effort, Stage
from reliopt.core.sampling import key_for
from reliopt.schedule import ScheduleProblem
from reliopt.schedule.fleet import COSTS, TIMES
from reliopt.schedule.loop import new_work
from reliopt.schedule.objective import simulate

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

RUNS = 6


class Case:
    """Its times are in tenths."""

    def __init__(self, seed):
        rng = random.Random(seed)
        count, self.horizon = rng.choice([1, 2, 3, 3, 5, 8, 18, 21]), rng.randint(4, 30)
        self.resources = {"crew": rng.randint(1, 2 + count // 4), "crane": rng.randint(0, 2)}
        self.possession_cost, self.sink = rng.choice([0, 7, 7]), max(1, count // 2)
        links = [(node, node + 1) for node in range(self.sink)]
        links += [rng.sample(range(self.sink + 1), 2) for _ in range(count)]
        families = rng.choice([FIXED, LISTED, MIXED, FIXED * 60 + MIXED])
        self.units = [
            {"unit": unit, "source": links[unit][0], "target": links[unit][1]}
            | {name: rng.randint(0, most) for name, most in self.resources.items()}
            | {name: random_delay(rng, families) for name in TIMES}
            | {name: rng.choice([0, 1, 2.5, 9]) for name in COSTS}
            for unit in range(count)
        ]
        cuts = [rng.sample(range(count), min(count, rng.randint(1, 3))) for _ in range(3)]
        forms = ["series", {"cut_sets": cuts}, {"source": 0, "sink": self.sink}]
        self.structure = rng.choice([*forms, *random_structures(rng, list(range(count)))])
        starts = [*range(min(self.horizon, 9)), self.horizon]
        self.plan = [rng.choice(starts) for _ in range(count)]

    def problem(self, unit=1):
        """Costs are rescaled with the unit of time, so that the metrics stay the same."""
        rows = [
            row
            | {name: written(row[name], unit) for name in TIMES}
            | {name: row[name] / unit for name in COSTS}
            for row in self.units
        ]
        links = [(row["source"], row["target"]) for row in rows]
        problem = ScheduleProblem(
            rows,
            horizon=self.horizon / 10 * unit,
            possession_cost=self.possession_cost / unit,
            resources=self.resources,
            structure=with_outside(self.structure, range(len(rows)), links),
        )
        return problem, np.array(self.plan) / 10 * unit

    def is_down(self, down):
        if self.structure == "series":
            return bool(down)
        if has_gates(self.structure):
            return probability_down(self.structure, down)
        if "cut_sets" in self.structure:
            return any(down.issuperset(cut) for cut in self.structure["cut_sets"])
        links = [{row["source"], row["target"]} for row in self.units if row["unit"] not in down]
        reached = {0}
        while more := set().union(*(ends for ends in links if ends & reached)) - reached:
            reached |= more
        return self.sink not in reached

    def plain_run(self, times):
        """The metrics of a run, and whether each unit failed first. `times` has four a unit."""
        units, horizon = range(len(self.units)), self.horizon * TENTH
        plan, failure = [start * TENTH for start in self.plan], [t[0] + t[1] for t in times]
        begun, ended, now, downtime = {}, {}, 0, 0
        while now < horizon:
            waiting = [u for u in units if u not in begun and min(plan[u], failure[u]) <= now]
            waiting.sort(key=lambda u: (0, failure[u]) if failure[u] <= now else (1, plan[u]))
            for unit in waiting:
                busy = [unit, *(other for other in ended if ended[other] > now)]
                if all(sum(self.units[u][r] for u in busy) <= n for r, n in self.resources.items()):
                    begun[unit] = now
                    ended[unit] = now + times[unit][3 if failure[unit] <= now else 2]
            down = {u for u in units if (ended[u] > now if u in begun else failure[u] <= now)}
            following = min(t for t in (*plan, *failure, *ended.values(), horizon) if t > now)
            downtime, now = downtime + self.is_down(down) * (following - now), following
        parts, failed = np.zeros(3), []
        for unit, row in enumerate(self.units):
            start, trigger = begun.get(unit, horizon), min(times[unit][0], horizon)
            spans = max(start - failure[unit], 0), max(trigger - start, 0), abs(start - plan[unit])
            parts += [row[name] * span / TICKS for name, span in zip(COSTS, spans, strict=True)]
            failed.append(failure[unit] <= start and failure[unit] < horizon)
        possession = self.possession_cost * downtime / TICKS
        availability = round(1 - downtime / horizon, 14)
        return [possession + parts.sum(), possession, *parts, availability], failed


def runs_of(problem, plan, effort):
    loop = problem.simulation
    scenarios = loop.scenarios(key_for(effort), range(effort.replications))
    return simulate(loop.model, scenarios, new_work(loop.model), plan)


@pytest.mark.parametrize("seed", seeds(250))
def test_random_mixes_of_schedule_features(seed):
    case, effort = Case(seed), Effort(Stage.REPORT, 0, RUNS)
    draws = SharedDraws([row[name] for row in case.units for name in TIMES], effort)
    plain = [
        case.plain_run([[draws(run, 4 * u + k) for k in range(4)] for u in range(len(case.units))])
        for run in range(RUNS)
    ]
    expected, failed = (np.array(each) for each in zip(*plain, strict=True))
    for unit in (UNITS[seed % len(UNITS)], 1):
        problem, plan = case.problem(unit)
        runs = runs_of(problem, plan, effort)
        np.testing.assert_allclose(runs, expected, rtol=1e-9, atol=1e-12)
        assert (runs[expected == 0] == 0).all()

    design = [{"unit": unit, "start": start} for unit, start in enumerate(plan)]
    result = reliopt.evaluate(problem, design, replications=RUNS)
    assert list(result.metrics.values()) == pytest.approx(expected.mean(axis=0))
    assert np.isfinite(list(result.confidence_intervals.values())).all()
    risks = [row["risk_of_failing_first"] for row in result.tables["plan"]]
    assert risks == pytest.approx(failed.mean(axis=0), abs=1e-3)

    samples = problem.objective.evaluate_fully(plan, effort).samples
    others = runs_of(problem, plan, Effort(replications=500))
    for (name, value), column in zip(result.metrics.items(), others.T, strict=True):
        _, least, most = samples.get(name, (RUNS, value, value))
        assert least - 1e-9 <= column.min() <= column.max() <= most + 1e-9
    if all(row[name][0] == "fixed" for row in case.units for name in TIMES):
        assert not any(result.standard_errors.values())

    if seed % 5 == 0:
        net = problem.to_petri()
        by_net = net.objective.evaluate_fully(plan, effort).metrics
        assert by_net == pytest.approx(result.metrics)
