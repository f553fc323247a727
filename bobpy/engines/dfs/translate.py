"""Posts a `Flat`'s constraints in OR-Tools' constraint solver."""

from collections.abc import Callable, Collection, Sequence
from math import prod
from typing import Any

from bobpy.engines.dfs import linear, logic
from bobpy.engines.dfs.definitions import Inequality, may_overflow, order_definitions
from bobpy.engines.dfs.globals import NATIVE, Poster
from bobpy.engines.dfs.logic import find_disjunctions, post_disjunction
from bobpy.engines.dfs.space import HOLED, Expression, Space
from bobpy.model.flat import Flat

Ints = Sequence[int]

#: A longer or wider element takes too long to build as a table.
_TABLE_LIMIT = 1000


def translate(flat: Flat, branchable: Collection[int]) -> tuple[Space, list[int]]:
    """Returns the space, and the variables that fixing others is not sure to fix. Those have names."""
    space = Space(flat.domains, flat.search_variables)
    for name, args, *_ in flat.constraints:
        if name == "lin_le" or (name == "lin_eq" and len(args[1]) > 2):
            space.ordered.update(args[1])
        elif name == "element":
            space.lookups[args[-1]] += 1
    kept = {*branchable, *(index for index, domain in enumerate(flat.domains) if domain.fixed)}
    definitions = dict(order_definitions(flat.constraints, kept))
    if may_overflow(flat, definitions):
        definitions = {}
    disjunctions = find_disjunctions(space, flat, definitions)
    left_out = {at for positions in disjunctions.values() for at in positions}
    for at, variable in definitions.items():
        if at not in left_out:
            name, args = flat.constraints[at][:2]
            weight = _boolean_weight(space, name, args, variable)
            space.define(variable, _expression(space, name, args, variable), weight)
    poster = Poster(space)
    for at, constraint in enumerate(flat.constraints):
        name, args = constraint[:2]
        if at in definitions:
            continue
        if at in disjunctions:
            post_disjunction(
                space, args[0], [Inequality(*flat.constraints[t].args) for t in disjunctions[at]]
            )
        elif name in _CONSTRAINTS:
            _CONSTRAINTS[name](space, *args)
        elif name in _TESTS:
            space.solver.Add(_TESTS[name](space, *args[:-1], True) == space.literal(args[-1]))
        elif name in _FUNCTIONS:
            space.solver.Add(_FUNCTIONS[name](space, *args[:-1]) == space.variable(args[-1]))
        else:
            NATIVE[name].post(poster, *args)
    space.array(range(len(flat.domains)))
    defined = set(definitions.values())
    return space, [v for v, domain in enumerate(flat.domains) if v not in defined and not domain.fixed]


def _expression(space: Space, name: str, args: tuple[Any, ...], variable: int) -> Expression:
    if name == "lin_eq":
        return linear.solved_for(space, variable, *args)
    if name in _TESTS:
        return _TESTS[name](space, *args[:-1], args[-1] >= 0)
    return _FUNCTIONS[name](space, *args[:-1])


def _boolean_weight(space: Space, name: str, args: tuple[Any, ...], variable: int) -> int:
    if name == "lin_eq":
        return space.boolean_weight(term for term in zip(*args[:2]) if term[1] != variable)
    if name in _TESTS:
        return 1
    # OR-Tools may see that the function is an operand times a constant, or is a boolean itself.
    factors = (max(1, abs(space.domains[v].min)) if space.domains[v].fixed else 1 for v in args[:-1])
    return prod(factors) * max(1, space.boolean_weight((1, operand) for operand in args[:-1]))


def _magnitude(space: Space, variable: Expression) -> Expression:
    # OR-Tools' own abs and square remove every value around 0 that is too small, one at a time.
    if variable.Max() - variable.Min() <= HOLED or not variable.Min() < 0 < variable.Max():
        return abs(variable)
    return space.solver.Max(space.solver.Max(variable, -variable), 0)


def _product(space: Space, left: int, right: int) -> Expression:
    one, other = space.array((left, right))
    if left == right and one.Max() - one.Min() > HOLED:
        one = other = _magnitude(space, one).Var()
    return one * other


def _quotient(space: Space, dividend: int, divisor: int) -> Expression:
    domain = space.domains[divisor]
    return space.variable(dividend) // (domain.min if domain.fixed else space.variable(divisor))


def _remainder(space: Space, dividend: int, divisor: int) -> Expression:
    # OR-Tools' % drops remainders of the other sign, even from an expression that is never posted.
    solver, whole, modulus = space.solver, space.variable(dividend), space.variable(divisor)
    # Without these bounds, a remainder that cannot be is refuted only by stepping through the whole dividend.
    reach = max(-modulus.Min(), modulus.Max(), 1) - 1
    rest = solver.IntVar(-reach if whole.Min() < 0 else 0, reach if whole.Max() > 0 else 0)
    if not modulus.Bound():
        solver.Add(_magnitude(space, rest) < _magnitude(space, modulus))
    if whole.Min() < 0 < whole.Max():
        solver.Add(rest >= solver.Min(whole, 0))
        solver.Add(rest <= solver.Max(whole, 0))
    solver.Add(whole == _quotient(space, dividend, divisor).Var() * modulus + rest)
    return rest


def _element(space: Space, index: int, values: Ints, result: int) -> None:
    solver, pair, domain = space.solver, space.array((index, result)), space.domains[result]
    # OR-Tools' element sees only the bounds of its result. That loses much where the result joins elements.
    joins = space.lookups[result] > 1 and not domain.fixed
    if joins and max(len(values), domain.max - domain.min) <= _TABLE_LIMIT:
        solver.Add(solver.AllowedAssignments(pair, list(enumerate(values, 1))))
    else:  # OR-Tools counts from 0; the index never is 0.
        solver.Add(solver.ElementEquality((values[0], *values), *pair))


def _var_element(space: Space, index: int, array: Ints, result: int) -> None:
    entries = space.array((array[0], *array))
    space.solver.Add(space.solver.ElementEquality(entries, space.variable(index), space.variable(result)))


def _extremum(method: str) -> Callable[..., None]:
    def post(space: Space, array: Ints, result: int) -> None:
        space.solver.Add(getattr(space.solver, method)(space.array(array), space.variable(result)))

    return post


_CONSTRAINTS: dict[str, Callable[..., None]] = {
    "lin_eq": linear.post_equal,
    "lin_ne": linear.post_different,
    "lin_le": linear.post_at_most,
    "clause": logic.post_clause,
    "or_reif": logic.post_or,
    "xor": logic.post_xor,
    "max": _extremum("MaxEquality"),
    "min": _extremum("MinEquality"),
    "element": _element,
    "var_element": _var_element,
}
#: Each returns the 0/1 variable for a test, or with a last argument of False for its opposite.
_TESTS: dict[str, Callable[..., Expression]] = {
    "lin_eq_reif": linear.is_equal,
    "lin_le_reif": linear.is_at_most,
    "in_reif": logic.is_within,
}
_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "times": _product,
    "div": _quotient,
    "mod": _remainder,
    "abs": lambda space, argument: _magnitude(space, space.variable(argument)),
}
