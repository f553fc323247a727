import pytest

import bobpy
from bobpy.formats.flatzinc.parser import parse


def powers(bases, exponents, results):
    text = f"var {bases}: b :: output_var; var {exponents}: e :: output_var; var {results}: r :: output_var;"
    problem = parse(f"{text} constraint int_pow(b, e, r); solve satisfy;")
    return sorted(tuple(each.values()) for each in bobpy.solutions(problem, cores=1, runner="thread"))


@pytest.mark.parametrize(("bases", "exponents"), [("2..2", "70..70"), ("-3..2", "{1,71}")])
def test_a_power_past_the_limit_is_refused_and_not_left_out(bases, exponents):
    with pytest.raises(bobpy.InputError, match=r"2\^62"):
        powers(bases, exponents, "int")


def test_large_exponents_that_cannot_overflow():
    expected = [(b, e, b**e) for b in (-1, 0, 1) for e in (70, 71)]
    assert powers("-1..1", "70..71", "int") == powers("-2..2", "70..71", "-9..9") == expected
