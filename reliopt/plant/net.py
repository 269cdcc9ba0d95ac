"""A plant as a Petri net, which states the same rules as `simulation/` in another way."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.families import weibull
from reliopt.petri.problem import PetriProblem
from reliopt.plant.choices import Choices, Configuration
from reliopt.plant.model import Plant
from reliopt.plant.subnets.capacity import Capacities, Levels
from reliopt.plant.subnets.draft import ALWAYS, PLANT, Cuts, Draft, Record, Step, any_of, both
from reliopt.plant.subnets.items import Item
from reliopt.plant.subnets.units import Bank, bank_of, refusal

_ROUNDING = 1e-9  # of the demand


def build_net(choices: Choices, design: Floats, long_run: bool) -> PetriProblem:
    """The net of one design, up to the plant's horizon or in the long run."""
    plant, chosen, draft = choices.plant, choices.configuration(design), Draft()
    banks = [bank_of(plant, chosen, at) for at in range(len(plant.subsystems))]
    _refuse_what_no_net_states(plant, chosen, banks, long_run)
    duties = [each.duty for each in banks if each.has_spares]
    capacities = Capacities(draft, banks, max([plant.peak_demand, *map(math.ceil, duties)]))
    output = capacities.of(plant.flow)
    items: dict[int, list[Item]] = {}
    for bank, halted in zip(banks, capacities.halts, strict=True):
        if bank.has_spares:
            _add_standby(draft, bank, capacities)
        items |= _add_subsystem(draft, plant, chosen, bank, [] if plant.idle_ageing else halted)
    _add_crews_and_parts(draft, plant, chosen)
    costs = _add_turnarounds(draft, plant, chosen, items)
    for item in itertools.chain(*items.values()):
        costs |= item.costs
    rewards = _rewards(draft, plant, output, long_run)
    bought = {"tokens": {PLANT: choices.cost(chosen)}, "average": True}
    rewards["cost"] = bought
    if not long_run:
        value = plant.production_value
        losses = [term | {"amount": term["amount"] * value} for term in rewards["lost_production"]]
        rewards["life_cycle_cost"] = [bought, *losses]
        rewards["life_cycle_cost"] += [{"firings": costs}] if costs else []
        _stop_at(draft, plant.horizon)
    has_planned_work = any(each.is_replaced for each in itertools.chain(*items.values()))
    is_by_marking = long_run and not has_planned_work
    if is_by_marking:
        draft.put_turns_in_marking()
    return PetriProblem(
        [{"place": place, "tokens": tokens} for place, tokens in draft.tokens.items()],
        draft.rows(breaks_ties=is_by_marking),
        horizon="long-run" if long_run else plant.horizon,
        conflicts="random" if is_by_marking else "fcfs",
        rewards=rewards,
    )


def _refuse_what_no_net_states(
    plant: Plant, chosen: Configuration, banks: Sequence[Bank], long_run: bool
) -> None:
    for tank, volume in zip(plant.tanks, chosen.volumes, strict=True):
        if volume:
            raise refusal("the volume of a tank", tank.name)
    if plant.discounting and not long_run:
        raise refusal("a discount_rate")
    for mode in (mode for bank in banks for mode in bank.losses):
        if math.isfinite(chosen.opportunity_ages[mode]):
            raise refusal("an opportunity_age", plant.mode_labels[mode])


def _add_standby(draft: Draft, bank: Bank, capacities: Capacities) -> None:
    """Start the first spares that are up until the duty is met, then stop the last not needed."""
    count, short = len(bank.units), capacities.falls_short(bank, bank.units)
    for number, unit in enumerate(bank.units):
        on, off, down = f"{unit}: on duty", f"{unit}: off duty", bank.down(unit)
        draft.tokens[on] = 1
        needed = capacities.falls_short(bank, [each for each in bank.units if each != unit])
        add = functools.partial(draft.add, step=Step.DUTY)
        add(f"{unit}: trip", [on], [off], urgency=count + 1, when=down)
        add(
            f"{unit}: start",
            [off],
            [on],
            urgency=count - number,
            when=short,
            inhibitors={**down[0]},
        )
        add(f"{unit}: stop", [on], [off], urgency=number - count, unless=needed)


def _add_subsystem(
    draft: Draft, plant: Plant, chosen: Configuration, bank: Bank, idle: Cuts
) -> dict[int, list[Item]]:
    """Add the units of a subsystem, and return the items of each of its modes."""
    items: dict[int, list[Item]] = {mode: [] for mode in bank.losses}
    for unit, mode in itertools.product(bank.units, bank.losses):
        items[mode].append(Item(draft, plant, chosen, bank, unit, mode))
        items[mode][-1].write(idle)
    for mode, own in items.items():
        if own and own[0].beta:
            wait = weibull(float(plant.modes[mode].life.mean()) / own[0].beta, 1.0)
            struck = [each.named("struck") for each in own]
            draft.add(f"{plant.mode_labels[mode]}: shock", (), struck, delay=wait, unless=idle)
    return items


def _add_crews_and_parts(draft: Draft, plant: Plant, chosen: Configuration) -> None:
    """Give the crews and the shelves that are in use their tokens, and deliver what is ordered."""
    for crew, count in zip(plant.crews, chosen.crews, strict=True):
        if (teams := f"{crew.name}: free teams") in draft.tokens:
            draft.tokens[teams] = int(count)
    for part, stock in zip(plant.parts, chosen.stocks, strict=True):
        if (shelf := f"{part.name}: on the shelf") in draft.tokens:
            draft.tokens[shelf] = int(stock)
            ordered = f"{part.name}: on order"
            draft.add(f"{part.name}: deliver", [ordered], [shelf], delay=part.lead_time)


def _add_turnarounds(
    draft: Draft, plant: Plant, chosen: Configuration, items: dict[int, list[Item]]
) -> dict[str, float]:
    """Add the turnarounds, and return the cost of the transition that begins each."""
    costs: dict[str, float] = {}
    renewed: dict[Item, None] = {}
    for turnaround, every in zip(plant.turnarounds, chosen.intervals.tolist(), strict=True):
        if math.isinf(every):
            continue
        name = f"turnaround {turnaround.name}"
        stopped = [f"{plant.subsystems[at].name}: stopped" for at in turnaround.subsystems]
        held = [f"{name}: under way", *stopped]
        own = [item for mode in turnaround.renews for item in items.get(mode, ())]
        draft.add(f"{name}: begin", (), [*held, *(e.named("to renew") for e in own)], delay=every)
        draft.add(f"{name}: end", held, delay=turnaround.duration)
        costs[f"{name}: begin"] = turnaround.cost
        renewed |= dict.fromkeys(own)
    for item in renewed:
        item.add_renewal()
    return costs


def _add_demand(draft: Draft, plant: Plant) -> Iterator[tuple[float, Cuts]]:
    """Add the cycle of the demand, and yield each level with the condition that it applies."""
    levels = plant.demand_levels
    if len(levels) == 1:
        yield levels[0].demand, ALWAYS
        return
    places = [f"demand level {at + 1}" for at in range(len(levels))]
    draft.tokens[places[0]] = 1
    for level, place, following in zip(levels, places, [*places[1:], places[0]], strict=True):
        draft.add(f"{place}: end", [place], [following], delay=level.duration)
        yield level.demand, [{place: 1}]


def _demanded(plant: Plant) -> float:
    """All that is asked for up to the horizon."""
    cycles, rest = divmod(plant.horizon, sum(each.duration for each in plant.demand_levels))
    total = plant.mean_demand * (plant.horizon - rest) if cycles else 0.0
    for demand, duration in plant.demand_levels:
        total += demand * min(duration, rest)
        rest -= min(duration, rest)
    return total


def _rewards(draft: Draft, plant: Plant, output: Levels, long_run: bool) -> Record:
    """The metrics of production. Each step down in the output loses its height."""
    never = [{PLANT: 2}]
    losses: list[Record] = [{"when": any_of(never), "amount": 0.0}]
    short, stopped = [*never], [*never]
    for demand, applies in _add_demand(draft, plant):
        amounts = [each for each in output if each < demand * (1 - _ROUNDING)]
        for amount, above in itertools.pairwise([*amounts, demand]):
            at_most = both(applies, output[amount])
            losses.append({"when": any_of(at_most), "amount": above - amount})
            short += at_most if above == demand else []
            stopped += at_most if amount == 0 else []
    draft.follow("stop", stopped, Step.COUNT)
    demanded = plant.mean_demand if long_run else _demanded(plant)
    shares = [term | {"amount": -term["amount"] / demanded} for term in losses if term["amount"]]
    return {
        "production_availability": [{"when": PLANT, "average": True}, *shares],
        "availability": {"unless": any_of(short), "average": True},
        "lost_production": losses,
        "stops": {"firings": {"stop: begin": 1}},
    }


def _stop_at(draft: Draft, horizon: float) -> None:
    """Let nothing fire at the horizon itself, which a net would count and a plant does not."""
    for row in draft.transitions:
        row["inhibitors"]["ended"] = 1
    draft.add("end", (), ["ended"], delay=horizon, step=Step.END)
