"""Results as figures, and as the files of an output folder."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from reliopt.core.errors import InputError, NotSaved, quote, warn, without_warnings
from reliopt.core.plots import Plots
from reliopt.core.problem import Problem, checked
from reliopt.core.result import Result
from reliopt.core.subject import Subject
from reliopt.core.sweep import Sweep
from reliopt.core.version import VERSION
from reliopt.files.designs import read_design
from reliopt.files.output import Output
from reliopt.files.text import read_text
from reliopt.models.lifetime.fit.result import Fit
from reliopt.models.lifetime.fit.wording import as_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GROUPS_DRAWN = 12


def plots(result: Result | Fit, problem: Problem | None = None) -> dict[str, "Figure"]:
    """The plots of a report, as matplotlib figures.

    Parameters
    ----------
    result : Result or Fit
        What to draw.
    problem : Problem, optional
        The problem that the result is of. Without it, only the front and the progress of the
        search are drawn. The result of a fault tree or of a sweep needs none.

    Returns
    -------
    dict of matplotlib.figure.Figure
        By name. The manual lists the names for each kind. A notebook shows one of them, or all.

    Raises
    ------
    InputError
        If the result is that of another problem.

    Examples
    --------
    >>> import reliopt
    >>> problem = reliopt.load(reliopt.copy_example("fyffe"))
    >>> figures = reliopt.plots(reliopt.solve(problem), problem)
    >>> figures["blocks"].savefig("blocks.png")
    """
    from reliopt.report.figures import Figures
    from reliopt.report.plots import draw, plots_of

    if isinstance(result, Fit):
        from reliopt.models.lifetime.fit.plots import fit_plots

        found = fit_plots(result)
    elif not isinstance(result, Result):
        raise InputError(f"{quote(result)} is neither a result nor a fit", key="result")
    elif problem and not _may_be_of(result, checked(problem)):
        raise InputError("the result is that of another problem, or of other inputs", key="problem")
    else:
        own = subject_of(problem, result).plots if problem else getattr(result, "_plots", dict)
        found = plots_of(result, own)
    return Figures((name, draw(plot)) for name, plot in found.items())


def _may_be_of(result: Result, problem: Problem) -> bool:
    """Whether a result may be that of a problem. Digests can be compared only within a release."""
    if result.version != VERSION:
        return result.kind == problem.kind
    return result.inputs.get("digest") == problem.digest


def subject_of(problem: Problem, result: Result) -> Subject:
    """Describe a problem, for saving and drawing one of its results."""
    designs = problem.format
    return Subject(
        title=problem.source.stem if problem.source else f"A {result.kind} problem",
        heading=lambda: designs.heading(result),
        plots=lambda: _own_plots(problem, result),
        command=problem.command,
        source=problem.source,
        overrides=problem.overrides,
        design_columns=designs.columns,
        design_in_one_row=designs.in_one_row,
        has_solution_file=designs.has_solution_file,
    )


def _own_plots(problem: Problem, result: Result) -> Plots:
    """A kind's plots, of its exact means over any uncertain figures, as its tables are."""
    if not all(each.is_fitted for each in problem.figures):
        with without_warnings():
            problem = problem.averaged() or problem
    return problem.format.plots(result, lambda: read_design(problem, result))


def save(output: Output, result: Result, subject: Subject) -> None:
    """Write a result and then its report, so that the numbers are safe if the report fails."""

    def page() -> str:
        from reliopt.report.page import render, render_sweep

        source = read_text(subject.source) if subject.source and subject.source.is_file() else ""
        if isinstance(result, Sweep):
            return render_sweep(result, subject, source, output.folder)
        return render(result, subject, source, output.folder)

    if output.save(result, subject):
        _save_report(output, page)


def save_fit(output: Output, fit: Fit, title: str) -> None:
    """Write a fit, the tables of its groups and of its assets in service, and its report."""
    from reliopt.models.lifetime.fit.assets import as_notation, heading_of

    def page() -> str:
        from reliopt.models.lifetime.fit.plots import fit_plots
        from reliopt.report.page import render_fit

        drawn = list(fit_plots(fit).values())
        for name, group in list(fit.groups.items())[:_MOST_GROUPS_DRAWN]:
            drawn += [p._replace(title=f"{name}: {p.title}") for p in fit_plots(group).values()]
        return render_fit(fit.to_dict(), drawn, title)

    heading = heading_of("lifetime", fit)
    groups = [{"asset": name, heading: as_notation(each)} for name, each in fit.groups.items()]
    if output.save_fit(as_json(fit.to_dict()), groups, fit.assets):
        _save_report(output, page)


def _save_report(output: Output, page: Callable[[], str]) -> None:
    try:
        text = page()
    except Exception as error:  # no plot is worth the result of a long search
        warn(f"the report could not be drawn ({type(error).__name__}: {error})", NotSaved)
    else:
        output.save_report(text)
