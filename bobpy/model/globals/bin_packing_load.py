"""`bin_packing_load(loads, bins, weights, first)`: each load is the weight of the items in its bin."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints, same_length

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(loads: Ints, bins: Ints, weights: Ints, first: int) -> bool:
    packed = [0] * len(loads)
    for chosen, weight in zip(bins, weights):
        if not 0 <= chosen - first < len(loads):
            return False
        packed[chosen - first] += weight
    return packed == list(loads)


def _decompose(builder: Builder, loads: Ints, bins: Ints, weights: Ints, first: int) -> None:
    contents: list[list[tuple[int, int]]] = [[] for _ in loads]
    for chosen in bins:
        builder.restrict(chosen, Domain.range(first, first + len(loads) - 1))
    for chosen, weight in zip(bins, weights):
        for place in builder.domains[chosen] if weight else ():
            contents[place - first].append((weight, builder.equals(chosen, place)))
    for load, terms in zip(loads, contents):
        builder.linear([*terms, (-1, load)], "eq", 0)
    if loads:
        builder.linear([(1, load) for load in loads], "eq", sum(weights))


DEFINED = [Global("bin_packing_load", "IINn", _holds, _decompose, same_length(1, 2))]
