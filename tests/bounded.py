"""Random problems whose metrics come as bounds that tighten."""

import numpy as np

from reliopt import Binary, Choice, Integer, Problem, Real

METRICS = ("a", "b", "c", "d")


def drawn(seed, objectives, steps=None, discrete=False):
    """A mix of variables, goals, cheap metrics and ties. Each step of work is added to `steps`."""
    rng = np.random.default_rng(seed)
    variables = {"n": Integer(-3, 6), "m": Integer(0, 7), "on": Binary(), "k": Choice([2, 5, 3])}
    if not discrete and rng.random() < 0.5:
        variables["x"] = Real(0, 3)
    weights = rng.normal(size=(len(METRICS), 2, len(variables)))
    is_cheap, digits = rng.random(len(METRICS)) < 0.3, rng.choice([0, 1, 9])
    steps = [] if steps is None else steps

    def values(design):
        genes = np.array([design[name] for name in variables], float)
        return (weights[:, 0] @ genes + 3 * np.sin(weights[:, 1] @ genes)).round(digits).tolist()

    def score(**design):
        truths = list(zip(METRICS, values(design), is_cheap, strict=True))
        for width in 16.0 / 4 ** np.arange(6):
            steps.append(width)
            yield {
                name: value if cheap else (value - 0.3 * width, value + 0.7 * width)
                for name, value, cheap in truths
            }
        yield {name: value for name, value, _ in truths}

    space = Problem(score, variables).space
    samples = np.array([values(space.decode(each)) for each in space.sample(50, rng)])
    limits = {}
    for at in rng.permutation(len(METRICS))[: rng.integers(3)]:
        low, high = np.quantile(
            samples[:, at], [rng.uniform(0, 0.5), rng.uniform(0.55, 1)]
        ).tolist()
        limits[METRICS[at]] = [{"min": low}, {"max": high}, {"min": low, "max": high}][
            rng.integers(3)
        ]
    falling = rng.random(objectives) < 0.5
    return Problem(
        score,
        variables,
        minimize=[name for name, down in zip(METRICS, falling, strict=False) if down],
        maximize=[name for name, down in zip(METRICS, falling, strict=False) if not down],
        limits=limits,
    )


def answer(result):
    return result.status, result.design, result.metrics, result.front, result.solver["evaluations"]
