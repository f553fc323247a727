"""`all_different(variables)`, and `all_different_except_0`, under which 0 may repeat."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from bobpy.model.domain import EMPTY, Domain
from bobpy.model.globals._definition import Global, Ints, takers

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


#: A sum for each value propagates better than a test for each pair, so it may be this many times larger.
BY_VALUE_ALLOWANCE = 4


def _holds(values: Ints) -> bool:
    return len(set(values)) == len(values)


def _decompose(builder: Builder, variables: Ints) -> None:
    if _by_value_is_small(builder, variables):
        return _at_most_once(builder, variables, EMPTY)
    for a, b in combinations(variables, 2):
        if builder.domains[a] & builder.domains[b]:
            builder.linear([(1, a), (-1, b)], "ne", 0)


def _decompose_except_0(builder: Builder, variables: Ints) -> None:
    zero = Domain.range(0, 0)
    if _by_value_is_small(builder, variables):
        return _at_most_once(builder, variables, zero)
    for a, b in combinations(variables, 2):
        if (builder.domains[a] & builder.domains[b]) - zero:
            builder.clause(builder.equals(a, 0), builder.test([(1, a), (-1, b)], "ne", 0))


def _by_value_is_small(builder: Builder, variables: Ints) -> bool:
    pairs = len(variables) * (len(variables) - 1) // 2
    return sum(builder.domains[v].size for v in variables) <= BY_VALUE_ALLOWANCE * pairs


def _at_most_once(builder: Builder, variables: Ints, exempt: Domain) -> None:
    by_value = takers(builder, variables, ~exempt)
    permutation = not exempt and len(by_value) == len(variables)
    for value, rivals in by_value.items():
        if permutation or len(rivals) > 1:
            builder.linear([(1, builder.equals(v, value)) for v in rivals], "eq" if permutation else "le", 1)


DEFINED = [
    Global("all_different", "I", _holds, _decompose),
    Global(
        "all_different_except_0",
        "I",
        lambda values: _holds([value for value in values if value]),
        _decompose_except_0,
    ),
]
