import random
from collections import Counter

import pytest

import bobpy
from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.simplify import flatten
from bobpy.run.portfolio import BUILT_IN
from tests.support import brute, links
from tests.support.random_models import queens


def kinds(text):
    return Counter(constraint.name for constraint in flatten(parse(text)).constraints)


def solved(text, **options):
    return bobpy.solve(parse(text), cores=1, runner="thread", strategies="model", **options)


def test_disequalities_with_offsets_become_three_all_differents():
    found = kinds(queens(12))
    assert (found["all_different"], found["lin_ne"]) == (3, 0)


@pytest.mark.parametrize("seed", range(60))
def test_cliques_keep_the_solutions(seed):
    """Disequalities between variables and between differences, some of which have names."""
    rng, pairs = random.Random(seed), [(a, b) for a in range(4) for b in range(a)]
    lines = [f"var {rng.randint(0, 1)}..4: x{at} :: output_var;" for at in range(4)]
    named = rng.sample(pairs, rng.randint(0, 4))
    lines += [f"var -5..5: d{a}{b};" for a, b in named]
    for a, b in named:
        total = rng.choice([0, 0, 1])
        lines.append(f"constraint int_lin_eq([1,-1,-1],[x{a},x{b},d{a}{b}],{total}) :: defines_var(d{a}{b});")
    for _ in range(rng.randint(5, 25)):
        (a, b), (c, d), gap = rng.choice(pairs), rng.choice(pairs), rng.choice([0, 0, 0, 1, -1])
        terms = rng.choice([f"[1,-1],[x{a},x{b}]", f"[1,-1,-1,1],[x{a},x{b},x{c},x{d}]"])
        lines.append(f"constraint int_lin_ne({terms},{gap});" * ((a, b) != (c, d)))
    problem = parse("\n".join([*lines, "solve satisfy;"]))
    assert links.enumerated(problem, BUILT_IN["model"]) == brute.solutions(problem)


def test_a_sum_of_booleans_that_says_any_is_a_disjunction():
    text = """var bool: p; var bool: q; var bool: r; var 0..1: a; var 0..1: b;
    constraint bool2int(p, a); constraint bool2int(q, b); constraint int_lin_le_reif([1,1],[a,b],0,r);
    solve satisfy;"""
    assert kinds(text) == {"or_reif": 1}


@pytest.mark.parametrize(
    ("constraints", "goal", "status", "objective"),
    [
        # Far outside 32 bits, and still found.
        (["int_le(5000000000, x)", "int_eq(y, 0)"], "minimize x", "optimal", 5000000000),
        # Only elimination bounds these.
        (["int_lin_eq([1,1],[x,y],10)", "int_lin_eq([1,-2],[x,y],1)"], "maximize x", "optimal", 7),
        (["int_lin_eq([1,1],[x,y],10)", "int_lin_eq([2,2],[x,y],22)"], "satisfy", "unsatisfiable", None),
        (["int_times(x, x, 2)"], "satisfy", "unsatisfiable", None),
        # Bounded once there is an incumbent.
        (["int_le(0, y)", "int_lin_le([1,-1],[y,x],-3)"], "minimize x", "optimal", 3),
    ],
)
def test_unbounded_integers(constraints, goal, status, objective):
    body = "".join(f"constraint {constraint};" for constraint in constraints)
    result = solved(f"var int: x :: output_var; var int: y; {body} solve {goal};")
    assert (result.status, result.objective) == (status, objective)


def test_a_clamped_search_claims_nothing():
    result = solved("var int: x :: output_var; constraint int_le(0, x); solve maximize x;")
    assert (result.status, result.bound) == ("satisfied", None)
    assert "only a finite range was searched for x" in result.notes[0]


def test_arithmetic_past_the_limit_is_refused():
    text = "var 0..4294967296: x;\nvar 0..9: y;\nconstraint int_times(x, x, y);\nvar int: z;\n"
    text += "var 0..4294967296: w;\nconstraint int_times(w, w, z);\nsolve satisfy;"
    with pytest.raises(bobpy.InputError, match=r"<text>:6: .* 2\^62"):
        flatten(parse(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"var 0..1: y;\nvar 0..{2**61}: x;\nsolve maximize x;", r":2: values here can reach 2\^62"),
        (
            "".join(f"var set of 1..1000000: s{at};\n" for at in range(1000)) + "solve satisfy;",
            ":11: the set variables have over 10,000,000 possible members in all",
        ),
    ],
    ids=["objective", "sets"],
)
def test_a_problem_past_a_limit_is_refused_at_its_line(text, message):
    with pytest.raises(InputError, match=message):
        flatten(parse(text))


def test_disequalities_between_unnamed_differences_become_an_all_different():
    lines = [f"var 1..5: x{at} :: output_var;" for at in range(5)]
    lines += [
        f"constraint int_lin_ne([1,-1,-1,1],[x{a + 1},x{a},x{b + 1},x{b}],0);"
        for a in range(4)
        for b in range(a)
    ]
    text = "\n".join([*lines, "solve satisfy;"])
    assert kinds(text)["all_different"] >= 1
    assert links.enumerated(parse(text), BUILT_IN["model"]) == brute.solutions(parse(text))
