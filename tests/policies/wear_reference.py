"""Random processes of wear, and plain answers about them that share no code with the package."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special, stats


@dataclass(frozen=True)
class Wearing:
    """`spreads` maps a parameter to the family and the width of its variation, as a share."""

    gamma: bool
    power: float
    pace: float
    noise: float
    start: float
    limit: float
    spreads: dict

    @property
    def gap(self):
        return abs(self.limit - self.start)

    @property
    def usual(self):
        return (self.gap / self.pace / (self.noise if self.gamma else 1)) ** (1 / self.power)

    @property
    def curved(self):
        return not self.gamma and (self.power != 1 or "power" in self.spreads)

    def in_unit(self, factor):
        """The same wear, with every time multiplied by a factor."""
        noise = self.noise / (1 if self.gamma else factor**0.5)
        return replace(self, pace=self.pace / factor**self.power, noise=noise)

    def cell(self):
        names = ("power", "shape", "scale") if self.gamma else ("power", "drift", "sigma")
        keys = {"start": self.start, "limit": self.limit}
        for ours, theirs in zip(("power", "pace", "noise"), names, strict=True):
            value, (family, width) = getattr(self, ours), self.spreads.get(ours, ("", 0))
            low, high = value * (1 - width), value * (1 + width)
            falling = self.limit < self.start and theirs in ("drift", "scale")
            keys[theirs] = {
                "uniform": f"uniform({low}, {high})",
                "triangular": f"triangular({low}, {value}, {high})",
                "lognormal": f"lognormal(mu={np.log(value)}, sigma={width / 2})",
                "listed": f"empirical({low}, {value}, {value}, {high})",
            }.get(family, -value if falling else value)
            if family == "normal":
                keys["drift_sd"] = value * width
        model = "gamma-process" if self.gamma else "wiener"
        if any(isinstance(each, str) for each in keys.values()):
            return {"model": model, **keys}
        return f"{model}({', '.join(f'{name}={value}' for name, value in keys.items())})"

    def nodes(self, panels):
        axes = [self._axis(name, panels) for name in ("power", "pace", "noise")]
        values = [each.ravel() for each in np.meshgrid(*(points for points, _ in axes))]
        weight = np.prod(np.meshgrid(*(weights for _, weights in axes)), axis=0).ravel()
        return (*values, weight / weight.sum())

    def draw(self, rng, count):
        *values, weight = self.nodes(40 if len(self.spreads) < 3 else 2)
        chosen = rng.choice(len(weight), count, p=weight)
        return [each[chosen] for each in values]

    def _axis(self, name, panels):
        value, (family, width) = getattr(self, name), self.spreads.get(name, ("", 0))
        if family in ("", "listed"):
            shares = np.array([-1.0, 0, 0, 1] if family else [0.0])
            return value * (1 + width * shares), np.ones(len(shares))
        if family in ("uniform", "triangular"):
            shares, weights = gauss(np.linspace(-1, 1, panels + 1))
            return value * (1 + width * shares), weights * (1 - abs(shares) * (family != "uniform"))
        least = max(-0.95 / width, -10) if family == "normal" else -10
        scores, weights = gauss(np.linspace(least, 10, 3 * panels + 1))
        shares = 1 + width * scores if family == "normal" else np.exp(width * scores / 2)
        return value * shares, weights * np.exp(-(scores**2) / 2)


def gauss(edges):
    points, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()


def random_wear(rng, noises=(0.003, 0.02, 0.1, 0.3, 1.5), varied=(0.5, 0.43, 0.07)):
    """`noises` are standard deviations of the wear at failure, as shares of the gap."""
    gamma, count = rng.random() < 0.4, rng.choice(len(varied), p=varied)
    power = 1.0 if rng.random() < 0.7 else round(rng.uniform(0.5 if gamma else 0.8, 2.5), 2)
    spreads = {}
    for name in rng.choice(["power", "pace", "noise"], count, False, [0.06, 0.74, 0.2]):
        families = ["uniform", "triangular", "listed"] + ["lognormal"] * int(name != "power")
        families += ["normal"] * 4 * int(name == "pace" and not gamma)
        spreads[str(name)] = (
            rng.choice(families),
            rng.uniform(0.02, 0.1 if name == "power" else 0.5),
        )
    gap, usual = 10 ** rng.uniform(-2, 3), 10 ** rng.uniform(-1, 1 if "power" in spreads else 4)
    blur = rng.choice(noises) * rng.uniform(0.7, 1.4)
    if count > 1 and not gamma:
        power, spreads = 1.0, {name: each for name, each in spreads.items() if name != "power"}
    if count > 1 or (not gamma and (power != 1 or "power" in spreads)):
        blur = np.clip(blur, 0.1, 0.3)  # where the plain answers are precise
    noise = gap * blur**2 if gamma else gap * blur / usual**0.5
    pace, start = gap / usual**power / (noise if gamma else 1), rng.choice([0.0, 3 * gap, -gap])
    limit = start + gap * rng.choice([1, -1])
    return Wearing(gamma, power, *map(float, (pace, noise, start, limit)), spreads)


def failure(wear, time, level=False):
    """The chance of failure by each time, and how far off this answer may be."""
    time = np.asarray(time, float)
    if wear.curved and not level:
        *values, weight = wear.nodes(2)
        kept = weight > 1e-9
        rough, fine = (
            weight[kept] @ [_curved(*n, wear.gap, time, steps) for n in np.transpose(values)[kept]]
            for steps in (120, 240)
        )
        return fine, abs(fine - rough) + 2e-5 * fine + 1e-7
    log_spread = np.log(wear.noise / wear.gap) / 2
    blur = np.exp(log_spread) if wear.gamma else wear.noise * wear.usual**0.5 / wear.gap
    power, pace, noise, weight = wear.nodes(
        2 * int(3 + (1.0 if len(wear.spreads) < 2 else 0.1) / blur)
    )
    growth = pace * time[:, None] ** power
    if wear.gamma:
        return special.gammaincc(growth, wear.gap / noise) @ weight, 0 * time
    spread = noise * np.sqrt(time[:, None])
    chance = special.ndtr((growth - wear.gap) / spread)
    if not level:
        returned = special.log_ndtr(-(growth + wear.gap) / spread)
        chance += np.exp(2 * pace * wear.gap / noise**2 + returned)
    return chance @ weight, 0 * time


def _curved(power, pace, noise, gap, time, steps):
    """By Fortet's equation: wear that stands beyond the limit reached it at some time before."""
    ages = time.max() * np.geomspace(1e-3, 1, 2000)
    scores = (pace * ages**power - gap) / (noise * np.sqrt(ages))
    first, last = np.interp([min(-6.5, scores[-1] - 2), 7], scores, ages)
    edges = np.geomspace(first, last, steps + 1)
    ends = edges[1:, None, None]
    spans = np.sqrt((ends - edges[:-1, None]).clip(0)), np.sqrt((ends - edges[1:, None]).clip(0))
    points, weights = np.polynomial.legendre.leggauss(2)
    roots = spans[1] + (spans[0] - spans[1]) * (1 + points) / 2 + 1e-300
    stays = special.ndtr(pace * (ends**power - (ends - roots**2) ** power) / (noise * roots))
    kernel = (stays * roots) @ weights / (roots @ weights)
    beyond = special.ndtr((pace * edges[1:] ** power - gap) / (noise * np.sqrt(edges[1:])))
    ended = linalg.solve_triangular(kernel, beyond, lower=True).cumsum().clip(1e-300, 1 - 1e-16)
    return special.ndtr(np.interp(np.log(time), np.log(edges[1:]), special.ndtri(ended), left=-40))


def simulate(wear, rng, lives, interval, decide, parts=24):
    """Each life's length, whether it failed, and its inspections.

    `decide(units, ages, wears, inspections)` gives the time to each next inspection, or 0.
    """
    power, pace, noise = wear.draw(rng, lives)
    age, worn, inspections, failed = np.zeros((4, lives))
    wait, own = np.full(lives, interval), np.arange(lives)
    while len(own):
        times = age[own] + wait[own] * np.linspace(0, 1, parts + 1)[:, None]
        growth = pace[own] * np.diff(times ** power[own], axis=0)
        variance = noise[own] ** 2 * wait[own] / parts
        steps = rng.gamma(growth, noise[own]) if wear.gamma else rng.normal(growth, variance**0.5)
        short = wear.gap - np.vstack([worn[own], steps]).cumsum(axis=0)
        crossed = short[1:] <= 0
        if not wear.gamma:
            crossed |= rng.exponential(size=steps.shape) > 2 * short[:-1] * short[1:] / variance
        ended = crossed.any(axis=0)
        age[own] += wait[own] * np.where(ended, (crossed.argmax(axis=0) + 0.5) / parts, 1)
        failed[own], worn[own], own = ended, wear.gap - short[-1], own[~ended]
        inspections[own] += 1
        wait[own] = decide(own, age[own], worn[own], inspections[own])
        own = own[wait[own] > 0]
    return age, failed, inspections


def sampled_metrics(costs, length, failed, inspections):
    """Each metric and its standard error."""
    down = np.where(failed, costs["corrective_duration"], costs["preventive_duration"])
    cost = np.where(failed, costs["corrective_cost"], costs["preventive_cost"])
    cost = cost + costs["inspection_cost"] * inspections + costs["downtime_cost"] * down
    ratios = {
        "cost_rate": (cost, length + down),
        "availability": (length, length + down),
        "failure_share": (failed, 1 + 0 * failed),
        "inspections": (inspections, 1 + 0 * failed),
    }
    return {
        name: (ratio := above.sum() / below.sum(), stats.sem(above - ratio * below) / below.mean())
        for name, (above, below) in ratios.items()
    }
