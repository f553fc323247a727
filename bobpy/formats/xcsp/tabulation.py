"""Replaces an awkward formula on a few small variables by the table of its solutions.

Distances, quotients and remainders propagate only their bounds, and a variable that occurs twice is
treated as two. A table leaves no value without support.
"""

import operator
from collections.abc import Callable
from itertools import chain, compress, product
from math import prod
from typing import Any

from bobpy.formats.xcsp.terms import COMPARISONS, Call, GlobalCall, Term, Var
from bobpy.model.catalogue import quotient

_MOST_VARIABLES = 3
_MOST_NODES = 200
_MOST_ROWS = 2500
#: Limits for a whole instance: on evaluations of a node, some tenths of a second, and on rows handed out.
_STEPS = 5_000_000
_ROWS = 500_000

_AWKWARD = frozenset({"abs", "div", "mod"})
_MEANINGS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in (*COMPARISONS, "neg", "abs", "sub")},
    "add": lambda *values: sum(values),
    "mul": lambda *values: prod(values),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "div": quotient,
    "mod": lambda a, b: a - b * quotient(a, b),
    "if": lambda test, a, b: a if test else b,
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "xor": lambda *values: sum(values) % 2,
    "iff": operator.eq,
    "imp": operator.le,
}


class Tabulator:
    """Lists the assignments that satisfy a formula, where they are few."""

    def __init__(self) -> None:
        self._steps, self._rows = _STEPS, _ROWS
        #: By the formula's shape and its variables' domains; None where the formula serves better.
        self._tables: dict[tuple[Any, ...], tuple[int, ...] | None] = {}

    def table_for(self, test: Call) -> GlobalCall | None:
        occurrences: list[Var] = []
        shape: list[Any] = []
        if test.size > _MOST_NODES or not _is_awkward(test) or not _describe(test, shape, occurrences):
            return None
        variables = list(dict.fromkeys(occurrences))
        if not 2 <= len(variables) <= _MOST_VARIABLES:
            return None
        key = (*shape, *map(variables.index, occurrences), *(variable.domain for variable in variables))
        if key not in self._tables:
            self._tables[key] = self._tabulate(test, variables, repeats=len(occurrences) > len(variables))
        cells = self._tables[key]
        if not cells or len(cells) // len(variables) > self._rows:
            return None
        self._rows -= len(cells) // len(variables)
        return GlobalCall("table", (variables, cells))

    def _tabulate(self, test: Call, variables: list[Var], repeats: bool) -> tuple[int, ...] | None:
        count = prod(variable.domain.size for variable in variables)
        if count * test.size > self._steps // 4:
            return None
        self._steps -= count * test.size
        rows = list(product(*(variable.domain for variable in variables)))
        allowed = list(compress(rows, _values(test, dict(zip(variables, zip(*rows))), count)))
        # A table that allows most tuples is large and seldom prunes.
        worthwhile = len(allowed) <= min(_MOST_ROWS, count // (2 if repeats else 4))
        return tuple(chain.from_iterable(allowed)) if worthwhile else None


def _is_awkward(term: Call) -> bool:
    return term.op in _AWKWARD or any(_is_awkward(arg) for arg in term.args if isinstance(arg, Call))


def _describe(term: Term, shape: list[Any], occurrences: list[Var]) -> bool:
    """Spell the term out in prefix order, less its variables. False if it cannot be evaluated here."""
    if not isinstance(term, Call):
        shape.append(None if isinstance(term, Var) else term)
        occurrences += [term] if isinstance(term, Var) else []
        return True
    shape += (term.op, len(term.args), term.members)
    known = term.args and not term.partial and (term.op in _MEANINGS or term.op in ("in", "notin"))
    return bool(known) and all(_describe(arg, shape, occurrences) for arg in term.args)


def _values(term: Term, columns: dict[Var, tuple[int, ...]], count: int) -> Any:
    """The term's value in each row."""
    if not isinstance(term, Call):
        return columns[term] if isinstance(term, Var) else [term] * count
    args = [_values(arg, columns, count) for arg in term.args]
    if term.op in ("in", "notin"):
        return [(value in term.members) == (term.op == "in") for value in args[0]]
    return list(map(_MEANINGS[term.op], *args))
