"""How many production lines, and should stopped ones give up their parts? After Mangara (2017).

Each line has three like parts in series, and one line suffices. Idle parts do not age, so the life
is a chain of exponential phases, which is solved exactly as a Markov diagram.
"""

import reliopt

PARTS, RATE, MISSION = 3, 0.001, 200
COSTS = {"never": 0, "between runs": 15, "at once": 40}


def unreliability(lines, swaps):
    repeats = dict.fromkeys(range(lines - 1, 0, -1), 1 if swaps == "never" else PARTS)
    if swaps == "between runs" and lines > 1:
        repeats[1] = 1  # the last line may not be stopped for a swap
    phases = [lines, *(running for running, count in repeats.items() for _ in range(count))]
    diagram = reliopt.petri.PetriProblem(
        transitions=[
            {"inputs": at, "outputs": at + 1, "rate": running * PARTS * RATE}
            for at, running in enumerate(phases)
        ],
        initial=0,
        horizon=MISSION,
        method="exact",
        rewards={"unreliability": {"ever": len(phases)}},
    )
    return reliopt.evaluate(diagram).metrics["unreliability"]


def plant(lines, swaps):
    return {"unreliability": unreliability(lines, swaps), "cost": 100 * lines + COSTS[swaps]}


problem = reliopt.Problem(
    plant,
    variables={"lines": reliopt.Integer(1, 7), "swaps": reliopt.Choice(list(COSTS))},
    minimize="cost",
    limits={"unreliability": {"max": 0.01}},
)
