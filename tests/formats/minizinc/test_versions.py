"""With each version of MiniZinc, bobpy prints what the minizinc command does, and reads it back."""

import json
import subprocess

import pytest

import bobpy
from bobpy.cli import main
from tests.support.runs import INSTANCES, ROOT

INPUTS = ROOT / "tests" / "inputs"
EARLY, LATE, GREEN = {"e": "early"}, {"e": "late"}, {"e": "green"}

#: Each has one solution.
ENUMS = r"""include "shown.mzn"; enum C; enum D = X(C) ++ {Z}; array[C] of C: other;
var C: c; array[C, 0..1] of var C: g; array[1..2, C, 1..2] of var D: cube; var set of C: both;
var opt C: maybe; array[C] of var opt 0..2: times; array[1..2] of var opt bool: flags;
array[1..2, 1..1] of var set of C: sets; var C: twin; var 1..3: fixed;
var C: defined = other[c]; int: later :: output_only = 2 * fix(fixed);
constraint :: "rule \(B)" c > A /\ twin = c /\ card(both) = 2 /\ maybe = c /\ fixed = 3;
constraint forall(i in C)(g[i, 0] != i /\ g[i, 1] = g[other[i], 0] /\ cube[1, i, 1] > X(B));
constraint forall(i in C)(cube[1, i, 2] < X(B) /\ cube[2, i, 1] = X(g[i, 0]) /\ cube[2, i, 2] = X(c));
constraint occurs(times[A]) + occurs(times[B]) = 1 /\ occurs(times[B]) = (c = B);
constraint 2 * deopt(times[B]) < card(both);
constraint occurs(flags[1]) < occurs(flags[2]) /\ deopt(flags[2]) = (c = A);
constraint card(sets[1, 1]) = 0 /\ card(sets[2, 1]) = 1 /\ c in sets[2, 1];
"""
ENUMS_SHOWN = r"""function string: said(array[int] of var C: x) = "\(x) \(x[1])";
output ["\(c) \(g) \(g[A, 0]) \(both) \(maybe) \(cube) \(defined) \(later) \(times) \(sets) \(flags)\n"];
output ["\(k) " | k in C] ++ [format(c), said([c]), " \(C) \(other) \(1.5) \("text") \(c = B)\n"];
output [show2d(g), show2d(sets), show3d(cube)];
"""
RECORDS = r"""include "shown.mzn"; enum C; array[C] of C: other;
var tuple(C, 1..2): t; array[1..2] of var record(C: e, opt 1..2: k): r;
record(array[1..2] of var C: v, var set of C: w, var tuple(bool, 0..1): inner): q;
constraint t.1 + t.2 = 4 /\ r[1].e < r[2].e /\ occurs(r[1].k) < occurs(r[2].k) /\ deopt(r[2].k) = t.2;
constraint q.v[1] > q.v[2] /\ card(q.w) = 1 /\ t.1 in q.w /\ q.inner.1 + q.inner.2 = t.2;
"""
RECORDS_SHOWN = r'output ["\(t) \(r) \(r[1]) \(q) \([t])\n"];'


@pytest.fixture
def run(each_minizinc, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status, capfd.readouterr()
        out, err = capfd.readouterr()
        return out or err

    return run


def values_in(output):
    return json.loads(output.split("\n")[0])["values"]


def by_minizinc(*words):
    return subprocess.check_output(["minizinc", "--solver", "gecode", "-G", "std", *words], text=True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("enum_matrix", {"rota": [[EARLY, LATE], [LATE, EARLY]]}),
        ("enum_names", {"c": GREEN}),
        ("values_grid", {"g": [[0, 1], [1, 1]], "p": [1, 2]}),
        ("values_no_output", {"c": GREEN, "n": 3, "g": [[0, 1], [1, 1]]}),
    ],
)
def test_json_has_every_variable_and_enums_by_name(name, expected, run):
    assert values_in(run("solve", INPUTS / f"{name}.mzn", "--json", "-p", 1)) == expected


def test_the_readmes_example_prints_names(run):
    text = run("solve", INSTANCES / "workshop.mzn", INSTANCES / "workshop.dzn", "-p", 1)
    assert text.startswith("saw starts at 0\n")
    assert text.endswith("finished after 13 hours\n----------\n==========\n")


@pytest.mark.parametrize(
    ("each_minizinc", "model", "shown"),
    [
        *((version, ENUMS, shown) for version in ("installed", "2.10") for shown in ("", ENUMS_SHOWN)),
        *(("2.10", RECORDS, shown) for shown in ("", RECORDS_SHOWN)),  # MiniZinc 2.6 has no records.
    ],
    ids=["enums", "enums shown", "2.10 enums", "2.10 enums shown", "2.10 records", "2.10 records shown"],
    indirect=["each_minizinc"],
)
def test_text_and_json_are_minizincs_own_and_are_read_back(model, shown, run, tmp_path):
    files = {"m.mzn": model, "shown.mzn": shown, "d.dzn": "C = {A, B};", "d.json": '{"other": ["B", "A"]}'}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    files = "m.mzn", "d.dzn", "d.json"
    # The WebAssembly build sees only the files that its command names.
    (tmp_path / "whole.mzn").write_text(model.replace('include "shown.mzn";', shown))
    whole = "whole.mzn", *files[1:]

    text, as_json = run("solve", *files, "-p", 1), run("solve", *files, "--json", "-p", 1)
    assert text == by_minizinc(*whole)
    theirs = by_minizinc("--output-mode", "json", *whole).partition("-----")[0]
    assert values_in(as_json) == json.loads(theirs)

    for answer in (as_json, *([] if shown else [text])):
        (tmp_path / "answer").write_text(answer)
        assert run("check", *files, "answer").startswith("valid")


def test_a_changed_cell_is_invalid_wherever_flattening_put_it(run, tmp_path):
    (tmp_path / "m.mzn").write_text(ENUMS.replace('include "shown.mzn";', "C = {A, B}; other = [B, A];"))
    problem = bobpy.load("m.mzn")
    solution = bobpy.solve(problem, cores=1).solution
    assert (solution["cube"][0][0], solution["times"], solution["sets"]) == (
        ["Z", "X(A)"],
        [None, 0],
        [[frozenset()], [frozenset("B")]],
    )
    assert bobpy.solve(problem, initial=solution, time_limit=0).solution == solution
    changes = {
        "g": [["B", "A"], ["A", "A"]],
        "twin": "A",
        "fixed": 2,
        "maybe": None,
        "times": [0, 0],
        "flags": [None, True],
        "sets": [[frozenset()], [frozenset("A")]],
    }
    for name, value in changes.items():
        result = bobpy.solve(problem, initial={**solution, name: value}, time_limit=0)
        assert result.solution in (None, solution), name
        assert "as a hint" in result.notes[0] or f"its {name} is computed afresh" in result.notes[0]


def test_a_variable_that_is_left_out_is_named(run, tmp_path):
    (tmp_path / "answer").write_text('{"p": [1, 2]}')
    assert "no value for 'g'" in run("check", INPUTS / "values_grid.mzn", "answer", status=2)


def test_an_error_names_the_users_file_and_line(run, tmp_path):
    (tmp_path / "m.mzn").write_text("enum C = {A};\nvar C: x;\nconstraint y > x;")
    assert "m.mzn:3: type error: undefined identifier" in run("solve", "m.mzn", "--json", status=2)
