"""`diffn(xs, ys, widths, heights)`: no two boxes overlap."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from bobpy.model.globals._common import AREA_LIMIT, ENERGY_LIMIT, at_least, reach, same_length
from bobpy.model.globals._definition import Domains, Global, Ints, Native
from bobpy.model.globals._extents import apart, separate

if TYPE_CHECKING:
    from bobpy.engines.cpsat.text import ModelText
    from bobpy.engines.dfs.globals import Poster
    from bobpy.model.builder import Builder


def _holds(xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    pairs = combinations(zip(zip(xs, widths), zip(ys, heights)), 2)
    return all(apart(*a[0], *b[0]) or apart(*a[1], *b[1]) for a, b in pairs)


def _decompose(builder: Builder, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    for (ax, ay), (bx, by) in combinations(zip(zip(xs, widths), zip(ys, heights)), 2):
        separate(builder, [(ax, bx), (bx, ax), (ay, by), (by, ay)], [])


def _tree_accepts(domains: Domains, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    energy = reach(domains, xs, widths) * reach(domains, ys, heights) * reach(domains, widths, heights)
    return energy < ENERGY_LIMIT and at_least(domains, 1, widths) and at_least(domains, 1, heights)


def _post_tree(poster: Poster, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    if len(xs) > 1:
        columns = list(map(poster.array, (xs, ys, widths, heights)))
        poster.add(poster.solver.NonOverlappingBoxesConstraint(*columns))
        poster.keep_fixed_boxes_apart(columns)


def _cpsat_accepts(domains: Domains, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    area = 4 * reach(domains, xs, widths) * reach(domains, ys, heights)
    return area < AREA_LIMIT and at_least(domains, 0, (*widths, *heights))  # No interval has a negative size.


def _post_cpsat(model: ModelText, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    across = [model.interval(x, width) for x, width in zip(xs, widths)]
    up = [model.interval(y, height) for y, height in zip(ys, heights)]
    model.post("no_overlap_2d", f"x_intervals:{across} y_intervals:{up}")


DEFINED = [
    Global(
        "diffn",
        "IIII",
        _holds,
        _decompose,
        same_length(0, 1, 2, 3),
        tree=Native(_post_tree, _tree_accepts),
        cpsat=Native(_post_cpsat, _cpsat_accepts),
    )
]
