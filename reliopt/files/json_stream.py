"""Reads a JSON file piece by piece, where the whole would not fit in memory."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

from reliopt.core.errors import InputError

_CHUNK = 1 << 23  # characters
_SPACE = re.compile(r"\s*")


class JsonStream:
    """A place in a JSON text. `keys` steps into an object, and `value` reads what comes next."""

    def __init__(self, file: TextIO, name: str) -> None:
        self._file, self._name = file, name
        self._text, self._at, self._line, self._ended = "", 0, 1, False
        self._decoder = json.JSONDecoder()

    def keys(self) -> Iterator[str]:
        """The keys of an object. After each, the caller reads its value or steps into it."""
        self._take("{")
        if self._peek() == "}":
            self._at += 1
            return
        while True:
            if self._peek() != '"':
                raise self._error("a key in quotes is expected", self._at)
            key = self.value()
            self._take(":")
            yield key
            if self._take(",}") == "}":
                return

    def value(self) -> Any:
        self._peek()
        if len(self._text) - self._at < _CHUNK // 4:  # so that few values are read twice
            self._read_more()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
                if end + 2 < len(self._text) or self._ended:  # else a number may have been cut
                    self._at = end
                    return value
            except json.JSONDecodeError as error:
                is_cut = error.pos > len(self._text) - 32 or error.msg.startswith("Unterminated")
                if self._ended or not is_cut:
                    raise self._error(error.msg.lower(), error.pos) from None
            except (RecursionError, ValueError):
                raise self._error("a value is too deep or too long", self._at) from None
            self._read_more()

    def close(self) -> None:
        """Check that nothing follows."""
        if self._peek():
            raise self._error("more follows its end", self._at)

    def _peek(self) -> str:
        """The next character that is no space, or "" at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or self._ended:
                return self._text[self._at : self._at + 1]
            self._read_more()

    def _take(self, marks: str) -> str:
        if not (mark := self._peek()) or mark not in marks:
            raise self._error(f"{' or '.join(marks)} is expected", self._at)
        self._at += 1
        return mark

    def _read_more(self) -> None:
        if not self._ended:
            more = self._file.read(max(_CHUNK, len(self._text) - self._at))
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at, self._ended = self._text[self._at :] + more, 0, not more

    def _error(self, cause: str, at: int) -> InputError:
        line = self._line + self._text.count("\n", 0, at)
        return InputError(f"this is not valid JSON: {cause}", place=f"{self._name}, line {line}")
