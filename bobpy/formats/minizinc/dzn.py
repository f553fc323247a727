"""Reads values as MiniZinc prints them. An array is read as a flat list, which may be `Indexed`."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.arrays import Axis, Indexed
from bobpy.formats.minizinc.values import EnumValue
from bobpy.formats.text import NESTING_LIMIT
from bobpy.model.domain import Domain

_TOKEN = re.compile(
    r'"(?:[^"\\\n]|\\.)*+"|'
    r"%[^\n]*+|'[^'\n]*+'|[A-Za-z_]\w*+|-?\d{1,30}+(?:\.\d++)?(?:[eE][-+]?\d{1,3})?|\.\.|<>|\S",
    re.ASCII,
)
_ESCAPES = {"n": "\n", "t": "\t"}
_WORDS = {"true": True, "false": False, "<>": None}


class MemberRange(NamedTuple):
    """A range between two members of an enum."""

    first: EnumValue
    last: EnumValue


class Reader:
    """A parser of values in MiniZinc's data syntax."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._marks = (mark for mark in _TOKEN.finditer(text) if not mark[0].startswith("%"))
        self._token, self._place = "", 0
        self._advance()

    def assignments(self) -> Iterator[tuple[str, Any]]:
        while self._token:
            if not (self._token.isidentifier() or self._token.startswith("'")):
                raise self._unexpected("a name")
            name = self._advance().strip("'")
            self._expect("=")
            yield name, self.value()
            self._expect(";")

    def value(self, depth: int = 0) -> Any:
        if depth > NESTING_LIMIT:
            raise self._unexpected("less nesting")
        value = self._atom(depth)
        if self._take(".."):
            last = self._atom(depth)
            value = (
                Domain.range(value, last) if type(value) is type(last) is int else MemberRange(value, last)
            )
        while isinstance(value, Domain) and self._take("union"):
            if not isinstance(more := self.value(depth + 1), Domain):
                raise self._unexpected("a set")
            value |= more
        return value

    def _atom(self, depth: int) -> Any:
        if self._take("["):
            return self._array(depth)
        if self._take("("):
            fields: list[str] = []
            entries = self._entries(")", depth, fields)
            return dict(zip(fields, entries)) if fields else entries
        if self._take("{"):
            members = self._entries("}", depth)
            if not all(isinstance(member, int | EnumValue) for member in members):
                raise self._unexpected("a set of integers or names")
            return (
                frozenset(members) if any(isinstance(m, EnumValue) for m in members) else Domain.of(members)
            )
        if len(self._token) > 1 and self._token.startswith('"'):
            return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), self._advance()[1:-1])
        if self._token in _WORDS:
            return _WORDS[self._advance()]
        if self._token.isascii() and self._token.lstrip("-")[:1].isdigit():
            return int(token) if (token := self._advance()).lstrip("-").isdigit() else float(token)
        if not (self._token.isidentifier() or self._token.startswith("'")):
            raise self._unexpected("a value")
        name = self._advance().strip("'")
        if not self._take("("):
            return EnumValue(name)
        arguments = self._entries(")", depth)
        if re.fullmatch(r"array\d+d", name) and arguments:
            *index_sets, entries = arguments
            return Indexed(entries, list(map(_axis, index_sets))) if isinstance(entries, list) else entries
        return EnumValue(f"{name}({','.join(map(str, arguments))})")

    def _array(self, depth: int) -> list[Any]:
        """A row has its indices, which stand before colons, and its entries. A table may have a heading."""
        rows: list[tuple[list[str], list[Any]]] = [([], [])]
        while not self._take("]"):
            if self._take("|"):
                rows.append(([], []))
            elif not self._take(","):
                value = self.value(depth + 1)
                if not self._take(":"):
                    rows[-1][1].append(value)
                elif not isinstance(value, list):
                    rows[-1][0].append(str(value))
        body = [row for row in rows if row[1]]
        entries = [entry for _, row in body for entry in row]
        if len(rows) == 1 or not body:
            return Indexed(entries, [Axis(len(entries), rows[0][0])])
        heading = next((indices for indices, row in rows if indices and not row), [])
        down = Axis(len(body), [indices[0] for indices, _ in body if indices])
        return Indexed(entries, [down, Axis(len(body[0][1]), heading)])

    def _entries(self, closer: str, depth: int, labels: list[str] | None = None) -> list[Any]:
        """What stands before a colon is the name of a field. It is added to `labels`."""
        entries = []
        while not self._take(closer):
            if not (self._take(",") or self._take("|")):
                entries.append(self.value(depth + 1))
                if self._take(":"):
                    label = entries.pop()
                    if labels is not None:
                        labels.append(str(label))
        return entries

    def _advance(self) -> str:
        taken, mark = self._token, next(self._marks, None)
        self._token, self._place = (mark[0], mark.start()) if mark else ("", self._place)
        return taken

    def _take(self, token: str) -> bool:
        return self._token == token and bool(self._advance())

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._unexpected(f"'{token}'")

    def _unexpected(self, wanted: str) -> InputError:
        found = f"'{self._token[:40]}'" if self._token else "the end"
        return InputError(
            f"expected {wanted}, found {found}", line=self._text.count("\n", 0, self._place) + 1
        )


def _axis(index_set: Any) -> Axis:
    return Axis(None, [str(index_set.first)]) if isinstance(index_set, MemberRange) else Axis.of(index_set)
