"""The words for the table `solvers`, which a sweep over solvers or seeds has."""

from collections.abc import Sequence

from reliopt._support.numbers import counted, listed, show, significant
from reliopt.core.types import Record

HYPERVOLUME = "hypervolume"
REFERENCE = "reference "
"""How the columns of the reference point begin. Each ends with the name of an objective."""
SIGNIFICANCE = 0.05

_MEANINGS = {
    "worse": "Worse: its runs lose to those of the best too often for luck.",
    "not clearly worse": "Not clearly worse: luck could explain the gap. More seeds may tell.",
    "too few seeds": "Too few seeds: no outcome of so few runs could rule out luck.",
}


def headline(rows: Sequence[Record]) -> str:
    """Which solver did best, and which others a rank test shows to be worse."""
    names = list(dict.fromkeys(str(row["solver"]) for row in rows))
    if not any(row["feasible"] for row in rows):
        return "No run found a feasible design."
    if len(names) == 1:
        feasible, runs = (sum(int(row[key] or 0) for row in rows) for key in ("feasible", "runs"))
        return f"{names[0]} found a feasible design in {feasible:,} of {counted(runs, 'run')}."
    best = [str(row["solver"]) for row in rows if row["verdict"] == "best"]
    if len(rows) > len(names):
        cases = sum(row["solver"] == names[0] for row in rows)
        wins = [f"{name} in {best.count(name):,}" for name in names if name in best]
        return f"Of {counted(cases, 'case')}, the best or joint best is {listed(wins)}."
    text = f"{listed(best)} did {'best' if len(best) == 1 else 'equally well'}."
    worse = [str(row["solver"]) for row in rows if row["verdict"] == "worse"]
    if worse:
        text += f" By a rank test, {listed(worse)} {'is' if len(worse) == 1 else 'are'} worse."
    if unsettled := [name for name in names if name not in best + worse]:
        text += f" The gap to {listed(unsettled)} could be luck."
    return text


def notes(rows: Sequence[Record]) -> list[str]:
    """How to read the table, as far as it needs saying for these rows."""
    found = list(dict.fromkeys(map(_measure_in_words, rows)))
    if any(row["feasible"] != row["runs"] for row in rows):
        found.append("A run with no feasible design ranks last, and its value is shown as none.")
    if any(row["p_value"] is not None for row in rows):
        found.append(
            "The p-value is the chance that a solver as good as the best would rank so far from it "
            f"by the luck of the seeds (Mann-Whitney U test). It counts if below {SIGNIFICANCE}, "
            "divided by the number of other solvers."
        )
    verdicts = {row["verdict"] for row in rows}
    return found + [meaning for verdict, meaning in _MEANINGS.items() if verdict in verdicts]


def _measure_in_words(row: Record) -> str:
    point = [
        f"{key.removeprefix(REFERENCE)} {show(value)}"
        for key, value in row.items()
        if key.startswith(REFERENCE) and isinstance(value, float)
    ]
    text = f"Runs are compared by {row['metric']}, and {row['better']} is better."
    if point:
        text += f" It is the volume that a front dominates, up to the point {listed(point)}."
    return text


def shown_rows(rows: Sequence[Record]) -> list[Record]:
    """The table for people to read, without what `notes` says of all its rows."""
    has_one_metric = len({row["metric"] for row in rows}) == 1
    shown = []
    for row in rows:
        keys = list(row)[: list(row).index("runs")]
        own = {key: row[key] for key in keys if not _is_in_label(key, row)}
        own["feasible"] = f"{row['feasible']} of {row['runs']}"
        if not has_one_metric:
            own["metric"] = row["metric"]
        for key in ("median", "best", "worst"):
            own[key] = "none" if row[key] is None else row[key]
        p_value = row["p_value"]
        own["p-value"] = significant(p_value, 2) if isinstance(p_value, float) else ""
        shown.append(own | {"verdict": row["verdict"]})
    return shown


def _is_in_label(key: str, row: Record) -> bool:
    return f", {key.removeprefix('solver.')} = " in str(row["solver"]) and key != "solver"
