"""The checker's meanings, against Gecode and against the standard's own words."""

import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.formats.flatzinc.parser import parse
from bobpy.model.catalogue import CATALOGUE
from bobpy.model.checker import violation
from bobpy.model.domain import Domain
from tests.support import brute
from tests.support.answers import read_solutions
from tests.support.programs import require

DECLARATIONS = "".join(
    f"var {kind}: {name} :: output_var;\n"
    for kind, names in (("-2..2", "xyz"), ("bool", "pqr"), ("set of 1..2", "stu"))
    for name in names
)
CALLS = [
    *(f"int_{name}(x,y,z)" for name in ("plus", "times", "div", "mod", "max", "min")),
    *(f"int_{name}_reif(x,y,p)" for name in ("eq", "ne", "le", "lt")),
    *(f"int_lin_{name}_reif([2,-1],[x,y],1,p)" for name in ("eq", "ne", "le")),
    *(f"bool_{name}(p,q,r)" for name in ("and", "or", "xor", "eq_reif", "le_reif", "lt_reif")),
    *(f"set_{name}(s,t,u)" for name in ("union", "intersect", "diff", "symdiff")),
    *(f"set_{name}_reif(s,t,p)" for name in ("eq", "ne", "subset", "superset")),
    *("int_abs(x,y)", "int_le_imp(x,y,p)", "bool2int(p,x)", "bool_not(p,q)", "bool_clause([p],[q,r])"),
    *("array_bool_and([p,q],r)", "array_bool_or([p,q],r)", "array_bool_xor([p,q,r])", "set_card(s,x)"),
    *(
        "array_int_element(x,[2,-1],y)",
        "array_var_int_element(x,[y,1],z)",
        "array_var_set_element(x,[s,t],u)",
    ),
    *("array_int_maximum(x,[y,z])", "set_in_reif(x,s,p)", "bool_lin_eq([2,-1],[p,q],x)"),
]


@pytest.mark.parametrize("call", CALLS)
def test_a_meaning_is_gecodes(call, tmp_path):
    arguments = set(call.partition("(")[2])
    declared = [line for line in DECLARATIONS.splitlines() if line.split(": ")[1][0] in arguments]
    text = "\n".join([*declared, f"constraint {call};", "solve satisfy;"])
    (tmp_path / "model.fzn").write_text(text)
    with open(tmp_path / "solutions", "w") as printed:
        subprocess.run([require("fzn-gecode"), "-a", tmp_path / "model.fzn"], stdout=printed, check=True)
    problem = parse(text)
    theirs = {brute.shown(problem, claim.values) for claim in read_solutions(tmp_path / "solutions", problem)}
    assert brute.solutions(problem) == theirs


@given(st.frozensets(st.integers(-2, 3)), st.frozensets(st.integers(-2, 3)))
def test_sets_are_ordered_by_their_sorted_members(a, b):
    assert CATALOGUE["set_lt"].holds(Domain.of(a), Domain.of(b)) == (sorted(a) < sorted(b))
    assert CATALOGUE["set_le"].holds(Domain.of(a), Domain.of(b)) == (sorted(a) <= sorted(b))


@pytest.mark.parametrize(
    ("base", "exponent", "powers"),
    [(0, 0, [1]), (0, 3, [0]), (0, -1, []), (-2, 3, [-8]), (2, -1, [0]), (-1, -3, [-1]), (2, 10**12, [])],
)
def test_powers(base, exponent, powers):
    assert [p for p in range(-9, 10) if CATALOGUE["int_pow"].holds(base, exponent, p)] == powers


def test_the_checker_names_the_line():
    problem = parse("var 1..3: x;\nvar 1..3: y;\nconstraint int_lt(x, y);\nsolve satisfy;")
    assert violation(problem, [1, 2]) is None
    assert violation(problem, [2, 2]) == "int_lt (line 3) does not hold"
    assert violation(problem, [1, 4]) == "y = 4 is outside its domain (line 2)"
