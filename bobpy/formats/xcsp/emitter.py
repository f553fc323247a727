"""Adds auxiliary variables and catalogue constraints to a `Problem`.

A *literal* is a boolean variable `v`, or `~v` for its negation. Every variable made here has bounds and
exactly one value in each solution, and asking for the same one again returns the first.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.ranges import checked
from bobpy.model.domain import Domain
from bobpy.model.problem import Problem, ProblemBuilder, by_sign


@dataclass(slots=True)
class Linear:
    """A constant plus a weighted sum of variables."""

    weights: dict[int, int] = field(default_factory=dict)
    constant: int = 0

    def add(self, variable: int, weight: int) -> None:
        self.weights[variable] = self.weights.get(variable, 0) + weight

    def add_literal(self, literal: int, weight: int) -> None:
        if literal < 0:
            self.constant += weight
        self.add(*((literal, weight) if literal >= 0 else (~literal, -weight)))


class Emitter(ProblemBuilder):
    """Builds a `Problem` while an XCSP instance is translated."""

    def __init__(self, problem: Problem, instance: XcspInstance) -> None:
        super().__init__(problem)
        self.instance, self.true = instance, problem.constant(True)

    def constant(self, value: int) -> int:
        return self.problem.constant(checked(int(value)))

    def variable(self, linear: Linear) -> int:
        return self.sum(*self.columns(linear))

    def compare(self, linear: Linear, relation: str, required: bool = False) -> int:
        """The literal for: the sum is "eq", "ne" or "le" zero. If it is `required`, it is posted instead."""
        weights, variables, constant = self.columns(linear)
        if not variables:
            holds = constant <= 0 if relation == "le" else (constant == 0) == (relation == "eq")
            return self.true if holds else ~self.true
        if relation == "ne" and not required:
            return ~self.compare(linear, "eq")
        if weights[0] < 0 and relation != "le":
            weights, constant = tuple(-weight for weight in weights), -constant
        args: tuple[Any, ...]
        if weights == (1,):
            name, args = f"int_{relation}", (variables[0], self.constant(-constant))
        elif weights == (1, -1) and not constant:
            name, args = f"int_{relation}", variables
        else:
            name, args = f"int_lin_{relation}", (weights, variables, -constant)
        if required:
            self.post(name, *args)
            return self.true
        return self.test(name, *args)

    def equals(self, variable: int, value: int) -> int:
        if value not in self.domain(variable):
            return ~self.true
        return self.compare(Linear({variable: 1}, -value), "eq")

    def clause(self, literals: Iterable[int]) -> None:
        kept = self._open(literals)
        if kept is not None:
            self.post("bool_clause", *by_sign(kept))

    def any_of(self, literals: Iterable[int]) -> int:
        kept = self._open(literals)
        if not kept:
            return self.true if kept is None else ~self.true
        return kept[0] if len(kept) == 1 else self.test("bool_clause", *by_sign(kept))

    def all_of(self, literals: Iterable[int]) -> int:
        return ~self.any_of([~literal for literal in literals])

    def odd(self, literals: Iterable[int]) -> int:
        """The literal for: an odd number of them hold."""
        positive, negative = by_sign(list(literals))
        variables = tuple(sorted(positive + negative))
        args = ("bool_ne", *variables) if len(variables) == 2 else ("array_bool_xor", variables)
        return ~self.test(*args) if len(negative) % 2 else self.test(*args)

    def columns(self, linear: Linear) -> tuple[tuple[int, ...], tuple[int, ...], int]:
        """The weights, the variables in rising order, and the constant with the constant terms in it."""
        weights, variables, constant = [], [], linear.constant
        for variable, weight in sorted(linear.weights.items()):
            if self.problem.variables[variable].constant:
                constant += weight * self.domain(variable).min
            elif weight:
                weights.append(checked(int(weight)))
                variables.append(variable)
        return tuple(weights), tuple(variables), checked(int(constant))

    def range_of(self, weights: Sequence[int], variables: Sequence[int], offset: int) -> Domain:
        return Domain.range(*map(checked, self.ends_of(weights, variables, offset)))

    def _open(self, literals: Iterable[int]) -> list[int] | None:
        """The literals of a disjunction less the false ones; None if one is true."""
        kept = set(literals) - {~self.true}
        return None if self.true in kept else sorted(kept)
