"""A policy whose assets are the log, or the register, that its lives are fitted to."""

import pytest

import reliopt
from reliopt.policies import PolicyProblem

pytestmark = pytest.mark.filterwarnings("ignore:.*(fail more than once|no longer in service)")

LOG = [
    {"Asset": asset, "Date": date, "Code": code, "Part": "seal"}
    for asset, date, code in (
        ("A", "2024-02-01", "F"),
        ("A", "2024-05-01", "R"),
        ("B", "2024-09-01", "F"),
        ("D", "2024-06-01", "X"),
    )
]
REGISTER = [{"Asset": asset, "Installed": "2023-11-01"} for asset in "ABCD"]


def ages(assets, model, **keys):
    life = {"fit": LOG, "model": f"{model}(shape=3)", "since": "2024-01-01", "until": "2025-01-01"}
    life["events"] = {"F": "failure", "R": "renewal", "X": "removal"}
    policy = "minimal-repair" if model == "power-law" else "age-replacement"
    costs = {"preventive_cost": 1, "corrective_cost": 9}
    fleet = PolicyProblem(
        policy, assets, lifetime=life | keys, start_date="2025-01-01", **costs
    ).fleet
    return dict(zip(fleet.names, fleet.ages.ages, strict=True))


def test_ages_count_from_the_last_renewal_in_the_log():
    assert ages(LOG, "weibull") == {"A": 245, "B": 122}
    assert ages(LOG, "power-law") == {"A": 245, "B": 366}
    assert ages(REGISTER, "weibull", register=REGISTER) == {"A": 245, "B": 122, "C": 427}


@pytest.mark.parametrize("keys", [{"register": REGISTER}, {"modes": "Part"}])
def test_a_log_that_lacks_some_assets_is_refused(keys):
    with pytest.raises(reliopt.InputError, match=r"assets: .*result-assets\.csv"):
        ages(LOG, "weibull", **keys)
