"""The plainest sensible design for many sites: a short ring, and then the best chords.

The ring is built by nearest neighbours and improved by 2-opt and Or-opt moves. Chords are added
one at a time by the risk that they take away for their price, until the limit is proven to hold.
"""

import heapq

import numpy as np

from reliopt.network import reliability


def short_ring(apart):
    left, ring = set(range(1, len(apart))), [0]
    while left:
        ring.append(min(left, key=apart[ring[-1]].__getitem__))
        left.remove(ring[-1])
    ring, before = np.array(ring), np.inf
    while (length := apart[ring, np.roll(ring, -1)].sum()) < before - 1e-6:
        before = length
        for _ in range(len(ring)):
            ring = np.roll(improved_at_its_start(ring, apart), -1)
    return ring


def improved_at_its_start(ring, apart):
    """The best reversal that begins at the first link, or else a move of the first few sites."""
    (a, b), one, other = ring[:2], ring[2:-1], ring[3:]
    gains = apart[a, b] + apart[one, other] - apart[a, one] - apart[b, other]
    if gains.max() > 1e-9:
        stop = gains.argmax() + 3
        return np.concatenate([ring[:1], ring[1:stop][::-1], ring[stop:]])
    for count in (1, 2, 3):
        rest = ring[count:]
        saved = apart[ring[-1], a] + apart[ring[count - 1], rest[0]] - apart[rest[-1], rest[0]]
        for part in (ring[:count], ring[:count][::-1]):
            costs = (
                apart[rest[:-1], part[0]] + apart[part[-1], rest[1:]] - apart[rest[:-1], rest[1:]]
            )
            if costs.min() < saved - 1e-9:
                return np.insert(rest, costs.argmin() + 1, part)
    return ring


def ring_with_chords(points, least, fixed_cost, rate):
    """The cost of the design, where a link costs its length and fails at `rate` a kilometre."""
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    ring = short_ring(apart)
    apart, size = apart[np.ix_(ring, ring)], len(ring)
    links = [(at, (at + 1) % size) for at in range(size)]
    down = -np.expm1(-rate * apart[tuple(np.transpose(links))])
    classes = np.zeros(size, int)  # any two links of the ring in one class are a cut

    def gain(one, other):
        inside = np.bincount(classes[one:other], down[one:other], size)
        return (
            inside @ (np.bincount(classes, down, size) - inside) / (fixed_cost + apart[one, other])
        )

    def proven():
        rows = [
            {"source": a, "target": b, "reliability": np.exp(-rate * apart[a, b])} for a, b in links
        ]
        return reliability(rows, threshold=least, time_limit=5).verdict == "reliable"

    near = np.argsort(apart, axis=1)[:, 1:21]
    chords = {(min(a, b), max(a, b)) for a in range(size) for b in near[a].tolist()}
    queue = sorted((-gain(*chord), chord) for chord in chords if 1 < chord[1] - chord[0] < size - 1)
    while queue:
        _, chord = heapq.heappop(queue)
        if queue and (loss := -gain(*chord)) > queue[0][0]:
            heapq.heappush(queue, (loss, chord))
            continue
        links.append(chord)
        classes[chord[0] : chord[1]] += size
        classes = np.unique(classes, return_inverse=True)[1]
        risk = (np.square(np.bincount(classes, down)).sum() - down @ down) / 2
        if risk <= 1 - least and proven():
            return sum(fixed_cost + apart[link] for link in links)
    return np.inf
