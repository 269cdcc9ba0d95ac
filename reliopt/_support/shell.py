"""Commands as people type them."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable

_BARE = re.compile(r"[\w+=:./-]+")
_SPECIAL_IN_QUOTES = re.compile(r'["$`%!\\\n]')


def command_line(words: Iterable[str]) -> str:
    """A line that means the same to sh, cmd and PowerShell, or else suits this system's shell."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if not _SPECIAL_IN_QUOTES.search(word):
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    return subprocess.list2cmdline([f" {word}"]).replace(" ", "", 1)  # a space makes it quote
