"""Reads the parts that XCSP3's constraint elements have in common."""

from collections.abc import Sequence, Sized
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import Element, excerpt
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import Members, domain_of, membership
from bobpy.formats.xcsp.scope import Scope, tuple_items
from bobpy.formats.xcsp.syntax import Item, integer
from bobpy.formats.xcsp.terms import COMPARISONS, Call, Term, call, within
from bobpy.model.domain import Domain


class XcspCondition(NamedTuple):
    """A comparison with `operand`, or "in" or "notin" with `members`."""

    op: str
    operand: Term = 0
    members: Members = []  # noqa: RUF012

    def on(self, term: Term) -> Call:
        if self.op in COMPARISONS:
            return call(self.op, term, self.operand)
        return membership(self.op, term, self.members)

    def on_each(self, terms: Sequence[Term], instance: XcspInstance) -> list[Call]:
        if not isinstance(self.members, Domain):
            instance.spend_on_comparisons(len(terms) * len(self.members))
        return list(map(self.on, terms))


class Form:
    """One constraint element. Where a method takes a tag, the element must have that child."""

    def __init__(self, element: Element, scope: Scope) -> None:
        self.element, self.scope, self.instance = element, scope, scope.instance

    def has(self, tag: str) -> bool:
        return self.element.count(tag) > 0

    def items(self, part: str | Element) -> list[Item]:
        """A constraint with no children holds its <list> as its own text."""
        if isinstance(part, str):
            bare = part == "list" and not self.has(part) and self.element.text()
            part = self.element if bare else self.element.child(part)
        return self.scope.items(part.text())

    def terms(self, part: str | Element = "list") -> list[Term]:
        return self._defined(self.scope.terms(self.items(part)))

    def some_terms(self) -> list[Term]:
        terms = self.terms()
        if not terms:
            raise InputError("the list is empty")
        return terms

    def term(self, tag: str) -> Term:
        return self._defined([self.scope.term(self.items(tag))])[0]

    def integers(self, tag: str) -> list[int]:
        return self.scope.integers(self.items(tag))

    def tuples(self, tag: str) -> list[list[Term]]:
        return [self._defined(row) for row in self.scope.tuples(self.items(tag))]

    def lists(self) -> list[list[Term]]:
        lists = [self.terms(part) for part in self.element.children("list")]
        same_length(*lists)
        return lists

    def first_index(self, part: str | Element = "list", attribute: str = "startIndex") -> int:
        found = self.element.optional(part) if isinstance(part, str) else part
        return integer((found or self.element).get(attribute, "0"))

    def conditions(self, part: Element) -> list[XcspCondition]:
        conditions = []
        for parts in tuple_items(self.items(part)):
            op = parts[0] if len(parts) == 2 and isinstance(parts[0], str) else ""
            if op in COMPARISONS:
                conditions.append(XcspCondition(op, self._defined([self.scope.term(parts[1:])])[0]))
            elif op in ("in", "notin"):
                conditions.append(XcspCondition(op, members=self.scope.members(parts[1])))
            else:
                raise InputError(f"expected a condition such as (le,10), found {excerpt(part.text())}")
        return conditions

    def condition(self, part: Element | None = None) -> XcspCondition:
        conditions = self.conditions(part or self.element.child("condition"))
        if len(conditions) != 1:
            raise InputError(f"expected one condition, found {len(conditions)}")
        return conditions[0]

    def _defined(self, terms: list[Term]) -> list[Term]:
        """A constraint's argument must have a value, even if it is rewritten into the inside of a test."""
        for term in terms:
            if isinstance(term, Call) and term.partial:
                self.instance.state(within(term, domain_of(term)), self.element.line)
        return terms


def choice(word: str, choices: Sequence[str], what: str) -> str:
    if word not in choices:
        raise InputError(f"{what} {excerpt(word)} is not supported; it may be {', '.join(choices)}")
    return word


def flag(element: Element, name: str, default: bool = False) -> bool:
    return choice(element.get(name, str(default)).lower(), ("true", "false"), name) == "true"


def same_length(*lists: Sized) -> None:
    lengths = sorted(set(map(len, lists)))
    if len(lengths) > 1:
        raise InputError(f"lists that go together have lengths {lengths[0]} and {lengths[-1]}")
