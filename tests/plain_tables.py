"""Reads a table by a few plain declarations, for the tests of cells and formats."""

from reliopt import Input
from reliopt.files.reading.session import Reading
from reliopt.models.lifetime.parameters import parameter_inputs

INPUTS = {
    each.name: each
    for each in [
        Input("source", "text", "", headings=["from"]),
        Input("target", "text", "", headings=["to"]),
        *(Input(name, "text", "") for name in ("component", "node")),
        Input("cost", "money", ""),
        Input("weight", "amount", ""),
        Input("day", "date", ""),
        Input("event", "flag", ""),
        Input("lifetime", "distribution", ""),
        *parameter_inputs(),
    ]
}


def read_table(source, inputs, name, **options):
    """The table, unless its file is in doubt. It is not asked whether all of it is used."""
    table = Reading({name: [INPUTS[each] for each in inputs]}, **options).table(name, source)
    if table.doubts:
        raise table.doubts[0]
    return table
