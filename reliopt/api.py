"""Loading, solving and evaluating problems of every kind, and fitting their lives."""

import datetime
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from reliopt._support.interrupts import safe_interrupts
from reliopt._support.status import in_notebook
from reliopt.core.errors import InputError, noting_warnings, warn
from reliopt.core.identity import digest_of_arguments, noting_files, readable_twice
from reliopt.core.objective import Stage
from reliopt.core.problem import Problem, checked
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.stops import Interrupted, ObjectiveError
from reliopt.core.types import DaskClient, PathLike, TableLike
from reliopt.files.designs import Design, read_design, read_starts, saved_designs
from reliopt.files.inputs.help import with_inputs
from reliopt.files.output import Output, output_folder
from reliopt.files.words import hyphenated
from reliopt.kinds import load_document, load_script
from reliopt.models.lifetime.fit.inputs import TABLES as FIT_TABLES
from reliopt.models.lifetime.fit.result import Fit, identified
from reliopt.models.lifetime.fuzzy_result import with_fuzzy_ranges
from reliopt.report.presentation import save, save_fit, subject_of
from reliopt.report.watching import watching
from reliopt.search.deciding import steps
from reliopt.search.solvers import choose
from reliopt.search.uncertainty.sampled import posed

AnyResult = TypeVar("AnyResult", bound=Result)


def load(path: PathLike, *, overrides: Mapping[str, object] | None = None) -> Problem:
    """Read a problem file.

    Parameters
    ----------
    path : str or Path
        A TOML file, which never runs code, or a Python file that defines `problem`.
    overrides : dict, optional
        Values to use in place of the file's, by dotted key: ``{"limits.cost.max": 2500}``.
        A key may also name a column of a table, "components.mtbf", or cells of it,
        "components[pump A].mtbf". If it ends in a star, its value is a factor:
        ``{"components.mtbf*": 0.5}``.

    Returns
    -------
    Problem
        An instance of the class of the file's `kind`.

    Raises
    ------
    InputError
        If the file or one of its tables cannot be used. The message names the place.

    Examples
    --------
    >>> import reliopt
    >>> path = reliopt.copy_example("fyffe")
    >>> problem = reliopt.load(path, overrides={"limits.cost.max": 100})
    >>> reliopt.solve(problem).metrics["cost"]
    100
    """
    path = Path(path)
    readers = {".toml": load_document, ".py": load_script}
    if path.suffix.lower() not in readers:
        raise InputError("a problem file must end in .toml or .py", place=str(path))
    with noting_warnings() as heard:
        problem = readers[path.suffix.lower()](path, overrides or {})
    problem.warnings = [each.replace(f"{path.parent}{os.sep}", "", 1) for each in heard]
    problem.files.insert(0, path)
    problem.source, problem.overrides = path, dict(overrides or {})
    return problem


def solve(
    problem: Problem,
    *,
    solver: object = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    early_rejection: bool | None = None,
    admission: bool | None = None,
    replications: int | None = None,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    population: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    islands: int | None = None,
    start: Sequence[Design] | Design | None = None,
) -> Result:
    """Search for the best design.

    An option that is left out comes from the `[solver]` table of the problem's file, or else has
    the default given here.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    solver : str, pymoo algorithm or Optuna sampler, default "auto"
        "exact", "local", "ga", "topsis-ga", "nsga2", "de", "cmaes" or "tpe". "auto" takes the one
        that suits the problem best. An algorithm, such as ``NSGA3(ref_dirs)``, gets the kind's
        operators unless it was given its own. An algorithm is copied, and seeded by `seed`; a
        sampler is used as it is, with its own seed.
    seed : int, default 0
        The same seed gives the same result, unless the time limit ends the search.
    time_limit : float, optional
        The seconds to search for, compilation aside. With neither this nor `max_evaluations`, a
        search ends when it stops improving, or after 60 s.
    max_evaluations : int, optional
        The most designs to evaluate.
    early_rejection : bool, default True
        Whether to stop evaluating a design once its bounds prove that it loses. This saves time
        and never changes the result, but for a simulated net or draws of uncertain figures,
        which also stop once the design very likely loses.
    admission : bool, default False
        Whether to stop also once a design is proven to be kept. This may change the result.
    replications : int, optional
        The runs of a simulation for each design of the search. The answer has 16 times as many.
        Where means over uncertain figures are sampled, it is the number of draws.
    workers : int, default 1
        The number of processes to evaluate in.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler to evaluate on, or a client or cluster, which is left open.
    population : int, optional
        The number of designs that the solver keeps.
    crossover_rate : float, optional
        The share of pairs of parents that are crossed; in "de", the share of genes.
    mutation_rate : float, optional
        The chance that each gene changes; in "de", each design.
    out : str or Path, optional
        A folder for the result, its report and a checkpoint.
    resume : bool, default False
        Whether to go on from the checkpoint in `out`.
    progress : callable, optional
        Called with a `Progress` as the search runs. Without it, a notebook shows a progress bar.
    islands : int, optional
        For the "local" solver that a kind brings, the number of searches that run side by
        side and trade their designs. By default there is one for each worker, and at least two.
    start : design or list of designs, optional
        Designs to begin from, each in any form that `evaluate` takes. A result brings its whole
        front. The answer is never worse than the best of them.

    Returns
    -------
    Result
        The best design found. Its `status` says whether it is proven to be the best.

    Raises
    ------
    InputError
        If an option is not valid, or the solver does not suit the problem.
    ObjectiveError
        If the objective fails. Its `result` is the best design before that.
    Interrupted
        On Ctrl-C. Its `result` is the best design so far.

    Examples
    --------
    >>> import reliopt
    >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")), out="results")
    >>> result.status, result.metrics["cost"]
    ('optimal', 130)
    """
    guest = None if isinstance(solver, str) else solver
    settings, client = with_options(
        checked(problem).settings,
        scheduler,
        name=solver if guest is None else None,
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        early_rejection=early_rejection,
        admission=admission,
        replications=replications,
        workers=workers,
        islands=islands,
        population=population,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
    )
    if guest is not None:
        settings = settings.override(name=type(guest).__name__)
    if resume and out is None:
        raise InputError("give the output folder that holds the checkpoint", key="resume")
    folder = None if out is None else Path(out)
    with noting_warnings() as heard:
        searched = posed(problem)
        solver_used = choose(searched, settings, guest)
        starts = [] if start is None else read_starts(problem, start)
        with output_folder(folder, problem.files) as output:
            try:
                with safe_interrupts(), _watched(problem, progress) as watch:
                    result = steps.solve(
                        problem,
                        searched,
                        solver_used,
                        settings,
                        starts=starts,
                        folder=folder,
                        resume=resume,
                        saved_designs=lambda: saved_designs(problem, folder),
                        watch=watch,
                        client=client,
                    )
            except (Interrupted, ObjectiveError) as stop:
                deliver_so_far(stop, problem, heard, output)
                raise
            return deliver(with_fuzzy_ranges(result, problem), problem, heard, output)


def with_options(
    settings: Settings, scheduler: str | DaskClient | None, **options: object
) -> tuple[Settings, DaskClient | None]:
    """The settings with the options of a call in place, and the Dask client if one was given."""
    client = None
    if scheduler is not None and not isinstance(scheduler, str):
        from reliopt.search.pools.cluster import address_of

        client, scheduler = scheduler, address_of(scheduler)
    if isinstance(name := options.get("name"), str):
        options["name"] = hyphenated(name)
    return settings.override(scheduler=scheduler, **options), client


def _watched(
    problem: Problem, progress: Callable[[Progress], None] | None
) -> AbstractContextManager[Callable[[Progress], None] | None]:
    shown = progress is None and in_notebook()
    return watching(problem.goals.objectives) if shown else nullcontext(progress)


def deliver(
    result: AnyResult,
    problem: Problem,
    heard: list[str],
    output: Output | None,
    inputs: Sequence[Path] = (),
) -> AnyResult:
    """Give a result the warnings of its problem and those `heard` in its run, and save it."""
    paths = [*problem.files, *inputs, *([output.folder] if output else [])]

    def with_warnings() -> AnyResult:
        warnings = [*problem.warnings, *heard]
        for path in paths:  # a result is handed on, so it holds no absolute path
            if path.is_absolute():
                warnings = [each.replace(str(path), path.name) for each in warnings]
        return replace(result, warnings=list(dict.fromkeys(warnings)))

    if output:
        try:
            save(output, with_warnings(), subject_of(problem, result))
        except KeyboardInterrupt:
            raise Interrupted(with_warnings()) from None
    return with_warnings()


def deliver_so_far(
    stop: Interrupted | ObjectiveError, problem: Problem, heard: list[str], output: Output | None
) -> None:
    """Like `deliver`, for the result that a run which ended early has left in its exception."""
    if stop.result:
        stop.result = deliver(stop.result, problem, heard, output)
    if isinstance(stop, Interrupted) and output:
        stop._folder = output.folder


def evaluate(
    problem: Problem,
    design: Design | None = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Work out the metrics of one design, and whether it meets the limits.

    Parameters
    ----------
    problem : Problem
        A problem of any kind. It need have no objective.
    design : Result, list of dict, data frame, path or dict, optional
        A result, or a table with the columns of its design, such as a saved `design.csv`. The
        variables of your own function may be given as a dictionary. Without a design, a network
        has all its links built, and a model with nothing to choose is taken as it is.
    replications : int, optional
        The runs of a simulation. By default, 16 times as many as a search makes for each design.
    seed : int, default 0
        The seed of a simulation's random numbers.
    out : str or Path, optional
        A folder for the result and its report.

    Returns
    -------
    Result
        Its `status` is "feasible", "infeasible", or "unknown" if the errors leave that open.

    Raises
    ------
    InputError
        If the design is not one of this problem's.
    ObjectiveError
        If the objective fails.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"pumps": reliopt.Integer(1, 8)}
    >>> problem = reliopt.Problem(lambda pumps: {"risk": 0.5**pumps}, variables)
    >>> reliopt.evaluate(problem, {"pumps": 3}).metrics
    {'risk': 0.125}
    """
    settings = checked(problem).settings.override(seed=seed, replications=replications)
    inputs = [Path(design)] if isinstance(design, str | os.PathLike) else []
    with noting_warnings() as heard:
        judged = posed(problem)
        effort = judged.objective.effort(Stage.REPORT, settings.seed, settings.replications)
        if replications and judged.objective.replications:
            effort = effort._replace(replications=replications)
        elif replications:
            warn("replications are not used, as the objective is not a simulation")
        genes = problem.format.default() if design is None else read_design(problem, design)
        with output_folder(None if out is None else Path(out), problem.files + inputs) as output:
            with safe_interrupts():
                result = steps.assess(problem, judged, genes, effort)
            return deliver(with_fuzzy_ranges(result, problem), problem, heard, output, inputs)


@with_inputs(FIT_TABLES)
def fit(
    table: TableLike | Iterable[float] | Mapping[str, Iterable[object]],
    model: str | None = None,
    *,
    method: str = "likelihood",
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    since: str | datetime.date | None = None,
    until: str | datetime.date | None = None,
    events: Mapping[str, str] | None = None,
    merge_within: str | float | datetime.timedelta | None = None,
    modes: str | None = None,
    register: TableLike | Mapping[str, Iterable[object]] | None = None,
    by: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    conditions: Mapping[str, object] | None = None,
    at: float | Iterable[float] | None = None,
    out: PathLike | None = None,
) -> Fit:
    """Fit a distribution to records of failures, or a process to readings of wear.

    Parameters
    ----------
    table : list of dict, dict of columns, data frame, path or array
        Records of failures, or readings of wear, with the columns that the notes list. Warranty
        returns also have a column for each period. A plain array or series holds ages at failure.
    model : str, optional
        For failures, "weibull" (the default), "lognormal", "gamma", "exponential", "weibull3",
        "limited-failure", "weibull-mixture" or, for repaired units, "power-law". Parameters may be
        fixed: "weibull(shape=2)". For wear, "wiener" (the default), "wiener-power", "wiener-mixed",
        "wiener-power-mixed", "gamma-process" or "gamma-process-power". "best" takes the one of
        least AIC, among the first four for failures.
    method : {"likelihood", "rank-regression", "rank-regression-x"}, default "likelihood"
        Rank regression is of y on x, or of x on y. It is for failures without entry ages, and
        gives no intervals.
    columns : dict, optional
        The heading that each of our columns has in the table: ``{"time": "miles"}``.
    ignore : str or list of str, optional
        The headings of columns to pass over, or "unused" for all that name no input.
    time_unit : str, optional
        The unit of plain times and of the parameters. By default it is that of `time`, or days.
    since : str or date, optional
        The day on which a log began. Nothing is known of the time before. Without `installed`,
        ages count from it.
    until : str or date, optional
        When the observation of a table of dates ended. It is needed if any unit is still in
        service.
    events : dict, optional
        What each code means: "failure", "renewal" (planned, and the part is new), "service" (it
        changes nothing) or "removal". The code "*" stands for all others that are not empty.
    merge_within : str, float or timedelta, optional
        Orders on one asset within this time of the first, such as "3 days", are one event. By
        default, those of one day are.
    modes : str, optional
        The heading of the column of a log that names the failure mode, or the part, of each order.
        Each mode of a unit then has its own lives, and each mode gets a fit, in `groups`.
    register : list of dict, dict of columns, data frame or path, optional
        A row for each asset of a log, including those that never failed, with the columns `unit`,
        `installed` and `removed`, and those of `by` and `covariates`.
    by : str or list of str, optional
        The heading of a column, or several. Each value, or mix of values, gets a fit of its own,
        in `groups`.
    covariates : list of str, optional
        Columns on which the life depends, for accelerated-life regression. Text gets a factor for
        each level, and a number a slope. "log(load)" gives the inverse power law,
        "arrhenius(temperature)" an activation energy in eV, and "factor(line)" reads numbers as
        levels.
    conditions : dict, optional
        The value of each covariate's column for the `summary`: ``{"temperature": 40}``. By default
        it is the first level, or the mean.
    at : float or list of float, optional
        Ages at which the `summary` gives the reliability.
    out : str or Path, optional
        A folder for the fit, its report, and the tables of its groups and of its assets.

    Returns
    -------
    Fit
        The parameters with their uncertainty. A problem takes it as a `lifetime`; but if its
        `check` finds that it fits badly, only where `model` names it.

    Raises
    ------
    InputError
        If the table cannot be used, could be read in two ways, or has too little in it to settle
        the parameters.

    Examples
    --------
    >>> import reliopt
    >>> records = [{"time": time, "event": "failed"} for time in (35, 60, 80, 105, 120)]
    >>> records.append({"time": 150, "event": "running"})
    >>> found = reliopt.fit(records, "exponential")
    >>> round(1 / found.parameters["rate"])
    110
    >>> found.reading["used"]
    {'time': 'time', 'event': 'event'}
    """
    from reliopt.models.lifetime.fit import fitting

    title = Path(table).stem if isinstance(table, str | os.PathLike) else "A fit"
    inputs = [Path(each) for each in (table, register) if isinstance(each, str | os.PathLike)]
    table = readable_twice(table)
    options: dict[str, Any] = {"method": method, "columns": columns, "until": until, "by": by}
    options |= {"ignore": ignore, "time_unit": time_unit}
    options |= {"covariates": covariates, "conditions": conditions}
    options |= {"since": since, "events": events, "merge_within": merge_within}
    options |= {"modes": modes, "register": readable_twice(register)}
    with noting_files() as files:
        found = fitting.fit(table, model, at=at, **options)
    given = {"table": table, "model": model} | options
    found = identified(found, digest_of_arguments(given, files))
    with output_folder(None if out is None else Path(out), inputs) as output:
        if output:
            save_fit(output, found, title)
    return found
