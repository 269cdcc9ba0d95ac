"""The schedule as a Petri net, which defines the model. `loop.py` is a faster equivalent."""

from typing import Any

from reliopt.core.variables import Real
from reliopt.petri.condition_reading import PlacedTree
from reliopt.petri.problem import PetriProblem
from reliopt.schedule.fleet import Fleet

_MARKED = ("sound", "planned", "pending", "up")
_EMPTY = ("triggered", "unacceptable", "due", "started", "down", "renewing", "repairing")
_PLANNED, _CORRECTIVE, _CLOCK, _FAILURE = range(4)  # priorities at one instant

Record = dict[str, Any]


def build_net(fleet: Fleet, **goals: Any) -> PetriProblem:
    """The net of a fleet. Its variables are start_1, start_2 and so on, in the units' order."""
    units = range(len(fleet.units))
    places = [{"place": name, "tokens": count} for name, count in fleet.resources.items()]
    places += [
        {"place": _place(fleet, unit, state), "tokens": int(state in _MARKED)}
        for unit in units
        for state in (*_MARKED, *_EMPTY)
    ]
    sampled, others = zip(*(_transitions(fleet, unit) for unit in units), strict=True)
    return PetriProblem(
        places,
        [transition for group in (*sampled, *others) for transition in group],
        horizon=fleet.calendar.horizon,
        conflicts="fcfs",
        variables={f"start_{u + 1}": Real(*ends) for u, ends in enumerate(fleet.windows.tolist())},
        rewards=_rewards(fleet),
        **goals,
    )


def _place(fleet: Fleet, unit: int, state: str) -> str:
    """The name of one of a unit's own places or transitions."""
    return f"{fleet.units[unit]}: {state}"


def _transitions(fleet: Fleet, unit: int) -> tuple[list[Record], list[Record]]:
    """The transitions of a unit: those that draw its four times, and the others.

    In their arcs, the word "needs" stands for its resources.
    """
    needs = {r: n for r, n in zip(fleet.resources, fleet.needs[unit].tolist(), strict=True) if n}

    def arcs(states: str) -> dict[str, int]:
        own = {_place(fleet, unit, state): 1 for state in states.split() if state != "needs"}
        return own | (needs if "needs" in states else {})

    def transition(
        name: str, inputs: str, outputs: str, priority: int, delay: Any = None
    ) -> Record:
        return {
            "transition": _place(fleet, unit, name),
            "inputs": arcs(inputs),
            "outputs": arcs(outputs),
            "priority": priority,
            "delay": delay,
        }

    trigger, decay, renewal, repair = fleet.times[4 * unit : 4 * unit + 4]
    return [
        transition("trigger", "sound", "triggered", _CLOCK, trigger),
        transition("decay", "triggered", "unacceptable", _CLOCK, decay),
        transition("end renewal", "renewing down", "needs", _CLOCK, renewal),
        transition("end repair", "repairing down", "needs", _CLOCK, repair),
    ], [
        transition("fall due", "planned", "due", _CLOCK, f"start_{unit + 1}"),
        transition("fail", "unacceptable pending up", "unacceptable pending down", _FAILURE),
        transition("repair", "unacceptable pending needs", "repairing started", _CORRECTIVE),
        transition("renew", "due pending up needs", "renewing started down", _PLANNED),
    ]


def _rewards(fleet: Fleet) -> Record:
    """The metrics of a schedule, as rewards of its net."""

    def while_both(column: int, *pairs: tuple[str, str]) -> list[Record]:
        return [
            {"when": [_place(fleet, unit, state) for state in pair], "amount": amount}
            for unit, amount in enumerate(fleet.costs[:, column].tolist())
            for pair in pairs
        ]

    names = [_place(fleet, unit, "down") for unit in range(len(fleet.units))]
    structure = fleet.structure
    down = PlacedTree(structure, names) if structure.tree else structure.with_names(names)
    parts = {
        "possession": [{"when": down, "amount": fleet.possession_cost}],
        "unacceptable": while_both(0, ("unacceptable", "pending")),
        "early": while_both(1, ("started", "sound")),
        "deviation": while_both(2, ("due", "pending"), ("started", "planned")),
    }
    cost = [term for terms in parts.values() for term in terms]
    return {"cost": cost, **parts, "availability": {"unless": down, "average": True}}
