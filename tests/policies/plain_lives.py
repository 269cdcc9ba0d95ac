"""Random lives in plain arithmetic, as an independent answer for the property tests."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy import integrate, signal, special

FAMILIES = (
    *("weibull", "weibull", "located", "exponential", "gamma", "normal", "narrow"),
    *("lognormal", "uniform", "triangular", "beta", "fixed", "empirical"),
)
TIE = 1e-12  # times that differ by this share are one instant
TIMES = ("scale", "location", "mean", "sd", "min", "mode", "max", "value")


def draw_life(rng, families=FAMILIES):
    """One whose typical length is about 100."""
    family, size = rng.choice(families), rng.randint(50, 150)
    low, shape = rng.choice([0, 20, size * 0.8]), rng.choice([0.6, 1, 1.3, 2, 3.5, 12])
    match family:
        case "weibull" | "gamma":
            return Life(family, scale=size / (shape if family == "gamma" else 1), shape=shape)
        case "located":
            return Life("weibull", scale=size / 2, shape=shape, location=rng.choice([20, 60]))
        case "exponential":
            return Life("weibull", scale=size, shape=1)
        case "normal" | "narrow":
            spreads = [8, 30, 90] if family == "normal" else [0.002, 0.1]
            return Life("normal", mean=size, sd=rng.choice(spreads))
        case "lognormal":
            return Life(family, mean=size, sd=size * rng.choice([0.02, 0.3, 1]))
        case "uniform":
            return Life(family, min=low, max=size)
        case "triangular":
            return Life(family, min=low, mode=rng.choice([low, size * 0.9, size]), max=size)
        case "beta":
            alpha, beta = rng.choices([0.7, 1, 2, 5], k=2)
            return Life(family, alpha=alpha, beta=beta, min=low, max=size)
    if family == "fixed":
        return Listed([size])
    values = rng.choices([30, 45, 60, 90, 100, 155], k=rng.randint(2, 4))
    return Listed(values + rng.choice([[], [], [0], [rng.uniform(40, 160)]]))


class Life:
    has_hump = False
    """Whether its hazard rate rises and then fades."""

    def __init__(self, family, **keys):
        self.family, self.keys = family, keys
        self.start, self.end = keys.get("min", keys.get("location", 0)), keys.get("max", math.inf)
        self.corners = [self.start, keys.get("mode", 0), self.end]
        late = self.start > 0 and keys.get("shape", 1) < 1
        self.has_hump = family == "lognormal" or late
        if "sd" in keys:
            self.corners += [keys["mean"] + n * keys["sd"] for n in (-9, -3, 0, 3, 9, 40, 400)]
        elif "scale" in keys:
            self.corners += [self.start + keys["scale"] * n for n in (0.3, 1, 1.5, 3, 10, 100)]

    def text(self, unit=1):
        given = (f"{k}={v * unit if k in TIMES else v!r}" for k, v in self.keys.items())
        return f"{self.family}({', '.join(given)})"

    def cumulative_hazard(self, time):
        keys, worn = self.keys, time - self.start
        if worn <= 0 or time >= self.end:
            return math.inf if worn > 0 else 0.0
        if self.family == "weibull":
            return (worn / keys["scale"]) ** keys["shape"]
        if self.family == "normal":
            cut, score = -keys["mean"] / keys["sd"], (time - keys["mean"]) / keys["sd"]
            return special.log_ndtr(-cut) - special.log_ndtr(-score)
        if self.family == "lognormal":
            variance = math.log1p((keys["sd"] / keys["mean"]) ** 2)
            return -special.log_ndtr(
                -(math.log(time / keys["mean"]) + variance / 2) / variance**0.5
            )
        if self.family == "gamma" and (worn := worn / keys["scale"]) > 300:
            terms = np.cumprod((keys["shape"] - np.arange(1, 20)) / worn)
            front = (keys["shape"] - 1) * math.log(worn) - math.lgamma(keys["shape"])
            return worn - front - math.log1p(terms.sum())
        failure, survival = self._chances(worn, time)
        return -math.log1p(-failure) if failure < 0.5 else -math.log(survival)

    def _chances(self, worn, time):
        keys, width, left = self.keys, self.end - self.start, self.end - time
        if self.family == "gamma":
            return special.gammainc(keys["shape"], worn), special.gammaincc(keys["shape"], worn)
        if self.family != "triangular":
            a, b = keys.get("alpha", 1), keys.get("beta", 1)
            return special.betainc(a, b, worn / width), special.betainc(b, a, left / width)
        if time < keys["mode"]:
            failure = worn**2 / width / (keys["mode"] - self.start)
            return failure, 1 - failure
        survival = left**2 / width / (self.end - keys["mode"])
        return 1 - survival, survival

    def survival(self, time):
        return math.exp(-self.cumulative_hazard(time))

    def cdf(self, time):
        return -math.expm1(-self.cumulative_hazard(time))

    def integral(self, function, time, rate=0.0):
        """Of a function of the age, discounted."""
        end = min(time, 300 / rate if rate else 1e7)
        fading = [n / rate for n in (1, 10, 50)] if rate else []
        edges = sorted({0, end, *(c for c in (*self.corners, *fading, 1e3, 1e5) if 0 < c < end)})

        def value(age):
            return function(age) * math.exp(-rate * age)

        return sum(
            integrate.quad(value, a, b, epsabs=0, epsrel=1e-11, limit=60, full_output=1)[0]
            for a, b in itertools.pairwise(edges)
        )

    def at_least(self, time):
        """Rows of lower and upper bounds on the chance of 1, 2, ... failures or more by a time."""
        chances = []
        while not chances or chances[-1] > 1e-15:
            chances.append(self._sum_ended(len(chances) + 1, time))
            if chances[-1] is None:
                return self._rounded_both_ways(time)
        return np.array([chances, chances])

    def _sum_ended(self, count, time):
        keys, left = self.keys, time - count * self.start
        if left <= 0:
            return 0.0
        if self.family == "gamma" or keys.get("shape") == 1:
            return special.gammainc(count * keys["shape"], left / keys["scale"])
        if self.family == "normal" and keys["mean"] > 8 * keys["sd"]:
            return special.ndtr((time - count * keys["mean"]) / keys["sd"] / count**0.5)
        if self.family == "weibull" and (worn := (left / keys["scale"]) ** keys["shape"]) < 4:
            return _weibull_series(keys["shape"], count, worn)
        if self.family == "uniform":
            share = Fraction(left) / Fraction(self.end - self.start)
            terms = (
                (-1) ** k * math.comb(count, k) * max(share - k, 0) ** count
                for k in range(count + 1)
            )
            return float(sum(terms) / math.factorial(count))
        return None

    def _rounded_both_ways(self, time, cells=600):
        masses = np.diff([self.cdf(time * cell / cells) for cell in range(cells + 1)])
        rows, total = [], masses
        while total.sum() > 1e-13:
            rows.append([total[: max(cells - len(rows), 0)].sum(), total.sum()])
            total = signal.convolve(total, masses)[:cells]
        return np.array(rows or [[0.0, 0.0]]).T


def _weibull_series(shape, count, worn):
    """Smith and Leadbetter's power series for the sum of Weibull lives."""
    powers = np.arange(100)
    single = np.append(0, -((-worn) ** powers / special.factorial(powers))[1:])
    sizes, gaps = special.gammaln(shape * powers + 1), (powers[:, None] - powers).clip(0)
    step = single[gaps] * np.exp(np.minimum(sizes + sizes[gaps] - sizes[:, None], 0))
    return float((np.linalg.matrix_power(step, count - 1) @ single).sum())


class Listed(Life):
    def __init__(self, values):
        self.values = self.corners = sorted(values)
        self.family, self.start, self.end = "listed", min(values), max(values)

    def text(self, unit=1):
        return f"empirical({', '.join(repr(value * unit) for value in self.values)})"

    def cumulative_hazard(self, time):
        left = sum(value > time * (1 + TIE) for value in self.values)
        return math.log(len(self.values) / left) if left else math.inf

    def at_least(self, time):
        sums, chances = {0: 1.0}, []
        while not chances or chances[-1] > 1e-15:
            sums, before = Counter(), sums
            for (total, chance), value in itertools.product(before.items(), self.values):
                if total + value <= time * (1 + TIE):
                    sums[total + value] += chance / len(self.values)
            chances.append(sum(sums.values()))
        return np.array([chances, chances])
