"""Rewrites the manual's tables of columns from the declarations. Run it after changing one.

A page marks each as `<!-- columns: MODULE:NAME TABLE -->`, where NAME holds the declarations of a
kind, and ends it with `<!-- end -->`.
"""

import pkgutil
import re
from pathlib import Path

from reliopt.files.inputs.help import as_markdown

PAGES = sorted(Path(__file__).parent.glob("*.md"))

_TABLE = re.compile(r"(<!-- columns: (\S+) (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(page: str) -> str:
    """The text of a page with each marked table as its declarations give it."""

    def table(found: re.Match[str]) -> str:
        inputs = pkgutil.resolve_name(found[2])[found[3]]
        return f"{found[1]}\n{as_markdown(inputs)}\n\n{found[4]}"

    return _TABLE.sub(table, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
