"""Finds the decision variables, and an order in which constraints compute all the others."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

from bobpy.engines.lns.evaluation.program import Unevaluable
from bobpy.model.flat import CORE, Flat, scope, variable_of
from bobpy.model.problem import Constraint

#: Long loops yield after this many constraints, so that the engine can pause.
STRIDE = 500
_FUNCTIONS = CORE.keys() - {"lin_eq", "lin_ne", "lin_le", "clause", "xor"}


class Dependencies(NamedTuple):
    """Which variables a move may set, and which constraint computes each of the others."""

    decisions: list[int]
    #: (variable, position of the constraint that computes it), each after those that it needs.
    definitions: list[tuple[int, int]]


def find_dependencies(flat: Flat) -> Generator[None, None, Dependencies]:
    """The author's `defines` hints only break ties, as they may be wrong or circular."""
    chain = _Chain(flat)
    yield from chain.index()
    results = {variable_of(c.args[-1]) for c in flat.constraints if c.name in _FUNCTIONS}
    written = [v for v in flat.decisions if v != flat.cost]
    searched = [v for v in flat.search_variables if v != flat.cost]
    # Whole groups come first: taken singly, the last variable of each equation would pass for a result.
    groups = [sorted(set(written) & set(searched) - results), [v for v in written if v not in results]]
    decisions: list[int] = []
    for group in [*groups, *([v] for v in searched + written)]:
        fresh = [v for v in group if not chain.known[v]]
        decisions += fresh
        for variable in fresh:
            chain.learn(variable)
        yield from chain.follow()
    if flat.cost is not None and not chain.known[flat.cost] and flat.cost not in chain.computable:
        raise Unevaluable("no constraint computes the objective")
    if missing := chain.known.count(False):
        raise Unevaluable(f"{missing} auxiliary variable(s) do not follow from the decision variables")
    if not decisions:
        raise Unevaluable("it has no decision variables")
    return Dependencies(decisions, chain.definitions)


def _results(constraint: Constraint, variables: list[int]) -> set[int]:
    """The variables that a constraint can compute from all its others."""
    if constraint.name in _FUNCTIONS:
        return set(variables[-1:]) - set(variables[:-1])
    if constraint.name not in ("lin_eq", "xor") or len(set(variables)) < len(variables):
        return set()
    if constraint.name == "xor":
        return set(variables)
    return {variable for weight, variable in zip(constraint.args[0], variables) if weight}


class _Chain:
    """Forward chaining: a constraint with one unknown variable left computes it, if it can."""

    def __init__(self, flat: Flat) -> None:
        self.constraints = flat.constraints
        self.known = [domain.fixed for domain in flat.domains]
        self.computable: set[int] = set()
        self.definitions: list[tuple[int, int]] = []
        self._unknown: dict[int, set[int]] = {}
        self._results: dict[int, set[int]] = {}
        self._watchers: dict[int, list[int]] = {}
        self._hinted: deque[int] = deque()
        self._unhinted: deque[int] = deque()

    def index(self) -> Iterator[None]:
        for position, constraint in enumerate(self.constraints):
            variables = list(scope(constraint))
            if results := _results(constraint, variables):
                self.computable |= results
                self._results[position] = results
                self._unknown[position] = {v for v in variables if not self.known[v]}
                for variable in self._unknown[position]:
                    self._watchers.setdefault(variable, []).append(position)
                self._consider(position)
            if position % STRIDE == 0:
                yield

    def learn(self, variable: int) -> None:
        self.known[variable] = True
        for position in self._watchers.get(variable, ()):
            self._unknown[position].remove(variable)
            self._consider(position)

    def follow(self) -> Iterator[None]:
        while self._hinted or self._unhinted:
            position = (self._hinted or self._unhinted).popleft()
            for variable in list(self._unknown[position]):
                self.definitions.append((variable, position))
                self.learn(variable)
                if len(self.definitions) % STRIDE == 0:
                    yield

    def _consider(self, position: int) -> None:
        unknown, constraint = self._unknown[position], self.constraints[position]
        if len(unknown) == 1 and unknown <= self._results[position]:
            meant = constraint.name in _FUNCTIONS or constraint.defines in unknown
            (self._hinted if meant else self._unhinted).append(position)
