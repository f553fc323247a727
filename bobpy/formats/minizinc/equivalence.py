"""Proves that two flattenings of a model have the same solutions, though their sums take other steps.

A checkpoint of version 1 or 2 is of a problem whose floats MiniZinc rounded. Its search can go on only if
that rounding changed nothing.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from math import gcd
from typing import Any

from bobpy.model.catalogue import CATALOGUE
from bobpy.model.domain import INFINITY, Domain
from bobpy.model.problem import Constraint, Problem

#: The weight of each variable that no sum defines, by its number among those, and the constant under `_ONE`.
Form = dict[int, int]
_ONE = -1
_CLAUSES = ("array_bool_and", "array_bool_or", "bool_clause", "bool_clause_reif")
#: Each as a multiple of the sum less its total, plus a constant, that is at most 0.
_INEQUALITIES = {"le": (1, 0), "lt": (1, 1), "ge": (-1, 0), "gt": (-1, 1)}


def are_equivalent(one: Problem, other: Problem) -> bool:
    """False may also mean that no proof was found."""
    try:
        return _NormalForm(one).whole() == _NormalForm(other).whole()
    except RecursionError:  # The sums define each other, or form a very long chain.
        return False


class _NormalForm:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sums = {c.defines: c for c in problem.constraints if c.defines is not None and _is_sum(c)}
        self._forms: dict[int, Form] = {}
        self._domains: list[Domain] = []
        for index, variable in enumerate(problem.variables):
            if variable.kind != "set" and variable.domain.fixed and index not in self._sums:
                self._forms[index] = {_ONE: variable.domain.min}
            elif index not in self._sums:
                self._forms[index] = {len(self._domains): 1}
                self._domains.append(variable.domain)

    def whole(self) -> Any:
        problem, others, limits = self._problem, set(), []
        for index in self._sums:
            form, domain = self._form(index), problem.variables[index].domain
            if domain.min > -INFINITY:
                limits.append(_combined([(-1, form), (domain.min, {_ONE: 1})]))
            if domain.max < INFINITY:
                limits.append(_combined([(1, form), (-domain.max, {_ONE: 1})]))
            if len(domain.spans) > 1:
                others.add((_frozen(form), domain))
        for constraint in problem.constraints:
            if self._sums.get(constraint.defines) is not constraint:  # type: ignore[arg-type]
                name, form, *rest = self._normal(constraint)
                if name == "int_lin_le":
                    limits.append(dict(form))
                else:
                    others.add((name, form, *rest))
        for form in map(_reduced, limits):
            self._narrow(form)
        needed = {_frozen(form) for form in map(_reduced, limits) if self._greatest(form) > 0}
        outputs = {
            output.name: [
                self._scaled(variable, Fraction(1, output.denominators[at] if output.denominators else 1))
                for at, variable in enumerate(output.variables)
            ]
            for output in problem.outputs
        }
        goal = problem.objective
        objective = None if goal is None else self._scaled(goal, problem.objective_scale)
        return self._domains, needed, others, outputs, problem.goal, objective, problem.objective_offset

    def _form(self, variable: int) -> Form:
        if variable not in self._forms:
            weights, variables, total = self._sums[variable].args
            sign = weights[variables.index(variable)]
            terms = [
                (-sign * weight, self._form(v)) for weight, v in zip(weights, variables) if v != variable
            ]
            self._forms[variable] = _combined([*terms, (sign * total, {_ONE: 1})])
        return self._forms[variable]

    def _scaled(self, variable: int, scale: Fraction) -> dict[int, Fraction]:
        return {key: weight * scale for key, weight in self._form(variable).items() if weight}

    def _normal(self, constraint: Constraint) -> tuple[Any, ...]:
        name, args = constraint[:2]
        if name in _CLAUSES:  # MiniZinc writes their literals in no fixed order.
            sides = map(self._argument, CATALOGUE[name].signature, args)
            return name, tuple(frozenset(side) for side in sides)
        if not name.startswith("int_lin_"):
            return name, tuple(map(self._argument, CATALOGUE[name].signature, args))
        relation, suffix, controls = name[8:10], name[10:], [_frozen(self._form(v)) for v in args[3:]]
        form = _combined([*zip(args[0], map(self._form, args[1])), (-args[2], {_ONE: 1})])
        if relation in _INEQUALITIES:
            sign, gap = _INEQUALITIES[relation]
            return (
                f"int_lin_le{suffix}",
                _frozen(_reduced(_combined([(sign, form), (gap, {_ONE: 1})]))),
                *controls,
            )
        divisor = gcd(*form.values()) * (1 if form[max(form)] > 0 else -1) if form else 1
        return name, _frozen({key: weight // divisor for key, weight in form.items()}), *controls

    def _argument(self, letter: str, value: Any) -> Any:
        if letter in "ibs":
            return _frozen(self._form(value))
        return tuple(_frozen(self._form(variable)) for variable in value) if letter in "IBS" else value

    def _narrow(self, form: Form) -> None:
        """A limit on one variable, whose weight is 1 or -1 by now, is part of its domain."""
        match [key for key in form if key != _ONE]:
            case [key] if form[key] > 0:
                self._domains[key] &= Domain.range(-INFINITY, -form[_ONE])
            case [key]:
                self._domains[key] &= Domain.range(form[_ONE], INFINITY)

    def _greatest(self, form: Form) -> int:
        ends = ((weight, self._domains[key]) for key, weight in form.items() if key != _ONE)
        return form[_ONE] + sum(
            weight * (domain.max if weight > 0 else domain.min) for weight, domain in ends
        )


def _is_sum(constraint: Constraint) -> bool:
    """Whether it gives the variable that it defines as a sum with whole weights."""
    if constraint.name != "int_lin_eq":
        return False
    return [abs(w) for w, variable in zip(*constraint.args[:2]) if variable == constraint.defines] == [1]


def _combined(terms: Iterable[tuple[int, Form]]) -> Form:
    total: Form = defaultdict(int)
    for factor, form in terms:
        for key, weight in form.items():
            total[key] += factor * weight
    return {key: weight for key, weight in total.items() if weight}


def _reduced(form: Form) -> Form:
    """With the least weights that leave it at most 0 for the same values."""
    divisor = gcd(*(weight for key, weight in form.items() if key != _ONE)) or 1
    return {key: weight // divisor for key, weight in form.items()} | {_ONE: -(-form.get(_ONE, 0) // divisor)}


def _frozen(form: Form) -> frozenset[tuple[int, int]]:
    return frozenset(item for item in form.items() if item[1])
