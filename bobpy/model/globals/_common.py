"""Limits and small tests that several global constraints share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bobpy.model.domain import INFINITY, Domain
from bobpy.model.globals._definition import Domains, Ints

if TYPE_CHECKING:
    from bobpy.model.builder import Builder

#: In the tree engine, removing a value from inside a domain allocates a bitset of its whole width, and a
#: table keeps a mask for each value in that width.
WIDTH_LIMIT = 1 << 16
#: The tree engine's scheduling propagators multiply a time by a length and by a demand, in 64 bits.
ENERGY_LIMIT = 1 << 60
#: CP-SAT works out areas and energies in 64 bits, and loses solutions when they overflow.
AREA_LIMIT = 1 << 62

NATURALS = Domain.range(0, INFINITY)


def narrow(domains: Domains, variables: Ints) -> bool:
    return all(domains[v].max - domains[v].min < WIDTH_LIMIT for v in variables)


def first_is_narrow(domains: Domains, variables: Ints, *_: Any) -> bool:
    return narrow(domains, variables)


def at_least(domains: Domains, low: int, variables: Ints) -> bool:
    return all(domains[v].min >= low for v in variables)


def reach(domains: Domains, *arrays: Ints) -> int:
    """No sum of the arrays' entries is as large, and no distance between two is twice as large."""
    return 1 + sum(max(-domains[v].min, domains[v].max) for array in arrays for v in array)


def same_length(*positions: int) -> Callable[..., str | None]:
    def malformed(*args: Any) -> str | None:
        lengths = sorted({len(args[position]) for position in positions})
        return None if len(lengths) == 1 else f"arrays of different lengths {lengths}"

    return malformed


def places(array: Ints, first: int) -> Domain:
    return Domain.range(first, first + len(array) - 1)


def takers(builder: Builder, variables: Ints, values: Domain) -> dict[int, list[int]]:
    """For each of the values, the variables that can take it."""
    able = defaultdict(list)
    for variable in variables:
        for value in builder.domains[variable] & values:
            able[value].append(variable)
    return able
