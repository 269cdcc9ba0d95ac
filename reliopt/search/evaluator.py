"""Gets evaluations: from the cache, from the log of an earlier run, or from the pool."""

import hashlib
from collections import OrderedDict, defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation
from reliopt.search.checkpoint import Checkpoint
from reliopt.search.encoding import Evaluated
from reliopt.search.pools.base import Pool

MOST_CACHED = 500_000


def key_of(design: Floats) -> bytes:
    return hashlib.blake2b(design.tobytes(), digest_size=16).digest()


def _serves(known: Evaluation | None, cutoff: Cutoff) -> bool:
    """An evaluation that was cut short serves again only if the new cutoff would cut it too."""
    if known is None:
        return False
    if known.rejected:
        return cutoff.rejects(known)
    return not known.settled or cutoff.settles(known)


def _confirms(fresh: Evaluation, logged: Evaluation) -> bool:
    """Whether all that was logged still holds, to the last bit: that may decide a ranking."""
    return fresh.metrics.keys() >= logged.metrics.keys() and all(
        logged.interval(name)[0] <= fresh.interval(name)[0]
        and fresh.interval(name)[1] <= logged.interval(name)[1]
        for name in logged.metrics
    )


class Evaluator:
    def __init__(self, pool: Pool, effort: Effort, checkpoint: Checkpoint | None) -> None:
        self.pool = pool
        self.effort = effort
        self.checkpoint = checkpoint
        self.cache: OrderedDict[bytes, Evaluation] = OrderedDict()
        self.evaluations = 0
        self.rejected = 0
        self.admitted = 0
        self.cut_short = 0
        """The simulations that had no time for all their runs."""
        self.computed = 0
        """The evaluations that this process paid for, in `seconds`."""
        self.seconds = 0.0
        self.unconfirmed: dict[bytes, Evaluated] = {}
        """What was taken from the log of a user's function, which may give other values now."""
        self._logged: dict[bytes, list[Evaluated]] = defaultdict(list)
        if checkpoint and checkpoint.snapshot is None:
            for stored, evaluation in checkpoint.logged:
                self._logged[key_of(stored.astype(float))].append((stored, evaluation))
        self.replaying = bool(self._logged)

    def unreplayed(self) -> Iterator[Evaluated]:
        """What the log holds that this run has not asked for."""
        for key, entries in self._logged.items():
            for stored, evaluation in entries:
                self._note_replayed(key, stored, evaluation)
                yield stored.astype(float), evaluation

    def confirm(self, keys: list[bytes]) -> Iterator[bool]:
        """Evaluate the unconfirmed ones of some designs, and say by slice whether they agree."""
        keys = [key for key in keys if key in self.unconfirmed]
        designs = np.array([self.unconfirmed[key][0] for key in keys], float)
        with closing(self.pool.slices(designs, [NO_CUTOFF] * len(keys), self.effort)) as slices:
            for start, evaluations, _, failure, _ in slices:
                if failure:
                    raise failure
                pairs = enumerate(evaluations, start)
                yield all(_confirms(new, self.unconfirmed.pop(keys[at])[1]) for at, new in pairs)

    def plan(
        self, keys: list[bytes], cutoffs: list[Cutoff], room: float
    ) -> dict[bytes, tuple[int, Cutoff]]:
        """The row and the cutoff of each design to evaluate, up to `room` that are new."""
        while len(self.cache) > MOST_CACHED:
            self.cache.popitem(last=False)
        wanted: dict[bytes, tuple[int, Cutoff]] = {}
        for row, (key, cutoff) in enumerate(zip(keys, cutoffs, strict=True)):
            if key in wanted:
                if cutoff is not wanted[key][1]:
                    wanted[key] = wanted[key][0], NO_CUTOFF
            elif not _serves(self.cache.get(key), cutoff):
                room -= key not in self.cache
                if room < 0:
                    break
                wanted[key] = row, cutoff
        return wanted

    def fetch(
        self, designs: Floats, wanted: dict[bytes, tuple[int, Cutoff]]
    ) -> Generator[None, None, None]:
        """Move the wanted evaluations to the cache, pausing after each slice."""
        if self._logged:
            self._replay(wanted)
        if not wanted:
            return
        self.replaying = False
        keys, (rows, cutoffs) = list(wanted), zip(*wanted.values(), strict=True)
        batch = designs[list(rows)]
        with closing(self.pool.slices(batch, list(cutoffs), self.effort)) as slices:
            for start, evaluations, seconds, failure, cut_short in slices:
                part = slice(start, start + len(evaluations))
                for key, evaluation in zip(keys[part], evaluations, strict=True):
                    self._store(key, evaluation)
                    del wanted[key]
                self.computed += len(evaluations)
                self.seconds += seconds
                self.cut_short += len(cut_short)
                if self.checkpoint and not cut_short:  # a resumed run may have time for all runs
                    self.checkpoint.record(batch[part], evaluations)
                if failure:
                    raise failure
                yield

    def _replay(self, wanted: dict[bytes, tuple[int, Cutoff]]) -> None:
        for key, (_, cutoff) in list(wanted.items()):
            entries = self._logged.get(key)
            while entries and key in wanted:
                stored, evaluation = entries.pop(0)
                if _serves(evaluation, cutoff):
                    self._store(key, evaluation)
                    self._note_replayed(key, stored, evaluation)
                    del wanted[key]

    def _note_replayed(self, key: bytes, design: Floats, evaluation: Evaluation) -> None:
        if self.pool.objective.opaque:
            self.unconfirmed[key] = design, evaluation

    def _store(self, key: bytes, evaluation: Evaluation) -> None:
        known = self.cache.get(key)
        self.evaluations += known is None
        self.rejected += evaluation.rejected - bool(known and known.rejected)
        self.admitted += evaluation.admitted
        self.cache[key] = evaluation
