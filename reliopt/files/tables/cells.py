"""Which cells are empty or unreadable."""

import math
from collections.abc import Mapping

UNREAD = "unread column"


class Unreadable(str):
    """Stands for a cell with no one value, such as an error in a workbook. Reading it fails."""

    cause = "the cell shows an error; mend it in the workbook"


def is_empty(cell: object) -> bool:
    """Whether a cell is blank text, None, or the missing value of a data frame."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float):
        return math.isnan(cell)
    return cell is None or (
        not isinstance(cell, int | Mapping) and str(cell) in ("nan", "<NA>", "NaT")
    )
