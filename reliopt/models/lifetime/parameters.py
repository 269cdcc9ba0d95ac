"""The columns from which a distribution may read its parameters."""

from reliopt.files.inputs.declaration import Dimension, Input
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.families import FAMILIES, PARAMETERS
from reliopt.models.lifetime.notation import Notation

TIMES = ("scale", "location", "mean", "sd", "min", "mode", "max", "scale_1", "scale_2")
"""The parameters that are times."""
_DIMENSIONS: dict[str, Dimension] = {**dict.fromkeys(TIMES, "time"), "rate": "rate"}
_HEADINGS = {"scale": ("weibull scale", "characteristic life"), "shape": ("weibull shape",)}
STAND_INS = {"rate": "failure_rate", "mean": "mtbf"}
"""The columns of a component that serve as a parameter which has no column of its own."""


def parameter_inputs(*but: str) -> list[Input]:
    """Their declarations, but for any names that a kind declares with a meaning of its own."""
    return [
        Input(
            name,
            _DIMENSIONS.get(name, "amount"),
            "A parameter of the row's distribution.",
            headings=_HEADINGS.get(name, ()),
            harmless=True,
            part_of="lifetime" if name == "shape" else "",
        )
        for name in PARAMETERS
        if name not in but
    ]


def parameter_columns(table: Table, notation: Notation) -> set[str]:
    """The columns from which a distribution may take the parameters that it requires."""
    required = (name for form in FAMILIES.get(notation.family, []) for name in form.required)
    written = (notation.given.get(name, name) for name in (*required, *notation.given))
    sources = (column_named(table, name) for name in written if isinstance(name, str))
    return {source for source in sources if source}


def column_named(table: Table, name: str) -> str | None:
    """The column that a parameter reads. A rate may be the failure_rate, and a mean the mtbf."""
    if table.has(name):
        return name
    if column := table.column_headed(name):
        return column
    stand_in = STAND_INS.get(name, name)
    return stand_in if table.has(stand_in) else None
