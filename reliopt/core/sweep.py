"""What `sweep` returns, and the words for it."""

import collections
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

from reliopt._support.numbers import counted, evenly_spaced, listed, rough, show, significant
from reliopt.core import standings, wording
from reliopt.core.display import MOST_ROWS, Summary
from reliopt.core.result import Result, metrics_in_one_row
from reliopt.core.types import Cell, FrontEntry, History, Record, Status

_MOST_METRICS = 4
_BUDGETS = ("solver.max_evaluations", "solver.time_limit", "solver.replications")
_VERDICTS = {"infeasible": "breaks a limit", "unknown": "may break a limit"}


class Outcome(TypedDict):
    """How one design does in one run. Its keys mean what they do in a `Result`."""

    status: Status
    message: str
    metrics: dict[str, float]
    bounds: dict[str, list[float]]
    standard_errors: dict[str, float]
    confidence_intervals: dict[str, list[float]]
    numerical_errors: dict[str, float]
    regret: NotRequired[float]


class SweepRun(Outcome):
    """The best design for one combination of values."""

    values: dict[str, object]
    design: list[Record]
    decision: int | None
    change: str
    baseline: Outcome | None
    evaluations: NotRequired[int]
    rejected_early: NotRequired[int]
    history: NotRequired[History]
    front: NotRequired[list[FrontEntry]]
    hypervolume: NotRequired[float]


class Contest(NamedTuple):
    """The runs of a sweep that have one problem and one budget, and so can be compared."""

    case: str
    """The values that they share, in words."""
    places: dict[str, list[int]]
    """For each solver, the places of its runs in the sweep."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Result):
    """The best design for each value of some keys, beside that of the problem as it stands.

    It is the `Result` of the problem as it stands, whose design is called the baseline, with the
    `runs` added. `sweep` and `load_result` return one.

    Parameters
    ----------
    runs : list of dict
        One for each combination of values, in which the last key changes fastest. Each has:

        - `values`: the value of each key.
        - `status`, `message`, `design`, `metrics`, `bounds`, `standard_errors`,
          `confidence_intervals` and `numerical_errors`: as in a `Result`, for those values.
        - `decision`: a number that runs with the same design share. It is 0 for the baseline, and
          None without a feasible design.
        - `change`: how the design differs from the baseline, in words.
        - `baseline`: how the baseline would fare there, with the same keys from `status` on, but
          for `design`. With one objective, its `regret` is how much worse it is than the run's
          design, if both are feasible. It is None if the problem as it stands has no baseline.
        - `evaluations`, `rejected_early`, `history`, `front` and, with several objectives,
          `hypervolume`: only where `solver.name` or `solver.seed` is varied.
    kind, status, message, design, metrics, bounds, standard_errors, confidence_intervals
        Of the problem as it stands.
    numerical_errors, front, solver, goals, settings, inputs, version
        Likewise.
    warnings : list of str
        Those of all the runs.
    tables : dict
        Those of the baseline, with `runs` and `run_designs`, which hold the runs as flat rows.
        Where `solver.name` or `solver.seed` is varied, `solvers` compares the solvers.

    Examples
    --------
    >>> import reliopt
    >>> swept = reliopt.sweep(reliopt.copy_example("fyffe"), {"limits.weight.max": [170, 191]})
    >>> [(run["decision"], run["baseline"]["status"]) for run in swept.runs]
    [(1, 'infeasible'), (0, 'feasible')]
    """

    runs: list[SweepRun] = field(default_factory=list)

    def _summary(self) -> Summary:
        notes = [wording.warning_note(self.warnings)]
        if compares_solvers(self):
            solvers = self.tables["solvers"]
            table = {"tables['solvers']": standings.shown_rows(solvers)}
            return Summary(standings.headline(solvers), notes + standings.notes(solvers), table)
        rows, keys = run_rows(self), list(self.runs[0]["values"]) if self.runs else []
        if len(keys) > 2:  # so that there is room for the answers
            notes.append(f"The values are of {listed(keys)}.")
            rows = [{"values": ", ".join(map(row.pop, keys))} | row for row in rows]
        changes = [
            {"design": row["design"], "change": [*row.values()][1]} for row in change_rows(self)
        ]
        places, half = range(len(rows)), MOST_ROWS // 2
        shown = evenly_spaced(places, MOST_ROWS)
        varied = [key for key in keys if len({str(run["values"][key]) for run in self.runs}) > 1]
        if len(varied) > 1:  # equal steps through a grid could meet one value of a key each time
            shown = sorted({*places[:half], *places[-half:]})
        named = {rows[at].get("design") for at in shown}
        met = [at for at, row in enumerate(changes) if row["design"] in named]
        chosen = {"runs": shown, "alternatives": met if len(changes) > MOST_ROWS else []}
        return Summary(headline(self), notes, {"runs": rows, "alternatives": changes}, chosen)


def compares_solvers(swept: Sweep) -> bool:
    return bool(swept.tables.get("solvers"))


def contests(runs: Sequence[SweepRun], usual_solver: str) -> list[Contest]:
    """Group the searches by case, and then by solver. A solver's other settings are part of it."""
    found: dict[tuple[str, int], Contest] = {}
    repeats: collections.Counter[str] = collections.Counter()  # two tables may read alike in words
    for at, run in enumerate(runs):
        if "history" not in run:
            continue
        values = dict(run["values"])
        repeats[in_words(values)] += 1
        repeat = repeats[in_words(values)]
        name = str(values.pop("solver.name", usual_solver))
        values.pop("solver.seed", None)
        tuning = [key for key in values if key.startswith("solver.") and key not in _BUDGETS]
        if settings := {key.removeprefix("solver."): values.pop(key) for key in tuning}:
            name += f", {in_words(settings)}"
        case = in_words(values)
        found.setdefault((case, repeat), Contest(case, {})).places.setdefault(name, []).append(at)
    return list(found.values())


def search_rows(swept: Sweep) -> list[Record]:
    """A row for each run of a sweep that compares solvers, for people to read."""
    rows = []
    for run in (run for run in swept.runs if "history" in run):
        row: Record = {key: value_text(value) for key, value in run["values"].items()}
        metric, steps = run["history"]["metric"], run["history"]["steps"]
        row["status"] = run["status"]
        row[f"{metric} (result)" if metric in row else metric] = steps[-1][1] if steps else ""
        if "hypervolume" in run:
            row["designs"] = len(run["front"])
        rows.append(
            row | {"evaluations": run["evaluations"], "rejected early": run["rejected_early"]}
        )
    return rows


def shown_metrics(swept: Sweep) -> list[str]:
    """The objectives, or else the first metrics. Near 1, only unreliability shows a difference."""
    objectives = [*swept.goals.get("minimize", ()), *swept.goals.get("maximize", ())]
    for run in swept.runs:  # the objectives themselves may vary
        for given in (run["values"].get(key, []) for key in ("minimize", "maximize")):
            objectives += given if isinstance(given, list) else [str(given)]
    names = (wording.telling_metric(swept, name) for name in objectives or swept.metrics)
    return list(dict.fromkeys(names))[:_MOST_METRICS]


def headline(swept: Sweep) -> str:
    runs = swept.runs
    if not swept.solver:
        return f"The model in {counted(len(runs), 'run')}, with nothing to choose."
    decisions = [run["decision"] for run in runs]
    others, kept = len({*decisions} - {0, None}), decisions.count(0)
    text = f"The baseline design stays the choice in {kept:,} of {counted(len(runs), 'run')}."
    if not swept.feasible:
        text = "The problem as it stands has no feasible design."
    if others:
        text += f" The runs choose {counted(others, 'alternative')}."
    if none := decisions.count(None):
        text += f" No feasible design was found in {counted(none, 'run')}."
    return text


def value_text(value: object) -> str:
    return "true" if value is True else "false" if value is False else wording.printable(value)


def run_rows(swept: Sweep) -> list[dict[str, Any]]:
    """A row for each run, for people to read."""
    names, rows = shown_metrics(swept), []
    for run in swept.runs:
        row = {key: value_text(value) for key, value in run["values"].items()}
        row["status"], is_known = run["status"], run["decision"] is not None or not swept.solver
        for name in (name for name in names if is_known and name in run["metrics"]):
            row[f"{name} (result)" if name in row else name] = wording.in_brief(run, name)
        if swept.solver:
            row["design"] = _design_name(run["decision"])
        if run["baseline"]:
            row["if you keep the baseline"] = _fate(run["baseline"], run)
        rows.append(row)
    order = max(rows, key=len, default={})
    return [{name: row.get(name, "") for name in dict.fromkeys([*order, *row])} for row in rows]


def _design_name(decision: int | None) -> str:
    return "" if decision is None else f"alternative {decision}" if decision else "baseline"


def _fate(baseline: Outcome, run: SweepRun) -> str:
    if not baseline["metrics"]:
        return "cannot be built" if baseline["status"] == "infeasible" else "could not be evaluated"
    if baseline["status"] in _VERDICTS or run["decision"] == 0:
        return _VERDICTS.get(baseline["status"], "")
    if "regret" not in baseline:
        return "meets the limits"
    if any(baseline["standard_errors"].values()):
        return f"worse by about {rough(baseline['regret'])}"
    is_bounded = any(
        each["bounds"].keys() - each["numerical_errors"].keys() for each in (baseline, run)
    )
    text = f"worse by {show(significant(baseline['regret'], 5))}"
    if run["values"].keys() & {"minimize", "maximize"}:
        text += " in that objective"
    return f"{text}, by worst bounds" if is_bounded else text


def change_rows(swept: Sweep) -> list[dict[str, str]]:
    """A row for each design other than the baseline."""
    changes = {run["decision"]: run["change"] for run in swept.runs if run["decision"]}
    heading = "how it differs from the baseline" if swept.feasible else "what it is"
    return [{"design": _design_name(n), heading: text} for n, text in changes.items()]


def remarks(swept: Sweep) -> list[str]:
    """Why a run has no feasible design, or why the baseline has no metrics in it."""
    found = []
    for run in swept.runs:
        if run["message"] and run["status"] in ("infeasible", "unknown"):
            found.append(f"At {in_words(run['values'])}: {run['message']}")
        elif (baseline := run["baseline"]) and not baseline["metrics"]:
            found.append(f"At {in_words(run['values'])}, of the baseline: {baseline['message']}")
    return found


def in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in values.items())


def as_cell(value: object) -> Cell:
    return value if isinstance(value, int | float) else str(value)


def flat_tables(runs: Sequence[SweepRun], is_search: bool) -> dict[str, list[Record]]:
    """The runs and their designs, as rows for a spreadsheet. A nearest miss is left out."""
    rows: list[dict[str, Any]] = []
    for number, run in enumerate(runs, 1):
        row: dict[str, Any] = {"run": number}
        for key, value in run["values"].items():
            row[f"{key} (key)" if key in row else key] = as_cell(value)
        own = {key: run.get(key) for key in ("status", "decision", "change", "message")}
        for key in ("evaluations", "rejected_early", "hypervolume"):
            if key in run:
                own[key] = run.get(key)
        own |= metrics_in_one_row(run) if run["decision"] is not None or not is_search else {}
        if baseline := run["baseline"]:
            theirs = {key: baseline.get(key) for key in ("status", "message", "regret")}
            own |= {f"baseline {k}": v for k, v in (theirs | metrics_in_one_row(baseline)).items()}
        rows.append(row | {f"{k} (result)" if k in row else k: v for k, v in own.items()})
    chosen = [(at, run) for at, run in enumerate(runs, 1) if run["decision"] is not None]
    designs = [{"run": at, **row} for at, run in chosen for row in run["design"]]
    return {"runs": rows, "run_designs": designs}
