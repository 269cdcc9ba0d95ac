"""The units of a subsystem as places, with the transitions that start and stop its spares."""

import math
from fractions import Fraction
from typing import NamedTuple

from reliopt.core.errors import InputError, quote
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.subnets.draft import Cuts, Draft, Step

_ROUNDING = 1e-9
_FINEST, _MOST_TOKENS = 10**7, 10**9


class Bank(NamedTuple):
    """A subsystem as it is built. Each of its units has a place whose tokens count its loss."""

    name: str
    units: list[str]
    capacity: float
    required: int
    on_duty: int
    """How many units run while all are sound."""
    dormancy: float
    whole: int
    """The tokens that stand for the whole capacity of a unit."""
    losses: dict[int, int]
    """The tokens that each mode adds."""
    stopped: Cuts
    """The condition that a turnaround stops it, which is empty if none does."""

    @property
    def has_spares(self) -> bool:
        return self.on_duty < len(self.units)

    def down(self, unit: str) -> Cuts:
        """The condition that a unit has lost all its capacity."""
        return [{f"{unit}: loss": self.whole}]

    def waiting(self, unit: str) -> Cuts:
        """The condition that a unit is not on duty."""
        return [{f"{unit}: off duty": 1}] if self.has_spares else []


def refusal(feature: str, owner: str = "") -> InputError:
    """The error for a feature that a net cannot state exactly."""
    where = f", as {quote(owner)} has" if owner else ""
    return InputError(f"a Petri net cannot state {feature}{where}; evaluate the plant itself")


def bank_of(plant: Plant, chosen: Configuration, at: int) -> Bank:
    """The subsystem with this number, as a configuration builds it."""
    subsystem, built = plant.subsystems[at], int(chosen.components[at])
    capacity, count = plant.components[built].capacity, int(chosen.units[built])
    shares = {
        mode: Fraction(plant.modes[mode].loss).limit_denominator(_FINEST)
        for mode in plant.modes_of[built]
    }
    whole = math.lcm(*(each.denominator for each in shares.values()))
    if whole > _MOST_TOKENS:
        raise refusal("losses with so many digits", subsystem.name)
    dormancy = float(chosen.dormancies[at])
    needed = math.ceil(min(subsystem.duty / capacity, count) * (1 - _ROUNDING))
    turnarounds = zip(plant.turnarounds, chosen.intervals, strict=True)
    is_stopped = any(at in each.subsystems and every < math.inf for each, every in turnarounds)
    bank = Bank(
        name=subsystem.name,
        units=[f"{subsystem.name} {number + 1}" for number in range(count)],
        capacity=capacity,
        required=subsystem.required,
        on_duty=max(needed, subsystem.required) if dormancy < 1 else count,
        dormancy=dormancy,
        whole=whole,
        losses={mode: int(share * whole) for mode, share in shares.items()},
        stopped=[{f"{subsystem.name}: stopped": 1}] if is_stopped else [],
    )
    if bank.has_spares and whole > 1:
        raise refusal("a partial loss in units with spares on standby", subsystem.name)
    return bank


def add_standby(draft: Draft, bank: Bank) -> None:
    """Let a unit that is down go off duty, and the first spare that is up take its place."""
    vacancy = f"{bank.name}: vacancies"
    for number, unit in enumerate(bank.units):
        on, off, down = f"{unit}: on duty", f"{unit}: off duty", bank.down(unit)
        draft.tokens[on if number < bank.on_duty else off] = 1
        draft.add(f"{unit}: stop", [on], [off, vacancy], step=Step.DUTY, when=down)
        draft.add(
            f"{unit}: start", [off, vacancy], [on], step=Step.DUTY, urgency=-number, unless=down
        )
