"""Logs of work orders: their codes, their start, merged orders and registers."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import reliopt

pytestmark = pytest.mark.filterwarnings("ignore:.*fail more than once")

RECORDS = Path(__file__).parents[1] / "faults" / "records"
ORIGIN = datetime.datetime(2020, 1, 1)
CODES = {"F1": "failure", "F2": "failure", "R": "renewal", "S": "service", "X": "removal"}


def moment(days):
    return str(ORIGIN + datetime.timedelta(float(days)))


def table(text):
    headings, *rows = (line.split(",") for line in text.split("|"))
    return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("late_log --model power-law --until 2026-01-01", {"scale": 223.23, "shape": 0.97563}),
        (
            "late_log --model power-law --until 2026-01-01 --since 2024-01-01 --ignore entry",
            {"scale": 223.23, "shape": 0.97563},
        ),
        (
            "renewals --until 2024-06-01 --event preventive=renewal",
            {"scale": 127.58, "shape": 6.8501},
        ),
        (
            "log_only --model power-law --column unit=Machine --column failed=Reported "
            "--since 2025-01-01 --until 2026-01-01",
            {"scale": 86.411, "shape": 0.76251},
        ),
        (
            "log_only --model power-law --since 2025-01-01 --until 2026-01-01",
            {"scale": 86.411, "shape": 0.76251},
        ),
        ("failure_mode --event *=failure", {"scale": 956.91, "shape": 3.2806}),
        (
            "order_codes --model exponential --until 2024-01-01 "
            "--event ZM01=failure --event ZM02=service",
            {"rate": 0.00273973},
        ),
        (
            "order_codes --model exponential --until 2024-01-01 "
            "--event ZM02=renewal --event *=failure",
            {"rate": 0.00273973},
        ),
    ],
)
def test_known_logs(cli, arguments, expected):
    name, *flags = arguments.split()
    found = json.loads(cli("fit", RECORDS / f"{name}.csv", *flags, "--json").stdout)
    assert found["parameters"] == pytest.approx(expected, rel=4e-5)


def drawn_log(rng, since, until):
    """Assets, and their orders as (asset, day, code). Days are multiples of 1/4."""
    assets, orders = [], []
    for number in range(14):
        asset = {"name": f"A{number}", "type": "PQ"[number % 2], "site": "NS"[number // 2 % 2]}
        asset["start"] = int(rng.integers(0, 300))
        asset["stop"] = int(rng.integers(500, 900)) if rng.random() < 0.3 else None
        assets.append(asset)
        day = max(asset["start"], since) + 1
        while (
            number < 12 and (day := day + rng.integers(1, 300) / 4) < (asset["stop"] or until) - 9
        ):
            for delay in (0, 0.25, 1.5, 3)[: rng.choice([1, 1, 2, 4])]:
                orders.append((asset["name"], day + delay, rng.choice(["F1", "F2", "R", "S"])))
    return assets, orders


def plain_history(asset, orders, since, until, window, repaired):
    """An asset's lives as (entry, end, ages at failure), and the day on which it was last new."""
    events = []
    for _, day, code in sorted(each for each in orders if each[0] == asset["name"]):
        if CODES[code] == "service":
            continue
        first = events[-1][0] if events else -99
        if not (int(day) == int(first) if window is None else day - first <= window):
            events.append((day, set()))
        events[-1][1].add(CODES[code])
    born, failures, lives = asset["start"], [], []
    for day, meanings in events:
        if "failure" in meanings:
            failures.append(day - born)
        if "renewal" in meanings or not repaired:
            lives.append((max(since - born, 0), day - born, failures))
            born, failures = day, []
    lives.append((max(since - born, 0), (asset["stop"] or until) - born, failures))
    return lives, born


def without_unknown_ages(histories):
    """Leave out the first lives that a renewal before the log has probably cut."""
    lives = [(life, life is not own[-1]) for own in histories for life in own]
    new = [(end, is_renewed) for (entry, end, _), is_renewed in lives if entry == 0]
    time, renewals = np.sum(new, axis=0)
    return [[life for life in own if life[0] * renewals / time <= np.log(2)] for own in histories]


def plain_log_likelihood(lives, scale, shape):
    total = 0.0
    for entry, end, failures in lives:
        total += (entry / scale) ** shape - (end / scale) ** shape
        total += sum(np.log(shape / scale * (age / scale) ** (shape - 1)) for age in failures)
    return total


def as_tables(rng, assets, orders, has_register, has_installed):
    """The log and the register, as records in a random order."""
    described, orders = {}, list(orders)
    for asset in assets:
        row = {"Asset": asset["name"], "Type": asset["type"], "Site": asset["site"]}
        if has_installed:
            row["Installed"] = moment(asset["start"])
        if asset["stop"] and has_register and rng.random() < 0.5:
            row["Retired"] = moment(asset["stop"])
        elif asset["stop"]:
            orders.append((asset["name"], asset["stop"], "X"))
        elif not has_register:
            orders.append((asset["name"], None, None))
        described[asset["name"]] = row
    log = [
        ({"Asset": name} if has_register else described[name])
        | {"Reported": day and moment(day), "Kind": code}
        for name, day, code in orders
    ]
    rng.shuffle(log)
    return log, list(described.values()) if has_register else None


@pytest.mark.filterwarnings("ignore:.*never says")
@pytest.mark.parametrize("seed", range(32))
def test_logs_agree_with_a_plain_likelihood(seed):
    rng = np.random.default_rng(seed)
    repaired, has_register, has_installed, has_groups, has_covariate = rng.random(5) < 0.55
    has_covariate &= not has_groups
    since, until = int(rng.choice([0, 60, 350])), 1000
    window = rng.choice([None, 0, 0.25, 2])
    assets, orders = drawn_log(rng, since, until)
    if not has_installed:
        assets = [asset | {"start": since} for asset in assets]
    log, register = as_tables(rng, assets, orders, has_register, has_installed)
    found = reliopt.fit(
        log,
        "power-law" if repaired else "weibull",
        since=moment(since),
        until=moment(until),
        events=CODES
        if seed % 2
        else {"R": "renewal", "s": "service", "X": "removal", "*": "failure"},
        merge_within=window and f"{window * 24} h",
        register=register,
        by=["Type", "Site"] if has_groups else None,
        covariates="Type" if has_covariate else None,
    )
    plain = {a["name"]: plain_history(a, orders, since, until, window, repaired) for a in assets}

    def check(fit, members):
        histories = [plain[asset["name"]][0] for asset in members]
        histories = histories if repaired else without_unknown_ages(histories)

        def likelihood(point):
            scale, shape, factor = np.exp([*point, 0][:3])
            return sum(
                plain_log_likelihood(lives, scale * factor ** (asset["type"] == "Q"), shape)
                for asset, lives in zip(members, histories, strict=True)
            )

        scale, shape, *coefficient = (
            fit.parameters[name] for name in ("scale", "shape", "Type=Q") if name in fit.parameters
        )
        point = [np.log(scale), np.log(shape), *coefficient]
        assert likelihood(point) == pytest.approx(fit.log_likelihood, rel=1e-9)
        assert abs(optimize.approx_fprime(point, likelihood, 1e-7)).max() < 1e-2

    check(found, assets)
    assert len(found.groups) == 4 * has_groups
    for name, group in found.groups.items():
        check(group, [asset for asset in assets if f"{asset['type']}, {asset['site']}" == name])
    ages = {asset["name"]: until - plain[asset["name"]][1] for asset in assets if not asset["stop"]}
    assert {row["asset"]: row["age (days)"] for row in found.assets} == ages


def renewal_log(rng, installed, since, until, shape, scale, repaired=False):
    rows = []
    for unit, start in enumerate(installed):
        if repaired:
            ages = scale * rng.exponential(size=2000).cumsum() ** (1 / shape)
        else:
            ages = scale * rng.weibull(shape, 2000).cumsum()
        days = start + np.ceil(ages)
        dates = [moment(day) for day in days[(since <= days) & (days < until)]] or [None]
        rows += [{"unit": unit, "installed": moment(start), "failed": date} for date in dates]
    return rows


def test_renewals_before_the_log_do_not_bend_the_shape():
    log = renewal_log(np.random.default_rng(0), [0] * 300, 4000, 5500, shape=2.5, scale=200)
    found = reliopt.fit(log, since=moment(4000), until=moment(5500))
    assert found.parameters == pytest.approx({"scale": 200, "shape": 2.5}, rel=0.05)
    assert "For 300 units, the time up to the first renewal" in found.reading["sentence"]


def test_units_that_seldom_fail_keep_their_ages_from_before_the_log():
    rng = np.random.default_rng(0)
    log = renewal_log(rng, rng.integers(0, 6000, 1500), 6000, 9000, shape=4, scale=12000)
    found = reliopt.fit(log, since=moment(6000), until=moment(9000), merge_within=0)
    assert found.parameters == pytest.approx({"scale": 12000, "shape": 4}, rel=0.15)
    assert "left out" not in found.reading["sentence"]


@pytest.mark.parametrize("model", ["power-law", "weibull"])
@pytest.mark.parametrize("spread", [1, 2000])
def test_a_late_log_is_refused_and_a_whole_one_is_not(model, spread):
    rng = np.random.default_rng(spread)
    for shape in (0.8, 1.3, 3):
        installed = rng.integers(0, spread, 30)
        life = {"shape": shape, "scale": 500, "repaired": model == "power-law"}
        reliopt.fit(renewal_log(rng, installed, 0, 3500, **life), model, until=moment(3500))
        with pytest.raises(reliopt.InputError, match=r"row \d+, .*long after the installations"):
            reliopt.fit(renewal_log(rng, installed, 2200, 3500, **life), model, until=moment(3500))


def test_the_first_order_of_a_late_log_is_named():
    with pytest.raises(reliopt.InputError, match=r"row 2, column Failed: .*2024-02-10.*--since"):
        reliopt.fit(RECORDS / "late_log.csv", "power-law", until="2026-01-01", ignore="entry")


LOG = "Asset,Date,Code|A,2024-02-01,F|A,2024-05-01,R|B,2024-03-01,F|B,2024-09-01,F"
OPTIONS = {"since": "2024-01-01", "until": "2025-01-01", "events": {"F": "failure", "R": "renewal"}}
REGISTER = "Asset,Installed,Type|A,2023-12-01,P|B,2024-01-10,P|C,2023-11-01,P"


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        ("|B,2024-10-01,Z9", {}, "row 5, column Code: 'Z9' is not known.*events = "),
        ("|B,2024-10-01,", {}, "row 5, column Code: the value is missing"),
        ("|B,,R", {}, "row 5, column Code: give the date"),
        ("|B,2024-10-01 25:00,F", {}, "row 5, column Date: .* is not a date"),
        ("|B,2023-12-31,R", {}, "row 5, column Date: this is before since, 2024-01-01"),
        ("|B,2024-04-01,removal", {}, "row 4, column Date: this failure comes after .* removed"),
        ("|D,2024-04-01,F", {"register": table(REGISTER)}, "row 5, column Asset: 'D' is not in"),
        ("|B,2024-01-05,F", {"register": table(REGISTER)}, "row 5, .*installed, on 2024-01-10"),
        ("", {"register": table(REGISTER + "|A,2024-01-01,P")}, "register, row 4.*in row 1 too"),
        ("", {"register": table(REGISTER), "by": "Site"}, "no column 'Site' in the register"),
        ("", {"since": None}, "no column says when the units were installed.*--since"),
        ("", {"since": "soon"}, "since: 'soon' is not a date"),
        ("", {"until": "2023-01-01"}, "until: 2023-01-01 is not after since"),
        ("", {"events": {"F": "broken"}}, "events: 'F' cannot mean 'broken'"),
        ("", {"events": {"F": "failure", "f": "service"}}, "events: 'f' has two meanings"),
        ("", {"events": ["F"]}, "events: .* should give each code its meaning"),
        ("", {"events": {"Q": "failure"}}, "events: no column is known to have these codes"),
        ("", {"merge_within": "-1 day"}, "merge_within: '-1 day' is no length of time"),
    ],
)
def test_a_fault_in_a_log_is_named(row, options, words):
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(table(LOG + row), "exponential", **OPTIONS | options)


@pytest.mark.parametrize(
    ("heading", "words"),
    [("Closed", "could each be the date of an order"), ("Start date", "when the work began")],
)
def test_a_second_column_of_dates_is_not_guessed_at(heading, words):
    log = [row | {heading: row["Date"]} for row in table(LOG)]
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(log, **OPTIONS)


def test_a_failure_on_the_first_day_of_a_log_counts():
    found = reliopt.fit(table(LOG + "|B,2024-01-01,F"), "exponential", **OPTIONS)
    assert found.parameters["rate"] == pytest.approx(4 / (2 * 366))


def test_an_error_gives_the_flag_for_a_code(cli):
    shown = cli("fit", RECORDS / "renewals.csv", "--until", "2024-06-01", status=2)
    assert "--event preventive=renewal" in " ".join(shown.stderr.split())


def test_a_policy_takes_the_assets_of_a_fit_as_they_are(cli, write, tmp_path):
    log = write("log.csv", LOG.replace("|", "\n"))
    register = write("register.csv", REGISTER.replace("|", "\n"))
    flags = "--since 2024-01-01 --until 2025-01-01 --event F=failure --event R=renewal --by Type"
    model = "weibull(shape=3)"
    cli(
        "fit",
        log,
        "--register",
        register,
        "--model",
        model,
        *flags.split(),
        "--out",
        tmp_path / "f",
    )
    keys = 'kind = "policy"\npolicy = "age-replacement"\nassets = "f/result-assets.csv"\n'
    keys += "preventive_cost = 1\ncorrective_cost = 9\nstart_date = 2025-01-01\n"
    saved = reliopt.solve(reliopt.load(write("saved.toml", keys)))
    for row, chosen, age in zip(saved.tables["assets"], saved.design, [245, 122, 427], strict=True):
        assert row["due_in"] == pytest.approx(max(chosen["interval"] - age, 0))
    beside = f"""
        [lifetime]
        fit = "log.csv"
        model = "{model}"
        register = "register.csv"
        since = 2024-01-01
        until = 2025-01-01
        events = {{ F = "failure", R = "renewal" }}
        merge_within = "2 days"
        by = "Type"
    """
    write("ages.csv", "asset,Type,age (days)\nA,P,245\nB,P,122\nC,P,427")
    path = write("fit.toml", keys.replace("f/result-assets", "ages") + beside)
    fitted = reliopt.solve(reliopt.load(path))
    assert fitted.metrics == pytest.approx(saved.metrics)


def test_a_register_passes_on_its_other_columns(write):
    text = "Asset;Installed;Age;corrective_cost;work (hours);crew\n"
    text += "A;01.12.2023;7;1.234;2,5;fitters\nB;10.01.2024;7;1.500,50;3;\n"
    found = reliopt.fit(table(LOG), "exponential", register=write("assets.csv", text), **OPTIONS)
    first, second = found.assets
    del first["lifetime (days)"]
    own = {"asset": "A", "age (days)": 245, "last_done": "2024-05-01"}
    assert first == own | {"corrective_cost": 1234, "work (hours)": "2,5", "crew": "fitters"}
    assert second["crew"] is None


@pytest.mark.filterwarnings("ignore:.*never says", "ignore:.*has no fit")
@pytest.mark.parametrize("seed", range(6))
def test_a_failure_mode_is_fitted_as_if_the_orders_of_others_were_services(seed):
    rng = np.random.default_rng(seed)
    since, model = int(rng.choice([0, 350])), rng.choice(["weibull", "power-law"])
    assets, orders = drawn_log(rng, since, 1000)
    log, register = as_tables(rng, assets, orders, has_register=seed % 2, has_installed=True)
    types = {asset["name"]: asset["type"] for asset in assets}
    for row in log:
        own = {"P": ["seal", "shaft"], "Q": ["seal", "belt"]}[types[row["Asset"]]]
        row["Part"] = rng.choice(own if row["Kind"] in ("F1", "F2") else [*own, None])
    options = {"since": moment(since), "until": moment(1000), "events": CODES, "by": "Type"}
    options |= {"register": register, "merge_within": rng.choice([None, 2])}
    found = reliopt.fit(log, model, modes="Part", **options)
    assert sorted(found.groups) == ["P, seal", "P, shaft", "Q, belt", "Q, seal"]
    for name, fit in found.groups.items():
        group, mode = name.split(", ")
        alone = [
            row
            if row["Part"] in (mode, None) or row["Kind"] in ("X", None)
            else row | {"Kind": "S"}
            for row in log
        ]
        expected = reliopt.fit(alone, model, **options)
        assert fit.parameters == pytest.approx(expected.groups[group].parameters)
        ages = {r["asset"]: r["age (days)"] for r in expected.assets if r["Type"] == group}
        own = [row for row in found.assets if (row["Type"], row["Part"]) == (group, mode)]
        assert {row["unit"]: row["age (days)"] for row in own} == ages


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("", "row 4, column Part: this failure has no mode"),
        ("Seal", "row 4: 'Seal' here and 'seal'"),
    ],
)
def test_a_failure_needs_a_clear_mode(last, words):
    parts = ["seal", "", "belt", last]
    log = [row | {"Part": part} for row, part in zip(table(LOG), parts, strict=True)]
    with pytest.raises(reliopt.InputError, match=words):
        reliopt.fit(log, modes="Part", **OPTIONS)
