"""Finds the uncertain parameters of lives that only stretch them in time, as a scale does."""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.figures import Figure, means_of
from reliopt.redundancy.failures import failure_rate_of
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.timelines.curves import NARROW, spread
from reliopt.redundancy.uncertain.figures import PlantFigures, RowFigures

_PROBE = 1.125
_PROBABILITIES = np.array([0.001, 0.1, 0.5, 0.9, 0.999])


def with_stretched_lives(
    places: PlantFigures,
    subsystems: Sequence[Subsystem],
    figures: Sequence[Figure],
    rebuilt: Callable[[Floats], PlantFigures | None],
) -> PlantFigures:
    """The places, with each figure that stretches a life. `rebuilt` gives those of other values.

    The plant is built once more with greater parameters, and the quantiles of its lives compared.
    """
    in_lives = {row.in_life for rows in places.rows for row in rows}
    probed = [at for at, each in enumerate(figures) if at in in_lives and not each.is_fitted]
    if not probed:
        return places
    values = means_of(figures)
    values[probed] *= _PROBE
    try:
        other = rebuilt(values)
    except InputError:  # the parameter has a bound, which no scale has
        return places
    assert other
    rows = [
        [
            _stretched(row, probe, subsystem) if row.in_life in probed else row
            for row, probe in zip(own, others, strict=True)
        ]
        for own, others, subsystem in zip(places.rows, other.rows, subsystems, strict=True)
    ]
    return places._replace(rows=rows)


def _stretched(row: RowFigures, probe: RowFigures, subsystem: Subsystem) -> RowFigures:
    """The row with the figure of its life, if that is a scale or a rate and has a model."""
    component = row.component
    life, probed = component.nominal.life, probe.component.nominal.life
    if not (life and probed) or row.in_life is None:
        return row
    is_abrupt = spread(life) < NARROW or any(0 < each < np.inf for each in life.corners())
    is_maintained_by_age = subsystem.service and subsystem.service.column
    if is_abrupt or (is_maintained_by_age and failure_rate_of(component.nominal) is None):
        return row
    ratios = probed.quantile(_PROBABILITIES) / life.quantile(_PROBABILITIES)
    for power in (1, -1):
        if np.allclose(ratios, _PROBE**power, rtol=1e-9, atol=0):
            figures = {**component.figures, "lifetime": row.in_life}
            return row._replace(component=component._replace(figures=figures, life_power=power))
    return row
