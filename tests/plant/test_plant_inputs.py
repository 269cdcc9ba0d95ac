"""A plant's tables give one model however they are written, and what cannot be used is refused."""

import csv
import math
import tomllib

import pandas as pd
import pytest
import xlsxwriter

import reliopt
from reliopt import InputError
from reliopt.plant import PlantProblem

PUMP = {"subsystem": "pumping", "component": "pump"}
FAILING = {"mtbf": 1000, "mttr": 10}
KEYS = {"horizon": 87600, "demand": 100, "production_value": 2, "time_unit": "hours"}
TABLES = {
    "components": [
        PUMP | {"count": [2, 3], "capacity": 62.5, "cost": 1500.5},
        {"subsystem": "drying", "component": "dryer", "count": 1, "capacity": 100, "cost": 900},
    ],
    "modes": [
        {"component": "pump", "mode": "seal", "mtbf": 2400, "mttr": 12, "loss": 0.25}
        | {"crew": "fitters", "part": "kit", "replacement_age": [4800, "never"]},
        {"component": "dryer", "mode": "bed", "mtbf": 7200, "mttr": 36, "loss": 1},
    ],
    "crews": [{"crew": "fitters", "count": [1, 2], "cost": 70.5}],
    "parts": [{"part": "kit", "stock": [1, 0, 2], "price": 9.5, "lead_time": 48}],
    "tanks": [{"tank": "day tank", "after": "pumping", "volume": [0, 750.5]}],
    "turnarounds": [{"every": [8760, 17520], "duration": 72, "renews": ["seal", "bed"]}],
}


def model(problem):
    """A problem's plant, with each distribution as its mean."""

    def plain(thing):
        return [round(float(v.mean()), 6) if hasattr(v, "mean") else v for v in thing]

    plant = problem.plant
    tables = (*TABLES, "subsystems", "demand_levels")
    return {name: list(map(plain, getattr(plant, name))) for name in tables}, plant.horizon


def pumps(cells=FAILING, **keys):
    return PlantProblem([PUMP | cells], **{"horizon": 1000} | keys)


def as_grid(rows, mark="."):
    def text(cell):
        if isinstance(cell, list):
            return "; ".join(map(text, cell))
        return str(cell).replace(".", mark)

    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([text(row.get(heading, "")) for heading in headings] for row in rows)]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ",")])
def test_csv_files_give_the_model_of_inline_rows(delimiter, mark, tmp_path):
    for name, rows in TABLES.items():
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(as_grid(rows, mark))
    files = {name: tmp_path / f"{name}.csv" for name in TABLES}
    assert model(PlantProblem(**files, **KEYS)) == model(PlantProblem(**TABLES, **KEYS))


def test_the_sheets_of_one_workbook_give_the_model_of_inline_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plant.xlsx") as book:
        for name, rows in TABLES.items():
            sheet = book.add_worksheet(name)
            for at, line in enumerate(as_grid(rows)):
                sheet.write_row(at, 0, line)
    sheets = dict.fromkeys(TABLES, tmp_path / "plant.xlsx")
    assert model(PlantProblem(**sheets, **KEYS)) == model(PlantProblem(**TABLES, **KEYS))


def test_data_frames_give_the_model_of_inline_rows():
    frames = {name: pd.DataFrame(rows) for name, rows in TABLES.items()}
    assert model(PlantProblem(**frames, **KEYS)) == model(PlantProblem(**TABLES, **KEYS))


def test_an_empty_list_is_no_table():
    assert model(pumps(modes=[], crews=[], tanks=[], demand_levels=[])) == model(pumps())


def test_each_table_may_have_units_of_its_own():
    tables = TABLES | {
        "components": [
            PUMP | {"Qty": "2, 3", "Capacity (t/day)": 1500, "cost": 1500.5},
            {"subsystem": "drying", "component": "dryer", "Qty": 1}
            | {"Capacity (t/day)": "100%", "cost": 900},
        ],
        "modes": [
            {"Equipment": "pump", "Failure mode": "seal", "MTBF (days)": 100, "mttr": "720 min"}
            | {"Loss (%)": 25, "Trade": "fitters", "Spare": "kit"}
            | {"replacement_age": "200 days;\N{NO-BREAK SPACE}never"},
            {"Equipment": "dryer", "Failure mode": "bed", "MTBF (days)": 300, "mttr": "1.5 d"},
        ],
        "parts": [{"part": "kit", "stock": "[1,0,2]", "price": 9.5, "Lead time (days)": 2}],
        "tanks": [{"tank": "day tank", "after": "pumping", "Volume (tonnes)": "0; 750.5"}],
        "turnarounds": [{"Every (days)": "365; 730", "duration": "3 days", "renews": "all"}],
    }
    keys = KEYS | {"demand": 2400, "horizon": "3650 days"}
    assert model(PlantProblem(**tables, **keys)) == model(PlantProblem(**TABLES, **KEYS))


def test_the_unit_of_time_is_that_of_the_modes_and_not_of_the_horizon_or_the_interest():
    modes = [{"component": "pump", "mtbf (h)": 1000, "mttr (h)": 10}]
    assert pumps({}, modes=modes, horizon="2 years").plant.horizon == 2 * 8766
    plant = pumps({}, modes=modes, discount_rate="8%/year").plant
    assert (plant.horizon, plant.discounting) == (1000, pytest.approx(0.08 / 8766))


def test_levels_of_demand_may_be_for_another_time_than_the_capacities():
    levels = [{"Demand (m3/day)": 480, "duration": 12}, {"Demand (m3/day)": 240, "duration": 12}]
    cells = FAILING | {"Capacity (m³/h)": 25}
    plant = pumps(cells, demand_levels=levels, time_unit="hours").plant
    assert [each.demand for each in plant.demand_levels] == [20, 10]
    assert plant.components[0].capacity == 25


@pytest.mark.parametrize(("demand", "capacity"), [(None, 0.5), (300, 150), ("80%", 0.5)])
def test_a_capacity_may_be_a_percentage(demand, capacity):
    plant = pumps(FAILING | {"count": 3, "capacity": "50%"}, demand=demand).plant
    assert plant.components[0].capacity == capacity


def test_units_that_just_meet_a_converted_demand_give_full_output():
    cells = {"failure_rate": 0, "count": 7, "capacity (t/day)": 11}
    result = reliopt.evaluate(pumps(cells, demand=77, time_unit="hours"))
    assert result.metrics["availability"] == 1


def test_a_component_keeps_its_own_life_beside_its_modes():
    modes = [{"component": "pump", "mode": "seal"} | FAILING]
    plant = pumps({"scale": 500, "shape": 2, "mttr": 5}, modes=modes, lifetime="weibull").plant
    assert [each.life.mean() for each in plant.modes] == pytest.approx([250 * math.pi**0.5, 1000])


def test_a_redundancy_catalogue_serves_as_the_components(problems):
    keys = tomllib.loads((problems / "pump_station.toml").read_text())
    del keys["kind"], keys["limits"]
    plant = PlantProblem(**keys | {"components": problems / "pump_station.csv"}).plant
    rows = list(csv.DictReader((problems / "pump_station.csv").read_text().splitlines()))
    for row, component, mode in zip(rows, plant.components, plant.modes, strict=True):
        mean_life = float(row["scale"]) * math.gamma(1 + 1 / float(row["shape"]))
        assert (component.cost, max(component.counts)) == (float(row["cost"]), 5)
        assert mode.life.mean() == pytest.approx(mean_life)
        assert mode.repair.mean() == float(row["corrective_duration"])


def test_a_saved_design_reads_back_where_a_crew_has_the_name_of_a_subsystem(tmp_path):
    cells = FAILING | {"count": [1, 2, 3], "crew": "pumping", "replacement_age": ["never", 500.5]}
    problem = pumps(cells, crews=[{"crew": "pumping", "count": [1, 2]}])
    design = [
        {"name": "pumping", "setting": "count", "value": 3},
        {"name": "pumping crew", "setting": "count", "value": 2},
        {"name": "pump", "setting": "replacement_age", "value": 500.5},
    ]
    reliopt.evaluate(problem, design, out=tmp_path)
    assert reliopt.evaluate(problem, tmp_path / "design.csv").design == design


def test_a_tank_in_a_loop_of_a_graph_is_refused():
    ends = {"feed": "AB", "left": "BC", "right": "BD", "cross": "CD", "out": "CE", "back": "DE"}
    components = [
        PUMP | {"subsystem": name, "source": source, "target": target, "capacity": 2}
        for name, (source, target) in ends.items()
    ]
    keys = FAILING | {"structure": {"source": "A", "sink": "E"}, "demand": 1, "horizon": 10}
    tanks = [{"tank": after, "after": after, "volume": 5} for after in ("feed", "cross")]
    with pytest.raises(InputError, match=r"tanks, row 2, column after: .* in a loop"):
        PlantProblem(components, tanks=tanks, **keys)


def edited(table, at=0, **cells):
    rows = [row | cells if place == at else row for place, row in enumerate(TABLES[table])]
    return {table: rows}


def with_heading(table, old, new):
    rows = [{new if k == old else k: cell for k, cell in row.items()} for row in TABLES[table]]
    return {table: rows}


IN_TONNES = with_heading("components", "capacity", "capacity (t/h)")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (edited("modes", 1, crew="fiters"), "modes, row 2, column crew: there is no crew"),
        (edited("modes", 1, part="kitt"), "modes, row 2, column part: there is no part"),
        (edited("modes", 1, component="drier"), "row 2, column component: there is no component"),
        (edited("modes", 1, subsystem="pumping"), "row 2, column subsystem: no subsystem"),
        ({"modes": TABLES["modes"] * 2}, "row 3, column mode: .* row 1 too"),
        ({"structure": {"parallel": ["pumping", "drying"]}}, "tanks, row 1, column after: .* loop"),
        ({"demand": 101}, "components, row 2, column capacity: .* at most 100"),
        ({"demand": "80%"}, "demand: it is not known what this is a percentage of"),
        (edited("components", 1, mttr=5), "row 2, column mttr: this row has no life"),
        (edited("components", 1, corrective_cost=5), "row 2, .* this row has no life"),
        (edited("components", downtime_cost=5), "row 1, .* no model of downtime_cost"),
        (edited("components", test_interval=5), "row 1, .* no model of test_interval"),
        (edited("components", mixing=True), "row 1, .* no model of mixing"),
        (edited("components", dormancy=0.1), "row 1, column dormancy: it has no effect"),
        (edited("components", max_units=2), "row 1, column count: 3 is more than"),
        (edited("components", cost=None), "row 1, column cost: the cell is empty here"),
        (edited("components", count="2,3"), "row 1, column count"),
        (edited("modes", beta=2), "modes: the column .beta. is not read here"),
        (edited("modes", cost=2), "modes: the column .cost. is not read here"),
        (edited("modes", lead_time=2), "modes: the column .lead_time. .* only in parts"),
        (edited("modes", mtbf=None, failure_rate=0), "row 1, column replacement_age: this never"),
        (edited("turnarounds", renews="seals"), "row 1, column renews: there is no mode"),
        (edited("turnarounds", every=72), "row 1, column every: it lasts 72"),
        ({"cost": 5}, "the cost of tanks and turnarounds alike"),
        ({"discount_rate": "8%"}, "the rate for each hour"),
        ({"discount_rate": 0.08, "time_unit": "months"}, "the rate for each month"),
        ({"discount_rate": 0.08, "time_unit": None}, "the rate for each unit of time"),
        (IN_TONNES | {"time_unit": None}, "the flows have a unit, but the times have none"),
        (IN_TONNES | with_heading("tanks", "volume", "volume (m3)"), "in different units"),
        (with_heading("tanks", "volume", "volume (h)"), "is not that of an amount"),
        (with_heading("parts", "lead_time", "lead_time (d)") | {"time_unit": None}, "not known"),
        (edited("parts", stock=range(10**12)), "row 1, column stock: the list is too long"),
        (edited("components", count=10**6), "row 1, column count: .* to 1,000"),
        (edited("modes", replacement_age=1e-9), "horizon: each run would have about"),
        ({"horizon": 1e15}, "horizon: each run would have about"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        PlantProblem(**TABLES | KEYS | changes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": 20}, "the unit of horizon is not known"),
        ({"horizon": "20 years", "production_value": 3}, "times are in hours and years"),
    ],
)
def test_a_plain_figure_beside_two_units_of_time_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        pumps({}, modes=[{"component": "pump", "mtbf (years)": 2, "mttr (h)": 10}], **keys)


@pytest.mark.parametrize(("count", "modes", "message"), [(1, 500, "200,000"), (1000, 2, "1,000,")])
def test_too_many_modes_are_refused(count, modes, message):
    components = [PUMP | {"subsystem": f"s{at}", "count": count} for at in range(500)]
    rows = [{"component": "pump", "mode": f"m{at}"} | FAILING for at in range(modes)]
    with pytest.raises(InputError, match=message):
        PlantProblem(components, modes=rows, horizon=1)


def test_a_cell_of_a_csv_file_may_be_very_long(tmp_path):
    path = tmp_path / "components.csv"
    path.write_text(f'subsystem,component,mtbf,mttr,notes\ns,c,1000,10,"{"word " * 30_000}"\n')
    assert PlantProblem(path, horizon=10).plant.modes[0].life.mean() == 1000
