"""Evaluates a problem's own constraints on given values. It shares no code with the engines."""

from collections.abc import Sequence
from typing import Any

from bobpy.model.catalogue import CATALOGUE, variables_of
from bobpy.model.problem import Constraint, Problem, Value


def violation(problem: Problem, values: Sequence[Value | None]) -> str | None:
    """Describe the first domain or constraint that `values`, one for each variable, break.

    A variable whose value is None is passed over, with the constraints on it.
    """
    for variable, value in zip(problem.variables, values, strict=True):
        if value is not None and not variable.admits(value):
            return f"{variable.name or 'a constant'} = {value} is outside its domain{_place(variable.line)}"
    constraints = problem.constraints
    if unknown := {index for index, value in enumerate(values) if value is None}:
        constraints = [c for c in constraints if unknown.isdisjoint(variables_of(c))]
    for constraint in constraints:
        if not holds(constraint, values):
            return f"{constraint.name}{_place(constraint.line)} does not hold"
    return None


def holds(constraint: Constraint, values: Sequence[Any]) -> bool:
    signature, meaning, _ = CATALOGUE[constraint.name]
    arguments = [
        values[argument]
        if letter in "ibs"
        else argument
        if letter in "nNd"
        else [values[v] for v in argument]
        for letter, argument in zip(signature, constraint.args)
    ]
    return bool(meaning(*arguments))


def _place(line: int) -> str:
    return f" (line {line})" if line else ""
