import random

import cpmpy as cp
import pytest

import bobpy.cpmpy  # noqa: F401


def random_model(seed):
    rng, x, b = random.Random(seed), cp.intvar(0, 3, shape=4, name="x"), cp.boolvar(shape=2, name="b")
    terms = [
        x[0] + x[1],
        x[2] * x[3],
        abs(x[0] - x[2]),
        cp.max(x),
        x[1] // (x[2] + 1),
        x[3] % 3,
        x[x[0]],
        cp.Count(x, 2),
    ]
    tests = [
        *(cp.AllDifferent(x), cp.Circuit(x), cp.Table(x[:2], [[0, 1], [2, 2], [3, 0]]), cp.Increasing(x[1:])),
        *(
            cp.Cumulative(x[:2], [1, 2], x[2:], [1, 1], 1),
            cp.Xor([b[0], b[1], x[0] > 1]),
            cp.Inverse(x[:2], x[2:]),
        ),
        *(
            rng.choice(terms) <= rng.choice(terms),
            rng.choice(terms) != rng.randint(0, 3),
            rng.choice(terms) == 2,
        ),
    ]
    one, other = rng.sample(tests, 2)
    return cp.Model(rng.choice([one, ~one, one | other, b[0].implies(one) & other, b[1] == one])), rng.choice(
        terms
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_ortools(seed):
    model, term = random_model(seed)
    assert model.solveAll(solver="bobpy", cores=1) == model.solveAll(solver="ortools")
    model.maximize(term)
    found = model.solve(solver="ortools"), model.objective_value(), model.status().exitstatus
    assert (
        model.solve(solver="bobpy", time_limit=60),
        model.objective_value(),
        model.status().exitstatus,
    ) == found
    assert not found[0] or all(constraint.value() for constraint in model.constraints)


def test_options_limits_and_display(tmp_path):
    x, seen = cp.intvar(0, 5, shape=3), []
    model = cp.Model(cp.AllDifferent(x))
    assert (
        model.solveAll(solver="bobpy", display=lambda: seen.append(tuple(x.value())), solution_limit=7) == 7
    )
    assert len(set(seen)) == 7
    assert model.solve(solver="bobpy", strategies="cpsat", trace=tmp_path / "t.json", linearization_level=0)
    assert '"cpsat"' in (tmp_path / "t.json").read_text()


def test_the_solver_object_and_its_parameters_last_across_solves():
    x = cp.intvar(0, 9)
    solver = cp.SolverLookup.get("bobpy", cp.Model(x > 3, minimize=x))
    inner = solver.ort_solver
    assert solver.solve(cores=1) and solver.ort_solver is inner and inner.objective_value == 4
    inner.parameters.max_time_in_seconds = 0
    assert not solver.solve(strategies="model")
