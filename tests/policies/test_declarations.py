"""What the built-in policies declare agrees with their table, their help and their answers."""

import inspect
import re
import subprocess
import sys

import pytest

import reliopt
from reliopt.policies import PolicyProblem, catalogue
from reliopt.policies.declarations import LIFE
from reliopt.policies.models.maintenance import MAINTENANCE_INPUTS
from reliopt.policies.models.standby_line import StandbyLine

POLICIES = catalogue.built_in_policies()


def test_the_table_has_each_policy_under_its_own_name():
    assert [each.name for each in POLICIES] == list(catalogue._POLICIES)


def spelt_out(inputs):
    with_costs = inputs.replace("the costs", " ".join(MAINTENANCE_INPUTS))
    return with_costs.replace("the life", " ".join(LIFE))


def test_the_help_lists_the_policies_and_their_inputs():
    pattern = r"^([a-z-]+)\n    (.*)\n    Inputs: ([^.]*)\."
    listed = {
        name: (
            re.findall(r"\w+", spelt_out(inputs)),
            "`readings`" in summary,
        )
        for name, summary, inputs in re.findall(pattern, inspect.getdoc(PolicyProblem), re.M)
    }
    assert listed == {each.name: (list(each.inputs), each.takes_readings) for each in POLICIES}


def test_no_policy_is_imported_until_it_is_used():
    code = (
        "import sys; from reliopt.policies import PolicyProblem;"
        "print([name for name in sys.modules if 'policies.models.' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_metric_that_is_not_declared_is_an_error(monkeypatch):
    monkeypatch.delitem(StandbyLine.metrics, "throughput")
    with pytest.raises(reliopt.ObjectiveError, match="throughput, but does not declare"):
        PolicyProblem("standby-line", failure_rate=0.01, repair_rate=1, cycle_time=1)
