"""The declarations of a kind as text, for `help` and for the manual."""

import textwrap
from collections.abc import Callable, Sequence
from typing import TypeVar

from reliopt._support.numbers import listed
from reliopt.files.inputs.declaration import Declarations, Input

Documented = TypeVar("Documented")

_WIDTH = 96
_EXAMPLES = "Examples\n"


def with_inputs(declarations: Declarations) -> Callable[[Documented], Documented]:
    """A decorator that lists each table's inputs in a docstring, before its examples."""

    def add_to_docstring(owner: Documented) -> Documented:
        if owner.__doc__:  # Python may have been told to drop them
            before, examples, after = owner.__doc__.rpartition(_EXAMPLES)
            indent = before[len(before.rstrip(" ")) :]
            notes = textwrap.indent(_as_notes(declarations), indent).lstrip(" ")
            owner.__doc__ = f"{before}{notes}\n\n{indent}{examples}{after}"
        return owner

    return add_to_docstring


def as_markdown(inputs: Sequence[Input]) -> str:
    """The manual's table of the columns of one table."""
    lines = ["| Column | Also headed | Holds | Meaning |", "|---|---|---|---|"]
    for names, each in _grouped(inputs):
        columns = ", ".join(f"`{name}`" for name in names)
        cells = columns, ", ".join(each.headings), each.dimension, _meaning(each)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _as_notes(declarations: Declarations) -> str:
    lines = ["Notes", "-----"]
    for table, inputs in declarations.items():
        lines += [f"The columns of `{table}`. A key of the same name fills empty cells.", ""]
        for names, each in _grouped(inputs):
            also = f" Also headed {listed(list(each.headings))}." if each.headings else ""
            lines.append(f"{', '.join(names)} : {each.dimension}")
            lines.append(textwrap.indent(textwrap.fill(_meaning(each) + also, _WIDTH - 4), "    "))
        lines.append("")
    return "\n".join(lines).rstrip()


def _grouped(inputs: Sequence[Input]) -> list[tuple[list[str], Input]]:
    """The names that share a meaning and a dimension, each group with its first input."""
    groups: dict[tuple[str, str], tuple[list[str], Input]] = {}
    for each in inputs:
        groups.setdefault((each.meaning, each.dimension), ([], each))[0].append(each.name)
    return list(groups.values())


def _meaning(declared: Input) -> str:
    sentences = [declared.meaning]
    if declared.choices:
        sentences.append(f"One of {', '.join(declared.choices)}.")
    if declared.required:
        sentences.append("Required.")
    elif declared.default is not None:
        sentences.append(f"Default: {str(declared.default).lower()}.")
    return " ".join(sentences)
