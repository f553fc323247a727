import random
import sys
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

from bobpy.formats.cpsat import arrays, messages
from bobpy.formats.cpsat.checker import ModelChecker
from tests.support.cp_models import KINDS, RandomCpModel, apart


def prepared(model):
    read = messages.from_text if isinstance(model, str) else messages.from_model
    checker = ModelChecker(read(model if isinstance(model, str) else model.proto, "model"))
    for _ in checker.prepare():
        pass
    return checker


def declared(*domains):
    return "".join(f"variables{{domain:{list(domain)}}}" for domain in domains)


def term(variable, coefficient=1):
    return f"{{vars:{variable} coeffs:{coefficient}}}"


@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_brute_force_on_every_kind(kind, monkeypatch):
    verdicts = Counter()
    for number in range(24):
        monkeypatch.setattr(arrays, "_STEP", (1, 2, 1000)[number % 3])  # Short lists take the long ones' way.
        drawn = RandomCpModel(KINDS.index(kind) + number * len(KINDS))
        checker, solutions = prepared(drawn.model), drawn.solutions()
        rows = list(product(*drawn.domains))
        for row in [*drawn.rng.sample(rows, min(len(rows), 150)), *solutions[:: 1 + len(solutions) // 50]]:
            holds = checker.violation(row) is None
            assert holds == (row in solutions), (number, row)
            verdicts[holds] += 1
    assert min(verdicts[True], verdicts[False]) > 50


@pytest.mark.parametrize("kind", KINDS)
def test_constraints_that_share_a_group_are_judged_each_by_itself(kind):
    drawn = RandomCpModel(KINDS.index(kind))
    drawn.model.proto.constraints.clear()
    drawn.model.clear_assumptions()
    switches, meanings = [], []
    for _ in range(30):
        drawn.meanings = []
        constraint, holds = getattr(drawn, kind)()
        switches.append(switch := drawn.model.new_bool_var(""))
        constraint.only_enforce_if(switch)
        meanings.append((constraint.index, holds, drawn.meanings))
    checker = prepared(drawn.model)
    assert max(len(group.positions) for group in checker.arrays.groups if group.kind == kind) > 1
    for _ in range(30):
        row = [*map(drawn.rng.choice, drawn.domains), *[1] * len(switches)]
        verdicts = checker._holds(np.array(row))
        for position, holds, intervals in meanings:
            if all(is_consistent(row) for is_consistent in intervals):
                assert verdicts[position] == bool(holds(row)), (position, row)


@pytest.mark.parametrize("kind", ["no_overlap", "no_overlap_2d", "cumulative"])
def test_several_tasks_that_may_be_absent_or_of_size_0_are_judged_as_by_definition(kind):
    model, count, rng, verdicts = cp_model.CpModel(), 6, random.Random(0), Counter()
    sides = []
    for _ in range(2 * count):
        start, size, end, present = (model.new_int_var(0, top, "") for top in (9, 9, 20, 1))
        sides.append(model.new_optional_interval_var(start, size, end, present, ""))
    if kind == "no_overlap":
        model.add_no_overlap(sides[:count])
    elif kind == "cumulative":
        model.add_cumulative(sides[:count], range(count), 6)
    else:
        model.add_no_overlap_2d(sides[:count], sides[count:])
    checker = prepared(model)
    for _ in range(3000):
        starts, sizes = rng.choices(range(7), k=2 * count), rng.choices((0, 0, 1, 2, 4), k=2 * count)
        rows = [(start, size, start + size, rng.random() < 0.8) for start, size in zip(starts, sizes)]
        spans = [(start, end) if present else None for start, _, end, present in rows]
        if kind == "no_overlap":
            expected = all(apart(*pair) for pair in combinations(filter(None, spans[:count]), 2))
        elif kind == "cumulative":
            tasks = [(demand, span) for demand, span in enumerate(spans[:count]) if span]
            expected = all(sum(d for d, (a, b) in tasks if a <= time < b) <= 6 for time in range(12))
        else:
            boxes = filter(all, zip(spans[:count], spans[count:]))
            expected = all(apart(a[0], b[0]) or apart(a[1], b[1]) for a, b in combinations(boxes, 2))
        assert (checker.violation([number for row in rows for number in row]) is None) == expected, rows
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > 200


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("", lambda x, y, z: True),
        ("constraints{}", lambda x, y, z: True),
        ("constraints{linear{vars:0 coeffs:1}}", lambda x, y, z: False),  # An empty domain.
        ("constraints{linear{domain:[0,0]}}", lambda x, y, z: True),
        (f"constraints{{lin_max{{target{term(0)}}}}}", lambda x, y, z: False),
        (f"constraints{{int_prod{{target{term(0)}}}}}", lambda x, y, z: x == 1),
        ("constraints{element{index:0 target:1 vars:[2,0]}}", lambda x, y, z: (x, y) in ((0, z), (1, 1))),
        ("constraints{table{vars:[0,2] values:[0,1,2,2]}}", lambda x, y, z: (x, z) in ((0, 1), (2, 2))),
        ("constraints{table{vars:1 values:[0,2] negated:true}}", lambda x, y, z: y in (-1, 1)),
        (
            "constraints{automaton{vars:[0,1] starting_state:4 final_states:4"
            " transition_tail:[4,6] transition_label:[1,2] transition_head:[6,4]}}",
            lambda x, y, z: (x, y) == (1, 2),
        ),
        ("constraints{automaton{starting_state:4 final_states:3}}", lambda x, y, z: False),
        ("constraints{cumulative{capacity{vars:0 coeffs:1}}}", lambda x, y, z: x >= 0),
        *(
            (f"constraints{{{kind}{{}}}}", lambda x, y, z: True)
            for kind in ("table", "inverse", "circuit", "routes", "reservoir", "no_overlap", "no_overlap_2d")
        ),
        # The domain is that of the sum, without the offset and the scale.
        (
            "objective{vars:[0,1] coeffs:[2,-1] offset:7 scaling_factor:-1 domain:[-1,0,3,3]}",
            lambda x, y, z: 2 * x - y in (-1, 0, 3),
        ),
    ],
)
def test_forms_that_the_python_class_does_not_write(text, meaning):
    checker = prepared(declared(*[(-1, 2)] * 3) + text)
    for row in product(range(-1, 3), repeat=3):
        assert (checker.violation(row) is None) == meaning(*row), row


@pytest.mark.parametrize(
    "text",
    [
        "constraints{linear{vars:-1 coeffs:1 domain:[0,1]}}",
        f"constraints{{all_diff{{exprs{term(-1)}}}}}",
        "constraints{inverse{f_direct:-1 f_inverse:0}}",
        "constraints{table{vars:-1 values:1}}",
        "objective{vars:-1 coeffs:1}",
        f"constraints{{all_diff{{exprs{term(0, 2**62)}}}}}",
        f"constraints{{enforcement_literal:1 int_div{{target{{}} exprs{{}} exprs{term(0)}}}}}",
    ],
)
def test_no_valid_model_negates_an_integer_or_overflows_or_divides_by_0(text):
    with pytest.raises(messages.InvalidModelError):
        prepared(declared((0, 2), (0, 1)) + text)


def test_sums_are_exact_where_their_total_passes_64_bits():
    big = 2**60 + 1
    row = f"constraints{{linear{{vars:[0,1] coeffs:[3,1] domain:[{3 * big},{3 * big}]}}}}"
    checker = prepared(declared((0, big), (0, 1)) + row * 20)
    assert checker.violation([big, 0]) is None
    assert checker.violation([big, 1]) == "the solution breaks constraint 0"


def test_a_product_that_wraps_around_to_its_target_is_refused():
    constraint = f"constraints{{int_prod{{target{term(0)} exprs{term(1)} exprs{term(2)}}}}}"
    checker = prepared(declared((0, 2**60), (0, 2**33), (0, 2**33)) + constraint)
    assert checker.violation([0, 2**32, 2**32])
    assert checker.violation([(2**30 - 1) ** 2, 2**30 - 1, 2**30 - 1]) is None
    assert checker.violation([(2**30 - 1) ** 2 - 1, 2**30 - 1, 2**30 - 1])


def test_it_names_the_first_fault():
    checker = prepared(
        declared((0, 1), (0, 1), (0, 2, 5, 9))
        + "constraints{bool_or{literals:[0,-1]} name:'always'}"
        + "constraints{linear{vars:2 coeffs:1 domain:[0,7]} name:'größe'}"
        + "constraints{bool_or{literals:0}}"
        + "objective{vars:2 coeffs:1 domain:[1,9]} assumptions:-2"
    )
    for values, expected in [
        ([1, 0, 5], None),
        (np.array([1, 0, 5], np.int32), None),
        ([0, 1, 8], "the solution breaks constraint 1 ('größe')"),
        ([0, 1, 0], "the solution breaks constraint 2"),
        ([1, 1, 0], "the solution breaks the objective's domain"),
        ([1, 1, 1], "the solution breaks the assumptions"),
        ([1, 0, 3], "the value 3 of variable 2 is not in its domain"),
        ([1, 2, 1], "the value 2 of variable 1 is not in its domain"),
        ([1, 0, 2**64 + 5], "a value does not fit in 64 bits"),
        ([1, 0], "there are 2 values for 3 variables"),
    ]:
        assert checker.violation(values) == expected


def test_a_model_without_variables_is_checked():
    assert prepared("name:'empty'").violation([]) is None
    assert prepared("constraints{bool_or{}}").violation([])


@pytest.mark.parametrize(
    "text",
    [
        "variables{domain:[0,1]}" * 2000,
        "constraints{bool_or{literals:0}}" * 2000,
        f"constraints{{bool_or{{literals:{[0] * 20000}}}}}",
        f"constraints{{table{{vars:0 values:{[0] * 20000}}}}}",
        f"constraints{{all_diff{{{'exprs{}' * 2000}}}}}",
    ],
    ids=["variables", "constraints", "clause", "table", "all_diff"],
)
def test_it_is_prepared_in_steps_and_then_lets_go_of_the_message(text, monkeypatch):
    monkeypatch.setattr(arrays, "_STEP", 500)
    message = text_format.Parse(declared((0, 1)) + text, cp_model_pb2.CpModelProto())
    references = sys.getrefcount(message)
    checker = ModelChecker(message)
    assert sum(1 for _ in checker.prepare()) >= 20
    assert sys.getrefcount(message) == references
