"""The compiled steps of the genetic operators. Each changes rows of options in place."""

import math

from reliopt._support.arrays import Floats2D, Ints2D
from reliopt._support.kernels import kernel
from reliopt.redundancy.options.moves import add_up, excess_of, propose
from reliopt.redundancy.options.state import CHANGES, FAILS, Options, Walk

_PRICINGS = 28
_FIRST_STEP, _SHRINKING = 8.0, 0.78  # of the logarithm of a price


@kernel
def move_each(
    options: Options,
    walk: Walk,
    choices: Ints2D,
    caps: Floats2D,
    importances: Floats2D,
    opening: bool,
) -> None:
    """Make each design fit its caps and spend what is left; if `opening`, after a forced change.

    These are the moves of `local`, with the given importances in place of measured ones.
    """
    for row in range(len(choices)):
        for subsystem in range(len(walk.choices)):
            walk.choices[subsystem] = choices[row, subsystem]
            walk.slopes[subsystem, FAILS, 0] = importances[row, subsystem]
        for resource in range(len(walk.caps)):
            walk.caps[resource] = caps[row, resource]
        add_up(options, walk)
        before, opens = math.inf, opening
        while True:
            walk.status[CHANGES] = 0
            propose(options, walk, opens)
            excess = excess_of(walk, options, 0, 0)
            if not 0 < excess < before:
                break
            before, opens = excess, False
        for subsystem in range(len(walk.choices)):
            choices[row, subsystem] = walk.choices[subsystem]


@kernel
def price_each(
    options: Options, choices: Ints2D, caps: Floats2D, importances: Floats2D, prices: Floats2D
) -> None:
    """Give each subsystem its option of least weighted risk plus priced resources.

    This is a Lagrangian relaxation. A price rises while its cap is broken, and else falls.
    """
    for row in range(len(choices)):
        for pricing in range(_PRICINGS):
            for subsystem in range(choices.shape[1]):
                least = math.inf
                for option in range(options.starts[subsystem], options.starts[subsystem + 1]):
                    value = importances[row, subsystem] * options.chances[option, FAILS, 0]
                    for resource in range(caps.shape[1]):
                        value += prices[row, resource] * options.usage[option, resource]
                    if value < least:
                        least = value
                        choices[row, subsystem] = option
            factor = math.exp(_FIRST_STEP * _SHRINKING**pricing)
            for resource in range(caps.shape[1]):
                total = 0.0
                for subsystem in range(choices.shape[1]):
                    total += options.usage[choices[row, subsystem], resource]
                prices[row, resource] *= factor if total > caps[row, resource] else 1 / factor
