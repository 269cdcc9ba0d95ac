"""XML as light elements that know their lines. Entities are never expanded."""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers.expat import ErrorString, ExpatError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.text import decode, read_bytes

_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf|ucs|unicode))([\w.-]+)""")
_WITH_TEXT = ("label", "define-house-event")  # a house event whose text was skipped would be false


class Element(NamedTuple):
    """An element without its namespace. The text of a label is its attribute "text"."""

    tag: str
    attributes: dict[str, str]
    children: "list[Element]"
    line: int
    file: str

    @property
    def place(self) -> str:
        """The file and the line, as an error names them."""
        return f"{self.file}, line {self.line}"

    def error(self, cause: str) -> InputError:
        """An error at this element."""
        return InputError(cause, place=self.place)

    def need(self, attribute: str) -> str:
        """The value of an attribute that must be there."""
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f'<{self.tag}> has no {attribute}; add {attribute}="..."')
        return value

    def whole(self, attribute: str) -> int:
        """The whole number in an attribute."""
        text = self.need(attribute)
        try:
            return int(text)
        except ValueError:
            cause = f"{attribute}={quote(text)} is not a whole number; write one such as 2"
            raise self.error(cause) from None

    def truth(self) -> bool:
        """The Boolean value of a constant."""
        if (text := self.need("value").lower()) not in ("true", "false", "1", "0"):
            raise self.error(f"{quote(text)} is not a Boolean value; write true or false")
        return text in ("true", "1")

    def unknown(self, within: str, known: Collection[str] = ()) -> InputError:
        """The refusal of this element where it stands."""
        fix = suggest(self.tag, known)
        fix = fix if fix.endswith("?") else "remove it, or write out its effect"
        return self.error(f"<{self.tag}> is not supported in {within}; {fix}")

    def check_attributes(self, known: Collection[str]) -> None:
        """Refuse an attribute that is not known, unless it belongs to another namespace."""
        for name in self.attributes:
            if name == "text" and self.tag in _WITH_TEXT:
                raise self.error(
                    f'<{self.tag}> holds text; write <constant value="true"/> or false'
                )
            if name not in known and "}" not in name:
                raise self.error(f"<{self.tag}> has no attribute {quote(name)}; remove it")


def read_xml(path: Path) -> Element:
    """The root of an XML file, which may start with blank lines."""
    file = str(path)
    text = _text(read_bytes(path), file)
    content = text.lstrip()
    return _parse(content, file, text.count("\n", 0, len(text) - len(content)))


def _text(data: bytes, file: str) -> str:
    """The text in the encoding that the file declares, or else as any text file is read."""
    if declared := _DECLARATION.match(data):
        with contextlib.suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return decode(data, file)


def _parse(content: str, file: str, skipped: int) -> Element:
    """Parse XML from whose start some blank lines were `skipped`."""
    parser: Any = DefusedXMLParser().parser
    stack: list[list[Element]] = [[]]
    push, pop, new = stack.append, stack.pop, tuple.__new__

    def start(tag: str, attributes: dict[str, str]) -> None:
        if "}" in tag:
            tag = tag.rpartition("}")[2]
        children: list[Element] = []
        line = parser.CurrentLineNumber + skipped
        stack[-1].append(new(Element, (tag, attributes, children, line, file)))
        push(children)
        if tag in _WITH_TEXT:
            read_text(attributes)

    def end(_: str) -> None:
        pop()

    def read_text(attributes: dict[str, str]) -> None:
        pieces: list[str] = []

        def end_of_text(_: str) -> None:
            if words := "".join(pieces).split():
                attributes["text"] = " ".join(words)
            parser.CharacterDataHandler, parser.EndElementHandler = None, end
            pop()

        parser.CharacterDataHandler, parser.EndElementHandler = pieces.append, end_of_text

    def refuse_entity(*_: object) -> None:
        raise DefusedXmlException

    parser.ordered_attributes = False
    parser.DefaultHandlerExpand = parser.CharacterDataHandler = None
    parser.CommentHandler = parser.ProcessingInstructionHandler = None
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(content, True)
    except DefusedXmlException:
        cause = "the file has XML entities, which are never expanded; write out their text"
        raise InputError(
            cause, place=f"{file}, line {parser.CurrentLineNumber + skipped}"
        ) from None
    except ExpatError as error:
        cause = f"this is not valid XML: {ErrorString(error.code)}"
        raise InputError(cause, place=f"{file}, line {error.lineno + skipped}") from None
    return stack[0].pop()
