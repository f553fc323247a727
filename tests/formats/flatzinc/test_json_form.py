import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.errors import InputError
from bobpy.formats.flatzinc import json_form, parser
from bobpy.formats.load import load
from bobpy.model.problem import Problem

DOCUMENT = {
    "variables": {
        "same": {"type": "int", "rhs": "x"},
        "x": {"type": "int", "domain": [[1, 2], [5, 5]]},
        "b": {"type": "bool", "introduced": True, "defined": True},
        "s": {"type": "set of int", "domain": [[1, 3]]},
        "seven": {"type": "int", "rhs": 7},
    },
    "arrays": {"weights": {"a": [2, -1]}, "flags": {"a": [True, "b"]}},
    "constraints": [
        {"id": "int_lin_le", "args": ["weights", ["same", "seven"], 0], "ann": ["domain"]},
        {"id": "set_in_reif", "args": ["x", {"set": [[1, 1], [5, 5]]}, "b"], "defines": "b"},
        {"id": "set_card", "args": ["s", "x"], "ann": [{"id": "label", "args": [{"string": "x"}]}]},
    ],
    "output": ["x", "s", "flags"],
    "solve": {
        "method": "maximize",
        "objective": "x",
        "ann": [
            {"id": "int_search", "args": [["x"], "first_fail", "indomain_min", "complete"]},
            {"id": "restart_geometric", "args": [1.5, 10]},
        ],
    },
    "version": "1.0",
}
TEXT = """
    var {1, 2, 5}: x :: output_var; var int: same = x;
    var bool: b :: var_is_introduced :: is_defined_var;
    var set of 1..3: s :: output_var; var int: seven = 7;
    constraint int_lin_le([2, -1], [same, seven], 0) :: domain;
    constraint set_in_reif(x, {1, 5}, b) :: defines_var(b);
    constraint set_card(s, x) :: label("x");
    array [1..2] of var bool: flags :: output_array([1..2]) = [true, b];
    solve :: int_search([x], first_fail, indomain_min, complete) :: restart_geometric(1.5, 10) maximize x;
"""


def changed(path, value):
    document = place = copy.deepcopy(DOCUMENT)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return json.dumps(document)


def paths(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (key,)
        yield from ((key, *rest) for rest in paths(value[key]))


def test_gives_the_same_problem_as_the_text_form():
    expected = parser.parse(TEXT)
    expected.constraints = [c._replace(line=0) for c in expected.constraints]
    for variable in expected.variables:
        variable.line = 0
    assert json_form.parse(json.dumps(DOCUMENT)) == expected


def test_is_recognised_whatever_the_encoding_and_the_order_of_keys(tmp_path):
    file = tmp_path / "model.json"
    file.write_text(json.dumps(DOCUMENT, sort_keys=True, indent=1), encoding="utf-16", newline="\r\n")
    assert [output.name for output in load(file).outputs] == ["x", "s", "flags"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"variables": {,', "f.json:2: not valid JSON"),
        ('{"n": 8}', '"variables" is missing'),
        ('{"variables": {"x": {}, "x": {}}}', "'x' is given twice"),
        ('{"a": ' + "[" * 100_000, "nested more than"),
        ('{"a": ' + "9" * 5000 + "}", "is not an integer"),
        (changed(["variables", ""], {"type": "bool"}), "a name must be printable text"),
        (changed(["variables", "\ud800"], {"type": "bool"}), r"'\ud800': a name must be printable"),
        (changed(["arrays", "twice"], {"a": ["flags", "flags"]}), "must be constants or variables"),
        (changed(["version"], "2.0"), "version 2.0"),
        (changed(["variables", "x", "type"], "float"), "variable 'x': floats are not supported"),
        (changed(["variables", "x", "domain"], [1, 2]), "list of [low, high] pairs"),
        (changed(["variables", "x", "rhs"], "same"), "is not declared"),  # A cycle of aliases.
        (changed(["constraints", 1, "id"], "nonsense"), "constraint 2: unknown constraint 'nonsense'"),
        (changed(["constraints", 0, "args", 2], 1 << 63), "does not fit in 64 bits"),
        (changed(["output", 0], "y"), "output: 'y' is not declared"),
        (changed(["solve"], {"method": "minimize"}), '"objective" is missing'),
    ],
    ids=lambda value: value[-25:],
)
def test_refuses_with_the_cause(text, message):
    with pytest.raises(InputError) as refusal:
        json_form.parse(text, "f.json")
    assert message in str(refusal.value)


WORDS = st.sampled_from(["x", "b", "s", "flags", "true", "set", "id", "args", "string", "a", "rhs", "type"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@given(VALUES)
def test_any_value_in_any_place_gives_a_problem_or_a_refusal(value):
    for path in paths(DOCUMENT):
        try:
            assert isinstance(json_form.parse(changed(path, value), "f.json"), Problem)
        except InputError as error:
            assert error.file == "f.json"
