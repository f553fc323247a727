"""`global_cardinality(variables, cover, counts)`: how often each value of `cover` is taken."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints, same_length, takers

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(values: Ints, cover: Ints, counts: Ints) -> bool:
    taken = Counter(values)
    # The standard library bounds the sum too, which matters only when the cover repeats a value.
    return all(taken[value] == count for value, count in zip(cover, counts)) and sum(counts) <= len(values)


def _decompose(builder: Builder, variables: Ints, cover: Ints, counts: Ints) -> None:
    covered = Domain.of(cover)
    by_value = takers(builder, variables, covered)
    for value, total in zip(cover, counts):
        builder.post("count", tuple(by_value[value]), builder.constant(value), total)
    closed = covered.size == len(cover) and not any(builder.domains[v] - covered for v in variables)
    if counts:
        builder.linear([(1, total) for total in counts], "eq" if closed else "le", len(variables))


DEFINED = [Global("global_cardinality", "INI", _holds, _decompose, same_length(1, 2))]
