"""What the reader of repaired plant refuses, and what it warns of."""

import pytest

import reliopt
from reliopt import InputError, InputWarning
from reliopt.core import wording

LONG_RUN = 'maximize = "availability"\nmax_units = 2\n'
MISSION = 'maximize = "reliability"\nmax_units = 2\nmission_time = 100\n'


@pytest.fixture
def load(write):
    def read(table, keys=LONG_RUN):
        header, *rows = table.split("|")
        write("parts.csv", "\n".join([f"subsystem,component,{header}", *rows]))
        start = 'kind = "redundancy"\ncomponents = "parts.csv"\n'
        return reliopt.load(write("plant.toml", start + keys))

    return read


@pytest.mark.parametrize(
    ("cell", "times"),
    [
        ("[730,2190]", [730, 2190]),
        ("730, 2190", [730, 2190]),
        ("2190; 730", [730, 2190]),
        ("[730.5, 2190]", [730.5, 2190]),
    ],
)
def test_a_cell_holds_a_list(load, cell, times):
    problem = load(f'mtbf,test_interval|A,x,1e5,"{cell}"')
    assert list(problem.plant.subsystems[0].intervals) == times


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ('mtbf,test_interval|A,x,1e5,"4380,8760"', "", "row 2.*one number or several"),
        ('mtbf,test_interval|A,x,1e5,"6,12"', "", "one number or several"),
        ('mtbf,test_interval|A,x,1e5,"[730,2190, 8760]"', "", "one number or several"),
        ("mtbf,test_interval|A,x,1e5,[]", "", "the list is empty"),
        ("mtbf,test_interval|A,x,1e5,0", "", "no time above 0"),
        ("mtbf,test_interval|A,x,1e5,never", "", "leave this cell empty"),
        ("mtbf,test_interval|A,x,1e5,10|A,y,1e5,20", "", "row 3.*one test_interval for"),
        ("mtbf|A,x,1e5", "", "row 2.*never repaired"),
        ("mtbf,mttr,corrective_cost|A,x,1e5,5,9|A,y,1e5,5,", "", "row 3.*may be 0 or unknown"),
        ("mtbf,mttr,beta|A,x,1e5,5,0.1|A,y,1e5,5,", "", "row 3, column beta.*fill it in"),
        ("mtbf,mttr,corrective_cost|A,x,1e5,5,9|B,y,1e5,5,", "", "row 3.*may be 0 or unknown"),
        ("mtbf,mttr,beta|A,x,1e5,5,0.1|B,y,1e5,5,", "", "row 3, column beta.*fill it in"),
        (
            'mtbf,lifetime,mttr|A,x,1e5,,5|A,y,1e5,"weibull(scale=900, shape=2)",5',
            "",
            "row 3: its lifetime and its mtbf disagree",
        ),
        (
            'mtbf,lifetime,beta|A,x,,"weibull(scale=900, shape=beta)",2|B,y,1e5,,0.1',
            "mttr = 5",
            "row 3, column beta: other rows take a parameter",
        ),
        ("mtbf,replacement_age|A,x,1e5,10", "", "row 2.*how long a failure takes"),
        ("mtbf,mttr,beta|A,x,1e5,5,1.5", "", "column beta.*not a probability"),
        ("mtbf,test_interval,crews|A,x,1e5,10,1", "", "test_interval with crews"),
        ("mtbf,test_interval|A,x,1e5,10", "replacement_age = 9", "with replacement_age"),
        ("mtbf,replacement_age|A,x,1e5,10", 'strategy = "cold"', "replacement_age with standby"),
        ("mtbf,mttr|A,x,1e5,10", 'strategy = "warm"', "need a dormancy"),
        ("mtbf,mttr,capacity|A,x,1e5,5,1", "demand = 5", "needs 5 units to meet its demand"),
        ("mtbf,mttr,capacity (kW),demand (MW)|A,x,1e5,5,1,2", "", "have different units"),
        ("mtbf,mttr,capacity (%)|A,x,1e5,5,50", "demand = 100", 'write "100%"'),
        ("mtbf,test_interval,test_cost (per year)|A,x,1e5,10,5", "", "a cost that recurs"),
        ("mtbf,mttr|A,x,1e5,5", "limits = { mttf = { min = 9 } }", "name metrics of one"),
        ("mtbf,mttr|A,x,10,24", "", "time to repair, 24, is longer than the mean life"),
    ],
)
def test_bad_input_is_refused_by_place_and_cause(load, table, keys, words):
    with pytest.raises(InputError, match=words):
        load(table, LONG_RUN + keys)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("mtbf,replacement_age|A,x,1e5,10", 'minimize = "running_cost"', "failures take no time"),
        ("mtbf,test_interval|A,x,10,8760", LONG_RUN, "test_interval, 8,?760, is longer"),
        ("mtbf,test_interval|A,x,1e5,8760", LONG_RUN + "horizon = 20", "than the horizon, 20"),
        ("mtbf,mttr|A,x,1e5,5", LONG_RUN + "replacement_age = [9, 99]", "renewals are free"),
        ("mtbf,mttr|A,x,1e5,5", LONG_RUN + "test_cost = 9", "test_cost is not used"),
        ("mtbf|A,x,1e5", MISSION + "mttr = 5\nrepair = false", "mttr is not used"),
    ],
)
def test_a_likely_slip_gets_a_warning(load, table, keys, words):
    with pytest.warns(InputWarning, match=words):
        load(table, keys)


def test_a_lifetime_may_read_the_mtbf_without_a_warning(load):
    problem = load("mtbf,lifetime,mttr|A,x,99,exponential,1|B,y,99,,1")
    assert reliopt.solve(problem).metrics["availability"] == pytest.approx((1 - 1e-4) ** 2)


def test_a_limit_below_the_common_causes_says_so(load):
    keys = 'minimize = "cost"\n[limits]\nunavailability = { max = 1e-5 }'
    result = reliopt.solve(load("mtbf,mttr,beta,cost|A,x,990,10,0.1,1", keys))
    assert not result.feasible
    assert result.metrics["unavailability"] == pytest.approx(1 - 0.99**0.1, rel=1e-6)
    assert "do not help against a common cause" in result.message


def test_a_design_has_one_interval_for_each_subsystem(load):
    problem = load("mtbf|A,x,1e5|A,y,1e5", LONG_RUN + "test_interval = [10, 20]")
    rows = [
        {"subsystem": "A", "component": name, "count": 1, "test_interval": time}
        for name, time in (("x", 10), ("y", 20))
    ]
    with pytest.raises(InputError, match="an earlier row gives .* another test_interval"):
        reliopt.evaluate(problem, rows)


def test_a_single_part_of_the_cost_keeps_its_figure(load):
    result = reliopt.solve(load("mtbf,mttr,corrective_cost|A,x,99,1,50"))
    assert wording.tables(result)["Costs"] == [{"part": "repairs", "running_cost": 1.0}]
