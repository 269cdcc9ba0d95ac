"""Files as bytes and as text, in whichever encoding they were saved."""

import codecs
import os
import re
from pathlib import Path

from reliopt.core.errors import InputError, suggest, warn
from reliopt.core.identity import note_file

LARGEST_FILE = 256 * 2**20
DEEPEST_NESTING = 100

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = {
    **{f"cp{number}": f"Windows-{number}" for number in range(1250, 1258)},
    "cp874": "Windows-874",
    "cp932": "Shift-JIS",
    "cp949": "Windows-949",
    "gb18030": "GBK",
    "big5hkscs": "Big5",
}
_SAMPLE = 20_000  # bytes
_WESTERN_ALPHABETS = ("áéíñóúüç", "àâçéèêëîïôùûœ", "äöüßé", "áàâãçéêíóôõú", "àèéìòù", "åäæöøé")
_WESTERN_SIGNS = set("\xa0°ºª€£µ²³±§·¼½¾…®™\u2018\u2019\u201c\u201d\u2013\u2014")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SIGN_IN_WORD = re.compile(r"[£¥¦¨©ª¬¯³¹º¼½¾][^\W\d]")


def read_bytes(path: Path) -> bytes:
    """The content of a file. One that is missing, unreadable or too large is an InputError."""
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
    note_file(path, lambda: iter([data]))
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
    """Decode text that is not UTF-8, by RELIOPT_ENCODING or else by a guess with a warning."""
    if not (chosen := os.environ.get("RELIOPT_ENCODING")):
        mixed = _mostly_utf8(data)
        page = _WESTERN if mixed else _likeliest_page(data)
        warn(
            f"{place}, line {line}: this is not UTF-8, so it was read as {_CODE_PAGES[page]}, "
            "which is a guess; if names look wrong, save the file as UTF-8, or set "
            "RELIOPT_ENCODING to a page such as cp1250"
        )
        return mixed or data.decode(page, "backslashreplace")
    try:
        return data.decode(chosen)
    except (LookupError, UnicodeError) as error:
        cause = f"it cannot be read as {chosen} ({error}); correct RELIOPT_ENCODING"
        raise InputError(cause, place=place) from None


def _mostly_utf8(data: bytes) -> str:
    """The text, if it is UTF-8 but for a few bytes that were typed in Windows-1252; else ""."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(text) - len(data.decode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) - strays < 3 * strays:
        return ""
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"), text
    )


def _likeliest_page(data: bytes) -> str:
    """Guess a code page. Any but the commonest, Windows-1252, must fit clearly better."""
    import chardet

    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = lines[: lines.rfind(b"\n", 0, _SAMPLE)] if len(lines) > _SAMPLE else lines
    western = sample.decode(_WESTERN, "replace")
    plausible = not _SIGN_IN_WORD.search(western)
    letters = {char.lower() for char in {*western} - _WESTERN_SIGNS if not char.isascii()}
    if plausible and not letters:
        return _WESTERN
    one_language = any(letters <= {*alphabet} for alphabet in _WESTERN_ALPHABETS)
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=list(_CODE_PAGES), compat_names=False
    )
    confidence = {
        str(g["encoding"]): g["confidence"] for g in guesses if g["encoding"] in _CODE_PAGES
    }
    if _WESTERN in confidence:
        preference = 2.2 if one_language else 1.4
        confidence[_WESTERN] *= preference if plausible else 0.7
    return max(confidence, key=confidence.__getitem__, default=_WESTERN)


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte order mark or a pattern of zero bytes shows, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 4:  # UTF-16 gives every ASCII letter a zero byte
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
