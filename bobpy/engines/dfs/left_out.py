"""Definitions of variables that the solver does not have. Each is worked out for a solution."""

from collections.abc import Sequence
from typing import NamedTuple

from bobpy.model.flat import variable_of


class Inequality(NamedTuple):
    """The arguments of a `lin_le_reif`, which defines its boolean."""

    weights: Sequence[int]
    variables: Sequence[int]
    total: int
    outcome: int

    def settle(self, values: list[int]) -> None:
        holds = sum([w * values[v] for w, v in zip(self.weights, self.variables)]) <= self.total
        values[variable_of(self.outcome)] = int(holds == (self.outcome >= 0))


class Equation(NamedTuple):
    """The arguments of a `lin_eq`, and the variable that it defines."""

    weights: Sequence[int]
    variables: Sequence[int]
    total: int
    unknown: int

    def settle(self, values: list[int]) -> None:
        values[self.unknown] = 0
        rest = self.total - sum([w * values[v] for w, v in zip(self.weights, self.variables)])
        values[self.unknown] = rest // self.weights[self.variables.index(self.unknown)]
