"""`diffn(xs, ys, widths, heights)`: no two boxes overlap."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from bobpy.model.globals._definition import (
    Global,
    Ints,
    same_length,
)
from bobpy.model.globals.disjunctive import apart, separate

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


def _holds(xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    pairs = combinations(zip(zip(xs, widths), zip(ys, heights)), 2)
    return all(apart(*a[0], *b[0]) or apart(*a[1], *b[1]) for a, b in pairs)


def _decompose(builder: Builder, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    for (ax, ay), (bx, by) in combinations(zip(zip(xs, widths), zip(ys, heights)), 2):
        separate(builder, [(ax, bx), (bx, ax), (ay, by), (by, ay)], [])


DEFINED = [Global("diffn", "IIII", _holds, _decompose, same_length(0, 1, 2, 3))]
