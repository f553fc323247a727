import json

import pytest

from bobpy.cli import main
from tests.support.runs import INSTANCES, run, solutions_in, statistic

GOLOMB, QUEENS = INSTANCES / "golomb-8.fzn", INSTANCES / "queens-10.fzn"
EVERY_KIND = """var 2..2: i :: output_var; var bool: b :: output_var; var set of 1..4: s :: output_var;
var set of 1..4: e :: output_var; var 5..6: free :: output_var;
array [1..4] of var int: grid :: output_array([0..1, -1..0]) = [i, 7, free, i];
array [1..0] of var bool: none :: output_array([1..0]) = [];
constraint set_eq(s, {1, 3}); constraint set_card(e, 0); constraint int_le_reif(free, 5, b);
solve :: int_search([free], input_order, indomain_min, complete) satisfy;"""


@pytest.fixture
def bobpy(capsys):
    def calling(*words, status=0):
        threads = ["--runner", "thread"] * (words[0] == "solve")
        assert main([*map(str, words), *threads]) == status
        out, err = capsys.readouterr()
        return out + err

    return calling


@pytest.fixture
def file(tmp_path):
    def writing(text, name="m.fzn"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return writing


def test_every_kind_of_output(bobpy, file):
    assert bobpy("solve", file(EVERY_KIND)) == (
        "i = 2;\nb = true;\ns = {1,3};\ne = {};\nfree = 5;\n"
        "grid = array2d(0..1, -1..0, [2, 7, 5, 2]);\nnone = array1d(1..0, []);\n----------\n"
    )


def test_json(bobpy, file):
    first, _, last = map(json.loads, bobpy("solve", file(EVERY_KIND), "--json", "-a", "-p", 1).splitlines())
    values = {"i": 2, "b": True, "s": {"set": [1, 3]}, "e": {"set": []}, "free": 5}
    assert first == {"type": "solution", "values": {**values, "grid": [[2, 7], [5, 2]], "none": []}}
    assert (last["type"], last["status"], last["count"]) == ("result", "complete", 2)


def test_only_the_best_solution_is_printed_unless_asked(bobpy):
    assert len(solutions_in(bobpy("solve", GOLOMB, "--strategies", "model"))) == 1
    assert len(solutions_in(bobpy("solve", GOLOMB, "--strategies", "model", "-p", 1, "-a"))) == 7


def test_a_number_of_solutions(bobpy):
    output = bobpy("solve", QUEENS, "-n", 5)
    assert len(set(solutions_in(output))) == 5
    assert "=====" not in output
    assert bobpy("solve", QUEENS, "-n", 1000).endswith("==========\n")


def test_solutions_that_differ_only_in_hidden_variables_count_once(bobpy, file):
    text = """var 1..3: x :: output_var; var 1..9: hidden; constraint int_le(x, hidden);
    solve :: int_search([hidden, x], input_order, indomain_min, complete) satisfy;"""
    assert bobpy("solve", file(text), "--count") == "3\n"


def test_a_count_that_is_cut_short_prints_no_bare_number():
    done = run("solve", INSTANCES / "queens-12.fzn", "--count", "-t", 1)
    assert (done.returncode, done.stdout) == (0, "=====UNKNOWN=====\n")


def test_statistics(bobpy):
    output = bobpy("solve", GOLOMB, "-s", "--strategies", "model")
    for name in ("nodes", "failures", "solutions", "initTime", "solveTime", "peakMem"):
        assert float(statistic(output, name)) > 0
    assert (statistic(output, "objectiveBound"), statistic(output, "winner")) == ("34", '"model"')
    assert 0 <= float(statistic(output, "idlePercent")) <= 100
    assert output.endswith("%%%mzn-stat-end\n")


def test_standard_input():
    assert run("solve", "-", "--count", input=QUEENS.read_text()).stdout == "724\n"


def test_flags_may_stand_between_files_and_a_bad_one_gets_one_line(bobpy):
    assert "data files go with a MiniZinc model" in bobpy("solve", QUEENS, "-p", 1, "data.dzn", status=2)
    assert "data.dzn: data files go with" in bobpy("solve", "data.dzn", "model.mzn", status=2)
    done = run("solve", QUEENS, "-t", "soon")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_an_initial_solution(bobpy, file):
    best = file("marks = [0, 1, 4, 9, 15, 22, 32, 34];", "best")
    assert len(solutions_in(bobpy("solve", GOLOMB, "--initial", best, "-i", "--strategies", "model"))) == 1
    wrong = file("marks = [0, 1, 2, 9, 15, 22, 32, 34];", "wrong")
    said = bobpy("solve", GOLOMB, "--initial", wrong)
    assert "32, 34]);\n----------\n==========\n" in said and "golomb-8.fzn:68: all_different on" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.fzn"], "missing.fzn: cannot read it: No such file"),
        (["solve", QUEENS, "--mode", "adaptiv"], "did you mean 'adaptive'?"),
        (["solve", QUEENS, "--strategies", "0"], "1 to 1024 strategies"),
        (["solve", QUEENS, "--cores", "0"], "cores must be 1 to 1024"),
        (["solve", QUEENS, "--alpha", "101"], "percentage from 0 to 100"),
        (["solve", QUEENS, "--strategies", "lns", "-a"], "needs a tree strategy"),
        (["solve", QUEENS, "--checkpoint", "/no/such/folder/file"], "cannot write it"),
        (["slove"], "did you mean 'solve'?"),
    ],
)
def test_bad_flags_get_one_line_and_status_2(bobpy, words, message):
    (line,) = bobpy(*words, status=2).splitlines()
    assert message in line


def test_a_fault_in_a_plugin_gets_its_file_and_line(bobpy, file):
    plugin = file(
        "import bobpy\ndef rule(variables):\n    1 / 0\nSTRATEGIES = [bobpy.strategy('p', branch=rule)]",
        "p.py",
    )
    (line,) = bobpy("solve", QUEENS, "--strategies", plugin, status=2).splitlines()
    assert line.endswith("p.py:3: ZeroDivisionError: division by zero")


@pytest.mark.parametrize("flags", [["-a"], ["-a", "--json"]])
def test_check_accepts_what_solve_prints(bobpy, file, flags):
    problem = file(EVERY_KIND)
    assert bobpy("check", problem, file(bobpy("solve", problem, *flags), "out")) == "valid: 2 solutions\n"


@pytest.mark.parametrize(
    ("solution", "verdict"),
    [
        ("length = 34; marks = [0, 1, 2, 9, 15, 22, 32, 34];", "golomb-8.fzn:68: all_different on d1_2, "),
        ("length = 33; marks = [0, 1, 4, 9, 15, 22, 32, 34];", "another output has 33"),
        ("length = 99; marks = [0, 1, 4, 9, 15, 22, 32, 99];", "m8 = 99 is outside its domain (line 9)"),
        ("length = 34;", "no value for 'marks'"),
    ],
)
def test_check_names_what_is_broken(bobpy, file, solution, verdict):
    output = bobpy("check", GOLOMB, file(solution, "out"), status=2)
    assert output.startswith("invalid: solution 1 (line 1)")
    assert verdict in output
