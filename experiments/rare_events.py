"""How often the stated interval covers the truth, for events that few runs or none see.

Each model is evaluated with its default number of runs, on 200 seeds.
"""

import math

import reliopt
from reliopt.petri import PetriProblem
from reliopt.schedule import ScheduleProblem

SEEDS, TARGET = 200, 0.93


def net(chance):
    """A unit that fails within the horizon with this chance, and then stays down."""
    rate = -math.log1p(-chance)
    fail = {"transition": "fail", "inputs": "up", "outputs": "down"}
    problem = PetriProblem(
        [{"place": "up", "tokens": 1}, {"place": "down"}],
        [fail | {"delay": f"exponential(rate={rate!r})"}],
        horizon=1,
        rewards={
            "ever": {"ever": "down"},
            "firings": {"firings": {"fail": 1}},
            "when": {"when": "down"},
            "unless": {"unless": "down"},
            "tokens": {"tokens": {"down": 1}},
            "until": {"until": "down"},
        },
    )
    down = 1 - chance / rate
    truths = {"ever": chance, "firings": chance, "when": down, "tokens": down}
    return problem, None, truths | {"unless": 1 - down, "until": 1 - down}


def schedule(chance):
    """A unit with no planned work, which is down to the horizon if it fails."""
    rate = -math.log1p(-chance)
    unit = {"unit": 1, "to_trigger": 0, "to_unacceptable": f"exponential(rate={rate!r})"}
    unit |= {"planned_duration": 1, "corrective_duration": 1}
    unit |= {"unacceptable_cost": 1, "early_cost": 1, "deviation_cost": 1}
    down = 1 - chance / rate
    problem = ScheduleProblem([unit], horizon=1, possession_cost=9)
    return problem, [{"unit": 1, "start": 1}], {"cost": 10 * down, "availability": 1 - down}


def function(chance):
    """A simulation of the user's own: an event, and a loss that comes with it."""

    def simulation(chance, rng, replications):
        event = rng.random(replications) < chance
        return {"event": event, "loss": 500 * event}

    problem = reliopt.Problem(simulation, {"chance": reliopt.Real(0, 1)}, minimize="event")
    return problem, {"chance": chance}, {"event": chance, "loss": 500 * chance}


def coverage(model, chance, seeds=SEEDS):
    """For each metric, the shares of seeds in which its confidence interval holds the truth, and
    in which its value is within 1.96 standard errors of it."""
    problem, design, truths = model(chance)
    results = [reliopt.evaluate(problem, design, seed=seed) for seed in range(seeds)]
    shares = {}
    for name, truth in truths.items():
        intervals = [each.confidence_intervals[name] for each in results]
        inside = sum(lower <= truth <= upper for lower, upper in intervals)
        near = sum(abs(r.metrics[name] - truth) <= 1.96 * r.standard_errors[name] for r in results)
        shares[name] = inside / seeds, near / seeds
    return shares


def main():
    print("| Model | Metric | Probability | In the interval | Within 1.96 standard errors | |")
    print("|---|---|---|---|---|---|")
    for model in (net, schedule, function):
        for chance in (1e-3, 1e-4):
            for name, (inside, near) in coverage(model, chance).items():
                verdict = "" if min(inside, near) >= TARGET else f"below {TARGET:.0%}"
                cells = model.__name__, name, f"{chance:.0e}", f"{inside:.1%}", f"{near:.1%}"
                print(f"| {' | '.join(cells)} | {verdict} |")


if __name__ == "__main__":
    main()
