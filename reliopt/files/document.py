"""A problem file in TOML, with overrides, and errors that point into it."""

import copy
import math
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading.edits import Edit
from reliopt.files.reading.scaling import is_number, product
from reliopt.files.text import DEEPEST_NESTING, read_text
from reliopt.files.words import hyphenated

GOAL_KEYS = ("minimize", "maximize", "limits", "preference")

_STRUCTURES = ("structure", "when", "unless", "first", "ever")  # the keys that take a fault tree
_TOO_DEEP = f"keys or lists are nested more than {DEEPEST_NESTING} deep"
_NOT_A_KEY = "this is not a key; write one like limits.cost.max"
_DEEP_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]++\.){{{DEEPEST_NESTING}}}""", re.MULTILINE)
_SEGMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*+"|\[.*?\](?=\s*(?:\.|$))|[^.])++""")
_WITH_ROWS = re.compile(r"([\w-]+)\s*\[(.*)\]")


class Document:
    """The keys of a problem file, after any overrides."""

    def __init__(
        self,
        path: Path,
        overrides: Mapping[str, Any],
        keys: dict[str, Any] | None = None,
        tables_of: Callable[[object], Collection[str]] = lambda _: (),
    ) -> None:
        """Read the file, unless its `keys` are known already. `tables_of` names a kind's tables."""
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
        self.edits: list[Edit] = []
        """The overrides that change cells of a table, and no key."""
        kind = overrides.get("kind", self.keys.get("kind"))
        with self.locating_errors():
            tables = tables_of(hyphenated(kind) if isinstance(kind, str) else kind)
            for key, value in overrides.items():
                self._override(key, copy.deepcopy(value), tables)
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
            for name in ("fit", "register"):
                if isinstance(value.get(name), str):
                    value[name] = self._beside(value[name])
                    self.nested_files.append(value[name])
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

    def _override(self, key: str, value: Any, tables: Collection[str]) -> None:
        """Set or scale a dotted key such as limits.cost.max, or note an edit of a table."""
        segments = _segments(key)
        if self._parts() and segments[0] == "parts" and len(segments) > 2:
            self._holder(key, segments)[segments[-1]] = value  # which the part's own file reads
            return
        if scales := segments[-1].endswith("*"):
            segments[-1] = segments[-1].removesuffix("*").strip()
            if not (is_number(value) and math.isfinite(value)):
                raise InputError(f"{quote(value)} is no factor; give a number such as 0.5", key=key)
        if edit := self._edit(key, segments, value, scales, tables):
            self.edits.append(edit)
            return
        if not _path_of(key.rstrip().removesuffix("*")):
            raise InputError(_NOT_A_KEY, key=key)
        holder, last = self._holder(key, segments), segments[-1]
        if scales and not is_number(holder.get(last)):
            raise InputError("the file has no plain number here to scale", key=key)
        holder[last] = product(holder[last], value) if scales else value

    def _edit(
        self, key: str, segments: list[str], value: Any, scales: bool, tables: Collection[str]
    ) -> Edit | None:
        """The edit that a key such as components[pump A].mtbf means; None for any other key."""
        with_rows = _WITH_ROWS.fullmatch(segments[0])
        name, rows = with_rows.groups() if with_rows else (segments[0], None)
        has_column = len(segments) > 1
        if name in tables and has_column and not isinstance(self.keys.get(name), dict):
            return Edit(key, name, rows, ".".join(segments[1:]), value, scales)
        if name in tables and (with_rows or scales):
            raise InputError(f"name a column too, as in {segments[0]}.cost", key=key)
        if with_rows:
            fix = suggest(name, tables) if tables else "this problem has none"
            raise InputError(f"there is no table {quote(name)}; {fix}", key=key)
        return None

    def _holder(self, key: str, segments: list[str]) -> dict[str, Any]:
        """The nested keys among which the last segment of a dotted key belongs."""
        holder = self.keys
        for parent in segments[:-1]:
            holder = holder.setdefault(parent, {})
            if not isinstance(holder, dict):
                raise InputError(f"{parent} is {quote(holder)}, which has no keys", key=key)
        return holder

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
        if key in self._overridden:
            return f"{self.path}, key {key} (overridden)"
        edited = {edit.key for edit in self.edits}
        for other in (each.rstrip("* ") for each in self._overridden if each not in edited):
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


def _segments(key: str) -> list[str]:
    """The parts of a dotted key. Beyond TOML's rules, they may hold [rows], spaces and a star."""
    written = [each.strip() for each in _SEGMENT.findall(key)]
    if not written:
        raise InputError(_NOT_A_KEY, key=key)
    return _path_of(key) or [_unquoted(each) for each in written]


def _unquoted(segment: str) -> str:
    name = segment.removesuffix("*")
    return "".join(_path_of(name) or name) + segment[len(name) :]


def _path_of(key: str) -> list[str]:
    """The parts of a dotted key by the rules of TOML; none if it breaks them."""
    try:
        nested: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        nested = {}
    path = []
    while isinstance(nested, dict) and nested:
        part, nested = nested.popitem()
        path.append(part)
    return path


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML, or else plain text whose quotes a shell removed."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text.lstrip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{quote(text)} is not a TOML value; put text in quotes") from None
        return text
