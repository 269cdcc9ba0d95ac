"""Gets evaluations: from the cache, from the log of an earlier run, or from the pool."""

import hashlib
from collections import OrderedDict, defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing

from reliopt._support.arrays import Floats
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation
from reliopt.search.checkpoint import Checkpoint
from reliopt.search.pools.base import Pool

MOST_CACHED = 500_000
_CHECKS_OF_A_LOG = 10


def key_of(design: Floats) -> bytes:
    return hashlib.blake2b(design.tobytes(), digest_size=16).digest()


def _serves(known: Evaluation | None, cutoff: Cutoff) -> bool:
    """A rejection serves again only if the new cutoff would also have rejected."""
    return known is not None and (not known.rejected or cutoff.rejects(known))


class Evaluator:
    def __init__(self, pool: Pool, effort: Effort, checkpoint: Checkpoint | None) -> None:
        self.pool = pool
        self.effort = effort
        self.checkpoint = checkpoint
        self.cache: OrderedDict[bytes, Evaluation] = OrderedDict()
        self.evaluations = 0
        self.rejected = 0
        self.admitted = 0
        self.computed = 0
        """The evaluations that this process paid for, in `seconds`."""
        self.seconds = 0.0
        self._logged: dict[bytes, list[tuple[Floats, Evaluation]]] = defaultdict(list)
        if checkpoint:
            self._read_log(checkpoint)
        self.replaying = bool(self._logged)

    def _read_log(self, checkpoint: Checkpoint) -> None:
        complete = []
        for stored, evaluation in checkpoint.read():
            self._logged[key_of(stored.astype(float))].append((stored, evaluation))
            if not evaluation.rejected:
                complete.append((stored, evaluation))
        # No digest can see the data that a function reads, or a model that a later release has
        # corrected, but their answers can. A user's function may be slow, so it is asked once.
        objective = self.pool.objective
        count = 1 if objective.opaque else _CHECKS_OF_A_LOG
        for stored, evaluation in complete[:: -(len(complete) // count + 1)]:
            if objective.evaluate_fully(stored.astype(float), self.effort).agrees_with(evaluation):
                continue
            if objective.opaque:
                raise checkpoint.refusal("the objective now gives other values for a logged design")
            checkpoint.restart("this release corrects values that were logged")
            self._logged.clear()
            return

    def unreplayed(self) -> Iterator[tuple[Floats, Evaluation]]:
        """What the log holds that this run has not asked for."""
        for entries in self._logged.values():
            for stored, evaluation in entries:
                yield stored.astype(float), evaluation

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
            for start, evaluations, seconds, failure in slices:
                part = slice(start, start + len(evaluations))
                for key, evaluation in zip(keys[part], evaluations, strict=True):
                    self._store(key, evaluation)
                    del wanted[key]
                self.computed += len(evaluations)
                self.seconds += seconds
                if self.checkpoint:
                    self.checkpoint.record(batch[part], evaluations)
                if failure:
                    raise failure
                yield

    def _replay(self, wanted: dict[bytes, tuple[int, Cutoff]]) -> None:
        for key, (_, cutoff) in list(wanted.items()):
            entries = self._logged.get(key)
            while entries and key in wanted:
                _, evaluation = entries.pop(0)
                if _serves(evaluation, cutoff):
                    self._store(key, evaluation)
                    del wanted[key]

    def _store(self, key: bytes, evaluation: Evaluation) -> None:
        known = self.cache.get(key)
        self.evaluations += known is None
        self.rejected += evaluation.rejected - bool(known and known.rejected)
        self.admitted += evaluation.admitted
        self.cache[key] = evaluation
