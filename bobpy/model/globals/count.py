"""`count(variables, wanted, total)`: `total` of the variables equal `wanted`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._common import narrow
from bobpy.model.globals._definition import Domains, Global, Ints, Native

if TYPE_CHECKING:
    from bobpy.engines.dfs.globals import Poster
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


def _tree_accepts(domains: Domains, variables: Ints, wanted: int, total: int) -> bool:
    return domains[wanted].fixed and narrow(domains, variables)


def _post_tree(poster: Poster, variables: Ints, wanted: int, total: int) -> None:
    poster.add(
        poster.solver.Count(poster.array(variables), poster.domains[wanted].min, poster.variable(total))
    )


DEFINED = [Global("count", "Iii", _holds, _decompose, tree=Native(_post_tree, _tree_accepts))]
