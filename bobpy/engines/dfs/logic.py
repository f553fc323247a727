"""Constraints over literals."""

from collections.abc import Mapping, Sequence
from functools import reduce

from bobpy.engines.dfs.definitions import Inequality
from bobpy.engines.dfs.space import Expression, Space
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat, uses_of, variable_of
from bobpy.model.magnitudes import sizes_of

#: The propagator keeps no state, and goes through all its terms each time.
_MOST_INEQUALITIES, _MOST_TERMS = 3, 2
#: The slack of smaller sums cannot overflow.
_LARGEST = 1 << 60


def post_clause(space: Space, literals: Sequence[int]) -> None:
    space.solver.Add(space.solver.SumGreaterOrEqual(_operands(space, literals, 0), 1))


def post_or(space: Space, literals: Sequence[int], outcome: int) -> None:
    solver = space.solver
    if 2 * sum(literal < 0 for literal in (*literals, outcome)) > len(literals) + 1:  # Fewer negations so.
        opposites = _operands(space, [~literal for literal in literals], 1)
        solver.Add(solver.MinEquality(opposites, space.literal(~outcome)))
    else:
        solver.Add(solver.MaxEquality(_operands(space, literals, 0), space.literal(outcome)))


def _operands(space: Space, literals: Sequence[int], neutral: int) -> list[Expression]:
    """OR-Tools uses its boolean propagators from three operands up; for two, slower arithmetic ones."""
    return [
        *map(space.literal, literals),
        *(space.solver.IntConst(neutral) for _ in range(3 - len(literals))),
    ]


def post_xor(space: Space, literals: Sequence[int]) -> None:
    """A chain in the order of the search, so that a decision computes one link. Equal starts are shared."""
    solver = space.solver
    first, *middle, last = sorted(
        map(variable_of, literals), key=lambda v: space.rank.get(v, len(space.rank) + v)
    )
    parity, link = space.variable(first), first
    for variable in middle[:-1]:
        if (link, variable) not in space.parities:
            longer = solver.IsDifferentVar(parity, space.variable(variable))
            space.parities[link, variable] = longer, ~len(space.parities)
        parity, link = space.parities[link, variable]
    negated = sum(literal < 0 for literal in literals) % 2
    if not middle:
        solver.Add(parity == space.literal(last if negated else ~last))
    else:
        relate = solver.IsDifferentCt if negated else solver.IsEqualCt
        solver.Add(relate(parity, space.variable(middle[-1]), space.variable(last)))


def is_within(space: Space, index: int, values: Domain, positive: bool) -> Expression:
    solver, variable, domain = space.solver, space.variable(index), space.domains[index]
    inside = domain & values if positive else domain - values
    outside = domain - inside
    if not inside or not outside:
        return solver.IntConst(int(not outside))
    if inside.max < outside.min:
        return solver.IsLessOrEqualCstVar(variable, inside.max)
    if inside.min > outside.max:
        return solver.IsGreaterOrEqualCstVar(variable, inside.min)
    if inside.fixed:
        return solver.IsEqualCstVar(variable, inside.min)
    if outside.fixed:
        return solver.IsDifferentCstVar(variable, outside.min)
    if space.is_wide(index):  # The tests below make holes.
        at_least, above = solver.IsGreaterOrEqualCstVar, solver.IsGreaterCstVar
        hits = [(at_least(variable, low) - above(variable, high)).Var() for low, high in inside.spans]
        return solver.IsGreaterOrEqualCstVar(solver.Sum(hits), 1)
    if not outside & Domain.range(inside.min, inside.max):
        return solver.IsBetweenVar(variable, inside.min, inside.max)
    return solver.IsMemberVar(variable, list(inside))


def find_disjunctions(space: Space, flat: Flat, definitions: Mapping[int, int]) -> dict[int, list[int]]:
    """Clauses of inequalities, such as "this task ends before that one starts, or the other way round".

    OR-Tools would run a propagator for each inequality and one for the clause. If nothing else uses their
    booleans, one propagator does the same: the largest of the inequalities' slacks must not be negative. For
    the position of each such clause, those of its inequalities. `definitions` are by position too.
    """
    tests = {
        variable: at
        for at, variable in definitions.items()
        if flat.constraints[at].name == "lin_le_reif" and _is_small(space, *flat.constraints[at].args[:3])
    }
    clauses = {
        at: c.args[0]
        for at, c in enumerate(flat.constraints if tests else ())
        if c.name == "clause" and 1 < len(c.args[0]) <= _MOST_INEQUALITIES
        if all(variable_of(literal) in tests for literal in c.args[0])
    }
    uses = uses_of(flat.constraints if clauses else ())
    return {
        at: [tests[variable_of(literal)] for literal in literals]
        for at, literals in clauses.items()
        if all(uses[variable_of(literal)] == 2 for literal in literals)
    }


def post_disjunction(space: Space, literals: Sequence[int], inequalities: Sequence[Inequality]) -> None:
    slacks = []
    for literal, inequality in zip(literals, inequalities):
        space.leave_out(variable_of(inequality.outcome), inequality)
        weights, variables, total, outcome = inequality
        if literal != outcome:  # The clause wants it to be false.
            weights, total = [-weight for weight in weights], -total - 1
        slacks.append(_slack(space, weights, variables, total))
    space.solver.Add(reduce(space.solver.Max, slacks) >= 0)


def _slack(space: Space, weights: Sequence[int], variables: Sequence[int], total: int) -> Expression:
    terms = [(weight, space.variable(variable) * abs(weight)) for weight, variable in zip(weights, variables)]
    (weight, first), *others = sorted(terms, key=lambda term: term[0])
    slack = first if weight < 0 else -first
    for weight, term in others:
        slack = slack + term if weight < 0 else slack - term
    return slack + total


def _is_small(space: Space, weights: Sequence[int], variables: Sequence[int], total: int) -> bool:
    if len(weights) > _MOST_TERMS:
        return False
    sizes = sizes_of(space.domains[variable] for variable in variables)
    return abs(total) + sum(abs(weight) * size for weight, size in zip(weights, sizes)) < _LARGEST
