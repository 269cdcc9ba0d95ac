"""Files as bytes and as text, in whichever encoding they were saved."""

import codecs
import os
from pathlib import Path

from reliopt.core.errors import InputError, suggest, warn

LARGEST_FILE = 256 * 2**20
DEEPEST_NESTING = 100

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        fix = suggest(path.name, (other.name for other in path.parent.glob("*")))
        hint = f"; {fix}" if fix.endswith("?") else ""
        raise InputError(f"there is no such file{hint}", place=str(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the file cannot be read: {reason}", place=str(path)) from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"the file is larger than {LARGEST_FILE >> 20} MB", place=str(path))
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, place: str) -> str:
    """The text of a file, with every line ending in a line feed."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            text = "\0"
        else:
            text = _by_code_page(data, place, data.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise InputError("this is not a text file, or it is damaged; save it as UTF-8", place=place)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _by_code_page(data: bytes, place: str, line: int) -> str:
    """Nothing in a file says which code page it has, so unless the user does, we say our choice."""
    if not (chosen := os.environ.get("RELIOPT_ENCODING")):
        warn(
            f"{place}, line {line}: this is not UTF-8, so it was read as Windows-1252; if names "
            "look wrong, save the file as UTF-8, or set RELIOPT_ENCODING to a page such as cp1250"
        )
    try:
        return data.decode(chosen or "cp1252", "strict" if chosen else "backslashreplace")
    except (LookupError, UnicodeError) as error:
        cause = f"it cannot be read as {chosen} ({error}); correct RELIOPT_ENCODING"
        raise InputError(cause, place=place) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4:  # UTF-16 gives every ASCII letter a zero byte
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
