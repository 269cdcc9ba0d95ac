"""Which cells are empty or unreadable."""

import math
from collections.abc import Mapping

import numpy as np

UNREAD = "unread column"

_NEVER_EMPTY = (int, np.int64, Mapping)


class Unreadable(str):
    """Stands for a cell with no one value, such as an error in a workbook. Reading it fails."""

    cause = "the cell shows an error; mend it in the workbook"


def is_empty(cell: object) -> bool:
    """Whether a cell is blank text, None, or the missing value of a data frame."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float):
        return math.isnan(cell)
    if isinstance(cell, _NEVER_EMPTY):
        return False
    return cell is None or str(cell) in ("nan", "<NA>", "NaT")
