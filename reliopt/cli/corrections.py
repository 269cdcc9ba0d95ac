"""Words the corrections in an error as flags, for a command that has no problem file."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager

from reliopt._support.shell import command_line
from reliopt.core.errors import InputError

_TEXT = r'("(?:[^"\\]|\\.)*")'
_COLUMNS = re.compile(rf"columns = \{{ (\w+) = {_TEXT} \}}")
_IGNORE = re.compile(rf"ignore = \[{_TEXT}\]")
_EVENTS = re.compile(rf'events = \{{ {_TEXT} = "(\w+)" \}}')
_TIME_UNIT = re.compile(r'time_unit = "(\w+)"')


@contextmanager
def corrections_as_flags() -> Iterator[None]:
    """Turn each `columns`, `ignore`, `events` or `time_unit` line in an error into its flag."""
    try:
        yield
    except InputError as error:
        cause = _COLUMNS.sub(_column_flag, error.cause)
        cause = _IGNORE.sub(_ignore_flag, cause)
        cause = _EVENTS.sub(_event_flag, cause)
        error.cause = _TIME_UNIT.sub(r"--time-unit \1", cause)
        raise


def _column_flag(line: re.Match[str]) -> str:
    return command_line(["--column", f"{line[1]}={json.loads(line[2])}"])


def _event_flag(line: re.Match[str]) -> str:
    return command_line(["--event", f"{json.loads(line[1])}={line[2]}"])


def _ignore_flag(line: re.Match[str]) -> str:
    return command_line(["--ignore", json.loads(line[1])])
