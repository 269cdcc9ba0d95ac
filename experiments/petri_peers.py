"""Firings a second beside SimPy and simpn, on one core: 10 machines that share 2 crews.

Every model has three firings in a cycle: a failure, the start of a repair, and its end.
"""

import math
import random

import simpy
from simpn.simulator import SimProblem, SimToken
from timing import best_of

import reliopt
from reliopt.petri import PetriProblem

MACHINES, CREWS, LIFE, REPAIR = 10, 2, 10.0, 2.0


def ours(horizon):
    columns = ("transition", "inputs", "outputs", "delay")
    transitions = [
        ("fail", "up", "waiting", f"exponential(mean={LIFE})"),
        ("begin", "waiting, crews", "in repair", None),
        ("end", "in repair", "up, crews", f"exponential(mean={REPAIR})"),
    ]
    marking = {"up": MACHINES, "waiting": 0, "crews": CREWS, "in repair": 0}
    shop = PetriProblem(
        [{"place": place, "tokens": tokens} for place, tokens in marking.items()],
        [dict(zip(columns, row, strict=True)) for row in transitions],
        horizon=horizon / 10,
        rewards={"firings": {"firings": {"fail": 1, "begin": 1, "end": 1}}},
    )
    return 10 * reliopt.evaluate(shop, replications=10).metrics["firings"]


def with_simpy(horizon):
    clock, cycles = simpy.Environment(), []
    crews = simpy.Resource(clock, CREWS)

    def machine():
        while True:
            yield clock.timeout(random.expovariate(1 / LIFE))
            with crews.request() as crew:
                yield crew
                yield clock.timeout(random.expovariate(1 / REPAIR))
            cycles.append(clock.now)

    for _ in range(MACHINES):
        clock.process(machine())
    clock.run(horizon)
    return 3 * len(cycles)


def with_simpn(horizon):
    shop, cycles = SimProblem(), []
    up, waiting, crews, in_repair = map(shop.add_var, ("up", "waiting", "crews", "in repair"))
    for machine in range(MACHINES):
        up.put(machine, random.expovariate(1 / LIFE))
    for crew in range(CREWS):
        crews.put(crew)

    def fail(machine):
        return [SimToken(machine)]

    def begin(machine, crew):
        return [SimToken((machine, crew), delay=random.expovariate(1 / REPAIR))]

    def end(job):
        cycles.append(job)
        return [SimToken(job[0], delay=random.expovariate(1 / LIFE)), SimToken(job[1])]

    shop.add_event([up], [waiting], fail)
    shop.add_event([waiting, crews], [in_repair], begin)
    shop.add_event([in_repair], [up, crews], end)
    shop.simulate(horizon)
    return 3 * len(cycles)


def main():
    random.seed(0)
    ours(100)  # loads the compiled code
    print("| Simulator | Firings a second | reliopt's ratio |\n|---|---|---|")
    rates, densities = [], []
    for name, model, horizon in (
        ("reliopt", ours, 4e6),
        ("SimPy", with_simpy, 1e5),
        ("simpn", with_simpn, 1e4),
    ):
        seconds, firings = best_of(lambda model=model, horizon=horizon: model(horizon))
        rates.append(firings / seconds)
        densities.append(firings / horizon)
        assert math.isclose(densities[-1], densities[0], rel_tol=0.05)
        print(f"| {name} | {rates[-1]:,.0f} | {rates[0] / rates[-1]:.0f}x |")


if __name__ == "__main__":
    main()
