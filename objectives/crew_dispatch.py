"""Which crew serves which orders, and in what sequence, for the least waiting by customers?

After Barriquello and others (2017) and Schmitz and others (2017). They give no instance, so the
figures are made up. An order waits from its hour until a crew starts on it. Emergencies that are
only expected enter as orders too, which draws the crews towards where they will be needed.

One permutation holds the whole dispatch. The first crew takes the orders at its head, and the name
of each other crew starts that crew's route.
"""

import math
from typing import NamedTuple

import reliopt

SPEED = 30  # km/h
SMOOTHING = 0.3  # the weight of the latest week in a forecast
USUAL_REPAIR = 1.0  # hours
LEAST_FORECAST = 0.25  # hours of repair, below which a cell gets no order


class Order(NamedTuple):
    place: tuple[float, float]  # km
    customers: float
    duration: float  # hours
    hour: float = 0.0  # of the shift, before which the work cannot start


CREWS = {"crew A": (0, 0), "crew B": (14, 9)}  # where each is now
ORDERS = {
    "fallen line": Order((12, 2), 420, 1.5),
    "blown fuse": Order((3, 8), 60, 0.5),
    "transformer": Order((9, 12), 180, 2.0),
    "new meter": Order((2, 3), 1, 0.4),
    "reconnection": Order((11, 4), 4, 0.3),
    "tree trimming": Order((6, 10), 12, 1.0),
}
CELLS = {"north": ((5, 13), 90), "east": ((15, 3), 150)}  # centre; customers hit by an emergency
HISTORY = {  # hours of emergency repair in a cell and an hour of this weekday, oldest week first
    ("north", 1): [0.0, 0.3, 0.0, 0.0, 0.2, 0.0],
    ("north", 3): [0.8, 0.0, 1.2, 0.6, 0.9, 0.7],
    ("east", 2): [0.4, 0.9, 0.0, 0.5, 1.1, 0.3],
    ("east", 4): [0.5, 0.0, 0.0, 0.2, 0.0, 0.0],
}


def forecast(series):
    """The next value, by exponential smoothing."""
    level = series[0]
    for value in series[1:]:
        level = SMOOTHING * value + (1 - SMOOTHING) * level
    return level


def expected_orders(cells, history):
    """An order for each cell and hour with enough work forecast, weighted by how much."""
    orders = {}
    for (cell, hour), series in history.items():
        centre, customers = cells[cell]
        work = forecast(series)
        if work >= LEAST_FORECAST:
            emergencies = work / USUAL_REPAIR
            orders[f"{cell} at {hour} h"] = Order(centre, customers * emergencies, work, hour)
    return orders


def dispatch_problem(crews, orders):
    first_crew, *other_crews = crews

    def dispatch(sequence):
        place, clock = crews[first_crew], 0.0
        waiting = last_finish = 0.0
        for name in sequence:
            if name in crews:
                place, clock = crews[name], 0.0
                continue
            order = orders[name]
            start = max(clock + math.dist(place, order.place) / SPEED, order.hour)
            waiting += order.customers * (start - order.hour)
            place, clock = order.place, start + order.duration
            last_finish = max(last_finish, clock)
        return {"customer_hours": waiting, "last_finish": last_finish}

    variables = {"sequence": reliopt.Permutation([*orders, *other_crews])}
    return reliopt.Problem(dispatch, variables, minimize="customer_hours")


problem = dispatch_problem(CREWS, ORDERS | expected_orders(CELLS, HISTORY))
