"""Reads the tables of a user's own kind as the built-in kinds read theirs."""

from collections.abc import Mapping, Sequence

from reliopt.core.types import TableLike
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.models.lifetime.reading import read_distribution
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.policies.custom.lifetime import Lifetime


def read(
    table: TableLike,
    inputs: Sequence[Input],
    *,
    name: str = "table",
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    defaults: Mapping[str, object] | None = None,
    time_unit: str | None = None,
) -> list[dict[str, object]]:
    """Read a table by the declarations of its columns.

    In the constructor of a `Problem`, this also gives the problem its files, the digest of their
    cells, and the table `read_as` of its results.

    Parameters
    ----------
    table : list of dict, data frame or path
        The rows, or a CSV file or workbook that holds them.
    inputs : sequence of Input
        The columns that it may have.
    name : str, default "table"
        What errors call a table that is not a file.
    columns : dict, optional
        The heading that an input has in the table: ``{"part": "Stock code"}``.
    ignore : str or list of str, optional
        Headings to pass over, or "unused" for all that name no input.
    defaults : dict, optional
        A value for an input, which fills the rows that lack it.
    time_unit : str, optional
        The unit to which times and rates are converted, and that plain numbers have.

    Returns
    -------
    list of dict
        For each row, the value of every input, or else its default. Lengths are in km. A
        distribution has the methods of a `lifetime` in a policy of your own.

    Raises
    ------
    InputError
        If a cell cannot be read, or the table has two readings. It lists every correction.

    Examples
    --------
    >>> import reliopt
    >>> inputs = [reliopt.Input("mtbf", "time", "The mean life.", required=True)]
    >>> reliopt.read([{"MTBF (weeks)": 2}], inputs, time_unit="days")
    [{'mtbf': 14.0}]
    """
    lives = [each.name for each in inputs if each.dimension == "distribution"]
    numbers = [each.name for each in inputs if each.power_of_time and each.name not in lives]
    parameters = parameter_inputs(*(each.name for each in inputs)) if lives else []
    declarations = {name: [*inputs, *parameters]}
    with Reading(declarations, columns=columns, ignore=ignore, defaults=defaults) as reading:
        rows = reading.table(name, table)
        read_time_unit(rows, time_unit, lives, numbers)
        return [{each.name: _value(row, each) for each in inputs} for row in rows]


def _value(row: Row, declared: Input) -> object:
    if declared.dimension == "distribution" and (row.has(declared.name) or declared.required):
        return Lifetime(read_distribution(row, declared.name))
    return row.value(declared.name)
