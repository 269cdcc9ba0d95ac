"""At which voltage and temperature can a chip run fastest, and still fail at no more than 50 FIT?

After Bernstein (2017), for a 45 nm FPGA. Three mechanisms add their rates, each with its own
acceleration. Their energies and exponents follow from the paper's Table 3, and their weights from
three of its tests. The speed that a voltage allows, and the cost of cooling, are made up.
"""

import math

import numpy as np

import reliopt

BOLTZMANN, ZERO_CELSIUS = 8.617e-5, 273  # eV/K; K
TESTS = {(153, 1.2, 1.0): 3672, (-35, 2.5, 0.5): 23_750_000, (154, 1.2, 0.0): 2420}  # FIT
THRESHOLD_VOLTAGE, UNCOOLED = 0.4, 90  # V; degrees Celsius


def mechanisms(temperature, voltage, frequency):
    """The relative rates of hot carriers, bias temperature instability and electromigration."""
    thermal_energy = BOLTZMANN * (temperature + ZERO_CELSIUS)
    return [
        frequency * voltage**23 * math.exp(0.4 / thermal_energy),
        math.exp(3.8 * voltage - 0.51 / thermal_energy),
        frequency * voltage**1.5 * math.exp(-1.2 / thermal_energy),
    ]


WEIGHTS = np.linalg.solve([mechanisms(*test) for test in TESTS], list(TESTS.values()))


def chip(temperature, voltage, frequency):
    """The temperature is in degrees Celsius, and the frequency in GHz."""
    fastest = 3 * (voltage - THRESHOLD_VOLTAGE) ** 1.3 / voltage
    return {
        "fit": float(WEIGHTS @ mechanisms(temperature, voltage, frequency)),
        "speed": frequency,
        "timing_margin": fastest - frequency,
        "cooling_cost": (UNCOOLED - temperature) * voltage**2 * frequency,
    }


problem = reliopt.Problem(
    chip,
    variables={
        "temperature": reliopt.Real(-50, UNCOOLED),
        "voltage": reliopt.Real(0.9, 1.6),
        "frequency": reliopt.Real(0.5, 3),
    },
    maximize="speed",
    limits={"fit": {"max": 50}, "timing_margin": {"min": 0}, "cooling_cost": {"max": 200}},
)
