"""`report.html`: one file that needs nothing else, and prints well."""

import base64
import io
import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from reliopt._support.numbers import listed
from reliopt.core import standings, sweep, wording
from reliopt.core.plots import Plot
from reliopt.core.result import Result
from reliopt.core.subject import Subject
from reliopt.core.version import VERSION
from reliopt.models.lifetime.fit import wording as fits
from reliopt.report.command import changes, command
from reliopt.report.plots import draw, plots_of

_FEW_ROWS, _MOST_ROWS = 20, 300
_MOST_FRONT_ROWS = 25
_LONGEST_SOURCE = 20_000
_AFTER_THE_PLOTS = {"plant": ("Losses", "Years", "Crews", "Parts", "Read as")}
_DRAWING = threading.Lock()  # matplotlib's settings are global


def render(result: Result, subject: Subject, text: str, folder: Path) -> str:
    """The report of a result. `text` is the content of the problem's file, if there is one."""
    tables = wording.tables(result)
    decision = subject.heading()
    if result.design and not result.solver:
        decision = f"As given: {decision[0].lower()}{decision[1:]}"
    elif result.solver and not result.feasible:
        decision = "No design that meets the limits was found."
        tables = {"The nearest miss": tables["Design"]}
    if result.front:
        tables[f"Some of the front's {len(result.front):,} designs"] = wording.front_sample(
            result, _MOST_FRONT_ROWS
        )
    shown = {name: _table(rows) for name, rows in tables.items() if rows}
    for name in shown.keys() & _AFTER_THE_PLOTS.get(result.kind, ()):
        shown[name]["short"] = False
    return _template("page.html").render(
        decision=wording.printable(decision),
        headline=wording.printable(wording.headline(result)),
        message=wording.printable(result.message),
        metrics=_table(wording.metric_rows(result, result.goals.get("limits", {}))),
        tables=shown,
        account=wording.account(result) if result.solver else "",
        **_common(result, subject, text, folder),
    )


def render_sweep(swept: sweep.Sweep, subject: Subject, text: str, folder: Path) -> str:
    if sweep.compares_solvers(swept):
        return _render_solvers(swept, subject, text, folder)
    tables = {"Runs": sweep.run_rows(swept), "The alternatives": sweep.change_rows(swept)}
    has_baseline = swept.feasible and swept.solver
    tables["The baseline"] = swept.design if has_baseline else []
    return _template("sweep.html").render(
        keys=wording.printable(listed(list(swept.runs[0]["values"]))),
        headline=sweep.headline(swept),
        decision=wording.printable(subject.heading() if has_baseline else swept.message),
        remarks=list(map(wording.printable, sweep.remarks(swept)[:_FEW_ROWS])),
        tables={name: _table(rows) for name, rows in tables.items() if rows},
        account="",
        **_common(swept, subject, text, folder),
    )


def _render_solvers(swept: sweep.Sweep, subject: Subject, text: str, folder: Path) -> str:
    rows = swept.tables["solvers"]
    return _template("solvers.html").render(
        headline=wording.printable(standings.headline(rows)),
        solvers=_table(standings.shown_rows(rows)),
        is_met=any(row["feasible"] for row in rows),
        notes=list(map(wording.printable, standings.notes(rows))),
        runs=_table(sweep.search_rows(swept)),
        account="",
        **_common(swept, subject, text, folder),
    )


def _common(result: Result, subject: Subject, text: str, folder: Path) -> dict[str, Any]:
    """What the report of every result has."""
    plots = plots_of(result, subject.plots).values()
    return {
        "title": wording.printable(subject.title),
        "result": result,
        "plots": [(wording.printable(each.title), _image(each)) for each in plots],
        "command": subject.command or command(result, subject.source, subject.overrides, folder),
        "changes": changes(subject.overrides),
        "warnings": list(map(wording.printable, result.warnings)),
        "source": text[:_LONGEST_SOURCE],
    }


def render_fit(fit: Mapping[str, Any], plots: Sequence[Plot], title: str) -> str:
    """The report of a fit, which is given as plain data."""
    tables: dict[str, Sequence[Mapping[str, Any]]] = {
        "Parameters": fits.parameter_rows(fit),
        "Summary": fits.summary_rows(fit),
        "The models compared": fit["candidates"],
        "Each group": fits.group_rows(fit),
    }
    return _template("fit.html").render(
        title=wording.printable(title),
        headline=fits.headline(fit),
        is_sound=fit["check"].get("fits") and not fit["warnings"],
        reading=wording.printable(fit["reading"]["sentence"]),
        remarks=fits.remarks(fit),
        warnings=list(map(wording.printable, fit["warnings"])),
        tables={name: _table(rows) for name, rows in tables.items() if rows},
        group_remarks=list(map(wording.printable, fits.group_remarks(fit))),
        plots=[(wording.printable(each.title), _image(each)) for each in plots],
        account=fits.account(fit),
        version=VERSION,
    )


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reliopt.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(name)


def _table(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    headings = list(dict.fromkeys(name for row in rows[:_MOST_ROWS] for name in row))
    cells = [[wording.cell(row, name) for name in headings] for row in rows[:_MOST_ROWS]]
    return {
        "headings": [wording.printable(name).replace("_", " ") for name in headings],
        "numeric": [
            any(isinstance(row.get(name), int | float) for row in rows[:_MOST_ROWS])
            for name in headings
        ],
        "rows": cells,
        "short": len(cells) <= _FEW_ROWS,
        "more": len(rows) - len(cells),
    }


def _image(plot: Plot) -> str:
    """As an image, an SVG can run nothing. Its text stays text, in the browser's own fonts."""
    svg, options = (
        io.BytesIO(),
        {"svg.fonttype": "none", "svg.hashsalt": "reliopt", "text.usetex": False},
    )
    with _DRAWING, matplotlib.rc_context(options), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # of glyphs that matplotlib's font lacks
        draw(plot).savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
