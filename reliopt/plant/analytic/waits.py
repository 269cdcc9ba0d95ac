"""Mean waits for parts and crews, by the formulas of queues with Poisson arrivals."""

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats

_TINY = 1e-300
_MOST_UTILISATION = 0.95  # a plant's queue stays finite, as units that wait cannot fail


def wait_for_part(rate: Floats, lead_time: Floats, stock: Floats) -> Floats:
    """The mean wait under one-for-one ordering: Palm's expected backorders, over the demand."""
    on_order = rate * lead_time
    stock_out = np.where(stock > 0, special.pdtrc(np.maximum(stock - 1, 0), on_order), 1.0)
    backorders = on_order * stock_out - stock * special.pdtrc(stock, on_order)
    return np.asarray(np.maximum(backorders, 0) / (rate + _TINY))


def wait_for_crew(rate: Floats, load: Floats, teams: Floats) -> Floats:
    """The mean wait by Erlang's C formula. `load` is the mean number of teams at work."""
    duration = load / (rate + _TINY)
    load = np.minimum(load, _MOST_UTILISATION * teams)
    all_busy = np.exp(special.xlogy(teams, load) - load - special.gammaln(teams + 1))
    queued = all_busy * teams / (teams - load)
    chance = queued / (queued + special.pdtr(teams - 1, load))
    return np.asarray(chance * duration / (teams - load))
