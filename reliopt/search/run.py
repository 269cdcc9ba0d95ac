"""One search. Solvers ask it for evaluations, and it ends them by raising `Stop`."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.objective import NO_CUTOFF, REPLICATION_FACTORS, Cutoff, Evaluation, Stage
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress
from reliopt.core.ranking import Bar, Rank
from reliopt.core.settings import Settings
from reliopt.search.archive import SHORTLIST, Archive, Scored, rank_of
from reliopt.search.evaluator import Evaluator, key_of
from reliopt.search.islands import Found, Job, Walk, run_round
from reliopt.search.snapshots import DRIVER, Snapshot, Snapshots, State

DEFAULT_TIME_LIMIT = 60.0
_BOUND_SHARE = 0.25  # of the time limit
_REPORT_SHARE = 0.25  # of the time limit, at most
_DESIGN_SHARE = 0.1  # of the time limit, for the simulation of one design
_LEAST_DESIGN_SECONDS = 0.25
_FEWEST_ISLANDS = 2
_MOST_IDLE_ROUNDS = 20
_ROUNDING = 1e-13  # of a limit or, if that is 0, of the largest value of its metric

_CHECKS_OF_A_SIMULATION = (
    SHORTLIST * REPLICATION_FACTORS[Stage.SELECTION] + REPLICATION_FACTORS[Stage.REPORT]
)


class Stop(Exception):
    """The search is over. The argument says why, as `solver.stopped` of the result will."""


def time_limit_of(settings: Settings) -> float:
    """The seconds that a search may take."""
    return settings.time_limit or (math.inf if settings.max_evaluations else DEFAULT_TIME_LIMIT)


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        evaluator: Evaluator,
        watch: Callable[[Progress], None] | None,
        starts: Sequence[Floats] = (),
        report_seconds: float = 0.0,
        most_seconds: float = math.inf,
    ) -> None:
        """`report_seconds` are kept for what follows the run: saving and drawing its result.

        `most_seconds` is this run's share of the time limit, where other work needs the rest.
        """
        self.problem = problem
        self.settings = settings
        self.evaluator = evaluator
        self.rng = np.random.default_rng(settings.seed)
        self.archive = Archive()
        self.restarts = 0
        self.proposed = 0
        """The designs that `evaluate` was asked for, repeats included."""
        self.proven = False
        """Set by a solver that has proven the archive's best to be the best there is."""
        self.bound: dict[str, float] = {}
        """Set by a solver to a value of the objective that it has proven no design can beat."""
        self.notes: list[str] = []
        """What a solver wants the result's message to say."""
        self.answer: list[Floats] = []
        """Once the run is concluded: the design of its result, and then those of its front."""
        self.open_ended = settings.time_limit is None and settings.max_evaluations is None
        self._time_limit = min(time_limit_of(settings), most_seconds)
        self._report_seconds = min(report_seconds, _REPORT_SHARE * self._time_limit)
        evaluator.pool.seconds_per_design = max(
            _DESIGN_SHARE * self._time_limit, _LEAST_DESIGN_SECONDS
        )
        self.bound_seconds = min(
            problem.bound_seconds(), _BOUND_SHARE * min(self._time_limit, DEFAULT_TIME_LIMIT)
        )
        """The time that is kept for the problem's own bound, once the search has ended."""
        self.islands = settings.islands or max(_FEWEST_ISLANDS, evaluator.pool.width())
        """How many jobs a kind's own search hands out at a time."""
        self._most_evaluations = settings.max_evaluations or math.inf
        self._size = problem.space.size
        self._watch = watch
        self._own_seconds = 0.0
        self.history: list[tuple[int, float]] = []
        """With one objective: the evaluations made by each improvement, and its value."""
        self._least_loss = math.inf
        self.starts = evaluator.checkpoint.starts if evaluator.checkpoint else list(starts)
        """Designs that the search is to start from. They are in the archive once it has begun."""
        self._snapshots = Snapshots(evaluator.checkpoint)
        self._idle_rounds = 0
        self._evaluations_at_round = 0
        self._start = clock.now()

    @property
    def seconds(self) -> float:
        return clock.now() - self._start

    @property
    def seconds_to_limit(self) -> float:
        """The time until the result is due, which leaves time for its report."""
        return self._time_limit - self._report_seconds - self.seconds

    @property
    def seconds_per_evaluation(self) -> float:
        """The mean time of the evaluations that this run's pool has made."""
        return (self.evaluator.seconds - self._own_seconds) / max(self.evaluator.computed, 1)

    @property
    def seconds_left(self) -> float:
        """The time left to search, less what the final checks and the bound will need.

        The bound gives up its time while no design meets the limits.
        """
        leaders = self.archive.leaders
        reserve = 0.0 if leaders and leaders[0].rank.violation else self.bound_seconds
        if self.evaluator.computed:
            objective = self.problem.objective
            checks = _CHECKS_OF_A_SIMULATION if objective.replications else objective.final_work
            reserve += min(checks * self.seconds_per_evaluation, self._time_limit / 2)
        return self.seconds_to_limit - reserve

    @property
    def saw_everything(self) -> bool:
        """Whether every design has been evaluated exactly, or proven to lose."""
        cache, sampled = self.evaluator.cache, self.problem.objective.replications > 0
        return len(cache) >= self._size and all(
            each.exact or ((each.rejected or each.settled) and not sampled)
            for each in cache.values()
        )

    def missed_by_rounding(self) -> str:
        """A metric by whose last digits alone a design that would have won misses its limits.

        That cannot be told from the rounding of the user's own arithmetic, so it is no proof.
        """
        ranking, best = self.problem.ranking, self.archive.leaders[0].rank
        known = [each for each in self.evaluator.cache.values() if not each.rejected]
        sizes = {
            c: abs(c.bound) or max(abs(each.metrics[c.metric]) for each in known)
            for c in ranking.constraints
        }
        for each in known:
            missed = {c: miss for c in sizes if (miss := c.excess(each) * c.scale) > 0}
            if missed and all(miss <= _ROUNDING * sizes[c] for c, miss in missed.items()):
                losses = ranking.rank(each).losses
                if best.violation or len(losses) > 1 or losses < best.losses:
                    return next(iter(missed)).limit
        return ""

    @property
    def room(self) -> float:
        """How many more designs may be evaluated."""
        return self._most_evaluations - self.evaluator.evaluations

    def evaluate(
        self, designs: Floats, bars: Sequence[Bar | None] = (), in_full: bool = False
    ) -> list[Scored]:
        """Score designs, each at most once in a run.

        A solver gives a bar for a design only if it will make no use of the design's rank
        should that be worse: the rank may then come from an evaluation that was cut short.
        Unless `in_full`, a metric that is only limited may be left as bounds within its limits.
        """
        self._stop_if_spent()
        evaluator, cache = self.evaluator, self.evaluator.cache
        rows = list(designs.copy())
        keys = list(map(key_of, rows))
        self.proposed += len(keys)
        cutoffs = [NO_CUTOFF] * len(keys) if in_full else self._cutoffs(bars or [None] * len(keys))
        wanted = evaluator.plan(keys, cutoffs, self.room)
        scored: list[Scored] = []
        before, new = evaluator.evaluations, sum(key not in cache for key in wanted)

        def score_in_order() -> None:  # so that ties fall alike on any number of workers
            for row in range(len(scored), len(keys)):
                if keys[row] in wanted or keys[row] not in cache:
                    break
                count = before + min(row + 1, new)  # however the batch was sliced
                scored.append(self.score(rows[row], cache[keys[row]], count))

        try:
            with closing(evaluator.fetch(designs, wanted)) as slices:
                for _ in slices:
                    score_in_order()
                    self._report(is_midway=bool(wanted))
                    if wanted:
                        self.stop_if_late()
            score_in_order()
        finally:
            for row in range(len(scored), len(keys)):  # whatever ended the batch, keep its work
                if keys[row] in cache:
                    self.score(rows[row], cache[keys[row]])
        if len(scored) < len(keys) or evaluator.evaluations >= self._most_evaluations:
            self._stop_if_spent()
        return scored

    def add(self, design: Floats) -> Scored:
        """Score a design that a kind's own solver found. No limit refuses it, or counts it."""
        return self._add_logged(design[None].copy())[0]

    def _add_logged(self, designs: Floats) -> list[Scored]:
        """Score designs in full, by way of the cache, the checkpoint and the pool."""
        evaluator, keys = self.evaluator, list(map(key_of, designs))
        counted = evaluator.evaluations
        for _ in evaluator.fetch(designs, evaluator.plan(keys, [NO_CUTOFF] * len(keys), math.inf)):
            pass
        evaluator.evaluations = counted
        return list(map(self.score, designs, map(evaluator.cache.__getitem__, keys)))

    def set_best(self, design: Floats) -> None:
        """Keep only this design. A solver of simulations has compared it on runs of its own."""
        scored = self.add(design)
        self.archive = Archive()
        self.archive.add(scored)

    @gc_paused()
    def add_all(self, designs: Floats) -> list[Scored]:
        """Score many designs in this process. They are too cheap to be worth caching or logging."""
        problem, cutoffs = self.problem, [NO_CUTOFF] * len(designs)
        evaluations = problem.objective.evaluate(designs, cutoffs, self.evaluator.effort)
        scored = list(map(Scored, designs, evaluations, map(self.rank, designs, evaluations)))
        self.archive.extend(scored)
        return scored

    def on_islands(self, walk: Walk[Job, Found], jobs: Sequence[Job]) -> list[Found]:
        """Run `walk(objective, job, island)` for each job: on threads, workers or a cluster.

        This is how a kind's own search uses many cores. Each island has a seed and a share of the
        evaluations, and the findings come in order, so the search is the same wherever it ran.
        """
        reports = run_round(self.evaluator.pool, walk, jobs, self.rng, self.room, self.seconds_left)
        for report in reports:
            self.count(report.evaluations, report.rejected, report.seconds)
        return [report.found for report in reports]

    def count(self, evaluations: int, rejected: int = 0, seconds: float = 0.0) -> None:
        """Add the evaluations that a kind's own solver made by itself."""
        self.evaluator.replaying = False  # these are in no log, so they are on the clock
        self.evaluator.evaluations += evaluations
        self.evaluator.rejected += rejected
        self.evaluator.seconds += seconds
        self._own_seconds += seconds

    def first_designs(self, count: int) -> Floats:
        """A first population: the best of the run's `starts`, and then the problem's own."""
        problem, at_once = self.problem, self.problem.starts_at_once()
        for design in () if self.restarts else problem.plain_designs():
            self.add(design)
        designs = problem.start(min(count, at_once), self.rng)
        while len(designs) < count:
            self.stop_if_late()
            more = problem.start(min(count - len(designs), at_once), self.rng)
            designs = np.vstack([designs, more])
        if self.starts and not self.restarts:
            best = self.archive.front() or self.archive.leaders
            places = np.linspace(0, len(best) - 1, min(len(best), max(count // 2, 1)))
            designs[: len(places)] = [best[round(at)].design for at in places]
        return designs

    def begin(self, state: State) -> State:
        """Take up the checkpoint's counts and best designs, or else evaluate the `starts`.

        `state` is the driver's own, which is saved and restored like a solver's.
        """
        evaluator, last = self.evaluator, self._snapshots.last
        if last is None:
            self._add_logged(np.array(self.starts))
            evaluator.evaluations += len(self.starts)
            if self.room <= 0:
                self.notes.append("The starts took all the evaluations, so there was no search.")
        else:
            self._score_saved_best()
            evaluator.evaluations, evaluator.rejected = last.evaluations, last.rejected
            self.restarts, self.history = last.restarts, last.history
        return self._snapshots.track(DRIVER, state)

    def carry_on(self, name: str, state: State) -> State:
        """The state that a resumed search saved under this name, or else `state`.

        From now on, each round saves it. It is a dataclass of numbers, arrays and the like, which
        the solver changes in place. Call this last in a set-up: it restores `rng` too, and
        ends a search that has no evaluations left.
        """
        last = self._snapshots.last
        if last and name in last.states:
            self.rng.bit_generator.state = last.random_state
            self.bound = last.bound
            self.check()
        return self._snapshots.track(name, state)

    def end_round(self) -> None:
        """Save the states and check the limits, after a round of a kind's own local search.

        A round counts as at least one evaluation, and many in a row with none end the search.
        """
        evaluator = self.evaluator
        is_idle = evaluator.evaluations == self._evaluations_at_round
        self._idle_rounds = self._idle_rounds + 1 if is_idle else 0
        if is_idle:
            self.count(1)
        self._evaluations_at_round = evaluator.evaluations
        self.save()
        self.check()
        if self._idle_rounds >= _MOST_IDLE_ROUNDS:
            raise Stop("converged")

    def save(self) -> None:
        """Write the states that `carry_on` was given to the checkpoint, if there is one."""
        if self._snapshots.are_due(is_last=self.room <= 0 or self.seconds_left <= 0):
            snapshot = Snapshot(
                states=self._snapshots.states,
                random_state=dict(self.rng.bit_generator.state),
                evaluations=self.evaluator.evaluations,
                rejected=self.evaluator.rejected,
                restarts=self.restarts,
                history=self.history,
                bound=self.bound,
            )
            self._snapshots.save(snapshot, self.archive)

    def restart(self) -> None:
        """Forget the states of a solver that has returned, before it is started again."""
        self.restarts += 1
        self._snapshots.forget_solver()

    def end(self) -> None:
        """Keep the best of what earlier runs found and this one did not reach, and save it."""
        evaluator = self.evaluator
        if evaluator.checkpoint:
            evaluator.checkpoint.write()
        for design, evaluation in evaluator.unreplayed():
            self.score(design, evaluation)
        for design in () if self.proven else self.starts:  # which `set_best` may have dropped
            if (key := key_of(design)) in evaluator.cache:
                self.score(design, evaluator.cache[key])
        if self._snapshots.last is None and not (self.proven or self.problem.objective.opaque):
            self._score_saved_best()
        self._snapshots.save(None, self.archive)

    def _score_saved_best(self) -> None:
        checkpoint = self.evaluator.checkpoint
        for design, evaluation in checkpoint.best if checkpoint else ():
            self.score(design.astype(float), evaluation)

    def check(self) -> None:
        """Report progress, and end the search if a limit is spent."""
        self._report()
        if self.room <= 0:
            raise Stop("max-evaluations")
        self.stop_if_late()

    def rank(self, design: Floats, evaluation: Evaluation) -> Rank:
        return rank_of(self.problem, design, evaluation)

    def score(self, design: Floats, evaluation: Evaluation, count: int = 0) -> Scored:
        """Rank a design and keep it if it is good. `count` is its place among the evaluations."""
        scored = Scored(design, evaluation, rank_of(self.problem, design, evaluation))
        self.archive.add(scored)
        violation, losses = scored.rank
        usable = violation == 0 and len(losses) == 1 and not evaluation.rejected
        if usable and losses[0] < self._least_loss:
            self._least_loss, value = losses[0], evaluation.metrics[self.problem.ranking.aims[0][0]]
            self.history.append((count or self.evaluator.evaluations, value))
        return scored

    def _cutoffs(self, bars: Sequence[Bar | None]) -> list[Cutoff]:
        if not self.settings.early_rejection:
            return [NO_CUTOFF] * len(bars)
        ranking, admitting = self.problem.ranking, self.settings.admission
        by_bar = {bar: ranking.cutoff(self._sparing_finalists(bar), admitting) for bar in set(bars)}
        return [by_bar[bar] for bar in bars]

    def _sparing_finalists(self, bar: Bar | None) -> Bar | None:
        """A bar that lets a simulated design join the leaders, among which the final choice is."""
        if not self.problem.objective.replications or not isinstance(bar, Rank):
            return bar
        leaders = self.archive.leaders
        return max(bar, leaders[-1].rank) if len(leaders) == SHORTLIST else None

    def _stop_if_spent(self) -> None:
        if len(self.evaluator.cache) >= self._size:
            raise Stop("exhausted")
        if self.evaluator.evaluations >= self._most_evaluations:
            raise Stop("max-evaluations")
        self.stop_if_late()

    def stop_if_late(self) -> None:
        """End the search if its time is up, unless it has no design yet."""
        if self.evaluator.replaying:  # which is not on the clock
            self._start = clock.now()
        if self.archive.leaders and self.seconds_left <= 0:
            raise Stop("time-limit")

    def _report(self, is_midway: bool = False) -> None:
        if self._watch and self.archive.leaders:
            seconds, evaluations = self.seconds, self.evaluator.evaluations
            spent = max(seconds / self._time_limit, evaluations / self._most_evaluations)
            best = self.archive.leaders[0]
            self._watch(
                Progress(
                    evaluations=evaluations,
                    seconds=seconds,
                    fraction=None if self.open_ended else min(spent, 1.0),
                    metrics=best.evaluation.metrics,
                    feasible=best.rank.violation == 0,
                    front=None if is_midway else self._best_metrics,
                )
            )

    def _best_metrics(self) -> list[Mapping[str, float]]:
        return [each.evaluation.metrics for each in self.archive.best()]
