"""Gives the words of an XCSP file their meaning: numbers, symbols, variables, slices and parameters."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import excerpt
from bobpy.formats.xcsp.instance import Declaration, XcspInstance
from bobpy.formats.xcsp.ranges import Members, apply, as_members, check_operator, membership
from bobpy.formats.xcsp.syntax import INTEGER, Group, Item, integer, parse_items, span
from bobpy.formats.xcsp.terms import Call, Term, Var
from bobpy.model.domain import Domain

_REFERENCE = re.compile(r"([^\[\]]+)((?:\[[^\[\]]*\])+)")
_REPEATED = re.compile(r"([-+]?[0-9]+)x([0-9]+)")
_RANGE = re.compile(r"[-+]?[0-9]+\.\.[-+]?[0-9]+")
_TRUTHS = {"true": Call("and", ()), "false": Call("or", ())}

T = TypeVar("T")


class Scope:
    """The names that are known while an XCSP file is read."""

    def __init__(self, instance: XcspInstance) -> None:
        self.instance = instance
        #: What the parameters of the template or predicate being read stand for.
        self.bindings: dict[str, list[Term]] = {}
        self._words: dict[str, list[Term]] = {}
        self._remembered: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Work that the constraints of a group have in common is done for the first of them."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return self._remembered[key]

    def items(self, text: str) -> list[Item]:
        return self.once(text, lambda: parse_items(text)) if self.bindings else parse_items(text)

    def terms(self, items: Sequence[Item]) -> list[Term]:
        terms: list[Term] = []
        for item in items:
            if isinstance(item, str):
                meant = self.bindings[item] if item in self.bindings else self._word(item)
                self.instance.spend(len(meant))
                terms += meant
            else:
                terms.append(self._call(item))
        return terms

    def term(self, items: Sequence[Item]) -> Term:
        terms = self.terms(items)
        if len(terms) != 1:
            raise InputError(f"expected one value, found {len(terms)}")
        return terms[0]

    def integers(self, items: Sequence[Item]) -> list[int]:
        terms = self.terms(items)
        integers = [term for term in terms if isinstance(term, int)]
        if len(integers) != len(terms):
            raise InputError("expected integers, found a variable or an expression")
        return integers

    def members(self, item: Item) -> Members:
        """The set that is written as a range, in braces or with set()."""
        if isinstance(item, Group) and item.head == "set":
            return as_members(self.terms(item.items))
        if isinstance(item, Group) or ".." not in item:
            raise InputError("expected a range or a set")
        low, _, high = item.partition("..")
        return Domain.range(*self._two_integers(low, high))

    def intervals(self, items: Sequence[Item]) -> list[Term | Domain]:
        """A list in which a range is one entry."""
        entries: list[Term | Domain] = []
        for item in items:
            bounds, _, times = item.partition("x") if isinstance(item, str) else ("", "", "")
            if _RANGE.fullmatch(bounds):
                entries += self._repeat(Domain.range(*span(bounds)), integer(times or "1"))
            else:
                entries += self.terms([item])
        return entries

    def tuples(self, items: Sequence[Item]) -> list[list[Term]]:
        """Rows of one length, written as tuples or as a slice of an array with two open dimensions."""
        if len(items) == 1 and isinstance(items[0], str):
            declaration, ranges = self._slice(items[0])
            brackets = re.findall(r"\[(.*?)\]", items[0])
            sides = [len(axis) for axis, written in zip(ranges, brackets) if not INTEGER.fullmatch(written)]
            cells = self.terms(items)
            if len(sides) != 2 or len(cells) != sides[0] * sides[1]:
                raise InputError(f"{excerpt(items[0])} is not a full matrix of '{declaration.name}'")
            return [cells[at : at + sides[1]] for at in range(0, len(cells), sides[1])]
        rows = [self.terms(parts) for parts in tuple_items(items)]
        if len(set(map(len, rows))) > 1:
            raise InputError("the tuples have different lengths")
        return rows

    def _call(self, group: Group) -> Call:
        if group.head in ("in", "notin"):
            if len(group.items) != 2:
                raise InputError(f"{group.head} takes a value and a set")
            return membership(group.head, self.term(group.items[:1]), self.members(group.items[1]))
        if group.head in ("", "set"):
            raise InputError(f"expected a value, found a {group.head or 'tuple'}")
        check_operator(group.head)
        made = apply(group.head, self.terms(group.items), self.instance)
        self.instance.foresee(made.size)  # Shared parts can double the size at each level.
        return made

    def _word(self, word: str) -> list[Term]:
        if word not in self._words:
            self._words[word] = self._resolve(word)
        return self._words[word]

    def _resolve(self, word: str) -> list[Term]:
        declaration = self.instance.declarations.get(word)
        if declaration and declaration.shape:
            raise InputError(f"'{word}' is an array; all of it is {word}{'[]' * len(declaration.shape)}")
        if declaration and INTEGER.fullmatch(word):
            raise InputError(f"{word} could be a number or the variable of that name")
        if declaration:
            return [cell for cell in declaration.cells if cell]
        if word in self.instance.symbols:
            return [self.instance.symbols[word]]
        if INTEGER.fullmatch(word):
            return [integer(word)]
        if word in _TRUTHS:
            return [_TRUTHS[word]]
        if repeated := _REPEATED.fullmatch(word):
            return self._repeat(integer(repeated[1]), integer(repeated[2]))
        if _RANGE.fullmatch(word):
            values = Domain.range(*span(word))
            self.instance.spend(values.size)
            return list(values)
        if word.startswith("%"):
            raise InputError(f"the parameter {excerpt(word)} has no argument")
        declaration, ranges = self._slice(word)
        places = places_in(declaration.shape, ranges)
        self.instance.spend(len(places) - 1)
        cells: list[Term] = [cell for place in places if isinstance(cell := declaration.cells[place], Var)]
        if not cells and len(places) == 1:
            raise InputError(f"{excerpt(word)} has no domain")
        return cells

    def _slice(self, word: str) -> tuple[Declaration, list[range]]:
        name = word.partition("[")[0]
        if name not in self.instance.declarations:
            raise InputError(f"{excerpt(name or word)} is not declared")
        declaration = self.instance.declarations[name]
        return declaration, index_ranges(word, declaration.shape)

    def _repeat(self, entry: T, times: int) -> list[T]:
        self.instance.spend(max(times, 0))
        return [entry] * times

    def _two_integers(self, low: str, high: str) -> tuple[int, int]:
        ends = self.integers([low, high])
        if len(ends) != 2:
            raise InputError("a range has two ends")
        return ends[0], ends[1]


def tuple_items(items: Sequence[Item]) -> list[list[Item]]:
    """The parts of each of a series of tuples."""
    rows = [item.items for item in items if isinstance(item, Group) and not item.head]
    if len(rows) != len(items):
        raise InputError("expected tuples such as (1,2)(3,4)")
    return rows


def index_ranges(word: str, shape: tuple[int, ...]) -> list[range]:
    """What a reference such as x[2][][0..3] takes of each dimension."""
    reference = _REFERENCE.fullmatch(word)
    written = reference[2][1:-1].split("][") if reference else []
    if not written or len(written) != len(shape):
        raise InputError(
            f"{excerpt(word)} needs {len(shape)} indices" if shape else f"bad index in {excerpt(word)}"
        )
    ranges = []
    for indices, length in zip(written, shape):
        low, high = span(indices) if indices else (0, length - 1)
        if not 0 <= low <= high < length:
            raise InputError(f"{excerpt(word)} is outside the array, whose indices there are 0..{length - 1}")
        ranges.append(range(low, high + 1))
    return ranges


def places_in(shape: tuple[int, ...], ranges: Sequence[range]) -> list[int]:
    places = [0]
    for length, indices in zip(shape, ranges):
        places = [place * length + index for place in places for index in indices]
    return places
