"""Small plants with random mixes of all the features, as models with one design each."""

import math
import random

from reliopt.models.lifetime.distribution import Empirical
from reliopt.models.lifetime.families import weibull
from reliopt.models.structure.flow import Block
from reliopt.plant import model
from reliopt.plant.choices import Choices
from reliopt.plant.simulation.simulator import Simulator

BRIDGE = Block(
    "mesh",
    (0, 1, 2, 3, 4),
    cuts=((0, 1), (3, 4), (0, 2, 4), (1, 2, 3)),
    ends=((0, 2), (0, 3), (2, 3), (2, 1), (3, 1)),
)
FLOWS = [
    (1, (0,)),
    (2, (0, 1)),
    (3, (0, 1, 2)),
    (3, (Block("parallel", (0, 1)), 2)),
    (4, (0, Block("parallel", (Block("series", (1, 2)), 3)))),
    (4, (Block("parallel", (0, 1, 2), required=2), 3)),
    (5, (BRIDGE,)),
]


def as_it_stands(plant):
    """The simulator of a plant, and today's configuration."""
    choices = Choices(plant)
    return Simulator(plant), choices.configuration(choices.today)


def random_plant(seed, is_fixed=False):
    """A plant in which much happens. If it `is_fixed`, nothing in it is left to chance."""
    rng = random.Random(seed)
    density = rng.choice([0.3, 0.6])

    def sometimes(value, otherwise):
        return value if rng.random() < density else otherwise

    def time(scale):
        scale *= rng.uniform(0.5, 1.5)
        if is_fixed or rng.random() < 0.2:
            return Empirical((scale,))
        return weibull(scale, rng.choice([1.0, 2.5]))

    def one_of(things):
        return sometimes(rng.randrange(len(things)), None) if things else None

    size, members = rng.choice(FLOWS)
    crews = [model.Crew(f"crew {at}", (rng.randint(1, 3),)) for at in range(rng.randint(0, 2))]
    parts = [
        model.Part(f"part {at}", (rng.randint(0, 3),), time(12)) for at in range(rng.randint(0, 2))
    ]
    has_planned_work, has_opportunities = rng.random() < 0.5, rng.random() < 0.4
    subsystems, components, modes = [], [], []
    for at in range(size):
        count = rng.randint(1, 3 if size < 4 else 2)
        required = sometimes(rng.randint(1, count), 1)
        dormancy = sometimes(rng.choice([0.0, rng.uniform(0.1, 0.9)]), 1.0)
        subsystems.append(model.Subsystem(f"s{at}", required, (dormancy,), rng.choice([60, 100])))
        beta = 0.0 if is_fixed else sometimes(rng.choice([0.0, 0.3]), 0.0)
        components.append(
            model.Equipment(f"c{at}", at, (count,), rng.choice([50, 70, 130]), 9, beta)
        )
        for number in range(sometimes(2, 1)):
            mode = model.Mode(
                f"m{at}.{number}",
                at,
                life=time(90),
                repair=time(6),
                loss=sometimes(rng.choice([0.0, 0.25, 0.5, 0.75]), 1.0),
                delay=sometimes(time(3), None),
                part=one_of(parts),
                crew=one_of(crews),
                priority=sometimes(rng.randint(-1, 1), 0),
                corrective_cost=sometimes(rng.uniform(10, 50), 0.0),
                preventive_duration=time(2) if rng.random() < 0.85 else None,
                preventive_cost=rng.uniform(1, 9),
            )
            if has_planned_work:
                mode = mode._replace(replacement_age=(sometimes(rng.uniform(40, 90), math.inf),))
            if has_opportunities:
                mode = mode._replace(opportunity_age=(sometimes(rng.uniform(20, 50), math.inf),))
            modes.append(mode)
    tanks = [
        model.Tank(f"tank {at}", at, (rng.choice([0, 1, 1]) * rng.uniform(50, 500),))
        for at in range(1, len(members) + 1)
        if sometimes(True, False)
    ]
    turnarounds = []
    for at in range(sometimes(rng.randint(1, 2), 0)):
        stopped = tuple(rng.sample(range(size), rng.randint(1, size)))
        renewed = [m for m, mode in enumerate(modes) if mode.component in stopped]
        renews = tuple(each for each in renewed if rng.random() < 0.6)
        every, duration = rng.uniform(60, 150), rng.uniform(2, 15)
        turnarounds.append(model.Turnaround(f"t{at}", (every,), duration, stopped, renews, 70))
    levels = [model.DemandLevel(each, rng.uniform(20, 60)) for each in (100, rng.choice([0, 40]))]
    return model.Plant(
        subsystems,
        components,
        modes,
        Block("series", members),
        demand_levels=sometimes(levels, [model.DemandLevel(rng.choice([50, 100]))]),
        horizon=400.0,
        crews=crews,
        parts=parts,
        tanks=tanks,
        turnarounds=turnarounds,
        production_value=sometimes(0.3, 0.0),
        discounting=sometimes(0.002, 0.0),
        idle_ageing=sometimes(False, True),
        year=rng.choice([None, 100.0, 150.0]),
    )
