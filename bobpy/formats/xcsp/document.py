"""XML as a tree that remembers what has been read, so that nothing in a file is passed over in silence."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from bobpy.errors import InputError
from bobpy.formats.text import NESTING_LIMIT

#: Attributes that only name or describe an element.
_LABELS = ("id", "class", "note")


class Element:
    """An XML element with its line."""

    __slots__ = ("_attributes", "_read", "_text_read", "_visited", "content", "line", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.line = tag, line
        #: Text and elements, in their order.
        self.content: list[str | Element] = []
        self._attributes = attributes
        self._visited = self._text_read = False
        self._read: tuple[str, ...] = _LABELS

    def get(self, name: str, default: str = "") -> str:
        if name not in self._read:
            self._read += (name,)
        return self._attributes.get(name, default).strip()

    def text(self) -> str:
        self._text_read = True
        if len(self.content) == 1 and isinstance(self.content[0], str):
            return self.content[0]
        return " ".join(part for part in self.content if isinstance(part, str))

    def all_text(self) -> str:
        """That of the inner elements too. It does not count as read."""
        return " ".join(part if isinstance(part, str) else part.all_text() for part in self.content)

    def children(self, *tags: str) -> list[Element]:
        """Those with one of the tags; with no tag given, all."""
        found = [
            part for part in self.content if isinstance(part, Element) and (not tags or part.tag in tags)
        ]
        for child in found:
            child._visited = True
        return found

    def count(self, tag: str) -> int:
        """The number of children with the tag. They do not count as read."""
        return sum(isinstance(part, Element) and part.tag == tag for part in self.content)

    def optional(self, tag: str) -> Element | None:
        found = self.children(tag)
        if len(found) > 1:
            raise InputError(f"more than one <{tag}> in <{self.tag}> is not supported", line=found[1].line)
        return found[0] if found else None

    def child(self, tag: str) -> Element:
        found = self.optional(tag)
        if found is None:
            raise InputError(f"<{self.tag}> needs a <{tag}>", line=self.line)
        return found

    def ignore(self) -> None:
        """Declare that the element and all inside it have no bearing on the solutions."""
        self._text_read, self._read = True, tuple(self._attributes)
        for child in self.children():
            child.ignore()

    def refuse_unread(self) -> None:
        for name in self._attributes:
            if name not in self._read and not name.startswith(("xmlns", "xsi:")):
                raise InputError(f"the attribute '{name}' of <{self.tag}> is not supported", line=self.line)
        for part in self.content:
            if isinstance(part, str):
                if not self._text_read:
                    raise InputError(f"unexpected text {excerpt(part)} in <{self.tag}>", line=self.line)
            elif not part._visited:
                raise InputError(f"<{part.tag}> in <{self.tag}> is not supported", line=part.line)
            else:
                part.refuse_unread()


@contextmanager
def placed(element: Element, line: int | None = None) -> Iterator[None]:
    """Give the element's tag and line to a refusal that has no place yet."""
    try:
        yield
    except InputError as error:
        if error.line:
            raise
        raise InputError(f"<{element.tag}>: {error.cause}", line=line or element.line) from None


def excerpt(text: str) -> str:
    words = " ".join(text[:200].split())
    return repr(words if len(words) <= 40 else words[:37] + "...")


def parse_xml(text: str) -> Element:
    body = text.lstrip()  # XML allows nothing before its declaration, but editors put blank lines there.
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element("", {}, 0)]
    pieces: list[str] = []

    def end_text() -> None:
        run = "".join(pieces)
        pieces.clear()
        if run and not run.isspace():
            open_elements[-1].content.append(run)

    def start(tag: str, attributes: dict[str, str]) -> None:
        end_text()
        element = Element(tag, attributes, parser.CurrentLineNumber + skipped)
        if len(open_elements) > NESTING_LIMIT:
            raise InputError(f"elements are nested more than {NESTING_LIMIT} deep", line=element.line)
        open_elements[-1].content.append(element)
        open_elements.append(element)

    def end(_: str) -> None:
        end_text()
        open_elements.pop()

    def doctype(*_: object) -> None:
        cause = "<!DOCTYPE> is not supported: XML entities are neither expanded nor fetched"
        raise InputError(cause, line=parser.CurrentLineNumber + skipped)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(f"bad XML: {expat.ErrorString(error.code)}", line=error.lineno + skipped) from None
    return open_elements[0].children()[0]
