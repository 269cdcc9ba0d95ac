"""Runs the compiled methods a slice at a time, and yields their bounds in between.

Slices start small and grow to some tens of milliseconds, so that Python can stream the bounds,
watch the budget and answer Ctrl-C.
"""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from reliopt.network.engine import subsets
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.probability import Bounds, cumulative
from reliopt.network.engine.sweep import states as sweep
from reliopt.network.engine.sweep.program import Program
from reliopt.network.engine.sweep.states import FIRST, Progress, States

_LONGEST_SLICE = 4e6
_ROWS_WORTH_THREADS = 1 << 18
_FEWEST_ROWS = 1 << 11


def next_slice(work: float) -> float:
    """The work at which to stop next, after `work` so far."""
    return work + min(work, _LONGEST_SLICE)


def by_recursion(graph: Graph, budget: Budget) -> Iterator[Bounds]:
    recursion, at = subsets.begin_recursion(graph)
    while at.part < len(recursion.split) and not budget.exhausted:
        before = at.work
        at = subsets.advance_recursion(recursion, at, math.inf, next_slice(before))
        budget.spend(at.work - before)
        yield subsets.recursion_bounds(recursion, at)


def most_rows_in(budget: Budget) -> int:
    """The states that fit the memory. A step can double them, and a table is copied as it grows."""
    return max(_FEWEST_ROWS, int(budget.memory / (4 * sweep.BYTES_PER_STATE)))


def by_sweeps(program: Program, expected_work: float, budget: Budget) -> Iterator[Bounds]:
    """Sweep with ever more room. A sweep short of room drops its least likely states.

    Those that cost little beside the full sweep go first, so that there are good bounds
    whenever the budget ends.
    """
    most_rows = most_rows_in(budget)
    if expected_work > 8 * budget.work:  # it will not finish, so spread the work over the steps
        most_rows = min(most_rows, max(_FEWEST_ROWS, int(budget.work / len(program.actions))))
    rows = _FEWEST_ROWS if budget.wants_early_bounds(expected_work) else most_rows
    while rows < most_rows and 40 * rows * len(program.actions) < expected_work:
        yield from itertools.starmap(cumulative, sweep_within(program, rows, budget))
        rows *= 8
    yield from itertools.starmap(cumulative, sweep_within(program, most_rows, budget))


def sweep_within(
    program: Program, most_rows: int, budget: Budget
) -> Iterator[tuple[float, float, float]]:
    """One sweep. It yields the probability so far of success, of failure, and of the rest."""
    states, at = sweep.begin()
    dropped = 0.0
    alone = min(most_rows, _ROWS_WORTH_THREADS) if budget.threads > 1 else most_rows
    with ThreadPoolExecutor(budget.threads) as pool:
        while at.step < len(program.actions) and not budget.exhausted:
            before = at.work
            if at.rows > most_rows:
                states, at, lost = _keep_likeliest(states, at, most_rows // 2)
                dropped += lost
            if at.rows > alone:
                states, at = _step_together(program, states, at, pool, budget.threads)
            else:
                states, at = sweep.advance(program, states, at, math.inf, next_slice(before), alone)
            budget.spend(at.work - before)
            success, failure, rest = sweep.tally(program, states, at)
            yield success, failure, rest + dropped


def _step_together(
    program: Program, states: States, at: Progress, pool: ThreadPoolExecutor, threads: int
) -> tuple[States, Progress]:
    edges = [FIRST + (at.rows - FIRST) * share // threads for share in range(threads + 1)]
    own, *others = itertools.pairwise(edges)
    shares = [pool.submit(sweep.locate, program, at.step, states, *rows) for rows in others]
    new = sweep.locate(program, at.step, states, *own) + sum(share.result() for share in shares)
    return sweep.finish_step(program, states, at, new)


def _keep_likeliest(states: States, at: Progress, count: int) -> tuple[States, Progress, float]:
    mass = states.mass[FIRST : at.rows]
    least = float(np.partition(mass, -count - 1)[-count - 1])
    lost = float(mass.sum(where=mass <= least))
    states, rows = sweep.compact(states, at.rows, least)
    return states, at._replace(rows=rows, work=at.work + at.rows), lost
