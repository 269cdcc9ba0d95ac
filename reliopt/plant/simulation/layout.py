"""Lays out a configuration of a plant as the arrays that the simulator works on."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from reliopt._support.arrays import Ints
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.sampling import compile_laws
from reliopt.models.simulation.queues import new_queues
from reliopt.models.simulation.tournament import new_tournament
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.simulation import state as records
from reliopt.plant.simulation.events import STREAMS_PER_MODE
from reliopt.plant.simulation.network import Network
from reliopt.plant.simulation.state import NONE, WHOLE, State

_NO_TIME = Empirical((0.0,))
_ROUNDING = 1e-9


class Layout:
    """What all the configurations of a plant share. Its queues are numbered from 0."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.network = Network(plant)
        self._laws: list[Distribution] = []
        self._queues = 0
        self.modes = self._modes()
        self.resources = self._resources()
        self.subsystems = self._subsystems()
        self.zones = self.network.zones.copy()
        self.zones["ripe_queue"] = self._new_queues(len(self.zones))
        self.zones["parked_queue"] = self._new_queues(len(self.zones))
        self.laws = compile_laws(self._laws)
        self._capacities = np.array([each.capacity for each in plant.components])
        self._duties = np.array([each.duty for each in plant.subsystems])
        self._mode_counts = np.array([len(each) for each in plant.modes_of])
        self._modes_in_order = np.array([m for each in plant.modes_of for m in each], np.int64)

    def _add_laws(self, laws: Iterable[Distribution | None]) -> list[int]:
        """The row of each distribution among the laws, or NONE."""
        rows = []
        for law in laws:
            rows.append(NONE if law is None else len(self._laws))
            if law is not None:
                self._laws.append(law)
        return rows

    def _new_queues(self, count: int) -> range:
        self._queues += count
        return range(self._queues - count, self._queues)

    def _modes(self) -> np.ndarray:
        plant, given = self.plant, self.plant.modes
        components = [plant.components[each.component] for each in given]
        modes = np.zeros(len(given), records.MODE)
        modes["life"] = self._add_laws(each.life for each in given)
        modes["repair"] = self._add_laws(each.repair for each in given)
        modes["delay"] = self._add_laws(each.delay for each in given)
        modes["planned_work"] = self._add_laws(e.preventive_duration or _NO_TIME for e in given)
        modes["loss"] = [math.ceil(each.loss * WHOLE) for each in given]
        modes["crew"] = [NONE if each.crew is None else each.crew for each in given]
        modes["part"] = [NONE if e.part is None else len(plant.crews) + e.part for e in given]
        modes["subsystem"] = [each.subsystem for each in components]
        modes["stretch"] = [1 / (1 - e.beta) if e.beta < 1 else math.inf for e in components]
        modes["shock_rate"] = [
            component.beta / mode.life.mean() if component.beta else 0.0
            for component, mode in zip(components, given, strict=True)
        ]
        modes["corrective_cost"] = [each.corrective_cost for each in given]
        modes["preventive_cost"] = [each.preventive_cost for each in given]
        return modes

    def _resources(self) -> np.ndarray:
        """The crews and then the parts, each with a queue for every priority of its modes."""
        plant, modes = self.plant, self.modes
        resources = np.zeros(len(plant.crews) + len(plant.parts), records.RESOURCE)
        urgency = -np.array([each.priority for each in plant.modes])
        for at in range(len(resources)):
            role = "crew" if at < len(plant.crews) else "part"
            users = modes[role] == at
            levels, ranks = np.unique(urgency[users], return_inverse=True)
            queues = self._new_queues(len(levels) + (role == "crew"))
            modes[f"{role}_queue"][users] = queues.start + ranks
            resources["start"][at] = queues.start
            resources["stop"][at] = queues.stop
        resources["lead_time"][len(plant.crews) :] = self._add_laws(
            each.lead_time for each in plant.parts
        )
        return resources

    def _subsystems(self) -> np.ndarray:
        subsystems = np.zeros(len(self.plant.subsystems), records.SUBSYSTEM)
        subsystems["path_start"] = self.network.path_ends[:-1]
        subsystems["path_stop"] = self.network.path_ends[1:]
        subsystems["zone"] = self.network.zone_of
        subsystems["required"] = [each.required for each in self.plant.subsystems]
        subsystems["planned_queue"] = self._new_queues(len(subsystems))
        return subsystems

    def state(self, chosen: Configuration, by_year: bool = False) -> State:
        """A state for the runs of a configuration. `by_year` gives it an event for each year."""
        plant, built = self.plant, chosen.components.astype(np.int64)
        subsystems = self._built_subsystems(chosen, built)
        units, items = self._units_and_items(subsystems, built)
        modes, resources, zones = self.modes.copy(), self.resources.copy(), self.zones.copy()
        modes["replacement_age"] = chosen.replacement_ages
        modes["opportunity_age"] = chosen.opportunity_ages
        resources["size"] = np.concatenate([chosen.crews, chosen.stocks])
        room = self._room_for_spares(items, resources)
        resources["heap"] = room.cumsum() - room
        sections = self.network.sections.copy()
        np.add.at(sections["volume"], self.network.section_of_tank, chosen.volumes)
        events = self._events(units, items, np.flatnonzero(room), sections, by_year)
        resources["delivery"][room > 0] = np.flatnonzero(events["kind"] == records.DELIVERY)
        first_queue = 2 * len(items) + len(events)
        for table in (modes, resources, subsystems, zones):
            for field in table.dtype.names or ():
                if field.endswith("queue") or (table is resources and field in ("start", "stop")):
                    table[field] += first_queue
        capacities = np.zeros(len(self.network.nodes))
        capacities[self.network.unlimited] = math.inf
        turnarounds, stopped, renewed = self._turnarounds(chosen, items)
        return State(
            laws=self.laws,
            agenda=new_tournament(len(events)),
            links=new_queues(first_queue + self._queues),
            events=events,
            modes=modes,
            items=items,
            units=units,
            subsystems=subsystems,
            resources=resources,
            arrivals=np.zeros(room.sum()),
            nodes=self.network.nodes,
            paths=self.network.paths,
            capacities=capacities,
            zones=zones,
            sections=sections,
            turnarounds=turnarounds,
            stopped=stopped,
            renewed=renewed,
            demand_levels=np.array(plant.demand_levels, float),
            touched=np.zeros(len(units), np.int64),
            status=self._status(events, np.isfinite(chosen.opportunity_ages[items["mode"]]).any()),
        )

    def _built_subsystems(self, chosen: Configuration, built: Ints) -> np.ndarray:
        subsystems = self.subsystems.copy()
        counts = chosen.units[built].astype(np.int64)
        _set_ranges(subsystems, counts)
        subsystems["capacity"] = self._capacities[built]
        subsystems["dormancy"] = chosen.dormancies
        on_duty = np.minimum(self._duties / self._capacities[built], counts)
        subsystems["duty"] = on_duty * (1 - _ROUNDING) * WHOLE
        return subsystems

    def _units_and_items(
        self, subsystems: np.ndarray, built: Ints
    ) -> tuple[np.ndarray, np.ndarray]:
        units = np.zeros(subsystems["stop"][-1], records.UNIT)
        units["subsystem"], ranks = _owners_and_ranks(subsystems)
        components = built[units["subsystem"]]
        _set_ranges(units, self._mode_counts[components])
        items = np.zeros(self._mode_counts[components].sum(), records.ITEM)
        items["unit"], places = _owners_and_ranks(units)
        first_modes = self._mode_counts.cumsum() - self._mode_counts
        items["mode"] = self._modes_in_order[first_modes[components[items["unit"]]] + places]
        items["stream"] = items["mode"] * STREAMS_PER_MODE + ranks[items["unit"]]
        return units, items

    def _room_for_spares(self, items: np.ndarray, resources: np.ndarray) -> Ints:
        """The most of each part that can be on the shelf and on order; 0 if no item uses it."""
        parts = self.modes["part"][items["mode"]]
        users = np.bincount(parts[parts != NONE], minlength=len(resources))
        return np.where(users > 0, users + resources["size"], 0)

    def _events(
        self, units: np.ndarray, items: np.ndarray, parts: Ints, sections: np.ndarray, by_year: bool
    ) -> np.ndarray:
        """The events, among them a delivery for each of the `parts`."""
        plant = self.plant
        in_use = np.unique(items["mode"])
        subjects = {
            records.UNIT_EVENT: np.arange(len(units)),
            records.DELIVERY: parts,
            records.SHOCK: in_use[self.modes["shock_rate"][in_use] > 0],
            records.TURNAROUND: np.arange(len(plant.turnarounds)),
            records.TANK_LIMIT: np.arange(int(sections["volume"].any())),
            records.NEW_DEMAND: np.arange(int(len(plant.demand_levels) > 1)),
            records.NEW_YEAR: np.arange(int(by_year and plant.year is not None)),
        }
        events = np.zeros(sum(map(len, subjects.values())), records.EVENT)
        events["kind"] = np.repeat(list(subjects), [len(each) for each in subjects.values()])
        events["subject"] = np.concatenate(list(subjects.values()))
        return events

    def _turnarounds(
        self, chosen: Configuration, items: np.ndarray
    ) -> tuple[np.ndarray, Ints, Ints]:
        """The turnarounds, with the subsystems that they stop and the items that they renew."""
        given = self.plant.turnarounds
        stopped = [each.subsystems for each in given]
        renewed = [np.flatnonzero(np.isin(items["mode"], each.renews)) for each in given]
        turnarounds = np.zeros(len(given), records.STOP)
        _set_ranges(turnarounds, [len(each) for each in stopped], "subsystem_")
        _set_ranges(turnarounds, [len(each) for each in renewed], "item_")
        turnarounds["every"] = chosen.intervals
        turnarounds["duration"] = [each.duration for each in given]
        turnarounds["cost"] = [each.cost for each in given]
        nothing = np.zeros(0, np.int64)
        return turnarounds, np.concatenate([nothing, *stopped]), np.concatenate([nothing, *renewed])

    def _status(self, events: np.ndarray, has_opportunities: np.bool_) -> np.ndarray:
        plant, status = self.plant, np.zeros(1, records.STATUS)
        status["idle_ageing"] = plant.idle_ageing
        status["has_opportunities"] = has_opportunities
        status["tank_event"] = next(
            iter(np.flatnonzero(events["kind"] == records.TANK_LIMIT)), NONE
        )
        status["horizon"] = plant.horizon
        status["year_length"] = plant.year or math.inf
        status["discounting"] = plant.discounting
        status["production_value"] = plant.production_value
        return status


def _set_ranges(table: np.ndarray, counts: Ints | Sequence[int], prefix: str = "") -> None:
    """Give the rows of a table ranges of these lengths, one after the other."""
    table[f"{prefix}stop"] = np.cumsum(counts)
    table[f"{prefix}start"] = table[f"{prefix}stop"] - counts


def _owners_and_ranks(table: np.ndarray) -> tuple[Ints, Ints]:
    """For each place in the ranges of a table, the row whose range it is in, and how far in."""
    owners = np.arange(len(table)).repeat(table["stop"] - table["start"])
    return owners, np.arange(len(owners)) - table["start"][owners]
