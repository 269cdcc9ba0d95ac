"""The closed forms of a tested component, against the matrix exponential of its chain."""

import numpy as np
import pytest
from scipy import integrate, linalg

from reliopt.models.component import proof_tests

INTERVAL = 3.0
TEST = np.array([[1.0, 0, 0], [0, 0, 1], [0, 0, 1]])  # working, failed unseen, in repair


@pytest.mark.parametrize(("rate", "repair_rate"), [(0.01, 2.0), (0.5, 0.5), (4.0, 0.1)])
def test_the_transient_the_long_run_and_its_means_are_one_model(rate, repair_rate):
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair_rate, 0, -repair_rate]])
    period = linalg.expm(generator * INTERVAL) @ TEST
    after_test = np.linalg.matrix_power(period, 500)[0]

    def down(age):
        return (after_test @ linalg.expm(generator * age))[1:].sum()

    test = proof_tests.ProofTest(INTERVAL, first=INTERVAL)
    late = proof_tests.state_at(rate, repair_rate, test, np.array([500 * INTERVAL + 1]))
    steady = proof_tests.long_run_after_test(rate, repair_rate, INTERVAL, 1.0)
    assert np.ravel(late) == pytest.approx([down(1.0), 1 - down(1.0)], rel=1e-9)
    assert np.ravel(steady) == pytest.approx(np.ravel(late), rel=1e-9)
    in_intervals = np.array([[rate * INTERVAL], [1 / repair_rate / INTERVAL]])
    means = proof_tests.long_run_means(*in_intervals)
    mean_down = integrate.quad(down, 0, INTERVAL)[0] / INTERVAL
    assert np.ravel(means[1:]) == pytest.approx([mean_down, 1 - mean_down], rel=1e-9)
