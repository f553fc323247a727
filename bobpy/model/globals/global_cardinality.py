"""`global_cardinality(variables, cover, counts)`: how often each value of `cover` is taken."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._common import narrow, same_length, takers
from bobpy.model.globals._definition import Domains, Global, Ints, Native

if TYPE_CHECKING:
    from bobpy.engines.dfs.globals import Poster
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


def _tree_accepts(domains: Domains, variables: Ints, cover: Ints, counts: Ints) -> bool:
    return len(set(cover)) == len(cover) > 0 and len(variables) > 0 and narrow(domains, variables)


def _post_tree(poster: Poster, variables: Ints, cover: Ints, counts: Ints) -> None:
    poster.add(poster.solver.Distribute(poster.array(variables), list(cover), poster.array(counts)))
    # Distribute looks at one value at a time.
    covered = Domain.of(cover)
    inside = sum(not poster.domains[v] - covered for v in variables)
    poster.add(poster.solver.BetweenCt(poster.total(poster.array(counts)), inside, len(variables)))


DEFINED = [
    Global(
        "global_cardinality",
        "INI",
        _holds,
        _decompose,
        same_length(1, 2),
        tree=Native(_post_tree, _tree_accepts),
    )
]
