"""How much a design owes to the constant rate of cold spares that have only a reliability."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import show, significant
from reliopt.redundancy.models.cold import cold_probabilities
from reliopt.redundancy.periods import Mission, Period
from reliopt.redundancy.subsystem import Allocation, Subsystem


def constant_rate_note(period: Period, held: Sequence[Allocation], chances: Floats) -> str:
    """The unreliability under the worst lives that have the given reliabilities, if it differs.

    `chances` are the `profiles` of the design.
    """
    if not isinstance(period, Mission):
        return ""
    worst = chances.copy()
    for at, (subsystem, own) in enumerate(zip(period.subsystems, held, strict=True)):
        if _rests_on_a_constant_rate(subsystem, own):
            worst[:, at, 0] = _with_early_failures(subsystem, own.counts[0])
    if np.array_equal(worst, chances):
        return ""
    now, then = (
        show(significant(float(period.system.probabilities(*each)[1][0]), 4))
        for each in (chances, worst)
    )
    if now == then:
        return ""
    return (
        "Cold spares that have only a reliability fail at a constant rate here. If the units of "
        f"their subsystems failed only as they start, the unreliability would be {then} instead of "
        f"{now}; give each a lifetime to settle it."
    )


def _rests_on_a_constant_rate(subsystem: Subsystem, own: Allocation) -> bool:
    if not subsystem.waiting(own)[0] or subsystem.waits_as_a_chain:
        return False
    assert subsystem.rates is not None
    without_rate = np.flatnonzero(np.isnan(subsystem.rates) & (own.counts[0] > 0))
    return any(at not in subsystem.ageing for at in without_rate.tolist())


def _with_early_failures(subsystem: Subsystem, counts: Ints) -> tuple[float, float]:
    """The probabilities of working and failing, if each unit fails as it starts or not at all."""

    def outcome(used: tuple[int, ...]) -> tuple[float, float, float]:
        all_fail = float(np.prod(subsystem.down ** np.array(used)))
        return all_fail, 1 - all_fail, 0.0

    return cold_probabilities(outcome, counts, subsystem.required, subsystem.switch, 0)
