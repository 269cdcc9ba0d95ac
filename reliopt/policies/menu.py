"""The policies among which each failure mode may choose, and why it has no others."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table
from reliopt.files.tables.unused import how_to_ignore
from reliopt.files.words import hyphenated
from reliopt.policies.declarations import BEST, RUN_TO_FAILURE_POLICY, STRATEGIES
from reliopt.policies.inputs import Inputs

AGE, ON_CONDITION, FAILURE_FINDING = range(3)
"""Places in `STRATEGIES`. These are the policies that "best" chooses among."""

_NEEDS = {
    "on-condition": ("pf_interval", "inspection_cost", "preventive_cost"),
    "failure-finding": ("test_cost",),
}
_WORDS = (*STRATEGIES, RUN_TO_FAILURE_POLICY, BEST)


class Menu(NamedTuple):
    """A design gives each asset an interval, and the place of a policy among its candidates."""

    is_open: Flags
    """Whether each of `STRATEGIES` (a row) is a candidate for each asset (a column)."""
    obstacles: np.ndarray
    """In the same form, why it is not; "" if it is, or if it was not asked for."""
    is_hidden: Flags
    is_chosen: Flags
    """The assets whose policy is "best"."""

    @property
    def is_idle(self) -> Flags:
        """The assets that have no candidate, and so run to failure."""
        return np.asarray(~self.is_open.any(axis=0))

    def policies(self, assets: Ints, places: Floats) -> Ints:
        """The place in `STRATEGIES` of each asset's candidate.

        An asset without any has the policy whose formula holds for doing nothing.
        """
        is_open = self.is_open[:, assets]
        chosen = (is_open.cumsum(axis=0) > places).argmax(axis=0)
        return np.where(is_open.any(axis=0), chosen, self.is_hidden[assets] * FAILURE_FINDING)

    def places(self, assets: Ints, policy: int) -> Ints:
        """The place of one of `STRATEGIES` among the candidates of each asset."""
        return np.asarray(self.is_open[:policy, assets].sum(axis=0))

    def names(self, choices: Floats) -> list[str]:
        """The name of each asset's policy, given a row of choices for each."""
        policies = self.policies(np.arange(len(choices)), choices[:, 1])
        is_idle = self.is_idle | np.isinf(choices[:, 0])
        return [_WORDS[at] for at in np.where(is_idle, len(STRATEGIES), policies).tolist()]


def read_menu(inputs: Inputs, has_listed_life: Flags) -> Menu:
    """Read `policy` and `hidden`, and see which policies each asset's columns allow."""
    asked = np.array(_WORDS)[inputs.value("policy", lambda: _read_policies(inputs)).astype(int)]
    is_hidden = inputs.value("hidden", lambda: _read_hidden(inputs, asked)) > 0
    is_chosen = asked == BEST
    obstacles = np.full((len(STRATEGIES), len(inputs)), "", object)
    is_open = np.zeros(obstacles.shape, bool)
    for at, name in enumerate(STRATEGIES):
        own = obstacles[at]
        if at == ON_CONDITION:
            own[has_listed_life] = "the life is fixed or empirical"
        for need in reversed(_NEEDS.get(name, ("preventive_cost",))):
            own[~inputs.given(need)] = f"there is no {need}"
        if at == FAILURE_FINDING:
            own[~is_hidden] = "the failure is not hidden"
        else:
            own[is_hidden] = "the failure is hidden"
        is_required = (asked == name) | (is_chosen & is_hidden & (at == FAILURE_FINDING))
        if row := inputs.first_row(is_refused := is_required & (own != "")):
            raise row.error(f"this needs {name}, which is not possible, as {own[is_refused][0]}")
        is_wanted = is_required | (is_chosen & (at <= FAILURE_FINDING))
        is_open[at] = is_wanted & (own == "")
        own[~is_wanted] = ""
    return Menu(is_open, obstacles, is_hidden, is_chosen)


def other_policies(table: Table, policy: str, reading: Reading) -> Iterator[InputError]:
    """An error if a fleet under one policy has a column that gives some asset another."""
    column = table.column_headed("policy")
    if column is None or reading.ignores(heading := table.headers[column]):
        return
    for at, cell in enumerate(table.cells(column)):
        if hyphenated(str(cell)) in set(_WORDS) - {policy}:
            cause = f"this is {quote(cell)}, but the key policy gives every asset {policy}"
            fix = f"leave out that key, or add {how_to_ignore(heading)}"
            yield table.rows[at].error(f"{cause}; {fix}", column)
            return


def _read_policies(inputs: Inputs) -> Ints:
    """The place in `_WORDS` of each asset's policy."""
    table = inputs.table
    if not table.has("policy"):
        cause = 'this key is missing; name a policy or "best", or give assets a column policy'
        raise InputError(cause, key="policy")
    if "policy" not in table.headers:
        return np.full(len(table), _WORDS.index(table.rows[0].value("policy")))
    return np.array([_WORDS.index(row.word("policy", _WORDS)) for row in table])


def _read_hidden(inputs: Inputs, asked: np.ndarray) -> Flags:
    """Whether each failure is hidden. Unless its row says, it is so only under failure-finding."""
    is_stated = inputs.given("hidden")
    is_hidden: Flags = asked == STRATEGIES[FAILURE_FINDING]
    if inputs.table.has("hidden"):
        is_hidden[is_stated] = [row.flag("hidden") for row in inputs.table if row.has("hidden")]
    for name in ("test_cost", "demand_rate"):
        has_sign = inputs.amount(name) > 0
        if "hidden" in inputs.table.headers:
            has_sign &= inputs.filled(name)
        if row := inputs.first_row(has_sign & ~is_stated & ~np.isin(asked, STRATEGIES)):
            cause = f"there is a {name}, but nothing says whether the failure is hidden"
            raise row.error(f"{cause}; give hidden as yes or no")
    return is_hidden
