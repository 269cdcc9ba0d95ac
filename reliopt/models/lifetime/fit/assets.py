"""The table of the assets that are still in service, as a policy or a plan reads it."""

import operator
from collections.abc import Hashable
from numbers import Integral, Real
from typing import cast

from reliopt.core.errors import InputError
from reliopt.core.types import Record
from reliopt.files.tables.numerals import Percentage, is_ambiguous, is_numeral
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.fit.accelerated_fit import fit_under, terms_of_row
from reliopt.models.lifetime.fit.layouts.log import MODE, as_day
from reliopt.models.lifetime.fit.layouts.reader import Samples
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


def assets_in_service(fit: Fit, samples: Samples) -> list[Record]:
    """A row for each named unit in service, with its group, covariates, life, age and last renewal.

    With failure modes, a unit has a row for each. A register passes on its other columns too.
    """
    columns, table = samples.of_units, samples.of_units.table
    if samples.in_service is None or "unit" not in columns.used:
        return []
    unit = columns.used["unit"]
    roles = [role for role in columns.used if role != MODE]
    groups = [columns.used[role] for role in roles if role.split()[0] == "by"]
    covariates = [columns.used[role] for role in roles if role.startswith("covariate")]
    described = [column for column in groups + covariates if column != unit]
    others = columns.left() if table.role == "register" else []
    others = [column for column in others if columns.name(column) not in _OWN_COLUMNS]
    mode_heading = cast("dict[str, str]", fit.reading["used"]).get(MODE, "")
    lives: dict[Hashable, str | None] = {}
    assets = []
    in_service = zip(*(each.tolist() for each in samples.in_service), strict=True)
    for at, age, renewed, mode in sorted(in_service, key=operator.itemgetter(0)):
        row = table.rows[at]
        if not row.has(unit):
            continue
        asset: Record = {"asset": row.text(unit)}
        group = list(map(row.text, groups))
        if samples.modes:
            name = samples.modes.names[mode]
            group.append(name)
            asset = {"asset": f"{row.text(unit)}, {name}", "unit": row.text(unit)}
            asset[mode_heading] = name
        if (key := (*group, *map(row.text, covariates))) not in lives:
            lives[key] = _life_of_row(fit.groups.get(", ".join(group)) if group else fit, row)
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
