"""The arrays that a walk reads and changes."""

from typing import Annotated, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D, by_reference
from reliopt._support.draws import Stream
from reliopt.plan import model, supply
from reliopt.plan.model import Indices, Needs, Plan, Risk
from reliopt.plan.objective import PlanObjective
from reliopt.plan.starts import Paths

METRICS = (
    *(model.COST, model.STOPS, supply.SQUARED_RESERVE, supply.MARGIN, supply.LOLE),
    *(supply.UNSERVED, supply.UNAVAILABILITY, supply.PEAK, model.RISK),
)
COST, STOPS, SQUARED, MARGIN, LOLE, UNSERVED, DOWN, PEAK, RISK, PENALTY, BREACH, BROKEN = range(12)
"""The places in `totals`: the metrics, and the hard limits missed by weight, size and number."""
TEMPERATURE, BEST_BREACH, BEST_VALUE, MOVES, REJECTED, UNCHECKED = range(6)
"""The places in `status`."""
LOGGED, TOUCHED, WORK, LISTED, QUEUED = range(5)
"""The places in `counts`."""
LONGEST_QUEUE = 48

_MEMO_SLOTS = 1 << 18
_NEGLIGIBLE = 1e-40


@by_reference
class Lists(NamedTuple):
    """List k is `items[starts[k] : starts[k + 1]]`."""

    starts: Ints
    items: Ints

    @classmethod
    def of(cls, owners: Ints, items: Ints, count: int) -> "Lists":
        order = np.argsort(owners, kind="stable")
        return cls(np.searchsorted(owners[order], np.arange(count + 1)), items[order])


@by_reference
class Units(NamedTuple):
    """The supply. A unit's `keys` add up to a hash of which classes, and which units, are out."""

    capacities: Floats
    up: Floats
    down: Floats
    keys: Ints2D
    peaks: Floats
    spare: Floats
    """The reserve of each period with no unit out."""
    sizes: Ints
    step: float
    load_starts: Ints
    loads: Floats
    needed: Ints
    variables: Indices
    low: Indices
    high: Indices
    root: int
    others: Floats2D
    """For each further event of the structure, the probabilities that it holds and that not."""


@by_reference
class PlanArrays(NamedTuple):
    """A plan as the arrays that the compiled moves read."""

    paths: Paths
    needs: Needs
    ceilings: Floats
    floors: Floats
    shares: Floats
    """By cell, as are the ceilings and floors. A miss times its share is its size."""
    width: int
    """The number of resources."""
    groups: Ints
    setup_costs: Floats2D
    outages: Ints
    """The unit that each task takes out, or -1."""
    after: Ints2D
    links: Lists
    """For each task, the rows of `after` that it is in."""
    options: Lists
    """For each task, its allowed starts."""
    conflict_sets: Lists
    """For each task, the conflict sets that it is in: tasks that share a resource or a group."""
    members: Lists
    """The tasks of each conflict set.

    The sets of the groups come first, and then the resources.
    """
    movable: Ints
    units: Units
    risk: Risk


@by_reference
class Aim(NamedTuple):
    """What a walk seeks, by metric. Those of the worst period count their excess over a level."""

    weights: Floats
    floors: Floats
    ceilings: Floats
    scales: Floats
    levels: Floats
    used: Ints
    """The metrics that matter, of those that are worked out period by period."""
    wanted: Flags
    cutting: bool


@by_reference
class Memory(NamedTuple):
    """What is kept of the slow figures."""

    keys: Ints
    values: Floats2D
    tails: Floats2D
    """For each period, the probability that more than so many steps of capacity have failed."""
    held: Annotated[NDArray[np.int8], 2]
    """For each period, the units that are in its tail."""
    wear: Ints
    """How often each tail has been changed since it was made."""
    nodes: Floats


@by_reference
class Walk(NamedTuple):
    chosen: Flags2D
    firsts: Ints
    """The first start of each task that is done once or waits for another, or -1."""
    usage: Floats
    busy: Annotated[Indices, 2]
    out: Annotated[Indices, 2]
    lost: Floats
    hashes: Ints2D
    figures: Floats2D
    """By period and metric."""
    sums: Floats2D
    """The risk by period and scenario."""
    critical: Ints2D
    """For each period, the scenario at the quantile, the one below it and the two above."""
    totals: Floats
    prices: Floats
    """The weights of the penalties: by cell, then by row of `after`, then by metric."""
    broken: Ints
    """The cells that were beyond their limits when the weights last changed."""
    log: Ints2D
    """The changes of this move: rows of task, start and sign."""
    touched: Ints
    is_touched: Flags
    fresh: Floats2D
    fresh_sums: Floats2D
    queue: Ints2D
    values: Floats
    back: Ints
    scratch: Floats2D
    counts: Ints
    status: Floats
    best: Flags2D
    stream: Stream
    memory: Memory


def shared_model(objective: PlanObjective) -> PlanArrays:
    """The model of an objective, made once in each process."""
    if PlanArrays not in objective.made:
        objective.made[PlanArrays] = model_of(objective.plan, objective.paths)
    return cast(PlanArrays, objective.made[PlanArrays])


def model_of(plan: Plan, paths: Paths) -> PlanArrays:
    tasks, resources, count = plan.tasks, plan.resources, len(plan.tasks.names)
    every, options = np.arange(count), np.nonzero(paths.allowed)
    owners, cells, _ = plan.needs_of(every, paths.allowed.argmax(axis=1))
    width, groups = max(len(resources.names), 1), len(plan.groups)
    pairs = [(every, tasks.groups), (owners, groups + cells % width)]
    pairs.append(
        (np.flatnonzero(tasks.units >= 0), np.full((tasks.units >= 0).sum(), groups + width))
    )
    if resources.exclusions:
        owners, cells, _ = plan.needs_of(*options)
        apart = cells % width >= width - resources.exclusions
        pairs.append((options[0][owners[apart]], groups + cells[apart] % width))
    members, conflict_sets = np.unique(np.hstack(pairs), axis=1)
    choices = (paths.allowed & ~tasks.fixed).sum(axis=1)
    empty = np.zeros((0, 0))
    none = Risk(empty.astype(np.int32), empty, empty, every[:0], every[:0], 0.0)
    return PlanArrays(
        paths,
        resources.needs,
        resources.ceilings.ravel(),
        resources.floors.ravel(),
        np.tile(1 / resources.scales, plan.periods),
        len(resources.names),
        tasks.groups,
        plan.present_setup_costs,
        tasks.units,
        tasks.after,
        Lists.of(tasks.after.ravel(), np.arange(tasks.after.size) // 2, count),
        Lists.of(options[0], options[1], count),
        Lists.of(members, conflict_sets, count),
        Lists.of(conflict_sets, members, groups + width + 1),
        np.flatnonzero(choices > ~tasks.recurs),
        _units_of(plan),
        plan.risk or none,
    )


def _units_of(plan: Plan) -> Units:
    given, count = plan.supply, len(plan.supply.names)
    capacities = np.zeros(count) if given.capacities is None else given.capacities
    keys = np.random.default_rng(0).integers(2**63, size=(count, 2))
    keys[:, 0] = keys[given.classes, 0]
    grid = given.grid or supply.Grid(1.0, np.zeros(count, np.int64))
    loads = given.loads or supply.Loads(np.zeros(0, np.int64), np.zeros(0))
    nodes, root, others = [np.zeros(0, np.int32)] * 3, 0, np.zeros((0, 2))
    if given.gates:
        diagram, others = given.gates.diagram, np.column_stack(given.gates[1:])
        nodes, root = [diagram.variables, diagram.low, diagram.high], int(diagram.root)
    return Units(
        *(capacities, given.up, given.down, keys, given.peaks, capacities.sum() - given.peaks),
        *(grid.sizes, grid.step, loads.starts, loads.values, grid.needed(loads.values)),
        *nodes,  # type: ignore[arg-type]
        root,
        others,
    )  # type: ignore[call-arg]


def new_walk(model: PlanArrays, aim: Aim, stream: Stream) -> Walk:
    """A walk with no task placed yet."""
    (count, periods), units = model.paths.allowed.shape, len(model.units.up)
    figures, sums = (periods + 1, len(METRICS)), (periods, model.risk.values.shape[1])
    return Walk(
        chosen=np.zeros((count, periods), bool),
        firsts=np.full(count, -1),
        usage=np.zeros(len(model.ceilings)),
        busy=np.zeros(model.setup_costs.shape, np.int32),
        out=np.zeros((periods, units), np.int32),
        lost=np.zeros(periods),
        hashes=np.zeros((periods, 2), np.int64),
        figures=np.zeros(figures),
        sums=np.zeros(sums),
        critical=np.zeros((periods, 4), np.int64),
        totals=np.zeros(BROKEN + 1),
        prices=np.zeros(len(model.ceilings) + len(model.after) + len(METRICS)),
        broken=np.zeros(len(model.ceilings), np.int64),
        log=np.zeros((2 * LONGEST_QUEUE * (periods + 1), 3), np.int64),
        touched=np.zeros(periods, np.int64),
        is_touched=np.zeros(periods, bool),
        fresh=np.zeros(figures),
        fresh_sums=np.zeros(sums),
        queue=np.zeros((LONGEST_QUEUE, 3), np.int64),
        values=np.zeros(periods),
        back=np.zeros(periods, np.int64),
        scratch=np.zeros((3, max(periods, sums[1], BROKEN + 1))),
        counts=np.zeros(QUEUED + 1, np.int64),
        status=np.array([1.0, np.inf, np.inf, 0, 0, 0]),
        best=np.zeros((count, periods), bool),
        stream=stream,
        memory=_new_memory(model.units, aim, periods),
    )


def _new_memory(units: Units, aim: Aim, periods: int) -> Memory:
    has_loss = aim.wanted[LOLE] or aim.wanted[UNSERVED]
    slots = _MEMO_SLOTS if has_loss or aim.wanted[DOWN] or aim.wanted[PEAK] else 1
    tails = np.zeros((periods, _levels(units) if has_loss else 0))
    held, wear = np.zeros((periods, len(units.up)), np.int8), np.full(periods, 2**40)
    nodes = np.zeros(len(units.low))
    return Memory(np.zeros(slots, np.int64), np.zeros((slots, 2)), tails, held, wear, nodes)


def _levels(units: Units) -> int:
    """The steps of failed capacity beyond which all is negligible, by Chernoff's bound."""
    rates = np.geomspace(1e-3, 100, 60)[:, None] / max(int(units.sizes.max()), 1)
    logs = np.log(units.up + units.down * np.exp(rates * units.sizes)).sum(axis=1)
    return int(min(((logs - np.log(_NEGLIGIBLE)) / rates[:, 0]).min(), units.sizes.sum())) + 1
