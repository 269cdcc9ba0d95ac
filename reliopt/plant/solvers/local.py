"""`local` for one objective: descent on the analytic model, which paired runs keep correcting.

The model's optimum is the first champion. Each round simulates the champion beside the moves whose
worth is most in doubt, and corrects the model by what they show. The corrected model then proposes
challengers, which race the champion on fresh runs. The rounds start small, and grow.
"""

import copy
import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.core.ranking import CAUTION
from reliopt.core.sampling import key_for
from reliopt.plant.analytic.estimates import AnalyticModel
from reliopt.plant.problem import PlantProblem
from reliopt.plant.solvers.corrections import Corrections
from reliopt.plant.solvers.descent import Descent, greedy
from reliopt.plant.solvers.moves import Moves, distinct
from reliopt.plant.solvers.paired import prepare, race, simulate, standard_errors
from reliopt.plant.solvers.scores import Scores
from reliopt.search.run import Run, Stop

__all__ = ["prepare", "search"]

_MEASURED = 24  # moves in a round
_FIRST_RUNS, _MOST_RUNS = 0.15, 1.5  # for each of them, as multiples of the replications
_FEWEST_RUNS = 4
_GROWTH = 1.35  # of the runs, from round to round
_RACE_LENGTH = 4  # as a multiple of those runs
_KICKS = 8  # in a round
_NEIGHBOURS = 12  # of an optimum that has lost a race
_REACH = {"volumes": 40.0, "components": 10.0, "intervals": 5.0, "crews": 3.0, "units": 3.0}
_EVIDENCE = 1.5  # standard errors by which a challenger must win if the model expected it to lose
_PRICE_STEPS = (0.4, 0.2, 0.1)
_FALLBACK_MARGIN = 3.0  # as a multiple of the champion's
_WORTHWHILE = 0.03  # a gain, in standard deviations of one run
_QUIET_ROUNDS = 3  # for each window of moves
_QUIET_RUNS = 0.4  # the least that make a round count as quiet, as a multiple of the replications
_TINY = 1e-300


@dataclass
class _Standings:
    """The state of the search."""

    champion: Floats
    prices: Floats
    """The Lagrange multiplier of each limit."""
    corrections: Corrections
    metrics: Floats
    """The champion's means in its latest runs."""
    spread: Floats
    """The standard deviation of each metric in those runs."""
    rounds: int = 0
    quiet_rounds: int = 0
    """How many rounds in a row have gained little."""
    proposal: Floats | None = None
    """The corrected model's optimum in the latest round."""


def search(run: Run) -> None:
    """Improve the champion until a limit is spent or, without any, until it has settled."""
    contest = _Contest(run)
    while True:
        contest.play_round()
        run.end_round()
        is_settled = contest.standings.quiet_rounds >= _QUIET_ROUNDS * len(contest.moves.windows)
        if run.open_ended and is_settled:
            raise Stop("converged")


class _Contest:
    def __init__(self, run: Run) -> None:
        problem = cast(PlantProblem, run.problem)
        self.run, self.choices = run, problem.choices
        self.model = AnalyticModel(self.choices)
        self.moves = Moves(self.choices)
        self.replications = run.evaluator.effort.replications
        today = self.choices.today
        typical = self.model.metrics(today[None])[0]
        self.scores = Scores(problem.ranking, typical)
        self.descent = Descent(
            self.model.metrics, self.moves, self.scores, lambda: run.seconds_left <= 0
        )
        prices = np.ones(len(problem.ranking.constraints))
        corrections = Corrections.unknown(len(self.moves.genes))
        fresh = _Standings(today, prices, corrections, typical, np.zeros_like(typical))
        self.standings = standings = run.carry_on("contest", fresh)
        if not standings.rounds:
            run.add(today)
            design, standings.prices = greedy(self.descent, today)
            run.add(design)
            standings.champion = run.archive.leaders[0].design

    @property
    def _runs(self) -> int:
        """How often each measured move is simulated in this round."""
        sweeps = self.standings.rounds // len(self.moves.windows)
        share = min(_FIRST_RUNS * _GROWTH ** min(sweeps, 100), _MOST_RUNS)
        return max(math.ceil(share * self.replications), _FEWEST_RUNS)

    def play_round(self) -> None:
        """Measure some moves, and race what the corrected model proposes."""
        standings, windows = self.standings, self.moves.windows
        seed = key_for(self.run.evaluator.effort) % 2**63
        rng = np.random.default_rng([seed, standings.rounds])
        measuring_key, racing_key = rng.integers(2**63, size=2).tolist()
        window = windows[standings.rounds % len(windows)]
        moves = self.moves.open_to(standings.champion, window)
        own = self.model.metrics(standings.champion[None])[0]
        effects = self.model.metrics(self.moves.applied(standings.champion, moves)) - own
        self._measure(moves, effects, measuring_key)
        descent = self._corrected(moves, effects, standings.metrics - own)
        gain = self._challenge(self._challengers(descent, window, rng), descent, racing_key)
        if self.scores.margins @ abs(self.scores.limits).sum(axis=1) > 0:
            self._hold_fallback(descent, window)
        is_quiet = gain <= _WORTHWHILE and self._runs >= _QUIET_RUNS * self.replications
        standings.quiet_rounds = standings.quiet_rounds + 1 if is_quiet else 0
        standings.rounds += 1

    def _hold_fallback(self, descent: Descent, window: Ints) -> None:
        """Keep a design that is further inside the limits, in case the champion fails its check."""
        champion, scores = self.standings.champion, copy.copy(self.scores)
        scores.margins = _FALLBACK_MARGIN * scores.margins
        cautious = descent._replace(scores=scores)
        self.run.set_best(champion)
        self.run.add(cautious.optimum(champion, window, self.standings.prices, _PRICE_STEPS)[0])

    def _affordable(self, designs: Floats2D) -> Floats2D:
        """The first of the designs, as far as there are evaluations left, which they use up."""
        designs = designs[: int(min(len(designs), self.run.room))]
        self.run.count(len(designs))
        return designs

    def _measure(self, moves: Ints, effects: Floats2D, key: int) -> None:
        """Simulate the moves of which it is least clear whether they gain."""
        standings = self.standings
        coefficients = self.scores.lagrangian(standings.prices)
        errors, deviations = standings.corrections.posterior(moves, effects, standings.spread)
        gaps = (effects + errors) @ coefficients
        doubts = np.linalg.norm(deviations * coefficients, axis=1)
        worth = doubts * (doubts / (np.hypot(doubts, gaps) + _TINY)) ** 3
        picked = np.argsort(-worth, kind="stable")[:_MEASURED]
        neighbours = self._affordable(self.moves.applied(standings.champion, moves[picked]))
        picked = picked[: len(neighbours)]
        designs = np.vstack([standings.champion, neighbours])
        observed = simulate(self.run, designs, key, range(self._runs))
        residuals = observed[1:] - observed[0] - effects[picked, None]
        standings.corrections.learn(moves[picked], residuals)
        self._note(observed[0])

    def _note(self, observed: Floats2D) -> None:
        """Keep the champion's figures in some runs, and set the margins of the limits by them."""
        self.standings.metrics = observed[0] + (observed - observed[0]).mean(axis=0)
        self.standings.spread = (observed - observed[0]).std(axis=0)
        self.scores.margins = CAUTION * self.standings.spread / math.sqrt(self.replications)

    def _corrected(self, moves: Ints, effects: Floats2D, offset: Floats) -> Descent:
        """A descent on the model, shifted to agree with the runs of the champion and its moves."""
        standings = self.standings
        errors = np.zeros_like(standings.corrections.residuals)
        errors[moves] = standings.corrections.posterior(moves, effects, standings.spread)[0]

        def estimate(designs: Floats2D) -> Floats2D:
            own_errors = errors[self.moves.held_by(designs)]
            matters = self.choices.in_effect(designs)[..., None]
            return np.asarray(self.model.metrics(designs) + offset + (matters * own_errors).sum(1))

        return self.descent._replace(estimate=estimate)

    def _challengers(self, descent: Descent, window: Ints, rng: np.random.Generator) -> Floats2D:
        """The corrected model's optimum, two halves of the way to it, and the ends of some kicks.

        A kick forces one move, and lets the other settings adapt to it.
        """
        standings, champion = self.standings, self.standings.champion
        best, standings.prices = descent.optimum(champion, window, standings.prices, _PRICE_STEPS)
        in_half = rng.random(len(best)) < 0.5
        found = [best, np.where(in_half, best, champion), np.where(in_half, champion, best)]
        for move in self._kicks(best, window, rng):
            others = window[self.moves.genes[window] != self.moves.genes[move]]
            kicked = self.moves.applied(best, np.array([move]))[0]
            found.append(descent.optimum(kicked, others, standings.prices, (0.0,))[0])
        is_repeated = standings.proposal is not None and (best == standings.proposal).all()
        if is_repeated and (best != champion).any():
            found.extend(self._neighbours(best, descent, window, rng))
        standings.proposal = best
        return distinct(self.choices.canonical(np.array([champion, *found])))[1:]

    def _neighbours(
        self, design: Floats, descent: Descent, window: Ints, rng: np.random.Generator
    ) -> Floats2D:
        """Random designs one move from a design, whose objective should beat the champion's.

        The model misjudges an optimum that loses its race. So it may misjudge the designs nearby,
        and the runs decide whether those keep the limits.
        """
        nearby = self.moves.applied(design, self.moves.open_to(design, window))
        estimates = descent.estimate(np.vstack([self.standings.champion, nearby]))
        losses = estimates @ self.scores.aims @ self.scores.weights
        return rng.permutation(nearby[losses[1:] < losses[0]])[:_NEIGHBOURS]

    def _kicks(self, design: Floats, window: Ints, rng: np.random.Generator) -> Ints:
        """Random moves, among which those that change much of the plant are the likeliest."""
        moves = self.moves.open_to(design, window)
        fields = [self.choices.open[gene].field for gene in self.moves.genes[moves]]
        reach = np.array([_REACH.get(field, 1.0) for field in fields])
        return moves[np.argsort(rng.exponential(size=len(moves)) / reach)[:_KICKS]]

    def _challenge(self, challengers: Floats2D, descent: Descent, key: int) -> float:
        """Race, and crown the winner. Returns its gain, in standard deviations of one run."""
        standings, scores = self.standings, self.scores
        designs = np.vstack([standings.champion, self._affordable(challengers)])
        places, observed = race(self.run, designs, key, _RACE_LENGTH * self._runs, scores)
        if len(places) == 1:
            return 0.0
        expected = scores.strict(descent.estimate(designs[places]))
        losses = observed @ scores.aims @ scores.weights
        handicaps = _EVIDENCE * (expected > expected[0]) * standard_errors(losses - losses[0])
        results = scores.strict(observed.mean(axis=1)) + handicaps
        winner = int(results.argmin())
        if not winner:
            return 0.0
        old, new = observed[[0, winner]] @ scores.lagrangian(standings.prices)
        likeness = max(1 - (new - old).var() / (new.var() + old.var() + _TINY), 0.0)
        champion = designs[places[winner]]
        standings.corrections.follow(self.moves, standings.champion, champion, likeness**2)
        standings.champion = champion
        self._note(observed[winner])
        self.run.set_best(champion)
        return float((old.mean() - new.mean()) / (new.std() + _TINY))
