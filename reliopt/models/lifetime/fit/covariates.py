"""Covariates: the conditions, such as a load or a supplier, on which a life depends."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import split_heading

_BOLTZMANN = 8.617333262e-5  # eV per kelvin
_TEMPERATURE = re.compile(
    r"(.*?)[\s_(\[°º]+(?:deg(?:rees?)?[\s_.]*)?(c|f|k|celsius|fahrenheit|kelvin)[)\]]?"
)
_TO_KELVIN = {"c": (273.15, 1.0), "f": (459.67, 5 / 9), "k": (0.0, 1.0)}  # offset and factor
_DEPENDENT = 1e-5  # the share of a term's spread that the earlier terms leave unexplained
_MOST_LEVELS = 100


class Covariate(NamedTuple):
    """A column on which the life depends, and how it does.

    A number has one term in the regression. A factor has one for each level but the first.
    """

    text: str
    transform: str
    """ "log", "arrhenius", "factor", or empty for a plain number."""
    heading: str
    levels: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """The name of each term's coefficient."""
        if self.transform == "factor":
            return [f"{self.text}={level}" for level in self.levels[1:]]
        return [self.text]

    def column_in(self, table: Table) -> str | None:
        """The column of another table that holds this covariate."""
        return column_of(table, self.heading, self.transform)

    def terms_of(self, row: Row, column: str) -> list[float]:
        """The value of each term for a cell."""
        if self.transform == "factor":
            if (level := row.text(column)) not in self.levels:
                cause = f"the fit never saw {quote(level)}, so it has no life for it"
                raise row.error(f"{cause}; {suggest(level, self.levels)}", column)
            return [float(level == each) for each in self.levels[1:]]
        heading = row.table.headers[column]
        ours, theirs = split_heading(self.heading)[1], split_heading(heading)[1]
        may_be_assumed = not (ours and theirs) and "%" not in ours + theirs
        if self.transform != "arrhenius" and ours != theirs and not may_be_assumed:
            cause = f"the life was fitted to {quote(self.heading)}; give this column that unit"
            raise row.error(cause, column)
        row.cell(column)
        is_time = column in row.table.converted
        number = row.plain_number(column) if is_time else row.number(column)
        return transformed(self.transform, np.array([number]), [row], column).tolist()  # type: ignore[no-any-return]

    def value_at(self, terms: Floats) -> float | str:
        """The level or the number, in the unit of the heading, that has these terms."""
        if self.transform == "factor":
            return self.levels[int(terms @ np.arange(1, len(self.levels)))]
        if self.transform == "arrhenius":
            offset, factor = _TO_KELVIN[_temperature(self.heading)[1]]
            return float(1 / (_BOLTZMANN * terms[0] * factor) - offset)
        return float(np.exp(terms[0]) if self.transform == "log" else terms[0])


class Conditions(NamedTuple):
    """The covariates of some records, with the cells that they came from."""

    table: Table
    covariates: list[Covariate]
    columns: list[str]
    values: Floats
    """For each record and covariate, the transformed number or the number of the level."""
    rows: Ints
    """The row of each record."""

    def only(self, kept: Flags | Ints) -> "Conditions":
        """The conditions of some of the records."""
        return self._replace(values=self.values[kept], rows=self.rows[kept])

    def error(self, cause: str, covariate: int, record: int = 0) -> InputError:
        """An error that names the cell of a covariate in a record's row."""
        return self.table.rows[int(self.rows[record])].error(cause, self.columns[covariate])


def design_of(conditions: Conditions, failed: Flags) -> tuple[list[Covariate], Floats]:
    """The covariates with these records' levels in sorted order, and the matrix of their terms.

    Covariates whose effects the records cannot settle are refused.
    """
    covariates, blocks = [], []
    for at, covariate in enumerate(conditions.covariates):
        values = conditions.values[:, at]
        if values.min() == values.max():
            cause = "every record has this value, so its effect on the life cannot be told"
            raise conditions.error(f"{cause}; leave {quote(covariate.text)} out", at)
        if names := covariate.levels:
            codes = np.array(sorted(np.unique(values), key=lambda code: names[int(code)]))
            _check_levels(conditions, at, codes, failed)
            levels = tuple(names[int(code)] for code in codes)
            covariates.append(covariate._replace(levels=levels))
            blocks.append((values[:, None] == codes[1:]).astype(float))
            continue
        if any((values[failed] == end).all() for end in (values.min(), values.max())):
            cause = "units failed only at this value, so its effect on the life has no estimate"
            fix = f"leave {quote(covariate.text)} out, or wait for failures at another"
            raise conditions.error(f"{cause}; {fix}", at, int(failed.argmax()))
        covariates.append(covariate)
        blocks.append(values[:, None])
    _refuse_collinear(conditions, blocks)
    return covariates, np.hstack(blocks)


def stated_terms(
    covariates: Sequence[Covariate], stated: Mapping[str, object]
) -> dict[str, list[float]]:
    """The terms of each covariate, by its text, whose column has a value in `stated`."""
    named = Table("conditions", {name: name for name in stated})
    terms, used = {}, set()
    for covariate in covariates:
        if name := covariate.column_in(named):
            used.add(name)
            has_unit = split_heading(name)[1] or _temperature(name)[1]
            table = Table("conditions", {name: name if has_unit else covariate.heading})
            try:
                terms[covariate.text] = covariate.terms_of(
                    Row(table, "", {name: stated[name]}), name
                )
            except InputError as error:
                raise InputError(error.cause, key=f"conditions.{name}") from None
    for name in stated:
        if name not in used:
            fix = suggest(name, [each.heading for each in covariates])
            raise InputError(f"{quote(name)} is no covariate; {fix}", key="conditions")
    return terms


def column_of(table: Table, name: str, transform: str) -> str | None:
    """The column with a heading. That of a temperature may have any unit, as temp_C has."""
    exact = (column for column, heading in table.headers.items() if heading == name)
    column = next(exact, None) or table.column_headed(name)
    if column or transform != "arrhenius":
        return column
    wanted = _temperature(name)[0]
    return next((c for c, text in table.headers.items() if _temperature(text)[0] == wanted), None)


def _temperature(heading: str) -> tuple[str, str]:
    """The name in a heading, and its unit of temperature: "c", "f", "k" or none."""
    text = heading.strip().casefold().replace("℃", "°c").replace("℉", "°f")
    found = _TEMPERATURE.fullmatch(text)
    return split_heading(found[1] if found else text)[0], found[2][0] if found else ""


def transformed(transform: str, numbers: Floats, rows: Sequence[Row], column: str) -> Floats:
    """The term for the number in each row: itself, its logarithm, or 1 / kT."""
    if not transform:
        return numbers
    cause = "this has no logarithm; give a number above 0"
    if transform == "arrhenius":
        name, unit = _temperature(rows[0].table.headers[column])
        if not unit:
            fix = f"head the column {quote(f'{name} (C)')}, or with F or K"
            raise rows[0].error(f"arrhenius needs the unit of the temperature; {fix}", column)
        offset, factor = _TO_KELVIN[unit]
        numbers = (numbers + offset) * factor
        cause = "this is not above absolute zero; check it, and the unit in the heading"
    if (numbers <= 0).any():
        raise rows[int((numbers <= 0).argmax())].error(cause, column)
    return np.log(numbers) if transform == "log" else 1 / (_BOLTZMANN * numbers)


def _check_levels(conditions: Conditions, at: int, codes: Floats, failed: Flags) -> None:
    """Refuse a factor that has too many levels, or one in which nothing failed."""
    covariate, values = conditions.covariates[at], conditions.values[:, at]
    if len(codes) > _MOST_LEVELS:
        cause = f"this column has {len(codes):,} levels; merge them into at most {_MOST_LEVELS}"
        raise conditions.error(cause, at)
    if (unfailed := ~np.isin(values, values[failed])).any():
        record = int(unfailed.argmax())
        level = quote(covariate.levels[int(values[record])])
        cause = f"no unit of {level} has failed, so its life has no estimate"
        raise conditions.error(f"{cause}; merge it with another level, or leave it out", at, record)


def _refuse_collinear(conditions: Conditions, blocks: list[Floats]) -> None:
    """Refuse a covariate with a term that is a linear function of earlier terms."""
    owners = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    correlations = np.atleast_2d(np.corrcoef(np.hstack(blocks), rowvar=False))
    for term in range(1, len(owners)):
        with_earlier = correlations[:term, term]
        weights = np.linalg.solve(correlations[:term, :term], with_earlier)
        if 1 - weights @ with_earlier < _DEPENDENT**2:
            partners = np.unique(owners[:term][np.abs(weights) > _DEPENDENT])
            names = [conditions.covariates[at].text for at in np.union1d(partners, owners[term])]
            cause = f"the covariates {listed([*map(quote, names)])} are collinear"
            fix = "so their effects cannot be told apart; leave one out"
            raise conditions.error(f"{cause}, {fix}", int(owners[term]))
