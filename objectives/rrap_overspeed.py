"""The overspeed protection of a gas turbine: four valves in series. Best known: 0.999954674677."""

from rrap import allocation, in_series

problem = allocation(
    in_series,
    alpha=[1e-5, 2.3e-5, 3e-6, 2.3e-5],
    volume=[1, 2, 3, 2],
    weight=[6, 6, 8, 7],
    limits={"volume": 250, "cost": 400, "weight": 500},
)
