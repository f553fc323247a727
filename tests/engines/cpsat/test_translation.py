import os
from itertools import product

import pytest
from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat.local import LocalSolver, load_in_steps
from bobpy.engines.cpsat.translation import at_once, translate
from bobpy.engines.cpsat.trust import bounds_are_exact
from bobpy.model.checker import holds
from bobpy.model.domain import Domain
from bobpy.model.flat import CORE, Flat
from bobpy.model.problem import Constraint
from tests.support.listing import on_cpsat
from tests.support.members import golomb, job_of
from tests.support.random_flats import flat_solutions, random_flat

SEEDS = int(os.environ.get("BOBPY_TEST_SEEDS", 25))


def assert_agrees(flat, seed):
    expected = flat_solutions(flat)
    assert sorted(on_cpsat(flat)) == expected, seed
    # Presolve does much more when it need not keep every solution.
    outcome = LocalSolver(flat).solve()
    assert outcome.complete, seed
    if expected:
        assert outcome.values in expected, seed
        assert outcome.values[flat.cost] == min(values[flat.cost] for values in expected), seed
    else:
        assert outcome.values is None, seed


@pytest.mark.parametrize("name", CORE)
def test_each_core_constraint_agrees_with_brute_force(name):
    for seed in range(SEEDS):
        assert_agrees(random_flat(seed, [name]), seed)


def test_mixtures_agree_with_brute_force():
    for seed in range(SEEDS * 8):
        assert_agrees(random_flat(seed), seed)


def test_inverse_keeps_the_solutions_that_cpsat_alone_loses():
    domains = [Domain.of([2]), *[Domain.range(0, 2)] * 5]
    flat = Flat(domains, [Constraint("inverse", ((0, 1, 2), 0, (3, 4, 5), 0))])
    assert sorted(on_cpsat(flat)) == [(2, 0, 1, 1, 2, 0), (2, 1, 0, 2, 1, 0)]


def test_a_cumulative_whose_energy_overflows_keeps_its_solutions():
    far = 10**10
    values = [[4, 5, 6, 7], [4, 5, 7], [4, 5, 6, 7, far], [3], [2, far], [2, far]]
    constraint = Constraint("cumulative", ((0, 1, 2), (3, 3, 3), (3, 4, 3), 5))
    flat = Flat(list(map(Domain.of, values)), [constraint])
    assert on_cpsat(flat) == {row for row in product(*values) if holds(constraint, row)} != set()


def test_a_global_that_empties_a_domain_makes_no_invalid_model():
    constraints = [Constraint("circuit", ((0, 1), 4)), Constraint("clause", ((0,),))]
    assert not on_cpsat(Flat([Domain.range(0, 1), Domain.range(4, 5)], constraints))


def test_bounds_are_withheld_where_large_terms_cancel():
    def difference(base):
        domains = [Domain.range(base, base + 9), Domain.range(0, 9)]
        return Flat(domains, [Constraint("lin_eq", ((1, -1), (0, 1), base))], cost=1)

    assert bounds_are_exact(difference(10**9))
    assert not bounds_are_exact(difference(10**17))


def test_a_local_solve_obeys_its_fixed_values_and_limit_and_forgets_them():
    constraints = [
        Constraint("all_different", ((0, 1, 2),)),
        Constraint("lin_le", ((1, 1, -1), (0, 1, 2), -1)),
    ]
    solver = LocalSolver(Flat([Domain.range(0, 5)] * 3, constraints, cost=2))
    assert solver.solve({0: 2}, hints={1: 1}).values == (2, 0, 3)
    assert solver.solve({0: 2}, cost_at_most=2)[:2] == (None, True)
    assert solver.solve({0: 6})[:2] == (None, True)
    assert solver.solve().values[2] == 2


def test_a_local_solve_ends_at_its_budget_or_when_told():
    solver = LocalSolver(job_of(golomb(14)).model)
    outcome = solver.solve(work=0.02)
    assert not outcome.complete and outcome == solver.solve(work=0.02)
    assert not solver.solve(interrupted=lambda: True).complete


def test_a_model_of_few_but_long_constraints_is_loaded_whole_in_many_steps():
    lookups = [Constraint("element", (0, tuple(range(at, at + 5000)), 1 + at)) for at in range(10)]
    flat, whole = Flat([Domain.range(1, 5000), *[Domain.range(0, 6000)] * 10], lookups), sat.CpModelProto()
    assert whole.parse_text_format(translate(flat))
    assert str(at_once(load_in_steps(flat))) == str(whole)
    assert len(list(load_in_steps(flat))) >= 2 * len(lookups)
