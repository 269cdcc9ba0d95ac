"""The declaration of one input."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

from reliopt.core.errors import InputError, quote, suggest

Dimension = Literal[
    "text",
    "flag",
    "date",
    "number",
    "count",
    "probability",
    "time",
    "distribution",
    "rate",
    "length",
    "rate per length",
    "money",
    "money per time",
    "money per length",
    "amount",
]

ANY_HEADING = "*"
NOT_NUMBERS = ("text", "flag", "date")
_POWERS_OF_TIME = {
    "time": 1,
    "distribution": 1,
    "rate": -1,
    "rate per length": -1,
    "money per time": -1,
}
_POWERS_OF_LENGTH = {"length": 1, "rate per length": -1, "money per length": -1}


@dataclass(frozen=True)
class Input:
    """A column that a table may have. A key of the same name fills its empty cells.

    Parameters
    ----------
    name : str
        The name of the column and of the key.
    dimension : str
        What its cells hold, which decides the units that a heading may give: "text", "flag",
        "date", "number", "count", "probability", "time", "distribution" (of a time), "rate",
        "length", "rate per length", "money", "money per time", "money per length", or "amount"
        for a quantity in a unit of the user's own. Times and rates are converted to the problem's
        unit of time, and lengths to km.
    meaning : str
        A sentence for `help` and the manual.
    headings : sequence of str, optional
        Other headings that mean this input and nothing else.
    ranked : bool, default False
        Whether `headings` are in order of preference, so that a table may have several of them.
    hints : sequence of str, optional
        Words that suggest it. If the input is missing, a column with one of them in its heading is
        refused until the user maps or ignores it. "*" stands for any heading.
    foreign_units : sequence of str, optional
        Units which show that a heading means something else, as kg does for a transition's weight.
    default : object, optional
        The value where neither a cell nor a key gives one.
    required : bool, default False
        Whether every table must have the column, or its key.
    least, most : float, optional
        The range of a number: from 0 up by default, and up to 1 for a probability.
    choices : sequence of str, optional
        The words that a text may be.
    namespace : str, optional
        For a text that names something which other rows refer to. Names of one namespace that
        differ only in case are refused.
    harmless : bool, default False
        Whether no figure depends on it, as with a label. No column is then suspected of being it.
    part_of : str, optional
        The input that this one only qualifies, as a shape does a lifetime. It is refused alone.
    may_recur : bool, default False
        Whether a sum of money may be one for each period, such as a rent. It is read as it stands.
    downtime : bool, default False
        Whether a time is one for which a thing is down. Without a unit, it is refused beside
        lives in cycles or miles.
    spans_problem : bool, default False
        Whether a time spans the whole problem, as a horizon does. Without a unit, it has that of
        the lives.
    usually_yearly : bool, default False
        Whether a rate is mostly given per year, as interest is. Without a unit, it is refused
        beside times in hours, where another rate counts as per hour.

    Examples
    --------
    >>> import reliopt
    >>> reliopt.Input("mttr", "time", "The mean time to repair.", default=0).power_of_time
    1
    """

    name: str
    dimension: Dimension
    meaning: str
    _: KW_ONLY
    headings: Sequence[str] = ()
    ranked: bool = False
    hints: Sequence[str] = ()
    foreign_units: Sequence[str] = ()
    default: object = None
    required: bool = False
    least: float = 0.0
    most: float = math.inf
    choices: Sequence[str] = ()
    namespace: str = ""
    harmless: bool = False
    part_of: str = ""
    may_recur: bool = False
    downtime: bool = False
    spans_problem: bool = False
    usually_yearly: bool = False

    def __post_init__(self) -> None:
        if self.dimension not in get_args(Dimension):
            fix = suggest(self.dimension, get_args(Dimension))
            raise InputError(f"{quote(self.dimension)} is no dimension; {fix}", key=self.name)

    @property
    def power_of_time(self) -> int:
        """1 for a time, -1 for what is per unit of time, and else 0."""
        return _POWERS_OF_TIME.get(self.dimension, 0)

    @property
    def power_of_length(self) -> int:
        """1 for a length, -1 for what is per unit of length, and else 0."""
        return _POWERS_OF_LENGTH.get(self.dimension, 0)


Declarations = Mapping[str, Sequence[Input]]
"""The inputs of each table of a kind, by the name of the table."""
