"""`count(variables, wanted, total)`: `total` of the variables equal `wanted`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(values: Ints, wanted: int, total: int) -> bool:
    return values.count(wanted) == total


def _decompose(builder: Builder, variables: Ints, wanted: int, total: int) -> None:
    values = builder.domains[wanted]
    hits = [
        builder.equals(v, values.min) if values.fixed else builder.test([(1, v), (-1, wanted)], "eq", 0)
        for v in variables
        if builder.domains[v] & values
    ]
    builder.restrict(total, Domain.range(0, len(hits)))
    builder.linear([*((1, hit) for hit in hits), (-1, total)], "eq", 0)


DEFINED = [Global("count", "Iii", _holds, _decompose)]
