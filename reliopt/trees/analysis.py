"""The analysis of a fault tree, from its model to its result."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path

from reliopt._support import clock
from reliopt._support.interrupts import safe_interrupts
from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, noting_warnings, quote
from reliopt.core.figures import Drawing, drawing
from reliopt.core.identity import digest_of_arguments, noting_files
from reliopt.core.read_as import READ_AS, noting_columns
from reliopt.core.subject import Subject
from reliopt.core.types import PathLike, Record, TableLike
from reliopt.files.inputs.help import with_inputs
from reliopt.models.structure.formats.reader import read_tree
from reliopt.models.structure.formats.table.inputs import TABLES
from reliopt.models.structure.formats.tree import TREE_OPTIONS, FaultTree
from reliopt.trees.findings import Findings
from reliopt.trees.fuzzy import add_fuzzy_ranges
from reliopt.trees.plots import tree_plots
from reliopt.trees.request import MEMORY_LIMIT, TIME_LIMIT, Request
from reliopt.trees.result import TreeResult

_READING_OPTIONS = (*TREE_OPTIONS, "time_unit")


@with_inputs(TABLES)
def analyse(
    model: TableLike | Sequence[PathLike],
    *,
    top: str | None = None,
    time: float | str | timedelta | None = None,
    cut_sets: int | None = None,
    importance: bool = False,
    overrides: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    defaults: Mapping[str, object] | None = None,
    time_unit: str | None = None,
    point_values: bool = False,
    draws: int | None = None,
    time_limit: float = TIME_LIMIT,
    memory_limit: float = MEMORY_LIMIT,
    out: PathLike | None = None,
) -> TreeResult:
    """Work out the probability of a fault tree's top event, its cut sets and its weak points.

    The probability is exact, from a binary decision diagram. A tree that is too large for the
    limits gets proven bounds instead, and the table `estimates` from a sample. Parts with dynamic
    gates are solved as Markov chains, or simulated where their lives are not exponential. Fuzzy
    figures give the table `fuzzy`. With uncertain figures, each metric is its mean over them, and
    the tables `ranges` and `drivers` say how far it may vary, and why.

    Parameters
    ----------
    model : path, list of paths, list of dict or data frame
        An Open-PSA model in one file or several, a Galileo file, or a table.
    top : str, optional
        Any gate or basic event. By default, the one gate that no other uses.
    time : float, str or timedelta, optional
        The time at which the probability is wanted, and up to which its mean is taken. It is
        needed if any event depends on time, and may have a unit: ``"2 years"``.
    cut_sets : int, optional
        Count the minimal cut sets, and list so many of the likeliest. 0 only counts them.
    importance : bool, default False
        Whether to give the importance measures of each basic event.
    overrides : dict, optional
        By name, the truth of a house event, the value of a parameter, or the probability of a
        basic event.
    columns : dict, optional
        For a table, the heading that each of our columns has: ``{"event": "Tag"}``.
    ignore : list of str or "unused", optional
        For a table, the headings of the columns to pass over, or all that name no input.
    defaults : dict, optional
        For a table, values for the empty cells of a column: ``{"mttr": 8}``.
    time_unit : str, optional
        The unit of the results, and of `time` and a table's times where they state none.
    point_values : bool, default False
        Take each uncertain figure at its mean, which in general does not give the mean probability.
    draws : int, optional
        How many draws of the uncertain figures to take: 8,192 by default, or 512 where the tree
        has to be solved anew for each.
    time_limit : float, default 60
        The seconds that it may take, reading and compilation aside.
    memory_limit : float, default 2000
        The megabytes that the work may take, beyond the program itself and the tree as read.
    out : str or Path, optional
        A folder for the result and its report.

    Returns
    -------
    TreeResult
        Its `probability`, and further `metrics` and `tables`. Its `message` says what was left
        out, and why.

    Raises
    ------
    InputError
        If the model or an argument cannot be used. The message names the place.
    Interrupted
        On Ctrl-C, once the probability is known or bounded. Its `result` has what was found.

    Examples
    --------
    >>> import reliopt
    >>> rows = [
    ...     {"event": "no flow", "gate": "or", "inputs": "both pumps, valve"},
    ...     {"event": "both pumps", "gate": "and", "inputs": "pump A, pump B"},
    ...     {"event": "pump A", "failure_rate": 1e-3},
    ...     {"event": "pump B", "failure_rate": 1e-3},
    ...     {"event": "valve", "failure_rate": 1e-5},
    ... ]
    >>> result = reliopt.trees.analyse(rows, time=100, cut_sets=5)
    >>> round(result.probability, 6), round(result.metrics["mttf"])
    (0.010046, 1483)
    >>> [row["events"] for row in result.tables["cut_sets"]]
    ['pump A, pump B', 'valve']
    """
    request = Request(
        model=model,
        top=top,
        time=time,
        cut_sets=cut_sets,
        importance=importance,
        overrides=overrides,
        columns=columns,
        ignore=ignore,
        defaults=defaults,
        time_unit=time_unit,
        point_values=point_values,
        draws=draws,
        time_limit=time_limit,
        memory_limit=memory_limit,
        out=out,
    )
    return answer(request)


def answer(request: Request, watch: Callable[[Findings], None] = lambda _: None) -> TreeResult:
    """Read, analyse and save. `watch` is called whenever the bounds on the probability are new."""
    interrupted = False
    with noting_warnings() as heard, contextlib.ExitStack() as stack:
        with noting_columns() as read_as, drawing(Drawing()) as drawn:
            tree, digest = _read(request)
        start = clock.now()
        findings, find = _plan(tree, drawn, request, start)
        output = None
        if request.point_values and any(each.uncertainty.deviates for each in tree.events.values()):
            findings.notes.append("These are point values, with each uncertain figure at its mean.")
        if request.out is not None:
            from reliopt.files.output import output_folder

            output = stack.enter_context(output_folder(Path(request.out), tree.files))
        try:
            with safe_interrupts():
                find(watch)
                if not tree.is_dynamic:
                    findings.add_estimates()
                add_fuzzy_ranges(findings, tree, _findings_of, start)
        except KeyboardInterrupt:
            if "probability" not in findings.metrics:
                raise
            interrupted = True
            findings.notes.append("The analysis was interrupted; this is what it had found.")
        result = _result(findings, digest, read_as, heard)
        if output:
            from reliopt.report.presentation import save

            subject = Subject(
                title="A fault tree",
                heading=functools.partial(_in_words, findings.tree),
                plots=result._plots,
                command=request.command(tree.files),
            )
            try:
                save(output, result, subject)
            except KeyboardInterrupt:
                interrupted = True
            # Again, for any warning that it was not saved.
            result = _result(findings, digest, read_as, heard)
    if interrupted:
        from reliopt.core.stops import Interrupted

        raise Interrupted(result)
    return result


def _plan(
    tree: FaultTree, drawn: Drawing, request: Request, start: float
) -> tuple[Findings, Callable[[Callable[[Findings], None]], None]]:
    """The findings of a tree, as yet empty, and the function that fills them."""
    in_unit = _in_unit_of(tree, request)
    if not tree.figures:
        findings = _findings_of(tree, in_unit, start)
        return findings, findings.find
    from reliopt.trees.uncertain.figures import TreeFigures
    from reliopt.trees.uncertain.findings import UncertainFindings

    figures = TreeFigures(tree, drawn, functools.partial(_read_tree, request))
    uncertain = UncertainFindings(figures, in_unit, start, _findings_of)
    return uncertain.findings, uncertain.find


def _read_tree(request: Request) -> FaultTree:
    options = {name: getattr(request, name) for name in _READING_OPTIONS}
    time_given_in = None if request.time is None else request.time_given_in
    return read_tree(request.model, time_given_in=time_given_in, **options)


def _read(request: Request) -> tuple[FaultTree, str]:
    """The tree, and the digest of the model, its options and the time as they were given."""
    with noting_files() as files:
        tree = _read_tree(request)
    given = {name: value for name in _READING_OPTIONS if (value := getattr(request, name))}
    given["time_given_in"] = request.time_given_in or None
    given |= {"model": tree.files or request.model, "time": request.time}
    return tree, digest_of_arguments(given, files)


def _in_unit_of(tree: FaultTree, request: Request) -> Request:
    """The request with its time in the unit of the tree."""
    if not request.time_given_in:
        return request
    models = (event.model for event in tree.events.values())
    if not tree.time_unit and any(model and model.depends_on_time for model in models):
        cause = f"the time is in {request.time_given_in}s, but the model names no unit of time"
        fix = 'set time_unit to that of its figures, as in time_unit = "hours"'
        raise InputError(f"{cause}; {fix}", key="time")
    return request.in_unit(tree.time_unit or request.time_given_in)


def _findings_of(tree: FaultTree, request: Request, start: float) -> Findings:
    if not tree.is_dynamic:
        return Findings(tree, request, start)
    from reliopt.trees.dynamic.findings import DynamicFindings

    return DynamicFindings(tree, request, start)


def _in_words(tree: FaultTree) -> str:
    named = [gate for gate in tree.gates.values() if gate.named and gate.inputs and not gate.group]
    gates = counted(len(named), "gate")
    events = counted(len(tree.events), "basic event")
    return f"The top event {quote(tree.top)}, from {gates} and {events}."


def _result(
    findings: Findings, digest: str, read_as: list[Record], warnings: list[str]
) -> TreeResult:
    tree, request, events = findings.tree, findings.request, findings.events
    for path in [*tree.files, *([Path(request.out)] if request.out else [])]:
        if path.is_absolute():  # a result is handed on, so it holds no absolute path
            warnings = [each.replace(str(path), path.name) for each in warnings]
    settings: Record = {
        "top": tree.top,
        "time": request.time if events.varying else None,
        "time_unit": tree.time_unit or None,
        "cut_sets": request.cut_sets,
        "importance": bool(request.importance),
        "time_limit": request.time_limit,
        "memory_limit": request.memory_limit,
    }
    if tree.figures:
        settings["draws"] = request.draws
    probabilities = dict(zip(events.names, findings.holds.tolist(), strict=True))
    if "probability" not in findings.bounds:
        probabilities[tree.top] = findings.metrics["probability"]
    marked, mean = findings.likeliest_cut_set, findings.metrics.get("mean_probability")
    return TreeResult(
        kind="tree",
        status="feasible",
        message=" ".join(findings.notes),
        design=[],
        metrics=findings.metrics,
        bounds=findings.bounds,
        standard_errors=findings.standard_errors,
        confidence_intervals=findings.confidence_intervals,
        numerical_errors=findings.numerical_errors,
        warnings=list(warnings),
        tables=findings.tables | ({READ_AS: read_as} if read_as else {}),
        settings=settings,
        inputs={"digest": digest, "files": [path.name for path in tree.files]},
        _plots=functools.partial(tree_plots, tree, probabilities, marked, findings.curves, mean),
    )
