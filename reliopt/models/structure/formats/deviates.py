"""Follows the random deviates of Open-PSA through expressions, to tell where their means will do.

The probability of a top event is linear in that of each basic event. So it equals its own mean
if each event is linear in its deviates, and no two events share one.
"""

from collections.abc import Collection, Sequence

from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats.operations import DEVIATES, histogram_means
from reliopt.models.structure.formats.tree import CERTAIN, Deviate, FaultTree, Uncertainty

_SUMS = ("add", "sub", "neg", "mean")


def uncertainty_of(operation: str, arguments: Sequence[Uncertainty]) -> Uncertainty:
    """The deviates in the result of an operation, and whether it is linear in each of them."""
    uncertain = [at for at, each in enumerate(arguments) if each.deviates]
    if not uncertain:
        return CERTAIN
    deviates = frozenset[Deviate]().union(*(each.deviates for each in arguments))
    if operation == "mul":
        is_linear = len(deviates) == sum(len(each.deviates) for each in arguments)
    elif operation in ("ite", "switch"):
        is_linear = set(uncertain).isdisjoint(range(0, len(arguments) - 1, 2))  # the conditions
    elif operation in ("div", "GLM"):
        is_linear = uncertain == [0]
    else:
        is_linear = operation in _SUMS
    return Uncertainty(deviates, is_linear and all(each.is_linear for each in arguments))


def is_random(operation: str, values: Sequence[float | None]) -> bool:
    """Whether an operation on these arguments is a deviate that has any spread."""
    match operation, values:
        case "uniform-deviate", [low, high]:
            return low is None or low != high
        case "normal-deviate" | "lognormal-deviate", [_, sigma]:
            return sigma != 0
        case "lognormal-deviate", [_, error_factor, _]:
            return error_factor != 1
    return operation in DEVIATES


def histogram_doubt(values: Sequence[float | None]) -> str:
    """Why a histogram with these arguments has no one mean, and how to settle that."""
    cause = "has two readings, as the second number of a bin may be its value or its weight"
    if len(known := [each for each in values if each is not None]) == len(values):
        by_values, by_weights = map(show, histogram_means(*known))
        cause += f": its mean is {by_values} by the specification, and {by_weights} in SCRAM"
    return f"{cause}; put the one that you mean in its place, as a <float>"


def check_readable(uncertainty: Uncertainty) -> None:
    """Refuse an expression that holds a deviate whose meaning is in doubt."""
    if doubtful := [each for each in uncertainty.deviates if each.doubt]:
        first = min(doubtful)
        raise InputError(f"{first.name} {first.doubt}", place=first.place)


def check_means_suffice(tree: FaultTree, supplied: Collection[str]) -> None:
    """Refuse a tree whose probability at the means of its deviates is not its mean probability."""
    users: dict[Deviate, str] = {}
    for name, event in tree.events.items():
        if name in supplied:
            continue
        for deviate in sorted(event.uncertainty.deviates):
            if (other := users.setdefault(deviate, name)) != name:
                why = f"both {quote(other)} and {quote(name)} depend on it"
            elif not event.uncertainty.is_linear:
                why = f"the probability of {quote(name)} is not linear in its deviates"
            else:
                continue
            cause = f"{deviate.name} is uncertain, and {why}, so its mean does not give the mean"
            fix = "to take each deviate at its mean anyway, give point_values (--point-values)"
            raise InputError(f"{cause} probability; {fix}", place=deviate.place)
