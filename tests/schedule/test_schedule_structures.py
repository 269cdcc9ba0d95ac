"""Blocks and fault trees as the structure of a schedule."""

import pytest

import reliopt
from reliopt import InputError
from reliopt.schedule import ScheduleProblem

UNIT = {"to_trigger": 50, "to_unacceptable": 40, "planned_duration": 10, "corrective_duration": 10}
UNIT |= {"unacceptable_cost": 0, "early_cost": 0, "deviation_cost": 0}
PLAN = [{"unit": "A", "start": 20}, {"unit": "B", "start": 24}]
GATES = [
    {"event": "top", "gate": "or", "inputs": "both, power"},
    {"event": "both", "gate": "and", "inputs": "A, B"},
]
MODEL = """<opsa-mef><define-fault-tree name="plant">
<define-gate name="top"><or><gate name="both"/><basic-event name="power"/></or></define-gate>
<define-gate name="both"><and><basic-event name="A"/><basic-event name="B"/></and></define-gate>
<define-basic-event name="A">
<exponential><float value="1e-3"/><system-mission-time/></exponential></define-basic-event>
<define-basic-event name="B"><float value="0.1"/></define-basic-event>
<define-basic-event name="power"><float value="{}"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def schedule(structure, names="AB"):
    units = [{"unit": name} | UNIT for name in names]
    return ScheduleProblem(
        units, horizon=100, possession_cost=1, structure=structure, minimize="cost"
    )


def test_a_schedule_with_a_tree_in_a_file_beside_it(tmp_path):
    keys = "".join(f"{key} = {value}\n" for key, value in UNIT.items())
    (tmp_path / "plan.toml").write_text(
        'kind = "schedule"\nhorizon = 100\npossession_cost = 1\n'
        'units = [{ unit = "A" }, { unit = "B" }]\nstructure = { tree = "plant.xml" }\n' + keys
    )
    tree, digests = tmp_path / "plant.xml", set()
    for power in (0.25, 0.5):
        tree.write_text(MODEL.format(power))
        problem = reliopt.load(tmp_path / "plan.toml")
        result = reliopt.evaluate(problem, PLAN)
        assert result.metrics["possession"] == pytest.approx(6 + 94 * power)
        assert f"even while no unit is, with probability {power}" in result.message
        assert problem.files.count(tree) == 1
        digests.add(problem.digest)
    assert len(digests) == 2
    problem = schedule({"tree": tree})
    assert problem.files == problem.to_petri().files == [tree]


def test_an_event_that_depends_on_time_must_be_a_unit_or_fixed():
    rows = [*GATES, {"event": "power", "failure_rate": 0.01}]
    with pytest.raises(InputError, match=r"'power' .* depends on time; make it a unit") as caught:
        schedule({"tree": rows})
    assert caught.value.key == "structure"
    problem = schedule({"tree": rows, "overrides": {"power": 0}})
    assert reliopt.evaluate(problem, PLAN).metrics["possession"] == 6


def test_the_search_finds_the_overlap_that_a_structure_rewards():
    rows = [{"event": "top", "gate": "xor", "inputs": "A, B"}]
    problem = schedule({"tree": rows})
    assert reliopt.evaluate(problem, PLAN).metrics["cost"] == 8
    units = [
        {"unit": "A", "earliest": 10, "latest": 40} | UNIT,
        {"unit": "B", "earliest": 30, "latest": 60} | UNIT | {"early_cost": 0.001},
    ]
    problem = ScheduleProblem(
        units, horizon=100, possession_cost=1, structure={"tree": rows}, minimize="cost"
    )
    assert reliopt.solve(problem, seed=0).metrics["possession"] == 0


def test_a_tree_of_ten_thousand_nested_modules():
    depth = 10_000
    rows = [{"event": "g0", "gate": "and", "inputs": "A, B"}]
    both, other = 1.0, 0.0  # the probability of the latest gate, with both units down and without
    for at in range(depth):
        gate, chance = ("or", 1e-4) if at % 2 else ("and", 1 - 1e-4)
        rows.append({"event": f"g{at + 1}", "gate": gate, "inputs": f"g{at}, e{at}"})
        rows.append({"event": f"e{at}", "probability": chance})
        both, other = (p + (1 - p) * chance if at % 2 else p * chance for p in (both, other))
    found = reliopt.evaluate(schedule({"tree": rows}), PLAN, replications=2).metrics
    assert found["possession"] == pytest.approx(6 * both + 94 * other)
