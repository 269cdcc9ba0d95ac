"""The words for how sure an answer is."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from reliopt._support.numbers import (
    counted,
    evenly_spaced,
    rough,
    show,
    show_limit,
    show_sampled,
    significant,
)
from reliopt.core.errors import quote
from reliopt.core.read_as import READ_AS, not_literal
from reliopt.core.types import Interval, SolverRecord

Record = Mapping[str, Any]

_LONG_COUNT = 10**16  # from here on, a float would lose digits
_FOR_PLANS_ONLY = ("cost_curve", "curve_unit")  # columns of a policy's tasks, too long to show
_NEVER_JOINED = (READ_AS, "ranges")
_SEARCHED = {
    "optimal": "Optimal: it is proven that no design is better.",
    "feasible": "Feasible: the best design found. A better one may exist.",
    "infeasible": "Infeasible: this is proven.",
    "unknown": "Unknown: no design was found, but that is no proof that there is none.",
}
_GIVEN = {
    "feasible": "Feasible: the design meets every limit.",
    "infeasible": "Infeasible: the design breaks a limit.",
    "unknown": "Unknown: the design is not proven to meet every limit.",
}
VERDICTS = {
    "reliable": "Reliable: it is proven to reach the threshold.",
    "unreliable": "Unreliable: it is proven to fall short of the threshold.",
    "undecided": "Undecided: the threshold lies between the bounds.",
}
_STOPS = {
    "converged": "stopped when it no longer improved",
    "error": "was stopped by an error",
    "exhausted": "tried every design",
    "interrupted": "was interrupted",
    "max-evaluations": "stopped at the limit on evaluations",
    "proven": "stopped with a proof",
    "time-limit": "stopped at the time limit",
}


class Measured(Protocol):
    @property
    def metrics(self) -> Mapping[str, float]: ...

    @property
    def bounds(self) -> Mapping[str, Interval]: ...

    @property
    def standard_errors(self) -> Mapping[str, float]: ...


class Answer(Measured, Protocol):
    """What is read of a `Result`, which puts itself into these words."""

    @property
    def kind(self) -> str: ...

    @property
    def status(self) -> str: ...

    @property
    def design(self) -> Sequence[Record]: ...

    @property
    def front(self) -> Sequence[Record]: ...

    @property
    def tables(self) -> Mapping[str, Sequence[Record]]: ...

    @property
    def settings(self) -> Record: ...

    @property
    def solver(self) -> SolverRecord: ...


def is_tree(result: Answer) -> bool:
    """Whether it is the analysis of a fault tree, which has no design and no limits."""
    return result.kind == "tree" and "top" in result.settings


def _top_event(result: Answer) -> str:
    """The probability of a tree's top event, in a sentence."""
    time, unit = result.settings["time"], result.settings["time_unit"]
    when = ""
    if time is not None:
        when = f" at {printable(time)} {unit}{'s' * (time != 1)}"
        when = when if unit else f" at time {printable(time)}"
    subject = f"The probability of {quote(result.settings['top'])}{when}"
    if ends := result.bounds.get("probability"):
        return f"{subject} is proven to lie between {show(ends[0])} and {show(ends[1])}."
    return f"{subject} is {value(result, 'probability')}."


def headline(result: Answer) -> str:
    """The verdict, and the chance of each limit that uncertain figures put in doubt."""
    verdict, ranges = _verdict(result), result.tables.get("ranges", ())
    if not is_tree(result) and any(_is_best_estimate(result, row) for row in ranges):
        verdict = verdict.replace(":", " at the best estimate of each fit:", 1)
    chances = [
        f"The limit on {row['metric']} holds with {chance_in_words(row['chance'])}."
        for row in ranges
        if row.get("chance") is not None
    ]
    return " ".join([verdict, *chances])


def chance_in_words(chance: float) -> str:
    """A chance that draws gave, which never reads as a certainty."""
    if not 0.01 <= chance <= 0.99:
        return "a chance above 0.99" if chance > 0.5 else "a chance below 0.01"
    return f"a chance of {show(round(chance, 2 if chance < 0.9 else 3))}"


def _is_best_estimate(measured: Measured, row: Record) -> bool:
    """Whether a row of `ranges` has another mean than its metric, as where fits were drawn."""
    return bool(row["mean"] != measured.metrics.get(row["metric"], row["mean"]))


def _range_of(measured: Measured, metric: str) -> Record | None:
    ranges = getattr(measured, "tables", {}).get("ranges", ())
    return next((row for row in ranges if row["metric"] == metric), None)


def _exactness(measured: Measured, metric: str) -> str:
    """What a metric is that has no error of its own."""
    if (row := _range_of(measured, metric)) is None:
        return "exact"
    return "best estimate" if _is_best_estimate(measured, row) else "exact mean"


def _verdict(result: Answer) -> str:
    if is_tree(result):
        return _top_event(result)
    if result.front and result.status == "optimal":
        return "Optimal: the front is proven complete."
    return (_SEARCHED if result.solver else _GIVEN)[result.status]


def telling_metric(measured: Measured, metric: str) -> str:
    """The metric to compare designs by. Near 1, only the complement shows any difference."""
    has_complement = metric == "reliability" and "unreliability" in measured.metrics
    return "unreliability" if has_complement else metric


def value(measured: Measured, metric: str) -> str:
    if isinstance(count := measured.metrics[metric], int) and count >= _LONG_COUNT:
        return str(count)
    return show_sampled(measured.metrics[metric], measured.standard_errors.get(metric, 0.0))


def certainty(measured: Measured, metric: str) -> str:
    """How sure a metric is: exact, sampled, bounded or approximate."""
    words = "; ".join(full for full, _ in _doubts(measured, metric)) or _exactness(measured, metric)
    if row := _range_of(measured, metric):
        low, high = (_three_digits(row[end]) for end in ("p05", "p95"))
        words += f"; the uncertain figures give {low} to {high} (5% to 95%)"
    return words


def _three_digits(number: float) -> str:
    """Three digits of a number or, just below 1, of what it lacks."""
    return show(1 - significant(1 - number, 3) if 0.9 < number < 1 else significant(number, 3))


def _doubts(measured: Measured, metric: str) -> Iterator[tuple[str, str]]:
    """What keeps a metric from being exact, each in full and in brief."""
    interval = getattr(measured, "confidence_intervals", {}).get(metric)
    numerical = getattr(measured, "numerical_errors", {})
    if (error := measured.standard_errors.get(metric, 0.0)) or interval:
        full = f"sampled estimate, standard error {rough(error)}"
        if error and interval:
            lower, upper = (show_sampled(end, error) for end in interval)
            full += f"; {lower} to {upper} with 95% confidence"
        yield full, f"sampled, standard error {rough(error)}"
    if metric in numerical:
        yield f"approximate, numerical error up to about {rough(numerical[metric])}", "approximate"
    elif metric in measured.bounds:
        lower, upper = map(show, measured.bounds[metric])
        yield f"bounded, proven between {lower} and {upper}", f"bounded, {lower} to {upper}"


def in_brief(entry: Mapping[str, Any], metric: str) -> str:
    """A metric of a design on a front, with its error or its bounds if it has them."""
    if error := entry.get("standard_errors", {}).get(metric):
        return f"{show_sampled(entry['metrics'][metric], error)} +/- {rough(error)}"
    return " to ".join(map(show, entry.get("bounds", {}).get(metric, [entry["metrics"][metric]])))


def metric_rows(measured: Measured, limits: Mapping[str, Mapping[str, float]]) -> list[Record]:
    rows = [
        {"metric": name, "value": value(measured, name), "certainty": certainty(measured, name)}
        for name in measured.metrics
    ]
    for row in (row for row in rows if row["metric"] in limits):
        row["limit"] = show_limit(**limits[row["metric"]])
    return list(rows)


def brief_metric_rows(measured: Measured) -> list[Record]:
    """Rows with a short form of the certainty, for a narrow table."""
    rows: list[Record] = []
    for name in measured.metrics:
        sure = next((brief for _, brief in _doubts(measured, name)), _exactness(measured, name))
        rows.append({"metric": name, "value": value(measured, name), "certainty": sure})
    return rows


def warning_note(warnings: Sequence[str]) -> str:
    return f"{counted(len(warnings), 'warning')}: {' | '.join(warnings)}" if warnings else ""


def front_sample(result: Answer, most: int) -> list[Record]:
    shown = evenly_spaced(result.front, most)
    return [{name: in_brief(entry, name) for name in entry["metrics"]} for entry in shown]


def tables(result: Answer) -> dict[str, Sequence[Record]]:
    """The design, and then the other tables. One with the same rows as the design joins it."""
    named = dict(result.tables)
    if READ_AS in named:
        named[READ_AS] = not_literal(named[READ_AS])
    if is_tree(result):
        return {name.replace("_", " ").capitalize(): rows for name, rows in named.items() if rows}
    found: dict[str, Sequence[Record]] = {"Design": result.design}
    for name, rows in named.items():
        if not rows:
            continue
        if "cost_curve" in rows[0]:
            rows = [{k: v for k, v in row.items() if k not in _FOR_PLANS_ONLY} for row in rows]
        key, first = next(iter(rows[0])), name == next(iter(named)) not in _NEVER_JOINED
        if len(rows) == 1 and first:
            rows = [{k: v for k, v in rows[0].items() if k not in result.metrics}]
        alike = [row.get(key) for row in rows] == [row.get(key) for row in result.design]
        if alike and first:
            found["Design"] = _joined(result.design, rows)
        else:
            found[name.replace("_", " ").capitalize()] = rows
    return found


def _joined(design: Sequence[Record], table: Sequence[Record]) -> list[Record]:
    """Both side by side, without the columns of a table of subsystems that would say nothing."""
    rows = [{**own, **more} for own, more in zip(design, table, strict=True)]
    idle = {"units"} if all(row.get("units") == row.get("count") for row in rows) else set()
    if "strategy" not in design[0] and all(row.get("strategy") == "active" for row in rows):
        idle.add("strategy")
    return [{name: row[name] for name in row if name not in idle} for row in rows]


def cell(row: Record, name: str) -> str:
    """Six digits, or more where they would round a probability to 1."""
    value = row.get(name)
    if isinstance(value, float) and name != "value" and not 0.999 < value < 1:
        return show(significant(value, 6))
    is_worked_out = name in row and row.get("cost_rate", 0) is not None
    return "never" if value is None and name == "interval" and is_worked_out else printable(value)


def account(result: Answer) -> str:
    """How the search went, in a sentence."""
    solver = result.solver
    if not solver["evaluations"] and solver["stopped"] in ("proven", "exhausted", "converged"):
        return f"Settled without a search, in {solver['seconds']:.1f} s."
    tried = counted(solver["evaluations"], "evaluation")
    rejected = f", {solver['rejected_early']:,} rejected early" if solver["rejected_early"] else ""
    return (
        f"Solver {solver['name']} with seed {solver['seed']} {_STOPS[solver['stopped']]}: "
        f"{tried}{rejected}, in {solver['seconds']:.1f} s."
    )


def printable(cell: object) -> str:
    """A cell or a message as text that cannot steer a terminal."""
    text = show(cell) if isinstance(cell, float) else "" if cell is None else str(cell)
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )
