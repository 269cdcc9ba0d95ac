"""What the simulator knows of one configuration, and what it keeps during a run.

An item is one mode of one unit. A resource is a crew or a part. A section is a stretch of the plant
between tanks, and a zone is a section or a block within one, all of which halts together. A field
whose name ends in `queue` is the head of a queue, and `start` and `stop` give a range of rows.
"""

from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints, Ints2D, by_reference
from reliopt.models.lifetime.sampling import Laws
from reliopt.models.simulation.tournament import Tournament

NONE = -1
WHOLE = 2**40
"""All of a unit's capacity. Shares of it are whole numbers, so that their sums do not drift."""

SOUND, DUE, DELAYED, AWAITING_PART, AWAITING_CREW, IN_REPAIR, IN_PLANNED_WORK = range(7)
"""The stages of an item. One that is due for planned work goes on running."""

UNCLAIMED, AWAITED, HELD = range(3)
"""How far an item is with getting its spare part."""

UNIT_EVENT, DELIVERY, SHOCK, TURNAROUND, TANK_LIMIT, NEW_DEMAND, NEW_YEAR = range(7)
LEAST, SUM, WORKS, GATED = range(4)
"""How a node combines its two inputs. WORKS is 1 if the left carries anything, and GATED is the
left if the right is at least `required`."""


def _record(whole: str, real: str = "") -> np.dtype:
    """The type of a record with these fields of whole and of real numbers."""
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype((np.record, fields))


MODE = _record(
    "life repair delay planned_work loss part crew part_queue crew_queue subsystem "
    "failures renewals",
    "stretch shock_rate replacement_age opportunity_age corrective_cost preventive_cost",
)
"""Its first four fields are rows of the laws. Its own lives are longer by the factor `stretch`, as
common-cause shocks make up the rest of its failures."""

ITEM = _record(
    "unit mode stream cycle stage spare loss",
    "fails_at due_at ripe_at until since next_life repair_time",
)
"""It fails, falls due and is ripe for an opportunity at ages of its unit. `until` is the time at
which its stage ends, and `since` that at which it began to wait. `cycle` counts its renewals."""

UNIT = _record(
    "subsystem start stop loss on_duty is_out is_touched next_item",
    "age mark pace next_age zone_idle",
)
"""It had its `age` when its zone's running time was `mark`, and has aged at `pace` since. Its event
is that of `next_item`, and was planned when the zone had been idle for `zone_idle`."""

SUBSYSTEM = _record(
    "start stop path_start path_stop zone required duty planned_queue "
    "share down turnarounds is_changed",
    "capacity dormancy",
)
"""`share` adds up what its units have left, `down` counts those that have nothing left, and
`turnarounds` those that stop it now."""

RESOURCE = _record(
    "size start stop lead_time heap delivery free orders backorders claims misses",
    "busy waited",
)
"""Its queues, the most urgent first, are those from `start` to `stop`. A crew's last is for planned
work. A part's `heap` starts at that place in the `arrivals`. Its event `delivery` is due only while
it has `backorders`, which are the items that wait for it."""

NODE = _record("operation left right required")
ZONE = _record("node parent stop ripe_queue parked_queue is_blocked is_halted", "idle since")
"""Its inner zones follow it, up to `stop`. It was `idle` for so long before the halt that began
at `since`; that time is counted only where idle units do not age."""

SECTION = _record("node zone", "volume level supply flow limit_at")
"""It ends in a tank of some `volume`, which will be full or empty at the time `limit_at`. The last
section has a volume of 0."""

STOP = _record("subsystem_start subsystem_stop item_start item_stop", "every duration cost")
"""A turnaround, with its ranges of `stopped` subsystems and of `renewed` items."""

EVENT = _record("kind subject count")
"""`subject` is the row of its part, mode or turnaround, and `count` how often it has happened."""

STATUS = _record(
    "idle_ageing has_opportunities tank_event "
    "key events touched is_rerouted year was_stopped stops is_paused",
    "horizon year_length discounting production_value "
    "now demand shortfall demanded lost short_time spent lost_to_size lost_to_turnarounds",
)
"""`lost_to_size` is what the plant could not have delivered with all its units sound."""


@by_reference
class State(NamedTuple):
    """A configuration that is laid out for kernels.

    The nodes of `links` are each item as it waits, each item as it is ripe, each event, and then
    the heads of the queues. The first events are those of the units.
    """

    laws: Laws
    agenda: Tournament
    links: Ints2D
    events: Annotated[np.ndarray, EVENT]
    modes: Annotated[np.ndarray, MODE]
    items: Annotated[np.ndarray, ITEM]
    units: Annotated[np.ndarray, UNIT]
    subsystems: Annotated[np.ndarray, SUBSYSTEM]
    resources: Annotated[np.ndarray, RESOURCE]
    arrivals: Floats
    """For each part, a heap of the times at which those on the shelf or on order arrive."""
    nodes: Annotated[np.ndarray, NODE]
    paths: Ints
    """For each subsystem, the nodes that depend on it, each after its inputs."""
    capacities: Floats
    """What each node can carry now. The subsystems come first, and then a node without limit."""
    zones: Annotated[np.ndarray, ZONE]
    sections: Annotated[np.ndarray, SECTION]
    turnarounds: Annotated[np.ndarray, STOP]
    stopped: Ints
    renewed: Ints
    demand_levels: Floats2D
    touched: Ints
    """A stack of the units whose pace or next event may have changed."""
    status: Annotated[np.ndarray, STATUS]


@by_reference
class Ledger(NamedTuple):
    """Where production went, over all the runs that are traced."""

    delivered: Floats2D
    """By run and year."""
    by_mode: Floats2D
    """The production that was lost to each mode, in each stage from DELAYED on."""
    sound_capacities: Floats
    suspects: Ints
    """A stack of nodes, each of which is to blame for its entry of `amounts`."""
    amounts: Floats
