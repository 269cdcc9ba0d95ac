"""Loading, solving and evaluating problems of every kind."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliopt._support.interrupts import safe_interrupts
from reliopt.core.errors import (
    InputError,
    Interrupted,
    ObjectiveError,
    noting_warnings,
    quote,
    suggest,
    warn,
)
from reliopt.core.goals import Goals
from reliopt.core.objective import Stage
from reliopt.core.problem import Problem, checked
from reliopt.core.progress import Progress
from reliopt.core.result import Result, check_format
from reliopt.core.settings import Settings
from reliopt.core.version import FORMAT
from reliopt.files.designs import read_design
from reliopt.files.document import GOAL_KEYS, Document
from reliopt.files.output import Output, output_folder
from reliopt.files.words import hyphenated
from reliopt.report.presentation import save
from reliopt.search import driver
from reliopt.search.outcome import assess
from reliopt.search.solvers import choose

if TYPE_CHECKING:
    from distributed import Client

# The module whose `from_document(document)` reads each kind of problem file.
KINDS = {
    "network": "reliopt.network.problem",
    "redundancy": "reliopt.redundancy.problem",
    "petri": "reliopt.petri.problem",
    "schedule": "reliopt.schedule.problem",
    "policy": "reliopt.policies.problem",
}

PathLike = str | os.PathLike[str]


def load(path: PathLike, *, overrides: Mapping[str, Any] | None = None) -> Problem:
    """Read a problem file. `overrides` replaces its keys: `{"limits.cost.max": 2500}`."""
    path = Path(path)
    readers = {".toml": _load_document, ".py": _load_script}
    if path.suffix.lower() not in readers:
        raise InputError("a problem file must end in .toml or .py", place=str(path))
    with noting_warnings() as heard:
        problem = readers[path.suffix.lower()](path, overrides or {})
    problem.warnings = [each.replace(f"{path.parent}{os.sep}", "", 1) for each in heard]
    problem.files.insert(0, path)
    problem.source, problem.overrides = path, dict(overrides or {})
    return problem


def _load_script(path: Path, overrides: Mapping[str, Any]) -> Problem:
    from reliopt.files.script import run_script

    problem = run_script(path)
    if not overrides:
        return problem
    keys = problem.goals.to_dict() | {"solver": problem.settings.model_dump()}
    document = Document(path, overrides, keys)
    with document.locating_errors():
        document.check_keys([])
        problem.settings = Settings.check(document.keys["solver"], under="solver")
        problem.restate(Goals.stated(**document.given(GOAL_KEYS)))
    return problem


def _load_document(path: Path, overrides: Mapping[str, Any]) -> Problem:
    document = Document(path, overrides)
    with document.locating_errors():
        check_format(document.keys.get("format", FORMAT))
        kind = document.keys.get("kind")
        if not isinstance(kind, str) or kind not in KINDS:
            cause = "this key is missing" if kind is None else f"there is no kind {quote(kind)}"
            raise InputError(f"{cause}; {suggest(kind, KINDS)}", key="kind")
        problem: Problem = import_module(KINDS[kind]).from_document(document)
        problem.settings = Settings.check(document.keys.get("solver", {}), under="solver")
    problem.files += [each for each in dict.fromkeys(document.fitted) if each not in problem.files]
    return problem


def solve(
    problem: Problem,
    *,
    solver: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    early_rejection: bool | None = None,
    admission: bool | None = None,
    replications: int | None = None,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    population: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search for the best design.

    An option that is left out comes from the `[solver]` table of the problem's file, or else has
    its default. `out` is a folder for the result and a checkpoint, from which `resume` goes on.
    `progress` is called as the search runs. Ctrl-C raises `Interrupted`, and an objective that
    fails raises `ObjectiveError`; both carry the best design so far.
    """
    client = None
    if scheduler is not None and not isinstance(scheduler, str):
        from reliopt.search.pools.cluster import address_of

        client, scheduler = scheduler, address_of(scheduler)
    settings = checked(problem).settings.override(
        name=hyphenated(solver) if isinstance(solver, str) else solver,
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        early_rejection=early_rejection,
        admission=admission,
        replications=replications,
        workers=workers,
        scheduler=scheduler,
        population=population,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
    )
    if resume and out is None:
        raise InputError("give the output folder that holds the checkpoint", key="resume")
    folder = None if out is None else Path(out)
    with noting_warnings() as heard:
        solver_used = choose(problem, settings)
        with output_folder(folder, problem.files) as output:
            try:
                with safe_interrupts():
                    result = driver.solve(
                        problem,
                        solver_used,
                        settings,
                        folder=folder,
                        resume=resume,
                        watch=progress,
                        client=client,
                    )
            except (Interrupted, ObjectiveError) as stop:
                if stop.result:
                    stop.result = _deliver(stop.result, problem, heard, output)
                raise
            return _deliver(result, problem, heard, output)


def _deliver(
    result: Result,
    problem: Problem,
    heard: list[str],
    output: Output | None,
    inputs: Sequence[Path] = (),
) -> Result:
    """Give a result the warnings of its problem and those `heard` in its run, and save it."""
    paths = [*problem.files, *inputs, *([output.folder] if output else [])]

    def with_warnings() -> Result:
        warnings = [*problem.warnings, *heard]
        for path in paths:  # a result is handed on, so it holds no absolute path
            if path.is_absolute():
                warnings = [each.replace(str(path), path.name) for each in warnings]
        return replace(result, warnings=list(dict.fromkeys(warnings)))

    if output:
        try:
            save(output, with_warnings(), problem)
        except KeyboardInterrupt:
            raise Interrupted(with_warnings()) from None
    return with_warnings()


def evaluate(
    problem: Problem,
    design: Any = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
) -> Result:
    """Work out the metrics of one design, and whether it meets the limits.

    `design` is a `Result`, or rows like those of its design: a list of records, a data frame or
    the path of a table. The variables of your own objective may also be given by name.
    """
    settings = checked(problem).settings.override(seed=seed, replications=replications)
    effort = problem.objective.effort(Stage.REPORT, settings.seed, settings.replications)
    inputs = [Path(design)] if isinstance(design, str | os.PathLike) else []
    with noting_warnings() as heard:
        if replications and problem.objective.replications:
            effort = effort._replace(replications=replications)
        elif replications:
            warn("replications are not used, as the objective is not a simulation")
        genes = problem.default_design() if design is None else read_design(problem, design)
        with output_folder(None if out is None else Path(out), problem.files + inputs) as output:
            with safe_interrupts():
                result = assess(problem, genes, effort)
            return _deliver(result, problem, heard, output, inputs)
