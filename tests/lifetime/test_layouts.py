"""Tables of failures as they are kept: right values, one fit for each layout, and clear errors."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import reliopt
from reliopt.policies import PolicyProblem

LIVES = Path(__file__).parents[1] / "faults" / "lives"
ORDERS = {"model": "power-law", "until": "2026-01-01", "by": "Type"}
COSTS = {"preventive_cost": 1, "corrective_cost": 5}

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")


def weibull(scale, shape, rel=1e-4):
    return pytest.approx({"scale": scale, "shape": shape}, rel=rel)


def day(number):
    return datetime.date(2020, 1, 1) + datetime.timedelta(int(number))


def lives_of(fit):
    """The age and the count of each record, negative for units still running."""
    records = fit._records
    return sorted(zip(records.time, np.where(records.failed, 1, -1) * records.weight, strict=True))


@pytest.mark.parametrize(
    ("name", "options", "scale", "shape", "words"),
    [
        ("life_table", {}, 1285.77, 3.6387, "life table: 30 failures and 170 running"),
        (
            "counts",
            {},
            364.84,
            3.5892,
            "93 failures and 0 running, from the columns 'time' and 'n'",
        ),
        ("removal_reasons", {}, 909.29, 3.2779, "4 failures and 7 running"),
        ("censoring", {"columns": {"suspended": "Censoring"}}, 1325.34, 1.2347, "4 failures"),
        ("decimal_events", {}, 40.583, 2.1458, "3 failures and 2 running"),
        ("inspections", {}, 1161.15, 1.6723, "inspections: 26 failures and 14 running"),
        ("dates", {"until": "2024-01-01"}, 1665.04, 3.8730, "days, up to 2024-01-01"),
        ("returns", {}, 10.678, 2.6180, "53 failures and 1,777 running"),
        ("repeated_failures", {"model": "power-law"}, 437.41, 1.67652, "12 failures of 3 units"),
    ],
)
def test_tables_that_were_misread_or_refused(name, options, scale, shape, words):
    found = reliopt.fit(LIVES / f"{name}.csv", **options)
    assert found.parameters == weibull(scale, shape)
    assert words in found.reading["sentence"]
    assert found.reading["left"] == []


def test_work_orders_by_type_become_a_table_of_assets(cli, tmp_path):
    flags = [text for name, value in ORDERS.items() for text in (f"--{name}", value)]
    shown = cli("fit", LIVES / "work_orders.csv", *flags, "--at", 90, "--out", tmp_path).stdout
    assert shown.startswith("Read as work orders: 117 failures of 20 units")
    assert "Not used: 'Order' and 'Description'" in shown
    groups = json.loads((tmp_path / "result.json").read_text())["groups"]
    assert groups["Pompe"]["parameters"] == weibull(367.158, 1.59595, 1e-5)
    assert groups["Convoyeur"]["parameters"] == weibull(332.677, 1.13639, 1e-5)
    page = (tmp_path / "report.html").read_text()
    assert "117 failures of 20 units" in page
    assert page.count("<img") >= 3
    scale, shape = np.array([[367.158, 332.677], [1.59595, 1.13639]])
    best = scale * (5 * (shape - 1)) ** (-1 / shape)
    for problem in (
        PolicyProblem("minimal-repair", tmp_path / "result-groups.csv", **COSTS),
        PolicyProblem(
            "minimal-repair",
            [{"asset": "a", "type": "Pompe"}, {"asset": "b", "type": "Convoyeur"}],
            lifetime={"fit": LIVES / "work_orders.csv"} | ORDERS,
            **COSTS,
        ),
    ):
        assert [row["interval"] for row in reliopt.solve(problem).design] == pytest.approx(
            best, 1e-3
        )
    reliopt.fit([3, 5, 9], out=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "result.json"]


def test_each_asset_of_a_large_file_has_the_life_of_its_group(write):
    rows = {"time": [1, 2, 3, 10, 20, 30], "kind": list("aaabbb")}
    assets = write(
        "assets.csv", "asset,kind\n" + "".join(f"u{i},{'ab'[i % 2]}\n" for i in range(600))
    )
    problem = PolicyProblem(
        "age-replacement", assets, lifetime=reliopt.fit(rows, by="kind"), **COSTS
    )
    intervals = np.array([row["interval"] for row in reliopt.solve(problem).design])
    assert intervals[1::2] == pytest.approx(10 * intervals[::2], rel=1e-3)


def test_a_lower_limit_is_shown_and_saved(cli, tmp_path):
    command = ("fit", LIVES / "no_failure.csv", "--model", "weibull(shape=2)")
    assert "at least 696.8" in cli(*command, "--out", tmp_path).stdout
    assert cli(*command, "--json").json["intervals"]["scale"] == [pytest.approx(696.8, 1e-4), None]


def test_a_repaired_unit_is_in_one_group():
    rows = {"unit": list("AAB"), "time": [1, 2, 3], "mode": ["seal", "shaft", "seal"]}
    with pytest.raises(reliopt.InputError, match=r"row 2, column mode: .*another group"):
        reliopt.fit(rows, "power-law", by="mode")


def test_a_problem_file_takes_the_options(write):
    write("dates.csv", (LIVES / "dates.csv").read_text())
    text = 'kind = "policy"\npolicy = "age-replacement"\npreventive_cost = 1\ncorrective_cost = 5\n'
    fitted = write(
        "a.toml", text + 'lifetime = { fit = "dates.csv", until = 2024-01-01, at = [9] }'
    )
    typed = write("b.toml", text + 'lifetime = "weibull(scale=1665.04, shape=3.8730)"')
    one, other = (reliopt.solve(reliopt.load(each)).design[0] for each in (fitted, typed))
    assert one["interval"] == pytest.approx(other["interval"], rel=1e-4)


def test_valve_seats_are_repeated_repairs(corpus):
    path = corpus / "life/valve_seat.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True, dtype=None)
    repairs, ends = (rows["days"][rows["event"] == word] for word in ("replacement", "end"))

    def slope(shape):
        mean = np.average(np.log(ends), weights=ends**shape)
        return 1 / shape + np.log(repairs).mean() - mean

    shape = optimize.brentq(slope, 0.2, 5)
    found = reliopt.fit(path, "power-law")
    assert found.parameters == weibull(((ends**shape).sum() / 48) ** (1 / shape), shape, 1e-6)
    assert "48 failures of 41 units" in found.reading["sentence"]


@pytest.mark.parametrize("seed", range(2))
def test_one_sample_gives_one_fit_in_every_layout(seed):
    rng = np.random.default_rng(seed)
    periods = int(rng.integers(5, 10))
    start = rng.integers(0, periods, 60)
    life = np.ceil(rng.uniform(4, 8) * rng.weibull(rng.uniform(1, 3), 60))
    failed, time = life <= periods - start, np.minimum(life, periods - start)
    ages, shipments = np.unique(time), np.unique(start)
    failures, running = (
        [((time == age) & kind).sum() for age in ages] for kind in (failed, ~failed)
    )
    dates = {
        "unit": range(60),
        "installed": [day(each) for each in start],
        "failed": [day(s + t) if f else None for s, t, f in zip(start, time, failed, strict=True)],
    }
    returns = {"week": shipments, "shipped": [(start == each).sum() for each in shipments]} | {
        period: [((start == each) & (start + life == period)).sum() for each in shipments]
        for period in range(1, periods + 1)
    }
    events = ["F"] * len(ages) + ["S"] * len(ages)
    fits = [
        reliopt.fit({"time": time, "event": failed}),
        reliopt.fit({"hours": time, "reason": np.where(failed, "Breakdown", "Planned")}),
        reliopt.fit({"time": [*ages, *ages], "event": events, "n": failures + running}),
        reliopt.fit({"time": ages, "failures": failures, "suspensions": running}),
        reliopt.fit({"last_inspected": time, "time": np.where(failed, time, np.nan)}),
        reliopt.fit(dates, until=day(periods)),
        reliopt.fit(returns),
    ]
    data = stats.CensoredData.right_censored(time, ~failed)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert fits[0].parameters == weibull(scale, shape, 1e-3)
    for each in fits:
        assert each.parameters == pytest.approx(fits[0].parameters, rel=1e-6)
        assert each.data == {"failures": failed.sum(), "running": (~failed).sum()}


@pytest.mark.parametrize("seed", range(2))
def test_inspections_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    life, step = 100 * rng.weibull(2, 40), rng.choice([20, 35], 40)
    before, failed = life // step * step, life < 120
    table = {"last inspected": before, "time": np.where(failed, before + step, np.nan)}
    data = stats.CensoredData.interval_censored(before, np.where(failed, before + step, np.inf))
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=100)
    assert reliopt.fit(table).parameters == weibull(scale, shape, 1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_work_orders_are_cumulative_ages_or_the_times_between(seed):
    rng, orders, ages, gaps = np.random.default_rng(seed), [], [], []
    for unit, start in enumerate(rng.integers(0, 300, 8)):
        times = np.unique(rng.integers(1, 900 - start, rng.integers(0, 6)))
        ends = [day(start + each) for each in times] or [None]
        orders += [{"asset": unit, "installed": day(start), "failed": end} for end in ends]
        times = np.append(times, 900 - start)
        for time, gap in zip(times, np.diff(times, prepend=0), strict=True):
            ages.append({"unit": unit, "time": time, "event": time < times[-1]})
            gaps.append({"time": gap, "event": time < times[-1]})
    rng.shuffle(orders)
    for model, rows in (("power-law", ages), ("weibull", gaps)):
        found = reliopt.fit(orders, model, until=day(900))
        assert found.parameters == pytest.approx(reliopt.fit(rows, model).parameters, rel=1e-6)


def test_arrays_and_series_of_times():
    times = [35, 60, 80, 105]
    expected = reliopt.fit([{"time": time} for time in times]).parameters
    for each in (times, np.array(times), iter(times), {"time": times}):
        assert reliopt.fit(each).parameters == expected
    with pytest.raises(reliopt.InputError, match="row 2: the time is missing"):
        reliopt.fit(np.array([1, np.nan, 3]))


@pytest.mark.parametrize(
    ("text", "lives"),
    [
        (  # the dates of failure settle those of installation
            "installed,failed,removed\n01/02/2020,13/02/2020,\n01/02/2020,,03/02/2020\n",
            [(2, -1), (12, 1)],
        ),
        (
            "unit,installed,failed\nA,2020-01-01,2020-01-05\nA,2020-01-09,\nB,2020-02-01,2021-01-01",
            [(4, 1), (29, -1), (52, -1)],
        ),
        (
            "installed,removed,reason\n2020-01-01,2020-01-05,planned\n2020-01-01,2020-01-08,failure",
            [(4, -1), (7, 1)],
        ),
        (
            "unit,installed,failed,event\nA,2020-02-01,2020-02-05,PM\nA,2020-02-05,2020-02-08,F\n"
            "A,2020-02-05,2020-02-18,F",
            [(3, 1), (4, -1), (10, 1), (12, -1)],
        ),
        ("month,sold,Dec,Jan\nNov,10,1,2\n", [(1, 1), (2, -7), (2, 2)]),
        ("month,sold,1,2\n2020-01,10,1,2\n2020-02,5,0,\n", [(1, -5), (1, 1), (2, -7), (2, 2)]),
        ("month,sold,Jan 20,Feb 20\nJan 20,10,1,2\n", [(1, 1), (2, -7), (2, 2)]),
        ("time,failed,survived\n5,2,1\n9,0,4\n", [(5, -1), (5, 2), (9, -4)]),
        ("time,failed\n5,yes\n9,no\n", [(5, 1), (9, -1)]),
        ("n,time\n" + "".join(f"{n},{n}\n" for n in range(1, 9)), [(n, 1) for n in range(1, 9)]),
        ("qty,time\n1,5\n2,6\n3,7\n", [(5, 1), (6, 2), (7, 3)]),
        ("time,failures\n5,2\n9,7\n", [(5, 2), (9, 7)]),
        ("time,units\n5,hours\n9,hours\n", [(5, 1), (9, 1)]),
        ("hours,entry (days)\n50,1\n", [(50, 1)]),
    ],
)
def test_variants_of_the_layouts(write, text, lives):
    until = "2020-03-01" if "installed" in text else None
    assert lives_of(reliopt.fit(write("a.csv", text), "exponential", until=until)) == lives


def test_a_warning_is_kept_in_the_fit(write):
    with pytest.warns(reliopt.InputWarning, match="'A' come in several rows.*power-law") as heard:
        found = reliopt.fit(write("a.csv", "unit,time\nA,9\nA,5\nA,7\n"), "exponential")
    assert str(heard[0].message).endswith(found.warnings[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((LIVES / "censoring.csv").read_text(), 'running.*suspended = "Cens.*event = "Cens'),
        ("time,no. of pumps\n5,2\n9,7\n", "'no. of pumps' could be count"),
        ("time,event,n failed\n5,F,2\n9,F,7\n", "'n failed' may count units"),
        ("n,time\n1,5\n2,6\n3,7\n", "'n' runs 1, 2, 3"),
        ("time,event,count\n100,F,5\n200,F,7\n400,S,", "row 4.*write 1 for one unit"),
        ("unit,time\nA,5\na,7\n", "'a' here and 'A' in row 2"),
        ("installed,removed\n2020-01-01,2020-02-01\n", 'planned removals.*failed = "removed"'),
        ("unit,time,depth\nA,0,0\nA,1,0.4\n", 'readings of wear.*value = "depth"'),
        ("time,mode\n5,seal\n9,Censored\n", "'mode' seems to say which units failed"),
        ("time,failures\n5,1\n9,0\n", "could be a unit still running, or an age with no failure"),
        ("time,failures,count\n5,2,10\n", "could be the units still running or all the units"),
        ("time,event\n5,failure\n9,replacement\n", "row 3, column event: 'replacement'"),
        ("time,failures,suspensions\n5,1,0\n9,2,-3\n", "row 3, column suspensions: -3 is negative"),
        ((LIVES / "repeated_failures.csv").read_text(), "'P1' come in several rows.*power-law"),
        ((LIVES / "dates.csv").read_text(), "in service.*2023-06-02 or later, as until"),
        ("unit,time\nA,9\nA,7\nA,5\nA,2\n", "may be cumulative ages"),
        ("last_inspected,time\n0,100\n,200\n", "row 3, column last_inspected: .*missing"),
        (
            "unit,installed,failed,event\nA,2020-02-01,2020-02-05,PM\nA,2020-02-01,2020-02-08,F",
            "row 2, column failed: this planned work may renew its unit",
        ),
        ("time,n\n5,1.5\n", "row 2, column n: 1.5 is not a whole number"),
        ("last inspected,time\n7,5\n", "row 2, column last inspected: 7 is not between"),
        (
            "installed,failed\n2020-01-05,\n2020-01-05,2020-01-01\n",
            "row 3, column failed: .*before",
        ),
        ("installed,failed\n01/02/2020,03/04/2021\n", "row 2, column installed: .*could be 1 Feb"),
        ("installed,failed\n2020-01-01,soon\n", "row 2, column failed: 'soon' is not a date"),
        (
            "unit,installed,failed\nA,2020-01-01,2020-05-01\nA,2020-02-01,\n",
            "row 2.*installed again",
        ),
        ("month,shipped,Feb,Mar\nJan,3,2,2\n", "row 2, column shipped: more units were returned"),
        ("month,shipped,Feb,Mar\nJan,9,2,2\nMar,9,1,\n", "row 3, column Feb: .*before their ship"),
        ("month,shipped,Feb,Apr\nJan,9,2,2\n", "do not follow each other"),
    ],
)
def test_tables_that_cannot_be_read_in_one_way(write, text, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(write("a.csv", text))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"until": "2024-01-01"}, "until: .*no column installed"),
        ({"by": "tme"}, "by: there is no column 'tme'"),
        ({"at": -1}, "at: -1 should be greater than 0"),
    ],
)
def test_options_that_do_not_suit_the_table(options, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit([3, 5, 9], **options)


def written(folder, text):
    (path := folder / "records.csv").write_text(text.replace("|", "\n"))
    return path


UNITS = "asset,installed,failed|A,2020-01-01,2021-01-01|B,2020-01-01,2021-06-01|C,2023-01-01,"
UNTIL = {"until": "2025-01-01"}
REPAIRED = {"model": "power-law", **UNTIL}


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        ("C,2023-01-01,", UNTIL, "row 5, column asset: this row repeats"),
        (",2020-01-01,2023-01-01", REPAIRED, "row 5, column asset: the value is missing"),
    ],
)
def test_a_row_that_would_invent_lives_is_refused(tmp_path, row, options, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(written(tmp_path, f"{UNITS}|{row}"), **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (f"{UNITS}|,2020-01-01,2022-01-01", UNTIL, "row 5.*a unit of its own"),
        ("last_inspected,time|100,|,200|,300", {}, "row 3.*taken as exact"),
        ("month,shipped,1,2,3|Jan,100,1,2,4|Feb,100,1,3,|Mar,100,,,", {}, "row 4.*left out"),
    ],
)
def test_a_doubtful_row_is_named(tmp_path, text, options, words):
    with pytest.warns(reliopt.InputWarning, match=words):
        reliopt.fit(written(tmp_path, text), **options)


def test_times_that_rise_in_each_unit_are_refused_until_their_meaning_is_given():
    times = [90, 210, 290, 410, 500, 110, 190, 310, 390, 510, 100, 205, 300, 395, 505]
    table = {"unit": np.repeat(["P0", "P1", "P2"], 5), "time": times}
    for model in (None, "exponential", "best"):
        with pytest.raises(reliopt.InputError, match=r"row 1, column time: .*cumulative ages"):
            reliopt.fit(table, model)
    repaired = reliopt.fit(table, "power-law(shape=1)")
    assert repaired.parameters["scale"] == pytest.approx(101)
    separate = reliopt.fit(table | {"entry": [0] * 15}, "exponential")
    assert 1 / separate.parameters["rate"] == pytest.approx(np.mean(times))


def test_until_is_needed_just_if_a_unit_is_still_in_service():
    failed = [day(170), day(323), day(444)]
    table = {"installed": [day(0)] * 10, "failed": failed + [None] * 7}
    with pytest.raises(reliopt.InputError, match=r"7 units in service.*--until"):
        reliopt.fit(table)
    rate = reliopt.fit(table, "exponential", until=day(3000)).parameters["rate"]
    assert rate == pytest.approx(3 / (170 + 323 + 444 + 7 * 3000))
    all_failed = reliopt.fit({"installed": [day(0)] * 3, "failed": failed}, "exponential")
    assert (all_failed.warnings, all_failed.data["failures"]) == ([], 3)


def test_empty_months_at_the_end_of_a_template_are_still_to_come(tmp_path):
    text = "month,shipped,Feb,Mar,Apr{}|Jan,100,1,2,4|Feb,100,,1,3|Mar,100,,,2"
    plain = reliopt.fit(written(tmp_path, text.format("")))
    with pytest.warns(reliopt.InputWarning, match="from 'May' on are empty"):
        assert lives_of(reliopt.fit(written(tmp_path, text.format(",May,Jun")))) == lives_of(plain)


def test_a_unit_that_was_removed_for_a_failure_is_repaired_and_watched_on(tmp_path):
    rows = "|A,2020-01-01,2021-05-01{0}|B,2020-01-01,2022-05-01{0}|B,2020-01-01,2023-05-01{0}"
    texts = (
        "unit,installed,failed" + rows.format(""),
        "unit,installed,removed,event" + rows.format(",F"),
    )
    dated, removed = (reliopt.fit(written(tmp_path, text), **REPAIRED) for text in texts)
    assert lives_of(removed) == lives_of(dated)
