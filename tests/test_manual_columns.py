"""The manual's tables of columns are those of the declarations."""

import runpy
from pathlib import Path

import pytest

COLUMNS = runpy.run_path(str(Path(__file__).parent.parent / "docs/columns.py"))


@pytest.mark.parametrize("page", COLUMNS["PAGES"], ids=lambda page: page.name)
def test_a_page_is_up_to_date(page):
    text = page.read_text("utf-8")
    assert text == COLUMNS["refreshed"](text), "run python docs/columns.py"
