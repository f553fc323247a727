"""The expressions and global constraints that every XCSP element is put into.

A test counts as 0 or 1 where a number is wanted. A quotient or remainder by zero, a negative power of
zero and an entry outside its list are undefined, and make the nearest test around them false.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bobpy.model.domain import EMPTY, Domain
from bobpy.model.globals import GLOBALS

COMPARISONS = frozenset({"eq", "ne", "lt", "le", "gt", "ge"})
CONNECTIVES = frozenset({"not", "and", "or", "xor", "iff", "imp"})
TESTS = COMPARISONS | CONNECTIVES | {"in", "notin"}


@dataclass(slots=True, eq=False)
class Var:
    """A variable within an expression."""

    #: Its place among the instance's variables.
    number: int
    #: Its own name, or that of its array.
    name: str
    indices: tuple[int, ...]
    domain: Domain


class Symbol(int):
    """A symbolic value, as its place in `Instance.symbols`."""


class Call:
    """Besides `TESTS`, `op` is one of:

    neg abs sub div mod pow   if(test, then, else)   add mul min max nvalue, of any number of terms
    arg_min arg_max, the first such place, from 0    count(value, *terms)    element(index from 0, *terms)
    """

    __slots__ = ("args", "members", "op", "partial", "size")

    def __init__(self, op: str, args: Iterable[Term], members: Domain = EMPTY) -> None:
        self.op, self.args = op, tuple(args)
        #: The set of an "in" or a "notin".
        self.members = members
        #: The nodes of its tree, where a shared part counts each time.
        self.size: int = 1 + len(self.args)
        #: Whether its value may be undefined.
        self.partial: bool = op in ("div", "mod", "pow") and not (
            isinstance(self.args[1], int) and self.args[1] > 0
        )
        for arg in self.args:
            if isinstance(arg, Call):
                self.size += arg.size - 1
                self.partial |= arg.partial and op not in TESTS


Term = int | Var | Call


class GlobalCall(NamedTuple):
    """A constraint with the name and arguments that it has in the catalogue or in `EXTRA_GLOBALS`.

    An array of terms is a list, and an array of numbers is a tuple.
    """

    name: str
    args: tuple[Any, ...]


Rule = Call | GlobalCall

#: Globals that MiniZinc has and the catalogue does not, with signatures in the catalogue's letters.
EXTRA_GLOBALS = {
    "all_equal": "I",
    "increasing": "I",
    "strictly_increasing": "I",
    "decreasing": "I",
    "strictly_decreasing": "I",
    "value_precede_chain": "NI",
    "global_cardinality_low_up": "INNN",
    "bin_packing_capa": "NINn",
}


def signature_of(rule: GlobalCall) -> str:
    return EXTRA_GLOBALS.get(rule.name) or GLOBALS[rule.name].signature


def is_test(term: Term) -> bool:
    return isinstance(term, Call) and term.op in TESTS


def truth(term: Term) -> Call:
    return term if isinstance(term, Call) and term.op in TESTS else Call("ne", (term, 0))


def call(op: str, *args: Term) -> Call:
    if op in CONNECTIVES:
        return Call(op, map(truth, args))
    return Call(op, (truth(args[0]), *args[1:]) if op == "if" else args)


def any_of(tests: Iterable[Term]) -> Call:
    listed = [truth(test) for test in tests]
    return listed[0] if len(listed) == 1 else Call("or", listed)


def all_of(tests: Iterable[Term]) -> Call:
    listed = [truth(test) for test in tests]
    return listed[0] if len(listed) == 1 else Call("and", listed)


def within(term: Term, members: Domain) -> Call:
    return call("eq", term, members.min) if members.fixed else Call("in", (term,), members)


def outside(term: Term, members: Domain) -> Call:
    return call("ne", term, members.min) if members.fixed else Call("notin", (term,), members)


def shifted(term: Term, offset: int) -> Term:
    if isinstance(term, int):
        return term + offset
    return call("add" if offset > 0 else "sub", term, abs(offset)) if offset else term


def scaled(weight: Term, term: Term) -> Term:
    return term if weight == 1 else call("mul", weight, term)


def total(terms: Iterable[Term]) -> Term:
    listed = list(terms)
    return Call("add", listed) if len(listed) > 1 else listed[0] if listed else 0


def dot(weights: Sequence[Term], terms: Sequence[Term]) -> Term:
    return total(map(scaled, weights, terms))


def occurs(value: Term, terms: Sequence[Term]) -> Call:
    return any_of(call("eq", term, value) for term in terms)
