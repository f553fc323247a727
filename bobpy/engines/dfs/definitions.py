"""Chooses the variables that become expressions over others, which saves a step of propagation."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bobpy.model.flat import Flat, scope, variable_of
from bobpy.model.magnitudes import first_overflow, sizes_of
from bobpy.model.problem import Constraint

_FUNCTIONS = {"in_reif", "lin_eq_reif", "lin_le_reif", "times", "div", "mod", "abs"}
#: OR-Tools expands a sum through the expressions in it, which is quadratic on a chain of them. So one
#: in this many along a chain stays an ordinary variable.
_DEEPEST = 4


def order_definitions(constraints: Sequence[Constraint], kept: Collection[int]) -> list[tuple[int, int]]:
    """(position of a constraint, variable it defines), each after those it uses. None defines a `kept`."""
    definer: dict[int, int] = {}
    for at, constraint in enumerate(constraints):
        for variable in _candidates(constraint):
            if variable not in kept and variable not in definer:
                definer[variable] = at
                break
    users, waiting = defaultdict(list), {}
    for variable, at in definer.items():
        operands = list(scope(constraints[at]))
        operands.remove(variable)
        needed = definer.keys() & operands
        waiting[variable] = len(needed)
        for operand in needed:
            users[operand].append(variable)
    # A variable on a cycle, or after one, never becomes ready and stays an ordinary variable.
    ready = [variable for variable, count in waiting.items() if not count]
    depths = dict.fromkeys(definer, 1)
    for variable in ready:
        for user in users[variable]:
            depths[user] = max(depths[user], depths[variable] % _DEEPEST + 1)
            waiting[user] -= 1
            if not waiting[user]:
                ready.append(user)
    return [(definer[variable], variable) for variable in ready if depths[variable] < _DEEPEST]


def may_overflow(flat: Flat, definitions: Mapping[int, int]) -> bool:
    """OR-Tools computes with the expression behind a defined variable, which can be far larger than its
    domain: in 1000 * (a - b) it multiplies a and b, however near to each other they are.
    """
    sizes = sizes_of(flat.domains)
    for at, variable in definitions.items():
        name, args = flat.constraints[at][:2]
        if name == "lin_eq":
            size = abs(args[2]) + sum(abs(w) * sizes[v] for w, v in zip(*args[:2]) if v != variable)
        elif name == "times":
            size = sizes[args[0]] * sizes[args[1]]
        else:
            size = 1 if name.endswith("_reif") else max(sizes[operand] for operand in args[:-1])
        sizes[variable] = max(size, sizes[variable])
    return first_overflow(flat.constraints, sizes, whole_divisions=True) is not None


def _candidates(constraint: Constraint) -> list[int]:
    if constraint.name in _FUNCTIONS:
        return [variable_of(constraint.args[-1])]
    if constraint.name != "lin_eq":
        return []
    units = [variable for weight, variable in zip(*constraint.args[:2]) if abs(weight) == 1]
    if len(constraint.args[1]) == 2:
        return sorted(units, key=lambda variable: (variable != constraint.defines, -variable))
    return [variable for variable in units if variable == constraint.defines]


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
