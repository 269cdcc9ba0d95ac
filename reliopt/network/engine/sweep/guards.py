"""Adds shared-risk groups to the steps of a sweep.

From the first of its links to the last, a group holds a bit of the state, which is set if it has
failed. The steps of its links are guarded by that bit. Groups are mostly local, so few hold a bit
at any one time, and the work does not grow with their number.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.network.engine.sweep.program import ANY, FORGET, GROUP_BITS, RELEASE, STRIKE, Program


def with_groups(program: Program, members: Sequence[Ints], down: Floats, links: int) -> Program:
    """The program in which these groups fail too. Group g is decided as link `links` + g."""
    groups_at: dict[int, list[int]] = defaultdict(list)
    for group, own in enumerate(members):
        for link in own.tolist():
            groups_at[link].append(group)
    steps = list(zip(program.actions.tolist(), program.chances.tolist(), strict=True))
    last_step = {g: at for at, (step, _) in enumerate(steps) for g in groups_at[step[3]]}
    free, held = list(GROUP_BITS), {}
    actions: list[list[int]] = []
    chances: list[list[float]] = []

    def add(action: list[int], move: float, stay: float) -> None:
        actions.append(action)
        chances.append([move, stay])

    for at, ((action, slot, other, link, _), (move, stay)) in enumerate(steps):
        for group in groups_at[link]:
            if group not in held:
                if not free:
                    return program._replace(fits=False)
                held[group] = free.pop()
                add([STRIKE, held[group], ANY, links + group, 0], down[group], 1 - down[group])
        guard = sum(1 << held[group] for group in groups_at[link])
        if guard and action == RELEASE:  # this step is the failure of the link
            add([RELEASE, slot, other, -1, -guard], 1.0, 0.0)
        add([action, slot, other, link, guard], move, stay)
        for group in groups_at[link]:
            if last_step[group] == at:
                free.append(held[group])
                add([FORGET, held[group], ANY, -1, 0], 1.0, 0.0)
    return program._replace(
        actions=np.array(actions, np.int64).reshape(-1, 5),
        chances=np.array(chances, np.float64).reshape(-1, 2),
        has_tags=True,
    )
