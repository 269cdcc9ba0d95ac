"""Files as bytes and as text, in whichever encoding they were saved."""

import os
from pathlib import Path

from reliopt.core.errors import InputError, suggest, warn
from reliopt.core.identity import note_file

LARGEST_FILE = 256 * 2**20
DEEPEST_NESTING = 100

_SMALL_FILE = 2**15  # bytes that are read first, as a large buffer is slow to allocate
_UNICODE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = {
    **{f"cp{number}": f"Windows-{number}" for number in range(1250, 1258)},
    "cp874": "Windows-874",
    "cp932": "Shift-JIS",
    "cp949": "Windows-949",
    "gb18030": "GBK",
    "big5hkscs": "Big5",
}


def read_bytes(path: Path) -> bytes:
    """The content of a file. One that is missing, unreadable or too large is an InputError."""
    try:
        with path.open("rb") as file:
            data = file.read(_SMALL_FILE)
            if len(data) == _SMALL_FILE:
                data += file.read(LARGEST_FILE)
    except FileNotFoundError:
        fix = suggest(path.name, (other.name for other in path.parent.glob("*")))
        hint = f"; {fix}" if fix.endswith("?") else ""
        raise InputError(f"there is no such file{hint}", place=str(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the file cannot be read: {reason}", place=str(path)) from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"the file is larger than {LARGEST_FILE >> 20} MB", place=str(path))
    note_file(path, lambda: iter([data]))
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, place: str) -> str:
    """The text of a file, with every line ending in a line feed."""
    try:
        text = _in_another_encoding(data, place) if b"\0" in data else data.decode()
    except UnicodeDecodeError:  # UTF-8 is tried first, as chardet takes 0.1 s to start
        text = _in_another_encoding(data, place)
    if "\0" in text:
        raise InputError("this is not a text file, or it is damaged; save it as UTF-8", place=place)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _in_another_encoding(data: bytes, place: str) -> str:
    """Text that is not UTF-8, in the encoding that chardet finds or RELIOPT_ENCODING names."""
    import chardet

    chosen = os.environ.get("RELIOPT_ENCODING")
    allowed = [*_UNICODE, *([chosen] if chosen else _CODE_PAGES)]
    data = data.removesuffix(b"\x1a")
    try:
        found = chardet.detect(
            data, max_bytes=len(data), include_encodings=allowed, compat_names=False
        )
        text = data.decode(encoding := found["encoding"] or "no encoding")
    except (LookupError, ValueError):
        fix = "correct RELIOPT_ENCODING" if chosen else "save it as UTF-8"
        raise InputError(f"this is not a text file, or it is damaged; {fix}", place=place) from None
    if encoding in _CODE_PAGES and not chosen:
        warn(
            f"{place}: this is not UTF-8, so it was read as {_CODE_PAGES[encoding]}, which is a "
            "guess; if names look wrong, save the file as UTF-8, or set RELIOPT_ENCODING to a "
            "page such as cp1250"
        )
    return text
