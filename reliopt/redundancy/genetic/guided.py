"""Operators that keep to the listed options, and trade resources where they buy most.

They judge no design. They know the risk of each option by itself, and the importance of each
subsystem in a few random designs, which they blur so that children differ.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.draws import new_stream
from reliopt.models.structure.conditionals import conditionals
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.genetic.blind import BlindOperators
from reliopt.redundancy.genetic.steps import move_each, price_each
from reliopt.redundancy.options.coding import Coding
from reliopt.redundancy.options.configurations import Configurations, list_configurations
from reliopt.redundancy.options.profiles import Profiles
from reliopt.redundancy.options.state import (
    FAILS,
    WORKS,
    Options,
    new_walk,
    resource_weights,
    sorted_options,
)
from reliopt.redundancy.periods import Mission, Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.subsystem import BEST
from reliopt.redundancy.system import System

_LISTING_STEPS, _LISTING_STEPS_PER_SUBSYSTEM = 60, 20
_REFERENCES = 16  # the random designs in which importances are measured
_MOST_BLUR = 1.5  # the deviation of the logarithm of an importance
_RANDOM_STARTS = 0.3
_FIRST_PRICE = 1e-3
_PRICED_SHARE = 0.4  # of mutants
_QUICKLY_PRICED = 3000  # options, beyond which that share falls
_SHIFTS = (-2.0, 0.3)  # of a cap, in powers of ten of what one subsystem can change
_BLIND_SHARE, _BLIND_SHARE_IN_DOUBT = 0.1, 0.4


class _ListsTooLongError(Exception):
    """Listing the options takes more steps than a genetic search is worth."""


def affordable_lists(periods: Sequence[Period], criteria: Criteria) -> list[Configurations]:
    """The options of each subsystem, unmixed if mixes are too many; none if that fails too."""
    most = _LISTING_STEPS + _LISTING_STEPS_PER_SUBSYSTEM * len(periods[0].subsystems)

    def check() -> None:
        if next(steps) > most:
            raise _ListsTooLongError

    for mixing in (True, False):
        steps = itertools.count()
        try:
            lists = list_configurations(periods, criteria, mixing, BEST, check)
        except _ListsTooLongError:
            continue
        if all(len(each.values) for each in lists):
            return [each._replace(complete=each.complete and mixing) for each in lists]
    return []


class GuidedOperators:
    """Every child is fitted to caps: the limits, and a target for each resource to be lessened."""

    def __init__(
        self,
        plant: Plant,
        system: System,
        criteria: Criteria,
        lists: Sequence[Configurations],
        blind: BlindOperators,
    ) -> None:
        self._plant = plant
        self._blind = blind
        is_in_doubt = criteria.apart or not all(each.complete for each in lists)
        self._blind_share = _BLIND_SHARE_IN_DOUBT if is_in_doubt else _BLIND_SHARE

        moment = Mission(plant.subsystems, system.at_first_time())
        profiles = Profiles([moment], criteria._replace(apart=""), lists)
        options = sorted_options(profiles)
        self._references = _reference_importances(moment.system, options)
        options.chances[:, FAILS, 0] = profiles.losses[options.places]  # which add up in series
        self._options = options
        self._coding = Coding(plant, lists, options)

        adds_up = np.not_equal(criteria.metrics, criteria.apart)[1:]
        self._caps = np.where(adds_up, criteria.caps[1:], np.inf)
        self._aims = [aim - 1 for aim in criteria.uncoupled().aims if aim != LOSS]
        self._weights = resource_weights(options)
        affordable = min(1.0, _QUICKLY_PRICED / len(options.places))
        self._priced_share = _PRICED_SHARE * affordable if self._aims else 0.0

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs that are best at some prices of the resources, and some random ones.

        A design that comes up again gives way to a blind one.
        """
        options, starts = self._options, self._options.starts
        least = np.minimum.reduceat(options.usage, starts[:-1]).sum(axis=0)
        most = np.maximum.reduceat(options.usage, starts[:-1]).sum(axis=0).clip(max=self._caps)
        shares = rng.random((count, 1)) ** 2 * rng.uniform(0.7, 1.3, (count, len(least)))
        caps = self._caps_at(least + shares * (most - least))
        choices = rng.integers(starts[:-1], starts[1:], (count, len(starts) - 1))
        priced = slice(int(_RANDOM_STARTS * count), count)
        choices[priced] = self._priced(caps[priced], rng)
        choices = self._moved(choices, caps, rng, opening=False)
        firsts = np.unique(choices, axis=0, return_index=True)[1]
        designs = self._blind.start(count, rng)
        designs[firsts] = self._coding.designs(choices[firsts])
        return designs

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take each subsystem from either parent, and are fitted to the limits."""
        children = self._blind.cross(firsts, seconds, rng)
        choices = self._coding.nearest(children)
        moved = self._moved(choices, self._caps_at(self._totals(choices)), rng, opening=False)
        return self._with_changes(children, choices, moved)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs after one move of `local`, or for a few of them a blind change.

        Where a resource is to be lessened, some are priced afresh at totals near their own.
        """
        choices = self._coding.nearest(designs)
        totals = self._totals(choices)
        sizes = 10 ** rng.uniform(*_SHIFTS, (len(designs), 1)) / self._weights
        caps = self._caps_at(totals + sizes * rng.normal(size=totals.shape))
        moved = self._moved(choices, caps, rng, opening=True)
        is_priced = rng.random(len(designs)) < self._priced_share
        if is_priced.any():
            near = caps[is_priced]
            moved[is_priced] = self._moved(self._priced(near, rng), near, rng, opening=False)
        mutants = self._with_changes(designs, choices, moved)
        is_blind = rng.random(len(designs)) < self._blind_share
        if is_blind.any():
            mutants[is_blind] = self._blind.mutate(designs[is_blind], rng)
        return mutants

    def _priced(self, caps: Floats, rng: np.random.Generator) -> Ints:
        """For each row of caps, the options that are best at prices which about meet them."""
        choices = np.tile(self._options.starts[:-1], (len(caps), 1))
        prices = _FIRST_PRICE * self._weights * np.isfinite(caps)
        price_each(self._options, choices, caps, self._importances(len(caps), rng), prices)
        return choices

    def _totals(self, choices: Ints) -> Floats:
        totals: Floats = self._options.usage.take(choices, axis=0).sum(axis=1)
        return totals

    def _caps_at(self, targets: Floats) -> Floats:
        """Rows of the limits, tightened to some targets for the resources that are aims."""
        caps = np.full(targets.shape, self._caps)
        caps[:, self._aims] = np.minimum(caps, targets)[:, self._aims]
        return caps

    def _importances(self, count: int, rng: np.random.Generator) -> Floats:
        drawn = self._references[rng.integers(len(self._references), size=count)]
        blurs = _MOST_BLUR * rng.random((count, 1)) ** 2
        blurred: Floats = drawn * np.exp(blurs * rng.normal(size=drawn.shape))
        return blurred

    def _moved(self, choices: Ints, caps: Floats, rng: np.random.Generator, opening: bool) -> Ints:
        moved = np.array(choices, order="C")
        options, no_literals = self._options, np.zeros((1, 0))
        walk = new_walk(
            options.starts[:-1], self._caps, self._weights, no_literals, new_stream(rng)
        )
        move_each(options, walk, moved, caps, self._importances(len(moved), rng), opening)
        return moved

    def _with_changes(self, designs: Floats, old: Ints, new: Ints) -> Floats:
        """A subsystem whose option stays keeps its genes, which may be those of no option."""
        return np.where((old != new)[:, self._plant.owners], self._coding.designs(new), designs)


def _reference_importances(system: System, options: Options) -> Floats:
    """Rows of each subsystem's Birnbaum importance in a random design, over the greatest."""
    if system.in_series:
        return np.ones((1, system.subsystems))
    rng, starts = np.random.default_rng(0), options.starts
    shares = rng.random((system.subsystems, _REFERENCES)) ** np.geomspace(0.3, 10, _REFERENCES)
    choices = starts[:-1, None] + (shares * np.diff(starts)[:, None]).astype(np.int64)
    up, down = (options.chances[choices, side, 0].clip(1e-12) for side in (WORKS, FAILS))
    paths = conditionals(system.diagram, *system.events(up, down))
    importances = (paths.through_holds - paths.through_lacks)[: system.subsystems].T
    scaled: Floats = importances / np.abs(importances).max(axis=1, keepdims=True).clip(1e-300)
    return np.ascontiguousarray(scaled)
