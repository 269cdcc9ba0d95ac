"""A problem file in TOML, with overrides, and errors that point into it."""

import copy
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.text import DEEPEST_NESTING, read_text
from reliopt.files.words import hyphenated

GOAL_KEYS = ("minimize", "maximize", "limits", "preference")

_STRUCTURES = ("structure", "when", "unless", "first", "ever")  # the keys that take a fault tree
_TOO_DEEP = f"keys or lists are nested more than {DEEPEST_NESTING} deep"
_DEEP_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]++\.){{{DEEPEST_NESTING}}}""", re.MULTILINE)


class Document:
    """The keys of a problem file, after any overrides."""

    def __init__(
        self, path: Path, overrides: Mapping[str, Any], keys: dict[str, Any] | None = None
    ) -> None:
        """Read the file, unless its `keys` are known already."""
        self.path = path
        self._text = read_text(path) if keys is None else ""
        self._overridden = list(overrides)
        if _DEEP_KEY.search(self._text):
            raise InputError(_TOO_DEEP, place=str(path))
        try:
            self.keys = keys or tomllib.loads(self._text)
        except RecursionError:
            raise InputError(_TOO_DEEP, place=str(path)) from None
        except ValueError as error:
            raise InputError(f"this is not valid TOML: {error}", place=str(path)) from None
        with self.locating_errors():
            for key, value in overrides.items():
                self._parts()  # so that a key may reach into one
                self._override(key, copy.deepcopy(value))
        for table, key in ((self.keys, "kind"), (self.keys.get("solver"), "name")):
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = hyphenated(table[key])
        self.nested_files: list[Path] = []
        """The tables that distributions are fitted to, and the files of fault trees."""
        self._find_files(self.keys)
        for part in self._parts():
            if isinstance(part.get("file"), str):
                part["file"] = self._beside(part["file"])

    def _parts(self) -> list[dict[str, Any]]:
        """The keys of each part of a combined problem. A file name alone becomes the key `file`."""
        parts = self.keys.get("parts")
        if hyphenated(str(self.keys.get("kind"))) != "combined" or not isinstance(parts, dict):
            return []
        parts |= {name: {"file": each} for name, each in parts.items() if isinstance(each, str)}
        return [each for each in parts.values() if isinstance(each, dict)]

    def _find_files(self, value: Any, depth: int = 0, key: str = "") -> None:
        """Replace the file names under each key `fit` and `tree` by their paths, and list those."""
        if depth > DEEPEST_NESTING:
            raise InputError(_TOO_DEEP, place=str(self.path))
        if isinstance(value, dict) and isinstance(value.get("fit"), str):
            value["fit"] = self._beside(value["fit"])
            self.nested_files.append(value["fit"])
        elif isinstance(value, dict) and key in _STRUCTURES and _is_names(value.get("tree")):
            names = value["tree"] if isinstance(value["tree"], list) else [value["tree"]]
            paths = list(map(self._beside, names))
            value["tree"] = paths if len(paths) > 1 else paths[0]
            self.nested_files += paths
        elif isinstance(value, dict):
            for name, each in value.items():
                self._find_files(each, depth + 1, name)
        elif isinstance(value, list):
            for each in value:
                self._find_files(each, depth + 1)

    def _beside(self, name: str) -> Path:
        """The path of a file that is named relative to this one, perhaps with backslashes."""
        path = self.path.parent / name
        return path if path.exists() else self.path.parent / name.replace("\\", "/")

    def _override(self, key: str, value: Any) -> None:
        """Set the value of a dotted key, such as limits.cost.max."""
        *parents, last = _path_of(key)
        table = self.keys
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{parent} is {quote(table)}, which has no keys", key=key)
        table[last] = value

    def table(self, key: str) -> Any:
        """What the table reader needs for a key: a path beside this file, or the inline rows."""
        value = self.keys[key]
        return self._beside(value) if isinstance(value, str) else value

    def given(self, keys: Collection[str]) -> dict[str, Any]:
        """The values of those of these keys that the file has."""
        return {key: self.keys[key] for key in keys if key in self.keys}

    def check_keys(self, own: Collection[str]) -> None:
        """Refuse any key that is neither common to all kinds nor one of the kind's own."""
        known = ["format", "kind", "solver", *GOAL_KEYS, *own]
        for key in self.keys:
            if key not in known:
                raise InputError(f"unknown key; {suggest(key, known)}", key=key)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Give each InputError about a key, or about inline rows, its place in this file."""
        try:
            yield
        except InputError as error:
            if not error.place:
                error.place = self._place_of(error.key.removeprefix("defaults."))
            elif isinstance(self.keys.get(error.place.partition(",")[0]), list):
                error.place = f"{self.path}, {error.place}"
            raise

    def _place_of(self, key: str) -> str:
        """The file, the line and the key, as an error gives them."""
        if not key:
            return str(self.path)
        for other in self._overridden:
            if f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}."):
                return f"{self.path}, key {key} (overridden)"
        line, start = "", 0
        for part in key.split("."):
            pattern = rf"^[ \t\[]*(?:[\w-]+\.)*\"?({re.escape(part)})\"?\s*[=\].]"
            if found := re.compile(pattern, re.MULTILINE).search(self._text, start):
                start = found.start(1)
                number = self._text.count("\n", 0, start) + 1
                line = f", line {number}"
        return f"{self.path}{line}, key {key}"


def _is_names(value: Any) -> bool:
    names = value if isinstance(value, list) and value else [value]
    return all(isinstance(name, str) for name in names)


def _path_of(key: str) -> list[str]:
    """The parts of a dotted key, by the rules of TOML."""
    try:
        nested: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        nested = {}
    path = []
    while isinstance(nested, dict) and nested:
        part, nested = nested.popitem()
        path.append(part)
    if not path:
        raise InputError("this is not a key; write one like limits.cost.max", key=key)
    return path


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML, or else plain text whose quotes a shell removed."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text.lstrip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{quote(text)} is not a TOML value; put text in quotes") from None
        return text
