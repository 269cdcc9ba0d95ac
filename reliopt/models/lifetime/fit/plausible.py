"""The parameters that a fit's records allow, and the uncertain figures that choose among them.

Each fitted parameter has one figure, a standard normal score. Scores of 0 give the best estimate.
Where failures are few, a sphere of scores is mapped onto the likelihood-ratio contour of the same
confidence, so that the draws agree with the fit's own intervals.
"""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import Figure, current_drawing
from reliopt.files.reading.priors import StandardNormal
from reliopt.models.lifetime.fit.intervals import critical_deviance, is_by_ratio, size_of
from reliopt.models.lifetime.fit.likelihood import Maximum
from reliopt.models.lifetime.fit.models import LifeModel
from reliopt.models.lifetime.fit.result import Fit

_MULTIPLES = np.append(0.0, np.geomspace(0.02, 50, 24))  # of a move by the normal approximation
_FINER_STEPS = 16
_MOST_SCORE = 6.0
# Few failures leave a likelihood almost flat, far out where no life can be computed. These are the
# furthest that the logarithm of a parameter moves.
_REACH_OF_SHAPE, _REACH_OF_SCALE = 2.5, 12.0


def drawn_parameters(fit: Fit, subject: str = "") -> dict[str, float]:
    """The parameters of a fit in the model that is being built, which notes them as figures.

    `subject` is what their names call the fit; by default, its file.
    """
    drawn = current_drawing()
    if not (drawn and fit._maximum and fit._named):
        return fit.parameters
    source = subject or next((str(each["file"]) for each in fit.read_as), fit.model)
    key = (fit.model, *fit._maximum.point, fit.log_likelihood)  # the same records, one draw
    names = [*fit.standard_errors, *fit.parameters][: len(fit._maximum.point)]
    if fit._regression:
        names = fit._regression.names
    figures = [
        Figure(f"fitted {name} of {source}", source, StandardNormal(), True) for name in names
    ]
    numbers = [drawn.number_of((key, at), figure) for at, figure in enumerate(figures)]
    return parameters_at(fit, [drawn.value(number) for number in numbers])


def parameters_at(fit: Fit, scores: Sequence[float] | Floats) -> dict[str, float]:
    """The parameters of a fit, given a standard normal score for each that was fitted."""
    if not (fit._maximum and fit._named and any(scores)):
        return fit.parameters
    top, model = fit._maximum, fit._life_model
    move = np.linalg.cholesky(top.covariance) @ scores
    if not (model and is_by_ratio(model)):
        return fit._named(top.point + move)
    score = min(float(np.linalg.norm(scores)), _MOST_SCORE)
    deviance = critical_deviance(size_of(model.sample), model.freedom, score)
    return fit._named(_on_contour(model, top, move, deviance))


def _on_contour(model: LifeModel, top: Maximum, move: Floats, deviance: float) -> Floats:
    """The first point along a move from the estimate that has this deviance, or else the last."""
    is_shape = [name.startswith(("shape", "sigma")) for name in model.free]
    reach = np.where(is_shape, _REACH_OF_SHAPE, _REACH_OF_SCALE)

    def points(multiples: Floats) -> Floats:
        moves = (multiples[:, None] * move).clip(-reach, reach)
        return np.asarray((top.point + moves).clip(*model.bounds.T))

    multiples = _MULTIPLES
    for _ in range(2):
        with np.errstate(all="ignore"):
            falls = top.log_likelihood - model.log_likelihood(points(multiples))
        roots = np.sqrt(2 * np.nan_to_num(falls, nan=np.inf).clip(0, 1e100))
        is_beyond = roots[1:] > np.sqrt(deviance)
        if not is_beyond.any():
            return np.asarray(points(multiples)[-1])
        at = int(is_beyond.argmax())
        found = np.interp([np.sqrt(deviance)], roots[at : at + 2], multiples[at : at + 2])
        multiples = np.linspace(multiples[at], multiples[at + 1], _FINER_STEPS)
    return np.asarray(points(found)[0])
