"""Repairs designs: takes away the spares that break a limit, and puts the units in order."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.redundancy.plant import Plant

_ROUNDING = 1e-12


def trimmed(plant: Plant, designs: Floats, ceilings: Floats, rng: np.random.Generator) -> Floats:
    """Designs that have lost spares, in a random order, until they are within the ceilings."""
    ceilings = ceilings * (1 + _ROUNDING)
    designs, totals = _in_order(plant, designs)
    is_over = (totals > ceilings).any(axis=1)
    if is_over.any():
        designs[is_over] = _in_order(plant, _shed(plant, designs[is_over], ceilings, rng))[0]
    return designs


def _in_order(plant: Plant, designs: Floats) -> tuple[Floats, Floats]:
    """The one set of genes that stands for each design, and the totals of its resources."""
    ordered = np.empty(designs.shape)
    totals = np.zeros((len(designs), len(plant.resources)))
    for group in plant.groups:
        allocation = group.genes.allocation(group.stacked(designs))
        members, width = group.columns.shape
        genes = group.genes.encode(allocation).reshape(members, len(designs), width)
        ordered[:, group.columns] = genes.swapaxes(0, 1)
        counts = allocation.counts.reshape(members, len(designs), group.amounts.shape[1])
        totals += (counts @ group.amounts).sum(axis=0)
    return ordered, totals


def _shed(plant: Plant, designs: Floats, ceilings: Floats, rng: np.random.Generator) -> Floats:
    """Keep spares while they fit. Those of the fullest subsystems tend to come last."""
    count, resources = len(designs), len(ceilings)
    needed = np.zeros((count, 1, resources))
    spares, depths, places = [], [], []
    for group in plant.groups:
        genes, members = group.genes, len(group.members)
        required = genes.subsystem.required
        units = genes.units(group.stacked(designs))[0].reshape(members, count, -1).swapaxes(0, 1)
        taken = group.amounts[np.arange(members)[:, None], units] * (units >= 0)[..., None]
        needed += taken[:, :, :required].sum(axis=(1, 2))[:, None]
        spares.append(taken[:, :, required:].reshape(count, -1, resources))
        depths.append((units[:, :, required:] >= 0).cumsum(axis=2).reshape(count, -1))
        places.append(group.columns[:, genes.filled :][:, : units.shape[2] - required].ravel())
    depth = np.hstack(depths)
    order = np.argsort(depth * rng.uniform(0.3, 1, depth.shape))
    running = np.take_along_axis(np.hstack(spares), order[..., None], axis=1).cumsum(axis=1)
    rows, ranks = np.nonzero((needed + running > ceilings).any(axis=2))
    designs = designs.copy()
    designs[rows, np.concatenate(places)[order[rows, ranks]]] = 0
    return designs
