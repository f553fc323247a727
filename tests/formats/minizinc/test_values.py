"""A MiniZinc model's own variables, out and back in."""

import json
import subprocess

import pytest

import bobpy
from bobpy.cli import main
from tests.support.programs import require
from tests.support.runs import ROOT

INPUTS = ROOT / "tests" / "inputs"
#: It has one solution, and a variable of every kind.
EVERY_KIND = """enum C = {R, G, B}; enum D = X(1..2) ++ {Z};
var C: c; array[C] of var 0..1: a; var set of C: s; var set of 1..5: t; array[1..2, 0..1] of var bool: g;
var D: d; var opt bool: absent_one; var opt C: maybe; var 1..3: one; var 1..3: twin; var 1..2: 'odd name';
array[1..2] of var C: pair; var 1..9: fixed;
constraint sum(a) = 3 /\\ card(s) = 2 /\\ not (c in s) /\\ c != R /\\ c + one = 3 /\\ one = twin /\\ fixed =
4; constraint card(t) = 4 /\\ not (4 in t) /\\ forall(g) /\\ d + one = 3 /\\ absent(absent_one) /\\ maybe = c;
constraint 'odd name' > one /\\ pair[1] > c /\\ pair[2] < c;
"""
OWN_OUTPUT = (
    'output ["c is \\(c), and g is ", join(" ", [if fix(x) then "#" else "." endif | x in g]), " \\(one)"];'
)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    require("minizinc")
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status, capfd.readouterr()
        out, err = capfd.readouterr()
        return out or err

    return run


def written(folder, text, name="m.mzn"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("optional_array", {"start": [None, 3]}),
        ("optional_enum", {"shift": "Night", "start": [None, 4], "a": 3}),
        ("fixed_variable", {"x": 3, "y": 4, "total": 7, "z": [1, 2]}),
        ("grid", {"x": [[1, 2], [2, 1]]}),
        ("float_prices", {"take": [0, 2, 0, 1]}),
    ],
)
def test_a_solution_has_the_models_own_variables(name, expected, run):
    assert bobpy.solve(INPUTS / f"{name}.mzn", cores=1).solution == expected


def test_optional_variables_print(run):
    assert sorted(run("solve", INPUTS / "optional_free.mzn", "-a").split("\n")[:6:2]) == [
        "x = 1;",
        "x = 2;",
        "x = <>;",
    ]
    assert run("solve", INPUTS / "optional_sum.mzn", "-a").split() == ["2", "3", "5", "-" * 10, "=" * 10]


@pytest.mark.parametrize("output", ["", OWN_OUTPUT])
def test_json_is_minizincs_own(output, run, tmp_path):
    model = written(tmp_path, EVERY_KIND + output)
    theirs = subprocess.check_output(
        ["minizinc", "--solver", "gecode", "-G", "std", "--output-mode", "json", model], text=True
    )
    theirs, ours = (
        json.loads(theirs.partition("-----")[0]),
        json.loads(run("solve", model, "--json").split("\n")[0])["values"],
    )
    assert ours == {**theirs, "t": {"set": [1, 2, 3, 5]}, "s": {"set": [{"e": "B"}, {"e": "R"}]}}
    solution = bobpy.solve(model).solution
    assert (solution["d"], solution["s"], solution["pair"], solution["absent_one"]) == (
        "X(2)",
        {"R", "B"},
        ["B", "R"],
        None,
    )
    assert bobpy.solve(model, initial=solution, time_limit=0).solution == solution


@pytest.mark.parametrize("flags", [[], ["--json"], ["-a", "-s"]])
@pytest.mark.parametrize(
    "name", ["every kind", "own output", *(path.stem for path in sorted(INPUTS.glob("*.mzn")))]
)
def test_check_and_initial_read_what_solve_printed(name, flags, run, tmp_path):
    texts = {"every kind": EVERY_KIND, "own output": EVERY_KIND + OWN_OUTPUT}
    model = written(tmp_path, texts[name]) if name in texts else INPUTS / f"{name}.mzn"
    answer = written(tmp_path, run("solve", model, "-p", 1, *flags), "answer")
    assert run("check", model, answer).startswith("valid")
    assert "winner" not in run("solve", model, "--initial", answer, "-s", "-n", 1, "-p", 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("fixed = 4", "fixed = 5"),
        ("twin = 1", "twin = 2"),
        ("c = G", "c = B"),
        ("c = G", "c = Pink"),
        ("<>", "true"),
        ("maybe = G", "maybe = <>"),
    ],
)
def test_a_changed_value_is_invalid(old, new, run, tmp_path):
    answer = run("solve", model := written(tmp_path, EVERY_KIND))
    assert old in answer
    assert run("check", model, written(tmp_path, answer.replace(old, new), "answer"), status=2).startswith(
        "invalid"
    )


def test_a_models_own_words_are_never_called_valid_unless_it_prints_them(run, tmp_path):
    model = written(tmp_path, 'var 1..9: x; var 1..9: y; constraint x < y; output ["\\(x) below \\(y)"];')
    for text, verdict in (("3 below 7", "valid"), ("7 below 3", "invalid"), ("3 above 7", "cannot tell")):
        answer = written(tmp_path, f"{text}\n----------\n", "answer")
        assert verdict in run("check", model, answer, status=2 * (verdict != "valid"))


def test_solutions_are_told_apart_by_what_the_model_prints(run, tmp_path):
    model = written(tmp_path, 'var 1..4: x; var 1..4: y; var 1..2: z; constraint x < y; output ["\\(x)"];')
    for strategies in ("model", "cpsat"):
        solutions = list(bobpy.solutions(model, strategies=strategies))
        assert sorted(solution["x"] for solution in solutions) == [1, 2, 3]
        assert all(solution["x"] < solution["y"] and solution["z"] in (1, 2) for solution in solutions)
    assert bobpy.count(model).count == 3


def test_the_output_item_may_be_in_an_included_file_of_any_name(tmp_path):
    require("minizinc")
    (tmp_path / "m.mzn").write_text('include "shared.model"; n = 3;')
    (tmp_path / "shared.model").write_text('int: n; var n..n: x; var 4..4: y; output ["x is \\(x)"];')
    assert bobpy.solve(tmp_path / "m.mzn", cores=1).solution == {"x": 3, "y": 4}


def test_a_model_that_simplification_refutes_has_no_values(run, tmp_path):
    model = written(tmp_path, "var 1..9: x; var 1..9: y; constraint 2 * x + 4 * y = 15;")
    assert json.loads(run("solve", model, "--json"))["status"] == "unsatisfiable"


def test_a_name_that_the_model_prints_with_another_value_does_not_mislead(run, tmp_path):
    model = written(
        tmp_path, 'var 1..9: x; var 1..9: y; constraint x < y; output ["x = \\(x + 1); y = \\(y);"];'
    )
    for text, verdict in (("x = 2; y = 2;", "valid"), ("x = 8; y = 2;", "invalid")):
        answer = written(tmp_path, text, "answer")
        assert run("check", model, answer, status=2 * (verdict != "valid")).startswith(verdict)


def test_marked_declarations_are_the_values_and_are_checked(run, tmp_path):
    model = written(
        tmp_path,
        "var 1..5: x :: add_to_output; var 1..5: y; var int: area :: add_to_output = x * y;\n"
        'string: label :: output_only :: add_to_output = "\\"\\(x)\\"; %"; constraint x + y = 9 /\\ x > y;',
    )
    assert bobpy.solve(model, cores=1).solution == {"x": 5, "area": 20, "label": '"5"; %'}
    text = run("solve", model, "-p", 1)
    assert run("check", model, written(tmp_path, text, "answer")).startswith("valid")
    assert "'label'" in run("check", model, written(tmp_path, text.replace("%", "#"), "answer"), status=2)
