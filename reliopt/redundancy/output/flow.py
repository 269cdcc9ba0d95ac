"""A structure other than series in which the capacities of parallel subsystems add up."""

import math

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import InputError
from reliopt.models.structure.flow import Block, flow_of, throughput
from reliopt.redundancy.output.levels import carried_and_missed, levels_reached
from reliopt.redundancy.system import System

_MOST_STATES = 300_000
_MOST_CELLS = 2_000_000


class FlowSystem(System):
    """Turns the subsystems' chances of carrying each level into those of the plant.

    The columns are those of `AtLevels`. The `shares` start at 0, end at 1, and hold every sum of
    capacities between. More capacity never harms, so bounds on subsystems give bounds on the plant.
    """

    adds_capacities = True

    def __init__(self, system: System, shares: Floats, outputs: list[Floats]) -> None:
        """`outputs` has, for each subsystem, the shares that it could carry at most."""
        vars(self).update(vars(system))
        self.shares = shares
        self._outputs = outputs
        self._root = self._combination(flow_of(system.structure))

    def over_time(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        count = len(self.shares)
        ups, downs = (each.reshape(len(up), -1, count).swapaxes(1, 2) for each in (up, down))
        found = np.empty((2, count, ups.shape[2]))
        batch = max(1, _MOST_CELLS // max(self._root.most_states, count * len(up)))
        for start in range(0, ups.shape[2], batch):
            part = slice(start, start + batch)
            masses = np.zeros((count + 1, *ups[0, 0, part].shape))
            masses[self._root.levels + 1] = self._root.masses(ups[..., part], downs[..., part])
            found[..., part] = carried_and_missed(masses)
        return found[0].T.reshape(up.shape[1:]), found[1].T.reshape(up.shape[1:])

    def probabilities(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        return self.over_time(up, down)

    def _combination(self, block: Block | int) -> "_Part | _Combination":
        """The tables that give a block's output. A plain block is joined two members at a time."""
        if isinstance(block, int):
            return _Part(block, np.unique(levels_reached(self.shares, self._outputs[block]) - 1))
        members = [self._combination(each) for each in block.members]
        if block.form == "mesh" or block.required > 1:
            return _Combination(block, members, self.shares)
        joined = members[0]
        for member in members[1:]:
            joined = _Combination(block, [joined, member], self.shares)
        return joined


class _Part:
    """The distribution of one subsystem's output, over the `levels` that it can have."""

    def __init__(self, subsystem: int, levels: Ints) -> None:
        self.subsystem = subsystem
        self.levels = levels
        self.most_states = len(levels)

    def masses(self, ups: Floats, downs: Floats) -> Floats:
        """The probability of each level in rows, from the chances by subsystem, level and case."""
        up, down = ups[self.subsystem, self.levels], downs[self.subsystem, self.levels]
        from_below = np.diff(down, axis=0, append=1.0)
        from_above = -np.diff(up, axis=0, append=0.0)
        masses: Floats = np.where(down + from_below < 0.5, from_below, from_above).clip(0)
        return masses


class _Combination:
    """The distribution of a block's output, by enumeration of the levels of its members."""

    levels: Ints
    most_states: int

    def __init__(self, block: Block, members: list["_Part | _Combination"], shares: Floats) -> None:
        from scipy import sparse

        self.members = members
        states = math.prod(len(each.levels) for each in members)
        if states > _MOST_STATES:
            cause = f"a block of it has over {_MOST_STATES:,} combinations of outputs"
            fix = "round the capacities, or simulate it with the kind plant"
            raise InputError(f"{cause}; {fix}", key="structure")
        self.most_states = max(states, *(each.most_states for each in members))
        grid = np.meshgrid(*(shares[each.levels] for each in members), indexing="ij")
        numbered = block._replace(members=tuple(range(len(members))))
        outputs = throughput(numbered, np.stack(grid, axis=-1)).ravel()
        self.levels, rows = np.unique(levels_reached(shares, outputs) - 1, return_inverse=True)
        self._summing = sparse.csr_array((np.ones(states), (rows, np.arange(states))))

    def masses(self, ups: Floats, downs: Floats) -> Floats:
        """The probability of each level in rows, from the chances by subsystem, level and case."""
        joint = np.ones((1, ups.shape[2]))
        for member in self.members:
            joint = (joint[:, None] * member.masses(ups, downs)).reshape(-1, ups.shape[2])
        return np.asarray(self._summing @ joint)
