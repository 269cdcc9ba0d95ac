"""The units of a subsystem as places of a net."""

import math
from fractions import Fraction
from typing import NamedTuple

from reliopt.core.errors import InputError, quote
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.subnets.draft import Cuts

_ROUNDING = 1e-9
_FINEST, _MOST_TOKENS = 10**7, 10**9


class Bank(NamedTuple):
    """A subsystem as it is built. Each of its units has a place whose tokens count its loss."""

    name: str
    units: list[str]
    capacity: float
    required: int
    duty: float
    """The least capacity that runs, where spares wait."""
    has_spares: bool
    """Whether some units wait while all are sound."""
    dormancy: float
    whole: int
    """The tokens that stand for the whole capacity of a unit."""
    losses: dict[int, int]
    """The tokens that each mode adds."""
    stopped: Cuts
    """The condition that a turnaround stops it, which is empty if none does."""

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
    duty = min(subsystem.duty, capacity * count) * (1 - _ROUNDING)
    needed = max(math.ceil(duty / capacity), subsystem.required)
    turnarounds = zip(plant.turnarounds, chosen.intervals, strict=True)
    is_stopped = any(at in each.subsystems and every < math.inf for each, every in turnarounds)
    return Bank(
        name=subsystem.name,
        units=[f"{subsystem.name} {number + 1}" for number in range(count)],
        capacity=capacity,
        required=subsystem.required,
        duty=duty,
        has_spares=dormancy < 1 and needed < count,
        dormancy=dormancy,
        whole=whole,
        losses={mode: int(share * whole) for mode, share in shares.items()},
        stopped=[{f"{subsystem.name}: stopped": 1}] if is_stopped else [],
    )
