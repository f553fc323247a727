"""What a module must say to define a global constraint, and the small helpers that several share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from bobpy.model.domain import INFINITY, Domain

if TYPE_CHECKING:
    from bobpy.model.builder import Builder


#: An array argument: variables by their indices, or values.
Ints = Sequence[int]
#: The domain of each variable, by its index.
Domains = Sequence[Domain]
NATURALS = Domain.range(0, INFINITY)


class Global(NamedTuple):
    """A global constraint. An engine that has no propagator for it posts its decomposition."""

    #: In FlatZinc it has the prefix `bobpy_`.
    name: str
    #: A letter for each argument: `i` a variable, `n` an integer, `I` and `N` arrays of those, `d` a constant
    #: set. An argument named `first` is the index of an array's first entry.
    signature: str
    #: Its meaning, by which solutions are checked: takes the arguments with values in place of variables.
    holds: Callable[..., Any]
    #: Takes a `Builder` and then the arguments, and posts core constraints or other globals with the same
    #: solutions. Each variable that it adds must be determined by the others, so that counts stay right.
    decompose: Callable[..., None]
    #: Takes the arguments, and says what is wrong with their lengths or returns None.
    malformed: Callable[..., str | None] | None = None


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
