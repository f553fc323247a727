"""Clauses of inequalities, such as "this task ends before that one starts, or the other way round".

OR-Tools would run a propagator for each inequality and one for the clause. If nothing else uses their
booleans, one propagator does the same: the largest of the inequalities' slacks must not be negative.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

from bobpy.engines.dfs.left_out import Inequality
from bobpy.engines.dfs.space import Expression, Space
from bobpy.model.flat import Flat, uses_of, variable_of
from bobpy.model.magnitudes import sizes_of

#: The propagator keeps no state, and goes through all its terms each time.
_MOST_INEQUALITIES, _MOST_TERMS = 3, 2
#: The slack of smaller sums cannot overflow.
_LARGEST = 1 << 60


def find_disjunctions(space: Space, flat: Flat, definitions: Mapping[int, int]) -> dict[int, list[int]]:
    """For the position of each such clause, those of its inequalities. `definitions` are by position too."""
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
