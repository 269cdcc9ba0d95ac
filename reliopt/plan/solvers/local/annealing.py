"""The job of one island: its walks, and how each cools."""

import threading
from typing import NamedTuple, cast

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats
from reliopt._support.draws import Stream, new_stream
from reliopt.core.objective import Objective
from reliopt.plan.genes import encode
from reliopt.plan.moves.state import (
    MOVES,
    REJECTED,
    STOPS,
    TEMPERATURE,
    Aim,
    PlanArrays,
    Walk,
    new_walk,
    shared_model,
)
from reliopt.plan.moves.walk import Pace, place, walker
from reliopt.plan.objective import PlanObjective
from reliopt.search.islands import Island

_SLICE = 5e6  # the most work between two looks at the clock
_STAGE = 2e9  # the work after which a long walk pauses, so that the search can be saved
_UPHILL = (0.1, 0.002)  # the shares of the first and of the last moves that go uphill
_QUENCH = 0.03  # the last share of a walk, in which none does
_GAINS = (0.003, 0.2)  # see `Pace`; before the quench, and in it
_EPOCHS = 3000
_GROWTH, _FADING = 0.04, 0.006  # of a penalty's weight, in one of the first epochs


class Leg(NamedTuple):
    """One walk."""

    aim: Aim
    start: Flags
    work: float


class Paused(NamedTuple):
    """A walk that is under way, with the work and the share of itself that it has done."""

    walk: Walk
    work: float
    share: float


class Job(NamedTuple):
    legs: list[Leg]
    seconds: float
    stop: threading.Event | None
    """Ends the job early. It cannot be sent to another process."""
    paused: Paused | None = None
    """Only a job of one leg, and with no `stop`, ever pauses."""
    spent: float = 0.0
    """The seconds that it had taken when it paused."""


class Found(NamedTuple):
    designs: list[Floats]
    paused: Paused | None


def anneal(objective: Objective, job: Job, island: Island) -> Found:
    """Walk each leg of a job. One that would not end within its time or moves cools faster."""
    own = cast(PlanObjective, objective)
    model, stream = shared_model(own), new_stream(island.rng)
    seconds = max(job.seconds / len(job.legs), 1e-9)
    may_pause = len(job.legs) == 1 and job.stop is None
    designs = []
    paused = None
    for leg in job.legs:
        began = clock.now() - job.spent
        walk, done, share = job.paused or _begun(model, leg, stream)
        earlier = walk.status[[MOVES, REJECTED]]
        moves = walk.status[MOVES] + max(island.room // len(job.legs), 1)
        walk_on = walker(model.paths, leg.aim.wanted[STOPS])
        work, pause_at = min(_SLICE, leg.work / 50), done + _STAGE
        while share < 1:
            allowed = min(moves - walk.status[MOVES], max(moves / 50, 1))
            walk_on(model, leg.aim, walk, _pace(model, leg, work, allowed, share))
            done, late = done + work, (clock.now() - began) / seconds
            share = max(done / leg.work, walk.status[MOVES] / moves, late)
            if island.deadline.passed or (job.stop and job.stop.is_set()):
                break
            if may_pause and done >= pause_at and share < 1:
                paused = Paused(walk, done, float(share))
                break
        designs.append(encode(own.plan.tasks, walk.best))
        island.count(*(walk.status[[MOVES, REJECTED]] - earlier))
    return Found(designs, paused)


def _begun(model: PlanArrays, leg: Leg, stream: Stream) -> Paused:
    """A walk that stands at the start of its leg."""
    walk = new_walk(model, leg.aim, stream)
    walk.status[TEMPERATURE] = 0.1 / len(leg.start)
    place(model, leg.aim, walk, leg.start)
    return Paused(walk, 0.0, 0.0)


def _pace(model: PlanArrays, leg: Leg, work: float, moves: float, share: float) -> Pace:
    """The next part of a walk, of which a `share` is done. Penalties harden towards its end."""
    is_last, (hot, cold) = share > 1 - _QUENCH, _UPHILL
    epoch = max(leg.work / _EPOCHS, 3.0 * len(model.ceilings), 500.0)
    speed_up = min(_EPOCHS * epoch / leg.work, 10.0)
    return Pace(
        work=float(work),
        moves=float(moves),
        uphill=0.0 if is_last else hot * (cold / hot) ** float(share),
        gain=_GAINS[bool(is_last)],
        epoch=float(epoch),
        growth=float(1 + speed_up * _GROWTH * (1 + 10 * share**4)),
        fading=float(1 - speed_up * _FADING * (1 - share) ** 2),
    )
