"""Reads an instance of RTE's ROADEF/EURO 2020 challenge, one intervention at a time."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.identity import note_file
from reliopt.files.json_stream import JsonStream
from reliopt.files.text import read_bytes
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs.times import MOST_PERIODS
from reliopt.plan.model import Needs, Plan, Resources, Risk, Tasks, spread
from reliopt.plan.supply import Supply

_NEEDED = ("Resources", "Interventions", "T", "Scenarios_number", "Quantile", "Alpha")
_KEYS = (*_NEEDED, "Seasons", "Exclusions", "ComputationTime")
_TOLERANCE = 1e-5


class _Figures(NamedTuple):
    """Entries by period and start, both from 0. Each has `sizes` of the `values`."""

    periods: Ints
    starts: Ints
    sizes: Ints
    values: Floats


class _Intervention(NamedTuple):
    latest: int
    durations: Ints
    workloads: dict[str, _Figures]
    risks: _Figures


def is_rte(tasks: object) -> bool:
    return isinstance(tasks, str | Path) and Path(tasks).suffix.casefold() == ".json"


@contextmanager
def _at(path: Path, where: str) -> Iterator[None]:
    """Turn what goes wrong in reading some part of the file into an error that names it."""
    try:
        yield
    except InputError as error:
        error.place = error.place or f"{path}, {where}"
        raise
    except KeyError as error:
        raise InputError(f"the key {error} is missing", place=f"{path}, {where}") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError) as error:
        cause = f"this is not as RTE's format has it ({error})"
        raise InputError(cause, place=f"{path}, {where}") from None


@gc_paused()
def read_rte(path: Path, calendar: Calendar) -> Plan:
    keys, found = _load(path)
    with _at(path, "T, Scenarios_number, Quantile and Alpha"):
        periods, scenarios = _whole(keys["T"]).item(), _whole(keys["Scenarios_number"])
        quantile, alpha = float(keys["Quantile"]), float(keys["Alpha"])
        if not 1 <= periods <= MOST_PERIODS or scenarios.shape != (periods,) or scenarios.min() < 1:
            raise InputError("each of the T periods needs one scenario or more")
        if not (0 < quantile <= 1 and 0 <= alpha <= 1):
            raise InputError("Quantile and Alpha must lie between 0 and 1")
    names, places = list(found), [f"{path}, intervention {name}" for name in found]
    tasks = Tasks.done_once(names, places, np.ones((len(names), periods), np.int32))
    for at, (name, each) in enumerate(found.items()):
        with _at(path, f"intervention {name}"):
            if len(each.durations) < min(each.latest, periods) or each.durations.min() < 1:
                raise InputError("Delta needs a duration of 1 or more for each start up to tmax")
            tasks.durations[at, : len(each.durations)] = each.durations[:periods].clip(max=1e6)
            tasks.windows[at, 1] = each.latest
    resources = _resources(path, keys, found, tasks)
    ranks = np.array([math.ceil(quantile * each) - 1 for each in scenarios.tolist()])
    risk = _risk(path, found, tasks, Risk(*[np.zeros(0)] * 3, scenarios, ranks, alpha))  # type: ignore[arg-type,call-arg]
    closed, setups = np.zeros(periods, bool), np.zeros((periods, 1))
    return Plan(calendar, tasks, closed, resources, [""], setups, Supply(), risk=risk)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            yield chunk


def _load(path: Path) -> tuple[dict[str, Any], dict[str, _Intervention]]:
    """The small keys as they are, and the interventions as arrays."""
    keys, found = dict[str, Any](), dict[str, _Intervention]()
    try:
        note_file(path, lambda: _chunks(path))
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            stream = JsonStream(file, str(path))
            for key in stream.keys():  # noqa: SIM118
                keys[key] = None if key == "Interventions" else stream.value()
                for name in stream.keys() if key == "Interventions" else ():
                    with _at(path, f"intervention {name}"):
                        if name in found:
                            raise InputError("two interventions have this name")
                        found[name] = _intervention(stream.value())
            stream.close()
    except OSError:
        read_bytes(path)  # which says why
        raise
    if missing := [key for key in _NEEDED if key not in keys] or ["Interventions"] * (not found):
        cause = f"it has no {missing[0]}, so it is not one of RTE's files; other tasks are a table"
        raise InputError(cause, place=str(path))
    for key in keys.keys() - _KEYS:
        warn(f"{path}: the key {quote(key)} is not used; {suggest(key, _KEYS)}")
    return keys, found


def _whole(given: Any) -> Ints:
    values = np.array(given, float)
    if not (np.abs(values) < 2**31).all() or (values != np.floor(values)).any():
        raise InputError(f"{quote(given)} must be whole")
    return values.astype(np.int64)


def _intervention(given: Mapping[str, Any]) -> _Intervention:
    workloads = {name: _figures(each, False) for name, each in given["workload"].items()}
    if any((each.values < 0).any() for each in workloads.values()):
        raise InputError("a workload is negative")
    latest, durations = _whole(given["tmax"]).item(), _whole(given["Delta"]).ravel()
    return _Intervention(latest, durations, workloads, _figures(given["risk"], True))


def _figures(given: Mapping[str, Mapping[str, Any]], are_lists: bool) -> _Figures:
    chain = itertools.chain.from_iterable
    periods = np.fromiter(map(int, given), np.int64).repeat([len(each) for each in given.values()])
    starts = np.fromiter(map(int, chain(given.values())), np.int64)
    cells = list(chain(each.values() for each in given.values()))
    sizes = np.fromiter(map(len, cells), np.int64) if are_lists else np.ones(len(cells), np.int64)
    values = np.fromiter(chain(cells) if are_lists else cells, float, sizes.sum())
    if not (np.abs(values) < 1e100).all():
        raise InputError("a workload or a risk is no finite number")
    return _Figures(periods - 1, starts - 1, sizes, values)


def _under_way(figures: _Figures, tasks: Tasks, task: int) -> Ints:
    """The entries that count: those of a start by tmax, in a period of its work."""
    starts, periods = figures.starts, tasks.durations.shape[1]
    if (
        len(starts)
        and not 0 <= min(starts.min(), figures.periods.min()) <= figures.periods.max() < periods
    ):
        raise InputError(f"a period or a start is not from 1 to {periods}")
    steps, durations = figures.periods - starts, tasks.durations[task, starts.clip(max=periods - 1)]
    return np.flatnonzero((starts < tasks.windows[task, 1]) & (steps >= 0) & (steps < durations))


def _resources(
    path: Path, keys: Mapping[str, Any], found: Mapping[str, _Intervention], tasks: Tasks
) -> Resources:
    """The resources, and then each exclusion as one of which there is 1 in its season."""
    (count, periods), exclusions = tasks.durations.shape, keys.get("Exclusions") or {}
    with _at(path, "Resources and Exclusions"):
        places = {name: at for at, name in enumerate(keys["Resources"])}
        names = [*places, *exclusions]
    most, least = np.full((periods, len(names)), 2.0), np.zeros((periods, len(names)))
    for name, at in places.items():
        with _at(path, f"resource {name}"):
            for limits, side in ((most, "max"), (least, "min")):
                given = np.array(keys["Resources"][name][side], float)
                if given.shape != (periods,) or not ((given >= 0) & (given < 1e100)).all():
                    raise InputError(f"{side} needs an amount of 0 or more for each period")
                limits[:, at] = given
    excluded: dict[str, list[tuple[int, Ints]]] = {name: [] for name in found}
    for at, name in enumerate(names[len(places) :], len(places)):
        with _at(path, f"exclusion {name}"):
            one, other, season = exclusions[name]
            for each, known in ((one, found), (other, found), (season, keys.get("Seasons", {}))):
                if each not in known:
                    raise InputError(f"{quote(each)} is not defined; {suggest(each, known)}")
            own = _whole(keys["Seasons"][season]) - 1
            if one == other or ((own < 0) | (own >= periods)).any():
                raise InputError("it needs two interventions, and a season within the plan")
            most[own, at] = 1
            excluded[one].append((at, own))
            excluded[other].append((at, own))
    parts = []
    for task, (name, each) in enumerate(found.items()):
        with _at(path, f"intervention {name}"):
            parts.append(_needs(each, excluded[name], tasks, task, places, len(names)))
    sizes = np.concatenate([np.bincount(starts, minlength=periods) for starts, _, _ in parts])
    ends = sizes.cumsum().astype(np.int32).reshape(count, periods)
    cells, amounts = (np.concatenate([part[at] for part in parts]) for at in (1, 2))
    begins = ends - sizes.reshape(ends.shape).astype(np.int32)
    needs = Needs(begins, ends, cells.astype(np.int32), amounts.astype(float))
    return Resources(names, most, least, needs, _TOLERANCE, len(exclusions))


def _needs(
    given: _Intervention,
    exclusions: list[tuple[int, Ints]],
    tasks: Tasks,
    task: int,
    places: Mapping[str, int],
    width: int,
) -> tuple[Ints, Ints, Floats]:
    """The start, the cell and the amount of each need of a task, in the order of the starts."""
    parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for name, figures in given.workloads.items():
        if name not in places:
            raise InputError(f"there is no resource {quote(name)}; {suggest(name, places)}")
        kept = _under_way(figures, tasks, task)
        kept = kept[figures.values[kept] > 0]
        steps = (figures.periods - figures.starts)[kept]
        parts.append((figures.starts[kept], steps * width + places[name], figures.values[kept]))
    every = np.arange(tasks.durations.shape[1])
    for at, season in exclusions:
        starts, periods = spread(every, every + tasks.durations[task].clip(max=len(every)))
        kept = np.flatnonzero(np.isin(periods, season))
        parts.append((starts[kept], (periods - starts)[kept] * width + at, np.ones(len(kept))))
    starts, cells, amounts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(starts, kind="stable")
    return starts[order], cells[order], amounts[order]


def _risk(path: Path, found: dict[str, _Intervention], tasks: Tasks, blank: Risk) -> Risk:
    """Fill in the figures of `blank`. Each intervention is let go of once it is copied."""
    every, scenarios = np.arange(tasks.durations.shape[1]), blank.scenarios
    lengths = np.minimum(tasks.durations, len(every) - every) * (every < tasks.windows[:, 1:2])
    rows = np.where(lengths > 0, lengths.cumsum().reshape(lengths.shape) - lengths, -1)
    values, means = np.zeros((lengths.sum(), scenarios.max())), np.zeros(lengths.shape)
    for task, name in enumerate(tasks.names):
        figures = found.pop(name).risks
        with _at(path, f"intervention {name}"):
            kept = _under_way(figures, tasks, task)
            periods, starts, sizes = (each[kept] for each in figures[:3])
            if len(wrong := np.flatnonzero(sizes != scenarios[periods])):
                cause = f"a risk in period {periods[wrong[0]] + 1} has {sizes[wrong[0]]} figures"
                raise InputError(f"{cause}, but there are {scenarios[periods[wrong[0]]]} scenarios")
            if len(kept) < lengths[task].sum():
                raise InputError("a risk is missing for a period of its work")
        ends = figures.sizes.cumsum()[kept]
        owners, entries = spread(ends - sizes, ends)
        own = rows[task, starts] + periods - starts
        values[own[owners], entries - (ends - sizes)[owners]] = figures.values[entries]
        means[task] = np.bincount(starts, values[own].sum(axis=1) / sizes, len(every))
    return blank._replace(rows=rows.astype(np.int32), values=values, means=means)
