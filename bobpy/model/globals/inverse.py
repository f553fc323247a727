"""`inverse(forward, forward_first, backward, backward_first)`: each array points back at the other."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints, places

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(forward: Ints, forward_first: int, backward: Ints, backward_first: int) -> bool:
    pairs = set(enumerate(forward, forward_first))
    return pairs == {(value, index) for index, value in enumerate(backward, backward_first)}


def _decompose(
    builder: Builder, forward: Ints, forward_first: int, backward: Ints, backward_first: int
) -> None:
    if len(forward) != len(backward):
        return builder.clause()
    _point_back(builder, forward, forward_first, backward, backward_first)
    _point_back(builder, backward, backward_first, forward, forward_first)
    for index, variable in enumerate(forward, forward_first):
        for value in builder.domains[variable]:
            partner = backward[value - backward_first]
            builder.post("in_reif", partner, Domain.range(index, index), builder.equals(variable, value))


def _point_back(builder: Builder, ours: Ints, our_first: int, theirs: Ints, their_first: int) -> None:
    """Keep only the values whose partner can point back."""
    for index, variable in enumerate(ours, our_first):
        values = builder.domains[variable] & places(theirs, their_first)
        builder.restrict(
            variable, Domain.of(v for v in values if index in builder.domains[theirs[v - their_first]])
        )


DEFINED = [Global("inverse", "InIn", _holds, _decompose)]
