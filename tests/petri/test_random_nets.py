"""Nets with random mixes of every feature, against a plain simulator in exact arithmetic."""

import functools
import random

import numpy as np
import pytest
from delays import FIXED, LISTED, MIXED, TENTH, TICKS, UNITS, SharedDraws, random_delay, written
from plain_net import PlainNet, TooLarge
from plain_structures import random_structures
from scipy import stats

import reliopt
from cases import seeds
from reliopt.core.objective import Effort, Stage
from reliopt.petri import PetriProblem

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

OPTIONS = [0, 1, 3]
TIMED = ("tokens", "when", "unless", "until")


class Case:
    """A net with one variable, x, which is some tokens or some servers, and may have a price."""

    def __init__(self, rng):
        self.rng, self.families = rng, rng.choice([FIXED, FIXED, LISTED, MIXED])
        self.places = {name: rng.choice([0, 1, 1, 2, 3]) for name in "abcde"[: rng.randint(2, 5)]}
        self.transitions = [self.transition(f"t{at}") for at in range(rng.randint(2, 6))]
        self.conflicts, self.horizon = rng.choice(["random", "fcfs"]), rng.randint(3, 14)
        self.warm_up = rng.choice([0, rng.randrange(self.horizon)])
        if rng.random() < 0.5:
            self.places[rng.choice(list(self.places))] = "x"
        else:
            rng.choice(self.transitions)["servers"] = "x"
        kinds = ["firings", "firings", "tokens", "variables", "when", "unless", "until", "ever"]
        kinds = rng.choice([kinds, kinds, kinds, ["until", "ever"]])
        self.rewards = {
            f"r{at}": [self.term(kinds) for _ in range(rng.choice([1, 1, 2]))] for at in range(4)
        }
        self.clear_what_has_no_effect()

    def clear_what_has_no_effect(self):
        """Take out the inputs that a net refuses because it would ignore them."""
        for row in self.transitions:
            is_continuous = "delay" in row and row["delay"][0] not in LISTED
            if is_continuous or self.conflicts == "fcfs":
                row["weight"] = 1
            if is_continuous:
                row["priority"] = 0
            if "delay" not in row and "servers" in row:
                row["delay"] = random_delay(self.rng, FIXED)
        terms = [term for terms in self.rewards.values() for term in terms]
        if not any(term.keys() & {"firings", "tokens", "when", "unless"} for term in terms):
            self.warm_up *= any(term["average"] for term in terms)

    def arcs(self, counts, weights=(1, 1, 1, 2)):
        names = self.rng.sample(list(self.places), self.rng.choice(counts))
        return {name: self.rng.choice(weights) for name in names}

    def transition(self, name):
        rng = self.rng
        row = {
            "transition": name,
            "inputs": self.arcs([0, 1, 1, 1, 1, 2]),
            "outputs": self.arcs([0, 1, 1, 1, 2]),
            "inhibitors": self.arcs([0, 0, 1], [1, 2, 3]),
            "resets": list(self.arcs([0, 0, 0, 0, 1])),
            "priority": rng.choice([0, 0, 0, 1, -1]),
            "weight": rng.choice([1, 1, 0.5, 3]),
        }
        if rng.random() < 0.75:
            row |= {"delay": random_delay(rng, self.families)}
            row |= {"memory": rng.choice(["restart", "resume"])}
            row |= rng.choice([{}, {}, {"servers": 1}, {"servers": 2}])
        return row

    def condition(self, kind):
        rng, names = self.rng, list(self.places)
        links = dict(
            zip(
                names,
                map(list, ["st", "sm" if names[2:] else "st", "mt", "sm", "mt"]),
                strict=False,
            )
        )
        return rng.choice(
            [
                rng.choice(names),
                list(self.arcs([2])),
                self.arcs([1, 2], [1, 2, 3]),
                {"cut_sets": [list(self.arcs([1, 2])), self.arcs([1], [2, 3])]},
                {"source": "s", "sink": "t", "links": links},
                *random_structures(rng, names, certain=kind in ("until", "ever")),
            ]
        )

    def term(self, kinds):
        rng, term = self.rng, {}
        names = {"firings": [t["transition"] for t in self.transitions], "variables": ["x"]}
        names["tokens"] = list(self.places)
        for kind in rng.sample(kinds, rng.choice([1, 1, 2])):
            named = kind in names and {rng.choice(names[kind]): rng.choice([1, 2.5, -1, 0])}
            term[kind] = named or self.condition(kind)
        return term | {"amount": rng.choice([1, 1, 0.3, -2]), "average": rng.random() < 0.3}

    def problem(self, unit=1, **goals):
        """Amounts are rescaled with the unit of time, so that the rewards stay the same."""

        def terms(term):
            scale = term["amount"] * (unit if term["average"] else 1)
            if unit == 1:
                return [term]
            return [
                {kind: term[kind], "average": term["average"]}
                | {"amount": scale / (unit if kind in TIMED else 1)}
                for kind in term
                if kind not in ("amount", "average")
            ]

        rows = [
            {key: cell for key, cell in row.items() if cell not in ({}, [])}
            | ({"delay": written(row["delay"], unit)} if "delay" in row else {})
            for row in self.transitions
        ]
        return PetriProblem(
            [{"place": name, "tokens": count} for name, count in self.places.items()],
            rows,
            horizon=self.horizon / 10 * unit,
            warm_up=self.warm_up / 10 * unit,
            conflicts=self.conflicts,
            variables={"x": OPTIONS},
            rewards={
                name: [each for term in given for each in terms(term)]
                for name, given in self.rewards.items()
            },
            **goals,
        )

    def outcomes(self, x, draws, run):
        """The rewards that this run can give, in rows, and the probability of each row."""
        parts, prices, fixed = [], [], np.zeros(len(self.rewards))
        for row, terms in zip(np.eye(len(fixed)), self.rewards.values(), strict=True):
            for term in terms:
                period = (self.horizon - self.warm_up) / 10 if term["average"] else 1
                price = row * term["amount"] / period
                fixed += price * x * term.get("variables", {}).get("x", 0)
                for kind in term.keys() & {*TIMED, "firings", "ever"}:
                    named = kind in ("firings", "tokens")
                    for what, amount in term[kind].items() if named else [(term[kind], 1)]:
                        parts.append((kind, what))
                        prices.append(price * amount / (TICKS if kind in TIMED else 1))
        ends = PlainNet(
            {name: x if count == "x" else count for name, count in self.places.items()},
            [
                row | {"servers": x} if row.get("servers") == "x" else row
                for row in self.transitions
            ],
            parts,
            self.warm_up * TENTH,
            self.horizon * TENTH,
            self.conflicts,
            functools.cache(functools.partial(draws, run)),
        ).outcomes(most_steps=200)
        rewards = np.array(list(ends), float) @ np.reshape(prices, (-1, len(fixed)))
        return rewards + fixed, np.array(list(ends.values()))

    def draws(self, effort):
        return SharedDraws([t.get("delay", ("fixed", (0,))) for t in self.transitions], effort)


def runs_of(problem, x, effort):
    rewards, values = problem.simulation.rewards, {"x": x}
    fixed = rewards.fixed_parts(values)
    return np.vstack(list(problem.simulation.runs(values, rewards.terms, fixed, effort)))


def matches(runs, rows):
    return np.isclose(runs[:, None], rows, rtol=1e-9, atol=1e-11).all(axis=2)


def small_case(seed, solve):
    """The first case of this seed whose runs the plain simulator can follow to their ends."""
    rng = random.Random(seed)
    while True:
        try:
            return (case := Case(rng)), solve(case)
        except TooLarge:
            pass


@pytest.mark.parametrize("seed", seeds(150))
def test_random_mixes_of_net_features(seed):
    x, unit = OPTIONS[seed % 3], UNITS[seed % len(UNITS)]

    def effort_for(case):
        return Effort(Stage.REPORT, 0, 1000 if case.families == FIXED else 4)

    def solve(case):
        draws = case.draws(effort_for(case))
        return [case.outcomes(x, draws, run) for run in range(1 if case.families == FIXED else 4)]

    case, outcomes = small_case(seed, solve)
    problem, effort = case.problem(), effort_for(case)
    runs = runs_of(problem, x, effort)
    if case.families == FIXED:
        ((rows, chances),) = outcomes
        found, chances = matches(runs, rows), (matches(rows, rows) @ chances).clip(0, 1)
        assert found.any(axis=1).all()
        counts, law = found.sum(axis=0), (len(runs), np.where(chances > 1 - 1e-12, 1, chances))
        assert min(*stats.binom.cdf(counts, *law), *stats.binom.sf(counts - 1, *law)) > 1e-9
    else:
        for run, (rows, _) in zip(runs, outcomes, strict=True):
            assert matches(run[None], rows).any()

    result = reliopt.evaluate(problem, {"x": x}, replications=effort.replications)
    assert list(result.metrics.values()) == pytest.approx(runs.mean(axis=0), abs=1e-11)
    possible = np.vstack([rows for rows, _ in outcomes])
    for (name, value), column in zip(result.metrics.items(), possible.T, strict=True):
        if name in result.confidence_intervals:
            lower, upper = result.confidence_intervals[name]
            assert lower <= value <= upper
        else:
            assert column == pytest.approx(value, rel=1e-9, abs=1e-11)
    if case.families == FIXED and case.conflicts == "fcfs":
        assert not any(result.standard_errors.values())

    np.testing.assert_allclose(runs_of(case.problem(unit), x, effort), runs, 1e-9, 1e-11)


@pytest.mark.parametrize("seed", seeds(20))
def test_random_mixes_without_chance_are_solved_exactly(seed):
    def solve(case):
        case.conflicts = "fcfs"
        case.clear_what_has_no_effect()
        for row in case.transitions:
            row.update({"delay": ("fixed", row["delay"][1])} if "delay" in row else {})
        return np.array([case.outcomes(x, case.draws(Effort()), 0)[0][0] for x in OPTIONS])

    case, rewards = small_case(seed, solve)
    limit = round(rewards[seed % 3, 1], 12) - (seed % 4 == 0)
    problem = case.problem(minimize="r0", limits={"r1": {"max": limit + 1e-9}})
    result, allowed = reliopt.solve(problem), rewards[rewards[:, 1] <= limit + 1e-9]
    assert result.status == ("optimal" if len(allowed) else "infeasible")
    if len(allowed):
        assert result.metrics["r0"] == pytest.approx(allowed[:, 0].min(), abs=1e-11)
