"""The table of the assets that are still in service, as a policy or a plan reads it."""

from collections.abc import Hashable
from numbers import Integral, Real

from reliopt.core.errors import InputError
from reliopt.core.types import Record
from reliopt.files.tables.numerals import Percentage, is_ambiguous, is_numeral
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.fit.accelerated_fit import fit_under, terms_of_row
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.log import as_day
from reliopt.models.lifetime.fit.records import InService
from reliopt.models.lifetime.fit.result import Fit

_OWN_COLUMNS = ("asset", "lifetime", "age", "last_done")


def heading_of(name: str, fit: Fit) -> str:
    """The heading of a column of times, with the unit of the fit if it has one."""
    return f"{name} ({fit._time_unit}s)" if fit._time_unit else name


def as_notation(fit: Fit) -> str:
    """A fitted life as a table or a problem file writes it, under its summary's conditions."""
    if fit.covariates:
        fit = fit_under(fit)
    parameters = ", ".join(f"{name}={value!r}" for name, value in fit.parameters.items())
    return f"{fit.model}({parameters})"


def assets_in_service(fit: Fit, columns: Columns, in_service: InService) -> list[Record]:
    """A row for each named unit in service, with its group, covariates, life, age and last renewal.

    `columns` are those of the table that describes the units. A register passes on its other
    columns too, such as costs.
    """
    if "unit" not in columns.used:
        return []
    table, assets = columns.table, []
    groups = [column for role, column in columns.used.items() if role.split()[0] == "by"]
    covariates = [column for role, column in columns.used.items() if role.startswith("covariate")]
    described = [column for column in groups + covariates if column != columns.used["unit"]]
    others = columns.left() if table.role == "register" else []
    others = [column for column in others if columns.name(column) not in _OWN_COLUMNS]
    lives: dict[Hashable, str | None] = {}
    for at, age, renewed in zip(*(each.tolist() for each in in_service), strict=True):
        row = table.rows[at]
        if not row.has(columns.used["unit"]):
            continue
        if (key := tuple(map(row.text, groups + covariates))) not in lives:
            own = fit.groups.get(", ".join(key[: len(groups)])) if groups else fit
            lives[key] = _life_of_row(own, row)
        asset: Record = {"asset": row.text(columns.used["unit"])}
        asset |= {table.headers[column]: row.text(column) for column in described}
        asset[heading_of("lifetime", fit)] = lives[key]
        asset[heading_of("age", fit)] = age
        asset["last_done"] = as_day(renewed)
        asset |= {table.headers[column]: _passed_on(row, column) for column in others}
        assets.append(asset)
    return assets


def _passed_on(row: Row, column: str) -> str | float | None:
    """A cell as plain data. A number such as 1.234 is read here, as its table settles it."""
    cell = row.cells.get(column)
    if cell is None:
        return None
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return int(cell) if isinstance(cell, Integral) else float(cell)
    if row.table.usual_mark is None and is_numeral(str(cell)) and is_ambiguous(str(cell)):
        return row.plain_number(column)
    return str(cell).removesuffix(" 00:00:00")


def _life_of_row(fit: Fit | None, row: Row) -> str | None:
    """The life under a row's own covariates; None if there is no estimate of it."""
    if fit is None or fit.method == "lower-limit":
        return None
    try:
        return as_notation(fit_under(fit, terms_of_row(fit, row, None)) if fit.covariates else fit)
    except InputError:  # a level whose units all had no time in the records
        return None
