import random

import pytest

import bobpy
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.catalogue import quotient

_OPERATIONS = {"div": quotient, "mod": lambda a, b: a - b * quotient(a, b)}


@pytest.mark.parametrize("name", _OPERATIONS)
@pytest.mark.parametrize("bits", [(32, 32), (40, 30), (59, 59), (59, 8)])
def test_large_operands_of_either_sign_give_exactly_the_right_results(name, bits):
    rng = random.Random(str(bits))
    dividends, divisors = ([1, -(1 << n), rng.getrandbits(n), -rng.getrandbits(n // 2) - 2] for n in bits)
    text = f"""var {set(dividends)}: a :: output_var; var {set(divisors)}: b :: output_var;
        var int: c :: output_var :: is_defined_var; constraint int_{name}(a, b, c); solve satisfy;"""
    found = [(s["a"], s["b"], s["c"]) for s in bobpy.solutions(parse(text), cores=1, runner="thread")]
    assert sorted(found) == sorted((a, b, _OPERATIONS[name](a, b)) for a in dividends for b in divisors)


@pytest.mark.parametrize("name", ["int_div", "int_mod", "int_times", "int_pow"])
def test_what_cannot_be_computed_is_refused_by_name(name):
    text = f"var 1..{1 << 61}: a; var 1..{1 << 40}: b; var 1..{1 << 61}: c;\n"
    text += f"constraint {name}(a, b, c);\nsolve satisfy;"
    with pytest.raises(bobpy.InputError, match=rf":2: .*2\^62, the limit, in {name};"):
        bobpy.solve(parse(text))


def test_a_sum_is_not_expanded_through_a_difference_of_large_numbers():
    low = 1 << 58
    text = f"""var {low}..{low + 3}: a :: output_var; var {low}..{low + 3}: b :: output_var;
        var -3..3: d :: is_defined_var; var 0..1: e :: output_var; var 0..1: f :: output_var;
        constraint int_lin_eq([1, -1, -1], [a, b, d], 0) :: defines_var(d);
        constraint int_lin_le([1000, 1, 2], [d, e, f], 1001); solve satisfy;"""
    assert bobpy.count(parse(text), cores=1, runner="thread").count == 10 * 4 + 3 * 2


def test_cpsat_is_not_believed_where_its_arithmetic_overflows():
    """OR-Tools 9.15 calls this unsatisfiable."""
    text = """var {121, 783}: z; var {55, 173, 205, 425}: a; var {98, 636, 744}: b; var 5390..316200: p;
        var bool: t; constraint int_times(a, b, p);
        constraint int_lin_le_reif([3127707388326, -1499236276780789], [p, b], -609378883509848677, t);
        solve maximize z;"""
    result = bobpy.solve(parse(text), strategies="cpsat", cores=1)
    assert (result.status, result.objective, result.statistics.winner) == ("optimal", 783, "model")


def test_a_divisor_that_is_a_large_multiple_of_a_variable():
    big = 1 << 45
    text = f"""var -1..1: x :: output_var; var {-big}..-5: y :: is_defined_var;
        constraint int_times(x, {big}, y) :: defines_var(y);
        constraint int_div({-big}, y, 1); solve satisfy;"""
    assert bobpy.solve(parse(text), strategies="model", cores=1, runner="thread").solution == {"x": -1}
