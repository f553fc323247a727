"""Cases on which pywrapcp's propagators, used plainly, lose solutions under some order of decisions."""

import random

import pytest

from bobpy.engines.dfs.globals import NATIVE
from bobpy.engines.dfs.translate import translate
from bobpy.model.checker import holds
from bobpy.model.decompose import decompose
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.problem import Constraint

#: The constraint, each variable's range, and a solution.
CASES = {
    "a length that varies": (
        Constraint("disjunctive", ((0, 1, 2, 3), (4, 5, 6, 7))),
        [(0, 4), (-1, 4), (-1, 4), (2, 2), (1, 3), (1, 3), (2, 2), (1, 1)],
        [0, 3, 4, 2, 2, 1, 2, 1],
    ),
    "a length that varies, under high demands": (
        Constraint("cumulative", ((0, 1, 2), (3, 4, 5), (4, 4, 4), 4)),
        [(-3, 2), (-3, 2), (-2, 2), (1, 3), (1, 1), (1, 3)],
        [1, 0, 2, 1, 1, 3],
    ),
    "a capacity that is also a start": (
        Constraint("cumulative", ((1, 0), (2, 2), (3, 4), 0)),
        [(2, 4), (1, 4), (3, 3), (1, 3), (1, 3)],
        [4, 4, 3, 1, 3],
    ),
    "a length of zero": (
        Constraint("cumulative", ((0, 1), (2, 3), (4, 4), 4)),
        [(0, 2), (0, 2), (0, 1), (3, 3), (1, 1)],
        [1, 0, 0, 3, 1],
    ),
    "a node left out": (
        Constraint("subcircuit", ((0, 1, 2, 3, 4, 5), 0)),
        [(2, 5), (1, 5), (3, 5), (3, 3), (0, 5), (0, 0)],
        [4, 2, 5, 3, 1, 0],
    ),
}


@pytest.mark.parametrize(("constraint", "ranges", "solution"), CASES.values(), ids=CASES)
def test_a_solution_survives_any_order_of_decisions(constraint, ranges, solution):
    assert holds(constraint, solution)
    flat = decompose(Flat([Domain.range(*span) for span in ranges], [constraint]), NATIVE)
    space, _ = translate(flat, range(len(solution)))
    solver, pairs = space.solver, list(zip(space.variables, solution))
    bounds = [x <= value for x, value in pairs] + [x >= value for x, value in pairs]
    rng = random.Random(1)
    for _ in range(200):
        rng.shuffle(bounds)
        assert solver.Solve(solver.Compose([solver.ConstraintAdder(bound) for bound in bounds]))
