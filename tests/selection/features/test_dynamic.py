import math

import pytest

from bobpy.formats.flatzinc.parser import parse
from bobpy.selection.features import GROUPS, dynamic, extract


def parity(count):
    """Even numbers cannot make an odd sum, which a search finds out only at the leaves."""
    variables = "".join(f"var {{0,2}}: b{at};" for at in range(count))
    names = ",".join(f"b{at}" for at in range(count))
    return parse(f"{variables}constraint int_lin_eq({[1] * count},[{names}],{count | 1});solve satisfy;")


@pytest.mark.parametrize(
    "text",
    [
        "solve satisfy;",
        "var 1..1: x; solve minimize x;",
        "var 1..5: x; solve minimize x;",
        "var 5..1: x; var 1..2: y; constraint int_eq(x, y); solve minimize x;",
        "var int: x; var int: y; constraint int_lt(x, y); solve satisfy;",
        "var set of 1..2000: s; constraint set_card(s, 2); solve satisfy;",
        "var 1..2: x; solve :: int_search(x, 3, [], complete) :: int_search(1) satisfy;",
    ],
)
def test_odd_problems_have_155_finite_features(text):
    features = extract(parse(text))
    assert len(features) == 155
    assert all(type(value) is float and math.isfinite(value) for value in features.values())


def test_a_problem_that_the_engine_refuses_keeps_its_static_features():
    wide = "var 0..4000000000000000000"
    features = extract(
        parse(f"{wide}: x; {wide}: y; var int: z; constraint int_times(x,y,z); solve satisfy;")
    )
    assert [features[name] for name in GROUPS["dynamic"][:8]] == [-1] * 8
    assert features["v_num_vars"] == 3
    assert features["dy_tot_time"] >= features["dy_static_time"] >= 0


def test_each_improving_solution_counts():
    search = "int_search([x], input_order, indomain_min, complete)"
    assert extract(parse(f"var 1..5: x; solve :: {search} maximize x;"), ["dynamic"])["dy_sols"] == 5


def test_a_satisfaction_problem_ends_at_its_first_solution():
    assert extract(parse("var 1..5: x :: output_var; solve satisfy;"), ["dynamic"])["dy_sols"] == 1


def test_a_search_that_cannot_finish_is_stopped(monkeypatch):
    monkeypatch.setattr(dynamic, "TIME_LIMIT", 0.3)
    features = extract(parity(80), ["dynamic"])
    assert features["dy_sols"] == 0
    assert 0 < features["dy_fails"] <= features["dy_nodes"]
    assert features["dy_ratio_nodes"] == features["dy_fails"] / features["dy_nodes"]
    assert features["dy_ratio_props"] == features["dy_props"] > 0
    assert 0 < features["dy_depth"] <= 80
    assert features["dy_peak"] > 0


def test_an_interrupt_inside_a_callback_of_the_engine_stays_one(monkeypatch):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(dynamic.DfsEngine, "explore", interrupted)
    with pytest.raises(KeyboardInterrupt):
        extract(parity(4), ["dynamic"])
