import random
from itertools import product

import pytest

from bobpy.formats.flatzinc.parser import parse
from bobpy.model.simplify import flatten, unbounded
from tests.support import brute


def flat_of(constraints, count=3, domain="0..1000000000"):
    lines = [f"var {domain}: x{at};" for at in range(count)] + ["var 1..5: d;"]
    return flatten(parse("".join([*lines, *(f"constraint {c};" for c in constraints), "solve satisfy;"])))


@pytest.mark.parametrize("domain", ["0..1000000000", "int"])
@pytest.mark.parametrize(
    "constraints",
    [
        ["int_lt(x0, x1)", "int_le(x1, x2)", "int_le(x2, x0)"],
        ["int_plus(x0, d, x1)", "int_le(x1, x0)"],
        ["int_lin_le([2, -3], [x0, x1], -1)", "int_lin_le([-4, 6], [x0, x1], 1)"],
        ["int_lin_le([1, 1], [x0, x1], 999999999)", "int_lin_le([-1, -1], [x0, x1], -1000000000)"],
        ["int_max(x0, x1, x2)", "int_lt(x2, x0)"],
        ["int_abs(x0, x1)", "int_lt(x1, x0)"],
    ],
)
def test_an_impossible_cycle_is_refuted_without_search(constraints, domain):
    flat = flat_of(constraints, domain=domain)
    assert flat.infeasible and not flat.clamped


@pytest.mark.parametrize("closed", [False, True])
def test_a_long_chain_in_any_order(closed):
    links = [f"int_lt(x{at}, x{at + 1})" for at in range(3000)]
    links.append(f"int_lin_le([1, -1], [x3000, x0], {3000 - closed})")
    for order in (links, links[::-1], random.Random(0).sample(links, len(links))):
        assert flat_of(order, count=3001).infeasible == closed


def test_only_systems_without_a_solution_are_refuted(monkeypatch):
    monkeypatch.setattr(unbounded, "_WIDE", 2)
    verdicts = set()
    for seed in range(400):
        rng, lines = random.Random(seed), ["var -3..3: a; var -3..3: b; var -3..3: c; var 0..1: d;"]
        for _ in range(4):
            names = rng.sample("abcd", rng.choice([2, 2, 3]))
            weights, kind = [rng.choice([1, -1, 1, -1, 2, -2]) for _ in names], rng.choice(["le", "le", "eq"])
            lines.append(f"constraint int_lin_{kind}({weights}, [{','.join(names)}], {rng.randint(-2, 1)});")
        problem = parse("".join(lines) + "solve satisfy;")
        verdicts.add((flatten(problem).infeasible, next(brute.assignments(problem), None) is not None))
    assert verdicts == set(product([False, True], repeat=2)) - {(True, True)}
