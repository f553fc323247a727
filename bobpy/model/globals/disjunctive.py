"""`disjunctive(starts, durations)`: no two tasks overlap. `disjunctive_strict` includes empty tasks."""

from __future__ import annotations

from functools import partial
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._common import ENERGY_LIMIT, NATURALS, at_least, reach, same_length
from bobpy.model.globals._definition import Domains, Global, Ints, Native
from bobpy.model.globals._extents import apart, separate

if TYPE_CHECKING:
    from bobpy.engines.cpsat.text import ModelText
    from bobpy.engines.dfs.globals import Poster
    from bobpy.model.builder import Builder


def _holds_strictly(starts: Ints, durations: Ints) -> bool:
    neighbours = pairwise(sorted(zip(starts, durations)))
    return all(duration >= 0 for duration in durations) and all(apart(*a, *b) for a, b in neighbours)


def _holds(starts: Ints, durations: Ints) -> bool:
    lasting = [at for at, duration in enumerate(durations) if duration]
    return _holds_strictly([starts[at] for at in lasting], [durations[at] for at in lasting])


def _decompose(builder: Builder, starts: Ints, durations: Ints, strict: bool) -> None:
    for duration in durations:
        builder.restrict(duration, NATURALS)
    for a, b in combinations(zip(starts, durations), 2):
        empty = [builder.equals(d, 0) for _, d in (a, b) if not strict and 0 in builder.domains[d]]
        separate(builder, [(a, b), (b, a)], empty)


def _tree_accepts(domains: Domains, starts: Ints, durations: Ints, strict: bool) -> bool:
    # DisjunctiveConstraint loses solutions if a length varies, and lets a length of 0 occupy.
    fixed = all(domains[v].fixed for v in durations)
    return (
        fixed
        and at_least(domains, int(strict), durations)
        and reach(domains, starts, durations) < ENERGY_LIMIT
    )


def _post_tree(poster: Poster, starts: Ints, durations: Ints) -> None:
    tasks = [task for task in zip(starts, durations) if poster.domains[task[1]].max > 0]
    if len(tasks) > 1:
        poster.add(poster.solver.DisjunctiveConstraint([poster.interval(*task) for task in tasks], ""))


def _post_cpsat(model: ModelText, starts: Ints, durations: Ints, strict: bool) -> None:
    intervals = []
    for start, duration in zip(starts, durations):
        model.restrict(duration, 0)
        lengths = model.domains[duration]
        if strict or lengths.min > 0:
            intervals.append(model.interval(start, duration))
        elif lengths.max > 0:  # CP-SAT keeps even a task of length 0 out of the others.
            lasting = model.within(duration, Domain.range(1, lengths.max))
            intervals.append(model.interval(start, duration, lasting))
    model.post("no_overlap", f"intervals:{intervals}")


DEFINED = [
    Global(
        name,
        "II",
        holds,
        partial(_decompose, strict=strict),
        same_length(0, 1),
        tree=Native(_post_tree, partial(_tree_accepts, strict=strict)),
        cpsat=Native(partial(_post_cpsat, strict=strict)),
    )
    for name, holds, strict in (("disjunctive", _holds, False), ("disjunctive_strict", _holds_strictly, True))
]
