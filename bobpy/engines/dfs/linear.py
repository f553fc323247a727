"""Linear constraints. They use `==`, as ScalProdEquality accepts wrong sums of weighted booleans."""

from collections.abc import Sequence

from bobpy.engines.dfs.space import Expression, Space

Ints = Sequence[int]


def post_equal(space: Space, weights: Ints, variables: Ints, total: int) -> None:
    left, right = _sides(space, weights, variables, total)
    space.solver.Add(left == right)


def post_different(space: Space, weights: Ints, variables: Ints, total: int) -> None:
    if any(map(space.is_wide, variables)):
        space.solver.Add(is_equal(space, weights, variables, total, True) == 0)
    else:
        left, right = _sides(space, weights, variables, total)
        space.solver.Add(left != right)


def post_at_most(space: Space, weights: Ints, variables: Ints, total: int) -> None:
    left, right = _sides(space, weights, variables, total)
    space.solver.Add(left <= right)


def is_equal(space: Space, weights: Ints, variables: Ints, total: int, positive: bool) -> Expression:
    if any(map(space.is_wide, variables)):  # OR-Tools' own test would make a hole.
        below = is_at_most(space, weights, variables, total - 1, True)
        above = is_at_most(space, weights, variables, total, False)
        return space.solver.IsEqualCstVar(below + above, 0 if positive else 1)
    solver, (left, right) = space.solver, _sides(space, weights, variables, total)
    if isinstance(right, int):
        return (solver.IsEqualCstVar if positive else solver.IsDifferentCstVar)(left, right)
    return (solver.IsEqualVar if positive else solver.IsDifferentVar)(left, right)


def is_at_most(space: Space, weights: Ints, variables: Ints, total: int, positive: bool) -> Expression:
    if len(weights) > 2 and sum(weights) < 0:  # So that a sum and its negative are one variable.
        weights, total, positive = [-weight for weight in weights], -total - 1, not positive
    solver, (left, right) = space.solver, _sides(space, weights, variables, total)
    if isinstance(right, int):
        return (solver.IsLessOrEqualCstVar if positive else solver.IsGreaterCstVar)(left, right)
    return (solver.IsLessOrEqualVar if positive else solver.IsGreaterVar)(left, right)


def solved_for(space: Space, unknown: int, weights: Ints, variables: Ints, total: int) -> Expression:
    """The value that the equation gives a variable of weight 1 or -1."""
    sign = weights[variables.index(unknown)]
    others = [
        (-sign * weight, variable) for weight, variable in zip(weights, variables) if variable != unknown
    ]
    if len(others) == 1 and others[0][0] == -1:
        return space.subtracted(sign * total, others[0][1])
    return _sum(space, others) + sign * total


def _sides(space: Space, weights: Ints, variables: Ints, total: int) -> tuple[Expression, Expression | int]:
    """Two sides that compare as the sum does with the total. A difference of two compares them directly."""
    terms = list(zip(weights, variables))
    if len(terms) == 2 and weights[0] * weights[1] < 0:
        (weight, subtracted), added = sorted(terms)
        return _sum(space, [added]), _sum(space, [(-weight, subtracted)]) + total
    return _sum(space, terms), total


def _sum(space: Space, terms: Sequence[tuple[int, int]]) -> Expression:
    if len(terms) == 1:
        return space.variable(terms[0][1]) * terms[0][0]
    key = tuple(sorted(terms))
    if key not in space.sums:
        space.sums[key] = space.weighted_sum(terms)
    return space.sums[key]
