"""The public function `sweep`."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from reliopt._support.status import in_notebook, is_open, show_nothing, status_line
from reliopt.api import deliver, deliver_so_far, with_options
from reliopt.core.errors import InputError, noting_warnings, warn
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.solver import Solver
from reliopt.core.stops import Interrupted, ObjectiveError
from reliopt.core.sweep import Sweep, flat_tables, in_words
from reliopt.core.types import DaskClient, PathLike
from reliopt.files.output import Output, output_folder
from reliopt.report.command import sweep_command
from reliopt.search.driver import pool_for
from reliopt.search.solvers import choose
from reliopt.whatif.cases import Cases, Lists, Values, checked_lists, combinations
from reliopt.whatif.comparison import Comparison
from reliopt.whatif.guests import Guest, Labelled
from reliopt.whatif.journal import Journal
from reliopt.whatif.probing import probes
from reliopt.whatif.running import Task, answers
from reliopt.whatif.scoring import Scores


def sweep(
    problem: Problem | PathLike | Callable[..., Problem],
    vary: Mapping[str, Iterable[object]],
    *,
    solver: object = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    out: PathLike | None = None,
    resume: bool = False,
) -> Sweep:
    """Solve a problem again for each value of some keys: a sensitivity or what-if analysis.

    The problem is first solved as it stands. That design is the baseline, and each run also says
    how it would fare there. A problem with no objective is evaluated for each value instead.

    A sweep over `solver.name` or `solver.seed` compares solvers. Each run then keeps the design and
    the `front` that it found, and the table `solvers` has their medians, ranges and a rank test.

    Parameters
    ----------
    problem : Problem, str, Path or callable
        A problem file, or a problem that was loaded from one. Of a problem that is made in Python,
        only the goals and the solver's settings can vary. For its other inputs, give a function
        that makes the problem, and takes each key as an argument with a default.
    vary : dict
        The values of each dotted key: ``{"limits.cost.max": [100, 120, 140]}``. With several keys,
        every combination is solved. The values of `solver.name` may be algorithms of pymoo and
        samplers of Optuna too, or a dictionary of solvers by their labels. A key may also name a
        column of a table, "components.mtbf", or cells of it, "components[pump A].mtbf". If it ends
        in a star, its values are factors: ``{"components.mtbf*": [0.5, 1, 2]}``.
    solver, seed, time_limit, max_evaluations : optional
        As for `solve`. They hold for each run.
    workers : int, default 1
        The number of processes that solve runs side by side.
    scheduler : str or distributed.Client, optional
        A Dask cluster to solve the runs on. Its workers need none of the files.
    out : str or Path, optional
        A folder for the result and its report. Each run is saved there as it ends.
    resume : bool, default False
        Whether to reuse the runs that are saved in `out`. Only those are reused whose inputs,
        values and settings are the same.

    Returns
    -------
    Sweep
        The result of the problem as it stands, with the `runs`.

    Raises
    ------
    InputError
        If a key or one of its values cannot be used. A few combinations are checked before the
        first search. If another is refused later, only its run fails.
    ObjectiveError
        If a worker is lost. Its `result` has the runs that were done.
    Interrupted
        On Ctrl-C. Its `result` has the runs that were done.

    Examples
    --------
    >>> import reliopt
    >>> swept = reliopt.sweep(reliopt.copy_example("fyffe"), {"limits.cost.max": [90, 130]})
    >>> [(run["values"], round(run["metrics"]["reliability"], 4)) for run in swept.runs]
    [({'limits.cost.max': 90}, 0.9657), ({'limits.cost.max': 130}, 0.9868)]
    """
    if resume and out is None:
        raise InputError("give the output folder that holds the saved runs", key="resume")
    if solver is not None and not isinstance(solver, str):
        solver = Guest(solver)
    options = {"name": solver, "seed": seed, "time_limit": time_limit}
    options["max_evaluations"] = max_evaluations
    with noting_warnings() as heard:
        lists, cases = checked_lists(vary), Cases(problem)
        if both := [n for n in options if options[n] is not None and f"solver.{n}" in lists]:
            raise InputError(f"solver.{both[0]} is both varied and set for all runs", key="vary")
        settings, client = with_options(
            cases.base.settings, scheduler, workers=workers, **_as_settings(options)
        )
        job = _Job(cases, lists, options)
        with output_folder(None if out is None else Path(out), job.checked_files()) as output:
            journal = Journal(output.folder if output else None, resume, cases.builder)
            try:
                job.run(settings, client, journal, output)
            except (KeyboardInterrupt, ObjectiveError) as stop:
                if not job.done:
                    raise
                warn(f"the sweep ended after {job.done:,} of its {job.count:,} runs")
                so_far = job.result()
                stop = stop if isinstance(stop, ObjectiveError) else Interrupted(so_far)
                stop.result = so_far
                deliver_so_far(stop, job.described(), heard, output)
                raise stop from None
            return deliver(job.result(), job.described(), heard, output)


def _as_settings(options: Mapping[str, object]) -> dict[str, object]:
    """The options, less a guest, which settings cannot hold."""
    if isinstance(options["name"], Guest):
        return {key: value for key, value in options.items() if key != "name"}
    return dict(options)


def _check_unit(base: Problem, problem: Problem, values: Values) -> None:
    """Designs and metrics are compared as plain numbers, so all runs need one unit of time."""
    usual, own = base.format.time_unit, problem.format.time_unit
    if usual and own and usual != own:
        raise InputError(
            f"with {in_words(values)}, times are in {own}s, but otherwise in {usual}s; "
            "give the problem one time_unit for all runs",
            key="vary",
        )


def _solver_of(task: Task) -> Solver:
    settings = task.problem.settings
    if task.guest is None:
        return choose(task.problem, settings)
    guest = task.guest.solver
    return choose(task.problem, settings.override(name=type(guest).__name__), guest)


class _Job:
    """One sweep, with what it has found so far."""

    def __init__(self, cases: Cases, lists: Lists, options: Mapping[str, object]) -> None:
        self._cases, self._lists, self._options = cases, lists, options
        self._listed = combinations(lists)
        self.count = len(self._listed)
        self._found: tuple[Result, Comparison] | None = None
        self._compares_solvers = bool(lists.keys() & {"solver.name", "solver.seed"})
        self._scores = Scores()

    @property
    def done(self) -> int:
        return len(self._found[1].runs) if self._found else 0

    def _ready(self, problem: Problem) -> Problem:
        """A copy with the sweep's options. Each run has one process to itself."""
        own = with_options(problem.settings, None, **_as_settings(self._options))[0]
        ready = copy.copy(problem)
        ready.settings = own.model_copy(update={"workers": 1, "scheduler": None})
        return ready

    def _task(self, values: Values) -> Task:
        """The run with these values. Without any, it is the problem as it stands."""
        problem = self._ready(self._cases.problem(values) if values else self._cases.base)
        solver = values.get("solver.name", self._options["name"])
        if isinstance(solver, Labelled):
            solver = solver.solver
        guest = solver if isinstance(solver, Guest) else None
        return Task(problem, guest, self._compares_solvers and bool(values), values)

    def _checked_task(self, values: Values) -> Task:
        task = self._task(values)
        if task.problem.goals.objectives:
            _solver_of(task)
        _check_unit(self._cases.base, task.problem, values)
        return task

    def checked_files(self) -> list[Path]:
        """Read the problems of a few runs, to catch a mistake early. Returns their files."""
        first = self._task({})
        base = first.problem
        files = list(base.files)
        for values in probes(self._lists):
            files += self._checked_task(values).problem.files
        if base.goals.objectives:
            _solver_of(first).load(base)  # which compiles once, for all workers
        return list(dict.fromkeys(files))

    def _tasks(self, output: Output | None) -> Iterator[Task]:
        """The problem as it stands and then each run, built only when its turn comes."""
        first = self._task({})
        yield first
        for values in self._listed:
            try:
                task = self._checked_task(values)
            except InputError as error:
                task = first._replace(values=values, refusal=error)
            if output:
                output.protect(task.problem.files)
            yield task

    def run(
        self, settings: Settings, client: object, journal: Journal, output: Output | None
    ) -> None:
        with (
            status_line() if in_notebook() or is_open() else nullcontext(show_nothing) as line,
            closing(pool_for(self._cases.base.objective, settings, client)) as pool,
        ):

            def tick() -> None:
                line(f"{self.done:,} of {self.count:,} runs done", self.done / self.count)

            found = answers(pool, self._tasks(output), journal, tick)
            first, base, _ = next(found)
            if not base.metrics:
                raise InputError(base.message)
            comparison = Comparison(first.problem, base, self._compares_solvers, journal)
            self._found = base, comparison
            step = self.count // len(next(iter(self._lists.values())))
            for at, values in enumerate(self._listed):
                task, result, course = next(found)
                if self._compares_solvers:
                    self._scores.add(task.problem, result, course)
                if task.refusal:
                    comparison.add_refused(values, result)
                else:
                    comparison.add(values, task.problem, result, at - step if at >= step else None)
                if not result.metrics:
                    warn(f"the run with {in_words(values)} failed: {result.message}")
                tick()

    def result(self) -> Sweep:
        assert self._found
        base, comparison = self._found
        runs, tables = comparison.runs, dict(base.tables)
        if self._compares_solvers and base.solver:
            runs, tables["solvers"] = self._scores.completed(runs, str(base.settings["name"]))
        tables |= flat_tables(runs, bool(base.solver))
        return Sweep(**vars(replace(base, tables=tables)), runs=runs)

    def described(self) -> Problem:
        """The problem as it stands, with the command that repeats the sweep."""
        problem = self._ready(self._cases.base)
        solvers = [self._options["name"], *self._lists.get("solver.name", [])]
        needs_python = any(isinstance(each, Guest | Labelled) for each in solvers)
        problem.command = sweep_command(
            problem.source if self._cases.has_file and not needs_python else None,
            problem.overrides,
            self._lists,
            self._options,
        )
        return problem
