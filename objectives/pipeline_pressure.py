"""At what pressure can a corroding pipeline run for 25 years?

After Pilch, Szybka and Broniec (2012).
The wall's thickness is normal, and its mean falls along the line through three surveys.
"""

from statistics import NormalDist, linear_regression

import reliopt

SLOPE, NEW_WALL = linear_regression([6, 8, 17], [12.33, 11.86, 10.53])  # years, mm
DIAMETER, SPREAD, RELIABILITY = 508, 1.16, 0.98


def pipeline(pressure, strength=172.5):
    """The pressure and the allowed stress of the steel are in MPa."""
    needed = DIAMETER * pressure / (2 * strength + pressure)
    least_mean = needed + SPREAD * NormalDist().inv_cdf(RELIABILITY)
    return {"years": (least_mean - NEW_WALL) / SLOPE, "throughput": pressure / 5.4}


problem = reliopt.Problem(
    pipeline,
    variables={"pressure": reliopt.Real(2, 5.4)},
    maximize="throughput",
    limits={"years": {"min": 25}},
)
