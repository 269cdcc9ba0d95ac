"""A slow, plain simulation of a plant, which shares no code with the compiled one.

It has no agenda, queues or zones. After each event it looks at everything again. It works out the
same random numbers as the simulator, so that the two can be compared run by run. It knows fixed
and Weibull times.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import networkx as nx

TINY = 1e-9
_MASK = 2**64 - 1
_LIFE, _DELAY, _WORK = range(3)


def split_mix(number):
    word = (number + 0x9E3779B97F4A7C15) & _MASK
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    word = (word ^ word >> 27) * 0x94D049BB133111EB & _MASK
    return word ^ word >> 31


def time_at(law, chance):
    """The quantile of a fixed or a Weibull time. No law takes no time."""
    if law is None:
        return 0.0
    if hasattr(law, "values"):
        return law.values[0]
    shape, _, scale = law.arguments
    return scale * (-math.log(1 - chance)) ** (1 / shape)


@dataclass(eq=False)
class Unit:
    subsystem: int
    rank: int
    items: list = field(default_factory=list)
    is_on_duty: bool = True
    is_halted: bool = False

    def left(self):
        """The share of its capacity that it still has."""
        left = 1 - sum(item.loss for item in self.items)
        return left if left > TINY else 0.0


@dataclass(eq=False)
class Item:
    """One mode of one unit. Its stage is "sound", "due", or a cause of lost production."""

    unit: Unit
    number: int
    mode: object
    stage: str = "sound"
    part: str = "none"
    cycle: int = 0
    age: float = 0.0
    life: float = 0.0
    loss: float = 0.0
    until: float = math.inf
    turn: int = 0

    def is_running(self):
        return self.stage in ("sound", "due")


class PlainRun:
    """One life of the plant as it stands.

    `is_contested` says that several planned jobs could have begun at one instant, but not all of
    them. No rule says which goes first, so another simulation may differ.
    """

    def __init__(self, plant, key, run):
        self.plant, self.key = plant, split_mix(key + run)
        self.now = self.demanded = self.lost = self.short = self.spent = 0.0
        self.stops = self.turns = 0
        self.was_stopped = self.is_contested = False
        self.failures, self.renewals, self.ordered, self.shocks = (Counter() for _ in range(4))
        self.crews = [each.counts[0] for each in plant.crews]
        self.shelves = [each.stock[0] for each in plant.parts]
        self.orders, self.waiting_for_parts = [], []
        self.tanks = sorted(plant.tanks, key=lambda tank: tank.position)
        self.levels = [tank.volume[0] for tank in self.tanks]
        self.units = [
            [Unit(at, rank) for rank in range(each.counts[0])]
            for at, each in enumerate(plant.components)
        ]
        self.all_units = [unit for units in self.units for unit in units]
        for number, mode in enumerate(plant.modes):
            for unit in self.units[mode.component]:
                unit.items.append(Item(unit, number, mode))
        self.items = [item for unit in self.all_units for item in unit.items]
        for item in self.items:
            self.renew(item)
        self.next_shocks = [self.wait_for_shock(at) for at in range(len(plant.modes))]
        self.next_turnarounds = [each.every[0] for each in plant.turnarounds]
        self.turnaround_ends = [math.inf] * len(plant.turnarounds)
        self.level, self.level_ends = 0, plant.demand_levels[0].duration
        self.causes = {unit: set() for unit in self.all_units}
        self.meshes = {}
        self.simulate()

    def observed(self):
        horizon = self.plant.horizon
        shares = [1 - self.lost / self.demanded, 1 - self.short / horizon]
        return [*shares, self.lost, self.stops, self.spent]

    def chance(self, stream, count):
        word = split_mix(split_mix(split_mix(self.key + stream) + count))
        return ((word >> 12) + 0.5) / 2**52

    def drawn(self, item, law, purpose):
        stream = (item.number << 20) + item.unit.rank
        return time_at(law, self.chance(stream, 3 * item.cycle + purpose))

    def wait_for_shock(self, number):
        mode = self.plant.modes[number]
        if not (beta := self.plant.components[mode.component].beta):
            return math.inf
        chance = self.chance(((number + 1) << 20) - 1, self.shocks[number])
        self.shocks[number] += 1
        return -math.log(chance) * float(mode.life.mean()) / beta

    def pay(self, cost):
        self.spent += cost * math.exp(-self.plant.discounting * self.now)

    def queue_up(self, item, stage):
        self.turns += 1
        item.stage, item.turn, item.until = stage, self.turns, math.inf

    def renew(self, item):
        item.cycle += 1
        item.stage, item.age, item.loss, item.until = "sound", 0.0, 0.0, math.inf
        beta = self.plant.components[item.mode.component].beta
        item.life = self.drawn(item, item.mode.life, _LIFE) / (1 - beta)

    def fail(self, item):
        self.failures[item.number] += 1
        self.pay(item.mode.corrective_cost)
        item.loss = item.mode.loss
        if item.mode.delay is None:
            self.ask_for_repair(item)
        else:
            item.stage = "delay"
            item.until = self.now + self.drawn(item, item.mode.delay, _DELAY)

    def ask_for_repair(self, item):
        self.claim_part(item)
        self.queue_up(item, "waiting for a crew" if self.has_part(item) else "waiting for a part")

    def has_part(self, item):
        return item.mode.part is None or item.part == "held"

    def has_crew(self, item):
        return item.mode.crew is None or self.crews[item.mode.crew] > 0

    def claim_part(self, item):
        part = item.mode.part
        if part is None or item.part != "none":
            return
        chance = self.chance(-1 - len(self.crews) - part, self.ordered[part])
        self.ordered[part] += 1
        self.orders.append((self.now + time_at(self.plant.parts[part].lead_time, chance), part))
        if self.shelves[part]:
            self.shelves[part] -= 1
            item.part = "held"
        else:
            item.part = "awaited"
            self.waiting_for_parts.append(item)

    def deliver(self, order):
        self.orders.remove(order)
        waiting = [item for item in self.waiting_for_parts if item.mode.part == order[1]]
        if not waiting:
            self.shelves[order[1]] += 1
            return
        item = max(waiting, key=lambda each: each.mode.priority)
        self.waiting_for_parts.remove(item)
        item.part = "held"
        if item.stage == "waiting for a part":
            self.queue_up(item, "waiting for a crew")

    def start(self, item):
        mode, law = item.mode, item.mode.repair
        if item.is_running():
            self.claim_part(item)
            self.renewals[item.number] += 1
            self.pay(mode.preventive_cost)
            item.stage, item.loss, law = "planned work", 1.0, mode.preventive_duration
        else:
            item.stage = "repair"
        item.part = "none"
        item.until = self.now + self.drawn(item, law, _WORK)
        if mode.crew is not None:
            self.crews[mode.crew] -= 1

    def start_all(self, items, can_start):
        for item in [each for each in items if can_start(each)]:
            if can_start(item):
                self.start(item)
            else:
                self.is_contested = True

    def can_start_planned(self, item):
        others = [unit for unit in self.units[item.unit.subsystem] if unit is not item.unit]
        is_ready = item.stage == "due" and self.has_part(item) and self.has_crew(item)
        return is_ready and all(unit.left() for unit in others)

    def can_take_opportunity(self, item):
        is_ripe = item.is_running() and item.age >= item.mode.opportunity_age[0] - TINY
        has_part = self.has_part(item) or self.shelves[item.mode.part] > 0
        return is_ripe and has_part and self.has_crew(item)

    def dispatch(self):
        """Begin all the work that can begin now."""
        failed = [item for item in self.items if item.stage == "waiting for a crew"]
        for item in sorted(failed, key=lambda each: (-each.mode.priority, each.turn)):
            if self.has_crew(item):
                self.start(item)
        self.start_all(sorted(self.items, key=lambda each: each.turn), self.can_start_planned)
        while True:
            before = self.causes
            self.find_flows()
            stopped = [item for item in self.items if self.causes[item.unit] - before[item.unit]]
            if not any(map(self.can_take_opportunity, stopped)):
                return
            self.start_all(stopped, self.can_take_opportunity)

    def is_in_turnaround(self, subsystem):
        pairs = zip(self.plant.turnarounds, self.turnaround_ends, strict=True)
        return any(subsystem in each.subsystems and end < math.inf for each, end in pairs)

    def is_out(self, unit):
        return not unit.left() or self.is_in_turnaround(unit.subsystem)

    def capacity(self, at):
        """What a subsystem carries, after starting and stopping its spares."""
        rules, size = self.plant.subsystems[at], self.plant.components[at].capacity
        able = [unit for unit in self.units[at] if unit.left()]

        def is_enough(units):
            carried = size * sum(unit.left() for unit in units)
            return carried >= rules.duty - TINY and len(units) >= rules.required

        running = [unit for unit in able if unit.is_on_duty or rules.dormancy[0] == 1]
        if rules.dormancy[0] < 1:
            for unit in able:
                if unit not in running and not is_enough(running):
                    running.append(unit)
            for unit in reversed(able):
                if is_enough(fewer := [each for each in running if each is not unit]):
                    running = fewer
        for unit in self.units[at]:
            unit.is_on_duty = unit in running
        works = len(able) >= rules.required and not self.is_in_turnaround(at)
        return size * sum(unit.left() for unit in running) if works else 0.0

    def carried(self, block):
        """What a block carries. If that is nothing, it is a cause of a stop for all its units."""
        if isinstance(block, int):
            return self.capacity(block)
        members = [self.carried(each) for each in block.members]
        if block.form == "series":
            amount = min(members)
        elif block.form == "parallel":
            amount = sum(members) if sum(each > 0 for each in members) >= block.required else 0.0
        else:
            amount = self.maximum_flow(block.ends, tuple(members))
        if not amount:
            self.halt(block)
        return amount

    def maximum_flow(self, ends, capacities):
        if (ends, capacities) not in self.meshes:
            graph = nx.Graph()
            for link, capacity in zip(ends, capacities, strict=True):
                graph.add_edge(*link, capacity=capacity)
            self.meshes[ends, capacities] = nx.maximum_flow_value(graph, 0, 1)
        return self.meshes[ends, capacities]

    def halt(self, block):
        if isinstance(block, int):
            for unit in self.units[block]:
                unit.is_halted = True
                self.causes[unit].add("halted")
        else:
            for member in block.members:
                self.halt(member)

    def find_flows(self):
        """Lower the flow of each section until no tank overflows or gives what it has not."""
        self.causes = {unit: {"out"} if self.is_out(unit) else set() for unit in self.all_units}
        for unit in self.all_units:
            unit.is_halted = False
        members, ends = self.plant.flow.members, [tank.position for tank in self.tanks]
        sections = [members[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True)]
        flows = [min(map(self.carried, each), default=math.inf) for each in sections]
        self.demand = self.plant.demand_levels[self.level].demand
        flows[-1] = min(flows[-1], self.demand)
        for _ in flows:
            for at, tank in enumerate(self.tanks):
                if self.levels[at] <= 0:
                    flows[at + 1] = min(flows[at + 1], flows[at])
                if self.levels[at] >= tank.volume[0]:
                    flows[at] = min(flows[at], flows[at + 1])
        self.flows = flows
        for section, flow in zip(sections, flows, strict=True):
            if not flow:
                for member in section:
                    self.halt(member)

    def is_resting(self, unit):
        return self.is_out(unit) or (unit.is_halted and not self.plant.idle_ageing)

    def pace(self, unit):
        if self.is_resting(unit):
            return 0.0
        return 1.0 if unit.is_on_duty else self.plant.subsystems[unit.subsystem].dormancy[0]

    def coming(self):
        """Everything that is to come: its time, what it does, and to what."""
        for unit in self.all_units:
            pace = self.pace(unit)
            for item in unit.items:
                if not item.is_running():
                    yield item.until, self.end_stage, item
                    continue
                due = item.mode.replacement_age[0] if item.stage == "sound" else math.inf
                action = self.fail if item.life <= due else self.fall_due
                if (left := min(item.life, due) - item.age) < TINY:
                    yield self.now, action, item
                elif pace:
                    yield self.now + left / pace, action, item
        for order in self.orders:
            yield order[0], self.deliver, order
        for at, time in enumerate(self.next_shocks):
            yield time, self.shock, at
        for at, time in enumerate(self.next_turnarounds):
            yield min(time, self.turnaround_ends[at]), self.turn_around, at
        for at, tank in enumerate(self.tanks):
            if abs(surplus := self.flows[at] - self.flows[at + 1]) > TINY:
                limit = tank.volume[0] if surplus > 0 else 0.0
                yield self.now + (limit - self.levels[at]) / surplus, self.reach_limit, (at, limit)
        yield self.level_ends, self.change_demand, None

    def fall_due(self, item):
        self.queue_up(item, "due")
        self.claim_part(item)

    def end_stage(self, item):
        if item.stage == "delay":
            self.ask_for_repair(item)
            return
        if item.mode.crew is not None:
            self.crews[item.mode.crew] += 1
        self.renew(item)

    def shock(self, number):
        for item in self.items:
            if item.number == number and item.is_running() and not self.is_resting(item.unit):
                self.fail(item)
                if item.stage == "waiting for a crew" and self.has_crew(item):
                    self.start(item)
        self.next_shocks[number] = self.now + self.wait_for_shock(number)

    def turn_around(self, at):
        turnaround = self.plant.turnarounds[at]
        if self.turnaround_ends[at] < math.inf:
            self.turnaround_ends[at] = math.inf
            return
        self.turnaround_ends[at] = self.now + turnaround.duration
        self.next_turnarounds[at] += turnaround.every[0]
        self.pay(turnaround.cost)
        for item in self.items:
            if item.number in turnaround.renews and item.is_running():
                self.renew(item)

    def reach_limit(self, tank_and_limit):
        at, limit = tank_and_limit
        self.levels[at] = limit

    def change_demand(self, _):
        self.level = (self.level + 1) % len(self.plant.demand_levels)
        self.level_ends += self.plant.demand_levels[self.level].duration

    def pass_time(self, until):
        span, shortfall = until - self.now, self.demand - self.flows[-1]
        for unit in self.all_units:
            ageing = self.pace(unit) * span
            for item in unit.items:
                item.age += ageing
        for at, tank in enumerate(self.tanks):
            level = self.levels[at] + (self.flows[at] - self.flows[at + 1]) * span
            self.levels[at] = min(max(level, 0.0), tank.volume[0])
        self.demanded += self.demand * span
        if span > TINY:
            is_stopped = self.demand > 0 and self.flows[-1] == 0
            self.stops += is_stopped and not self.was_stopped
            self.was_stopped = is_stopped
        if shortfall > TINY:
            self.lost += shortfall * span
            self.short += span
            if rate := self.plant.discounting:
                span = (math.exp(-rate * self.now) - math.exp(-rate * until)) / rate
            self.spent += self.plant.production_value * shortfall * span
        self.now = until

    def simulate(self):
        while True:
            self.dispatch()
            coming = list(self.coming())
            soonest = min(each[0] for each in coming)
            if soonest >= self.plant.horizon - TINY:
                self.pass_time(self.plant.horizon)
                return
            _, action, subject = next(each for each in coming if each[0] <= soonest + TINY)
            self.pass_time(max(soonest, self.now))
            action(subject)
