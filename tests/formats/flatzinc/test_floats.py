import random
import re
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bobpy
from bobpy.formats.decimals import meant
from bobpy.formats.flatzinc.parser import parse
from tests.support.programs import require
from tests.support.runs import ROOT


@given(st.integers(-(10**7), 10**7), st.integers(1, 40), st.integers(0, 6))
def test_a_computed_decimal_is_recognised(cents, times, places):
    price = cents / 10**places
    assert meant(price) == Fraction(cents, 10**places)
    assert meant(sum([price] * times)) == Fraction(cents * times, 10**places)


def test_fractions_and_what_rounding_leaves():
    assert list(map(meant, (1 / 3, 2 / 7, 0.1 + 0.2 - 0.3, 1e-20))) == [
        Fraction(1, 3),
        Fraction(2, 7),
        0,
        Fraction(1, 10**20),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_exact_arithmetic(seed, tmp_path):
    require("minizinc")
    rng = random.Random(seed)

    def decimal():
        return rng.choice(["0.1", "0.2", "0.3", "2.35", "1.0", "0.00001", "1.75", "0.7"])

    def term(depth=1):
        linear = f"({decimal()} * {rng.choice('xyz')} {rng.choice('+-')} {decimal()} * {rng.choice('xyz')})"
        if not depth or rng.random() < 0.5:
            return linear
        entries = f"[{decimal()}, {decimal()}, {term(0)}, {decimal()}][1 + {rng.choice('xyz')}]"
        choice = f"(if x < y then {linear} else {decimal()} endif)"
        return rng.choice(
            [
                f"abs{linear}",
                f"max({linear}, {term(0)})",
                f"min([{linear}, {decimal()}, {term(0)}])",
                entries,
                choice,
                f"{linear} * z",
                f"{linear} / 4.0",
            ]
        )

    tests = [
        f"{term()} {rng.choice(['<=', '<', '>=', '>', '==', '!='])} {rng.choice([decimal(), term()])}"
        for _ in range(2)
    ]
    joint, goal = rng.choice(["/\\", "\\/"]), term()
    text = f"var 0..3: x; var 0..3: y; var 0..3: z; var float: w; constraint w = {goal}; "
    text += f"constraint {f' {joint} '.join(tests)};"

    def exactly(expression, x, y, z):
        python = re.sub(r"\d+\.\d+", lambda number: f"F('{number[0]}')", expression).replace("[1 + ", "[")
        return eval(
            re.sub(r"if x < y then (.*?) else", r"\1 if x < y else", python).replace("endif", ""),
            {"F": Fraction, "x": x, "y": y, "z": z},
        )

    holds = all if joint == "/\\" else any
    expected = {
        point: exactly(goal, *point)
        for point in product(range(4), repeat=3)
        if holds(exactly(t, *point) for t in tests)
    }
    (tmp_path / "m.mzn").write_text(text)
    found = {(s["x"], s["y"], s["z"]): s["w"] for s in bobpy.solutions(tmp_path / "m.mzn", cores=1)}
    assert found == pytest.approx({point: float(value) for point, value in expected.items()}), text
    (tmp_path / "m.mzn").write_text(f"{text} solve maximize w;")
    best = bobpy.solve(tmp_path / "m.mzn", cores=1).objective
    assert best == (float(max(expected.values())) if expected else None), text


def test_prices_are_exact():
    require("minizinc")
    result = bobpy.solve(ROOT / "tests" / "inputs" / "float_prices.mzn")
    assert (result.status, result.objective, result.bound) == ("optimal", 11.6, 11.6)


def test_a_continuous_variable_is_named(tmp_path):
    require("minizinc")
    (tmp_path / "m.mzn").write_text(
        "array[1..2] of var 0.0..1.0: share; solve maximize 2.0 * share[1] + share[2];"
    )
    with pytest.raises(bobpy.InputError, match=r"'share' is a float variable.*make it an integer"):
        bobpy.load(tmp_path / "m.mzn")
    with pytest.raises(bobpy.InputError, match="m.fzn:2: .*'f' is a float variable"):  # noqa: RUF043
        parse("var 1..2: x;\nvar 0.0..1.0: f;\nsolve satisfy;", "m.fzn")
