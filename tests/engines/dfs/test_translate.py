import random
from itertools import product
from operator import mul

import pytest

from bobpy.engines.dfs.definitions import order_definitions
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.problem import Constraint
from bobpy.model.simplify import flatten
from bobpy.run.portfolio import BUILT_IN
from bobpy.search.engine import Job
from bobpy.search.node import Decision, Node
from tests.support import brute, links


def test_a_chain_of_definitions_is_cut_into_short_ones():
    chain = [Constraint("lin_eq", ((1, 1, -1), (at, 100, at + 1), 0), at + 1) for at in range(12)]
    assert [variable for _, variable in order_definitions(chain, {0, 100})] == [1, 2, 3, 5, 6, 7, 9, 10, 11]


def test_a_cycle_defines_nothing():
    cycle = [Constraint("abs", (0, 1)), Constraint("abs", (1, 0))]
    assert order_definitions(cycle, ()) == []


def test_sums_that_repeat_different_terms_are_not_shared():
    """Decompositions are not simplified, so they can repeat a variable."""
    sums = [Constraint("lin_le", ((1, 1, 1), (0, 0, 1), 6)), Constraint("lin_le", ((1, 1, 1), (0, 1, 1), 6))]
    flat = Flat([Domain.range(0, 6)] * 2, sums, decisions=(0, 1), shown=(0, 1))
    link = links.exhaust(Job(flat, "enumerate", (BUILT_IN["model"],)), links.Recorder())
    assert sorted(link.rows) == [(x, y) for x in range(7) for y in range(7) if max(2 * x + y, x + 2 * y) <= 6]


@pytest.mark.parametrize("nested", [False, True])
def test_booleans_with_weights_past_32_bits_keep_them(nested):
    for rng in map(random.Random, range(150)):
        weights = [rng.randint(-(2**33), 2**33) >> 17 * nested for _ in range(9)]
        factors = [rng.randint(-(2**17), 2**17) if nested else 1 for _ in range(3)]
        whole = [weight * factors[at // 3] for at, weight in enumerate(weights)]
        sums = {row: sum(map(mul, whole, row)) for row in product((0, 1), repeat=9)}
        most = rng.choice(list(sums.values()))
        parts = [(*weights[at : at + 3], -1) for at in (0, 3, 6)]
        constraints = [
            Constraint("lin_eq", (part, (*range(3 * at, 3 * at + 3), 9 + at), 0), 9 + at)
            for at, part in enumerate(parts)
        ]
        constraints.append(Constraint("lin_le", (tuple(factors), (9, 10, 11), most)))
        reaches = [sum(map(abs, part)) for part in parts]
        domains = [Domain.range(0, 1)] * 9 + [Domain.range(-reach, reach) for reach in reaches]
        flat = Flat(domains, constraints, decisions=tuple(range(9)), shown=tuple(range(9)))
        link = links.exhaust(Job(flat, "enumerate", (BUILT_IN["model"],)), links.Recorder())
        assert sorted(link.rows) == [row for row, total in sums.items() if total <= most]


def engine_for(text):
    return DfsEngine(Job(flatten(parse(text)), "count", (BUILT_IN["model"],)))


def test_the_gaps_of_a_domain_are_holes_to_the_search():
    engine = engine_for("var {1, 4, 5, 9, 30}: x :: output_var; solve satisfy;")
    size = engine.measure(Node(0, (Decision(0, ">=", 2),)))
    engine.close()
    assert size.work == 4
    assert size.half == Decision(0, ">=", 9, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "var 0..100000: x; var 2..3: m; var 3..4: r; constraint int_mod(x, m, r);",
        "var 0..100000: x; var 2..3: m; var -1..-1: r; constraint int_mod(x, m, r);",
        "var {-100000, 0, 3}: x; constraint int_mod(x, x, x);",
        "var {2, 3, 100000}: x; var {2, 100000}: y; constraint int_lt(x, y); constraint int_lt(y, x);",
    ],
)
def test_bounds_do_not_creep_through_gaps_or_impossible_remainders(text):
    engine, link = engine_for(f"{text} solve satisfy;"), links.Recorder()
    assert engine.explore(Node(0), link) is None
    propagations, _ = engine.effort()
    engine.close()
    assert link.solutions == 0
    assert propagations < 1000


def test_elements_that_share_a_result_pass_holes_on():
    engine = engine_for(
        "var 1..3: i :: output_var; var 1..3: j :: output_var; var 1..9: r;"
        "constraint array_int_element(i, [1, 5, 9], r); constraint array_int_element(j, [1, 5, 9], r);"
        "solve :: int_search([i, j], input_order, indomain_min, complete) satisfy;"
    )
    size = engine.measure(Node(0, (Decision(0, "!=", 2),)))
    engine.close()
    assert size.work == 4


@pytest.mark.parametrize(
    ("text", "values_left"),
    [
        # z can only be 0, 4 or 8.
        ("var {0,4}: x; var {0,4}: y; var 0..8: z; constraint int_lin_eq([1,1,-1],[x,y,z],0) %s;", (13, 7)),
        # Only z can take the 2.
        ("var {1,3}: x; var {1,3}: y; var 1..3: z; constraint fzn_all_different_int([x,y,z]) %s;", (7, 4)),
    ],
)
def test_the_domain_annotation_removes_values_between_the_bounds(text, values_left):
    for note, expected in zip(("", ":: domain"), values_left):
        engine = engine_for(text % note + "solve satisfy;")
        assert engine.measure(Node(0)).work == expected
        engine.close()


@pytest.mark.parametrize(("extra", "left_out"), [("", 2), ("constraint bool_clause([p, r], []);", 0)])
def test_a_disjunction_has_no_booleans_unless_they_are_used_elsewhere(extra, left_out):
    problem = parse(f"""var 0..6: a :: output_var; var 0..6: b :: output_var; var bool: r :: output_var;
        var bool: p :: is_defined_var; var bool: q :: is_defined_var;
        constraint int_lin_le_reif([1, -1], [a, b], -2, p) :: defines_var(p);
        constraint int_lin_le_reif([1, -2], [a, b], 2, q) :: defines_var(q);
        constraint bool_clause([p], [q]); {extra} solve satisfy;""")
    engine = DfsEngine(Job(flatten(problem), "count", (BUILT_IN["model"],)))
    assert len(engine._space.left_out) == left_out
    assert links.enumerated(problem, BUILT_IN["model"]) == brute.solutions(problem)


@pytest.mark.parametrize(("shown", "left_out"), [("", 1), (":: output_var", 0)])
def test_a_lookup_in_two_dimensions_has_no_index_unless_that_is_listed(shown, left_out):
    problem = parse(f"""var 1..2: x :: output_var; var 1..3: y :: output_var; var 4..7: entry :: output_var;
        var 1..6: index :: is_defined_var {shown};
        constraint int_lin_eq([3, 1, -1], [x, y, index], 3) :: domain :: defines_var(index);
        constraint array_int_element(index, [7, 9, 4, 4, 6, 1], entry); solve satisfy;""")
    engine = DfsEngine(Job(flatten(problem), "count", (BUILT_IN["model"],)))
    assert len(engine._space.left_out) == left_out
    assert links.enumerated(problem, BUILT_IN["model"]) == brute.solutions(problem)
