import operator
import random
import re
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bobpy
from bobpy.formats.decimals import Reading, RoundedReading
from bobpy.formats.flatzinc import json_form
from bobpy.formats.flatzinc.long_sums import LongSum
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.domain import Domain
from bobpy.model.problem import Problem, ProblemBuilder, Variable
from tests.support.decimal_models import FlatZincModel, verdict

DECLARED = "var 0..9: n :: output_var;\nvar float: f;\nconstraint int2float(n, f);\n"


def greatest(constraint):
    return bobpy.solve(parse(f"{DECLARED}constraint {constraint};\nsolve maximize n;"), cores=1).objective


@pytest.mark.parametrize("seed", range(60))
def test_random_files_agree_with_fractions(seed, tmp_path):
    ordinary = seed % 3 == 0
    allowed = ["right"] if ordinary else ["right", "refused"]
    assert verdict(FlatZincModel(seed, ordinary).case(), tmp_path) in allowed


@pytest.mark.parametrize(
    ("constraint", "most"),
    [
        ("float_lin_le([0.1], [f], 0.3)", 3),
        ("float_lin_le([0.1], [f], 0.29999999999999999999)", 2),  # The same float as 0.3.
        ("float_lin_le([0.3333333333333333], [f], 0.9999999999999999)", 3),
        ("float_lin_le([4.806529902e-19], [f], 1e-18)", 2),
        ("float_lin_le([1e12, 1e-20], [f, f], 3e12)", 2),
        ("float_lin_le([1e12, -1e-20], [f, f], 3e12)", 3),
        ("float_lin_le([1e-20], [f], 1e12)", 9),
    ],
)
def test_a_number_means_what_it_says(constraint, most):
    assert greatest(constraint) == most


@pytest.mark.parametrize("number", ["1e999", "1e-999999999", f"0.{'1' * 5000}"])
def test_a_number_beyond_floats_is_refused(number):
    with pytest.raises(bobpy.InputError, match="<text>:4: "):
        greatest(f"float_le(f, {number})")


def test_what_has_too_many_digits_is_refused_at_its_place():
    text = f"{DECLARED}var float: m;\nconstraint float_max(f, 1e-20, m);\nsolve satisfy;"
    with pytest.raises(bobpy.InputError, match=r"m\.fzn:5: .*too many digits"):
        parse(text, "m.fzn")
    text = """{"variables": {"n": {"type": "int", "domain": [[0, 9]]}, "f": {"type": "float"},
        "m": {"type": "float"}},
        "constraints": [{"id": "int2float", "args": ["n", "f"]},
                        {"id": "float_max", "args": ["f", 1e-20, "m"]}],
        "solve": {"method": "satisfy"}}"""
    with pytest.raises(bobpy.InputError, match=r"m\.json: constraint 2: .*too many digits"):
        json_form.parse(text, "m.json")


def test_a_continuous_variable_is_named():
    with pytest.raises(bobpy.InputError, match=r"m\.fzn:2: .*'f' is a float variable"):
        parse("var 1..2: x;\nvar 0.0..1.0: f;\nsolve satisfy;", "m.fzn")


@pytest.mark.parametrize("seed", range(30))
def test_a_long_sum_keeps_its_sign(seed):
    rng = random.Random(seed)
    weights = {
        v: rng.choice([-1, 1]) * rng.randint(1, 999) * 10 ** rng.choice([0, 15, 30, 30]) for v in range(3)
    }
    points = list(product(range(-2, 3), repeat=3))
    total = sum(map(operator.mul, weights.values(), rng.choice(points))) + rng.randint(-1, 1)
    problem = Problem(variables=[Variable(name, "int", Domain.range(-2, 2)) for name in "xyz"])
    long = LongSum(ProblemBuilder(problem), weights, total, dict.fromkeys(weights, 2))
    long.shorten()
    assert max(map(abs, [*long.weights.values(), long.total])) < 2**46
    for point in points:
        values = dict(enumerate(point))
        for split, test in zip(problem.constraints[::2], problem.constraints[1::2]):
            (*digits, base, _), (*variables, carry, rest), last = split.args
            low = sum(digit * values[variable] for digit, variable in zip(digits, variables)) - last
            values[carry], values[rest] = divmod(low, -base)
            values[test.defines] = int(values[rest] > 0)
        assert all(value in problem.variables[variable].domain for variable, value in values.items())
        short = sum(weight * values[variable] for variable, weight in long.weights.items()) - long.total
        whole = sum(map(operator.mul, weights.values(), point)) - total
        assert (short > 0, short < 0) == (whole > 0, whole < 0)


@given(st.integers(-(10**15) + 1, 10**15 - 1), st.integers(0, 30))
def test_minizincs_printing_loses_no_short_decimal(digits, places):
    exact = Fraction(digits, 10**places)
    try:
        assert RoundedReading().number(f"{float(exact):.16g}") == exact
    except bobpy.InputError:
        assert "000000" in str(digits) or "999999" in str(digits)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2.350000000000001", Fraction(47, 20)),
        ("0.3333333333333333", Fraction(1, 3)),
        ("0.2857142857142857", Fraction(2, 7)),
        ("5.551115123125783e-17", 0),  # 0.1 + 0.2 - 0.3
        ("4.806529901999999e-19", Fraction(4806529902, 10**28)),
        ("1000000000000.25", Fraction(4 * 10**12 + 1, 4)),
        ("73170.68399999999", Fraction(73170684, 1000)),
    ],
)
def test_the_rounding_in_a_file_of_minizincs_is_undone(text, number):
    assert RoundedReading().number(text) == number
    assert Reading().number(text) == Fraction(text)


def test_what_cancellation_has_spoilt_is_refused():
    text = f"{DECLARED}constraint float_lin_le([0.1], [f], 0.2999999999992724);\nsolve maximize n;"
    with pytest.raises(bobpy.InputError, match=r"<text>:4: 0\.2999999999992724 may be a rounding error"):
        parse(re.sub(r"\bf\b", "X_INTRODUCED_0_", text))
