"""The dispatch example, against enumeration and against a greedy rule."""

import itertools
import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import reliopt

example = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "objectives" / "crew_dispatch.py"))
)


def start_of(order, place, clock):
    return max(order.hour, clock + math.dist(place, order.place) / example.SPEED)


def least_waiting(place, clock, orders):
    """The waiting on one crew's best route, by trying every sequence."""
    totals = []
    for order in orders:
        start = start_of(order, place, clock)
        rest = least_waiting(order.place, start + order.duration, orders - {order})
        totals.append(order.customers * (start - order.hour) + rest)
    return min(totals, default=0.0)


def greedy_waiting(crews, orders):
    """The crew that is free first takes the order with the most customers for each hour spent."""
    states, left, waiting = [(0.0, place) for place in crews.values()], list(orders.values()), 0.0
    while left:
        states.sort()
        clock, place = states[0]
        urgencies = [o.customers / (start_of(o, place, clock) + o.duration - clock) for o in left]
        order = left.pop(np.argmax(urgencies))
        start = start_of(order, place, clock)
        waiting += order.customers * (start - order.hour)
        states[0] = start + order.duration, order.place
    return waiting


def random_shift(crews, orders, seed):
    rng = np.random.default_rng(seed)
    places = map(tuple, rng.uniform(0, 30, (crews + orders, 2)).tolist())
    fleet = {f"crew {at}": next(places) for at in range(crews)}
    work = {}
    for at, place in enumerate(places):
        most_customers, hour = [(400, 0), (10, 0), (100, int(rng.integers(1, 6)))][at % 3]
        customers = int(rng.integers(1, most_customers))
        work[f"order {at}"] = example.Order(place, customers, rng.uniform(0.3, 1.5), hour)
    return fleet, work


def test_the_forecast_is_exponential_smoothing():
    for series in example.HISTORY.values():
        smoothed = pd.Series(series).ewm(alpha=example.SMOOTHING, adjust=False).mean()
        assert example.forecast(series) == pytest.approx(smoothed.iloc[-1])
    expected = example.expected_orders(example.CELLS, example.HISTORY)
    assert list(expected) == ["north at 3 h", "east at 2 h"]


def test_eight_orders_are_dispatched_as_well_as_by_enumeration():
    expected = example.expected_orders(example.CELLS, example.HISTORY)
    orders = frozenset((example.ORDERS | expected).values())
    assert len(orders) == 8
    first, second = example.CREWS.values()
    shares = (frozenset(own) for size in range(9) for own in itertools.combinations(orders, size))
    least = min(
        least_waiting(first, 0.0, own) + least_waiting(second, 0.0, orders - own) for own in shares
    )
    for seed in range(2):
        result = reliopt.solve(example.problem, seed=seed)
        assert result.metrics["customer_hours"] == pytest.approx(least)


def test_a_larger_shift_is_dispatched_better_than_by_a_greedy_rule():
    crews, orders = random_shift(4, 30, seed=0)
    result = reliopt.solve(example.dispatch_problem(crews, orders), seed=0, max_evaluations=30_000)
    assert result.metrics["customer_hours"] < greedy_waiting(crews, orders)
