"""Arithmetic on probabilities that keeps the digits of both an event and its complement."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats

_ROUNDING = 1e-13  # the absolute error of a long sum of probabilities


class Chance(NamedTuple):
    """The probability that something holds, and that it does not. The last axis is time."""

    holds: Floats
    lacks: Floats

    @property
    def negated(self) -> "Chance":
        return Chance(self.lacks, self.holds)

    @property
    def log(self) -> Floats:
        """The logarithm of `holds`."""
        with np.errstate(divide="ignore"):
            return np.where(self.lacks < 0.5, np.log1p(-self.lacks), np.log(self.holds))


def from_log(log: Floats) -> Chance:
    """The chance of something that holds with a probability of exp(log)."""
    return Chance(np.exp(log), 0.0 - np.expm1(log))


def all_independent(rows: Chance) -> Chance:
    """The chance that all of some independent events hold."""
    return from_log(rows.log.sum(axis=0))


def any_independent(rows: Chance) -> Chance:
    """The chance that one or more of some independent events hold."""
    return all_independent(rows.negated).negated


def enough_independent(k: int, rows: Chance) -> Chance:
    """The chance that `k` or more of some independent events hold, in k steps for each."""
    counts = np.zeros((k + 1, rows.holds.shape[1]))  # the last row is for k or more
    counts[0] = 1.0
    for holds, lacks in zip(*rows, strict=True):
        rising = counts[:k] * holds
        counts[:k] *= lacks
        counts[1:] += rising
    return Chance(counts[k].clip(max=1), counts[:k].sum(axis=0).clip(max=1))


def higher(one: Chance, other: Chance) -> Chance:
    """The better of two lower bounds."""
    return Chance(np.maximum(one.holds, other.holds), np.minimum(one.lacks, other.lacks))


def lower(one: Chance, other: Chance) -> Chance:
    """The better of two upper bounds."""
    return higher(one.negated, other.negated).negated


def from_lower_bound(holds: Floats) -> Chance:
    """A lower bound that was found by subtraction, so that its complement has few digits."""
    holds = holds.clip(0, 1)
    return Chance(holds, (1 - holds + _ROUNDING).clip(1e-9, 1))
