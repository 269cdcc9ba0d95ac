"""The command that repeats a result."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliopt._support.shell import command_line
from reliopt.core.result import Result
from reliopt.core.settings import Settings

_FLAGS = {"name": "--solver", "time_limit": "--time-limit", "max_evaluations": "--max-evaluations"}
_MACHINERY = ("workers", "scheduler")


def command(result: Result, file: Path | None, overrides: Mapping[str, Any], folder: Path) -> str:
    """From the folder where it first ran. `file` is the problem's, and `folder` the result's."""
    source, design = _as_typed(file) if file else None, _as_typed(folder / "design.csv")
    usual = Settings().model_dump()
    changed = {
        name: value
        for name, value in result.settings.items()
        if value != usual[name] and name not in _MACHINERY
    }
    is_guest = "library" in result.solver
    if source is None or is_guest:
        guest = f", solver={changed.pop('name')}(...)" if is_guest else ""
        options = "".join(f", {'solver' if k == 'name' else k}={v!r}" for k, v in changed.items())
        options = guest + options + (", start=[...]" if "starts" in result.solver else "")
        return (
            f"reliopt.solve(problem{options})"
            if result.solver
            else f'reliopt.evaluate(problem, "{design}"{options})'
        )
    words = ["reliopt", "solve", source] if result.solver else ["reliopt", "evaluate", source]
    words += [] if result.solver or not result.design else ["--design", design]
    words += ["--start", "FILE"] if "starts" in result.solver else []
    for key, value in overrides.items():
        words += ["--set", f"{key}={_toml(value)}"]
    for name, value in changed.items():
        if name in _FLAGS or name == "seed" or not result.solver:
            words += [_FLAGS.get(name, f"--{name}"), str(value)]
        else:
            words += ["--set", f"solver.{name}={_toml(value)}"]
    return command_line(words)


def sweep_command(
    file: Path | None,
    overrides: Mapping[str, Any],
    lists: Mapping[str, list[object]],
    options: Mapping[str, object],
) -> str:
    """`options` are the settings that were given for all runs."""
    given = {name: value for name, value in options.items() if value is not None}
    if file is None:
        more = "".join(f", {'solver' if k == 'name' else k}={v!r}" for k, v in given.items())
        return f"reliopt.sweep(problem, {dict(lists)!r}{more})"
    words = ["reliopt", "sweep", _as_typed(file)]
    for flag, keys in (("--vary", lists), ("--set", overrides)):
        words += [word for key in keys for word in (flag, f"{key}={_toml(keys[key])}")]
    words += [word for k, v in given.items() for word in (_FLAGS.get(k, f"--{k}"), str(v))]
    return command_line(words)


def _as_typed(path: Path) -> str:
    """A report is handed on, so it holds no absolute path."""
    if path.is_absolute():
        path = path.relative_to(Path.cwd() if path.is_relative_to(Path.cwd()) else path.parent)
    return path.as_posix()


def changes(overrides: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in overrides.items()]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str) and value.isprintable() and "'" not in value:
        return f"'{value}'"  # which can stand within the double quotes that every shell knows
    return json.dumps(value, default=str, ensure_ascii=False)
