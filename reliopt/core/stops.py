"""The exceptions that end a search early. Each carries the best result so far."""

from collections.abc import Callable
from pathlib import Path

from reliopt.core.objective import Evaluation
from reliopt.core.result import Result

_TOO_FEW_RUNS = (
    "too few runs of the simulation fit in the time limit to give a figure with its error; "
    "raise the limit, or shorten the runs"
)

Check = Callable[[], None]
"""Called often, and raises when the search must end."""


class TooLarge(Exception):
    """A diagram or a list of labels does not fit in the memory or the time that it was given."""


class ObjectiveError(RuntimeError):
    """An objective raised an exception, or gave an answer that cannot be used.

    Parameters
    ----------
    message : str
        What went wrong, and for which design.
    design : dict, optional
        The value of each variable in that design.

    Attributes
    ----------
    design : dict
        As given.
    result : Result or None
        In a search, the best design found before the error, if there was one.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"n": reliopt.Integer(0, 3)}
    >>> problem = reliopt.Problem(lambda n: {"share": 1 / n}, variables, minimize="share")
    >>> try:
    ...     reliopt.solve(problem)
    ... except reliopt.ObjectiveError as error:
    ...     print(error.design)
    {'n': 0}
    """

    def __init__(self, message: str, design: dict[str, object] | None = None) -> None:
        super().__init__(message)
        self.design = design or {}
        self.result: Result | None = None
        self.finished: list[Evaluation] = []  # of the designs before it in its batch


class OutOfTime(ObjectiveError):
    """The allowance of time ended before a simulation had the runs for a standard error."""

    def __init__(
        self, message: str = _TOO_FEW_RUNS, design: dict[str, object] | None = None
    ) -> None:
        super().__init__(message, design)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search.

    Parameters
    ----------
    result : Result
        The best design so far. It is kept as the attribute `result`. In a notebook or at
        Python's prompt, that is ``sys.last_value.result`` until the next error.

    Examples
    --------
    >>> import reliopt
    >>> def press_ctrl_c(progress):
    ...     raise KeyboardInterrupt
    >>> problem = reliopt.Problem(lambda x: {"y": x * x}, {"x": reliopt.Real(-1, 1)}, minimize="y")
    >>> try:
    ...     reliopt.solve(problem, progress=press_ctrl_c)
    ... except reliopt.Interrupted as stop:
    ...     print(stop.result.solver["stopped"])
    interrupted
    """

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
        self._folder: Path | None = None

    def __str__(self) -> str:
        saved = f"is saved in {self._folder}, and " if self._folder else ""
        return (
            f"The best so far {saved}is this exception's result. To keep it, run this next: "
            "import sys; result = sys.last_value.result"
        )

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback."""
        return [f"Interrupted. {self}", "", *repr(self.result).splitlines()]

    def __reduce__(self) -> tuple[type["Interrupted"], tuple[Result], dict[str, object]]:
        return Interrupted, (self.result,), vars(self)
