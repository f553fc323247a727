"""Chooses the variables that a repair frees."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from random import Random

from bobpy.engines.lns.tuning import DETOUR, FANOUT
from bobpy.model.flat import Flat, scope


class Neighbourhoods:
    """Each shape takes the number of variables to free and the current solution."""

    def __init__(self, flat: Flat, random: Random, pool: Sequence[int]) -> None:
        self._flat, self._random = flat, random
        #: The variables that a repair fixes unless they are freed, in their arrays' order.
        self.pool = list(pool)
        self._members = set(pool)
        self._scopes: list[list[list[int]]] = []

    def connect(self) -> Iterator[None]:
        """Build the constraint graph, yielding now and then."""
        flat = self._flat
        self._scopes = [[] for _ in flat.domains]
        for position, constraint in enumerate(flat.constraints):
            variables = [v for v in scope(constraint) if not flat.domains[v].fixed]
            if flat.cost not in variables:  # The objective joins everything to everything.
                for variable in variables:
                    self._scopes[variable].append(variables)
            if position % 1000 == 0:
                yield

    def random(self, count: int, values: Sequence[int]) -> set[int]:
        return set(self._random.sample(self.pool, count))

    def contiguous(self, count: int, values: Sequence[int]) -> set[int]:
        """One stretch of the array, or a few: what is taken from one place must go to another."""
        return self._stretches(self.pool, count, self._random.choice((1, 1, 2, 3)))

    def similar(self, count: int, values: Sequence[int]) -> set[int]:
        """Variables whose values are close: a window of a schedule, or the contents of a few bins."""
        ordered = sorted(self._random.sample(self.pool, len(self.pool)), key=values.__getitem__)
        return self._stretches(ordered, count, self._random.choice((1, 2)))

    def connected(self, count: int, values: Sequence[int]) -> set[int]:
        """Grown at random through the constraint graph, auxiliary variables included."""
        random = self._random
        freed: set[int] = set()
        seen: set[int] = set()
        frontier: list[int] = []
        for _ in range(count * DETOUR):
            if len(freed) >= count:
                break
            if not frontier:
                frontier = [random.choice(self.pool)]
            at = random.randrange(len(frontier))
            frontier[at], frontier[-1] = frontier[-1], frontier[at]
            variable = frontier.pop()
            if variable in self._members:
                freed.add(variable)
            for variables in self._few(self._scopes[variable]):
                fresh = [v for v in self._few(variables) if v not in seen]
                seen.update(fresh)
                frontier += fresh
        return freed.union(random.sample([v for v in self.pool if v not in freed], count - len(freed)))

    def _few(self, items: list) -> list:
        return items if len(items) <= FANOUT else self._random.choices(items, k=FANOUT)

    def _stretches(self, ordered: list[int], count: int, pieces: int) -> set[int]:
        freed: set[int] = set()
        for piece in range(pieces):
            rest = [v for v in ordered if v not in freed] if freed else ordered
            start, length = self._random.randrange(len(rest) or 1), (count + piece) // pieces
            freed.update((rest[start:] + rest[:start])[:length])
        return freed


SHAPES: dict[str, Callable[[Neighbourhoods, int, Sequence[int]], set[int]]] = {
    "random": Neighbourhoods.random,
    "contiguous": Neighbourhoods.contiguous,
    "connected": Neighbourhoods.connected,
    "similar": Neighbourhoods.similar,
}


def pool_of(flat: Flat) -> list[int]:
    """The search variables that the author did not define by others; failing those, any that there are."""
    searched = [v for v in flat.search_variables if v != flat.cost and not flat.domains[v].fixed]
    decisions = set(flat.decisions)
    return (
        [v for v in searched if v in decisions] or searched or [v for v in flat.decisions if v != flat.cost]
    )
