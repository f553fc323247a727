"""Inputs on which a wrong answer is near at hand, as a user runs them."""

import os
import shutil
import subprocess
import time

import pytest

from tests.support.programs import require
from tests.support.random_models import queens
from tests.support.runs import BOBPY, INSTANCES, ROOT, run, solutions_in, start, statistic

INPUTS = ROOT / "tests" / "inputs"
QUEENS, GOLOMB = INSTANCES / "queens-10.fzn", INSTANCES / "golomb-8.fzn"


@pytest.mark.parametrize(
    ("name", "flags", "ending"),
    [
        ("sparse_random", ["--count", "-p", 2], "362880\n"),
        ("wide_middle", ["--count", "-t", 30_000], "40320\n"),
        ("large_division", ["--strategies", "model"], "----------\n"),
        ("large_division", ["--strategies", "cpsat"], "----------\n"),
        ("slow_cycle", ["--strategies", "model", "-t", 8000], "=====UNSATISFIABLE=====\n"),
        ("bare_array", [], "x = array1d(1..3, [1, 2, 3]);\n----------\n"),
    ],
)
def test_the_answer(name, flags, ending):
    done = run("solve", INPUTS / f"{name}.fzn", *flags)
    assert done.stdout.endswith(ending) and (done.returncode, done.stderr) == (0, "")


def test_an_objective_without_bounds():
    done = run("solve", INPUTS / "unbounded_objective.fzn")
    assert done.stdout.startswith("z = 2;") and done.stdout.endswith("==========\n")


def test_arrays_of_each_kind_without_a_value():
    text = """array [1..2] of var bool: b :: output_array([1..2]); array [1..0] of var int: none;
        array [1..1] of var set of 1..2: s :: output_array([1..1]); constraint bool_lt(b[1], b[2]);
        solve :: bool_search(b, input_order, indomain_min, complete) satisfy;"""
    assert run("solve", "-", "--count", input=text).stdout == "4\n"
    refusal = run("solve", "-", input="array [1..9999999999] of var bool: b; solve satisfy;")
    assert refusal.returncode == 2 and "<stdin>:1: the arrays without a value have over" in refusal.stderr


@pytest.mark.parametrize("limit", [1, 3, 5])
def test_the_optimum_after_a_limit_on_solutions(tmp_path, limit):
    flags = ["solve", GOLOMB, "--strategies", "model", "-p", 1]
    assert len(solutions_in(run(*flags, "-n", limit, "--checkpoint", tmp_path / "c").stdout)) == limit
    resumed = run(*flags, "-s", "--resume", tmp_path / "c").stdout
    assert "==========" in resumed and "objective=34\n" in resumed


def test_a_listing_in_portions(tmp_path):
    flags, found, last = ["solve", QUEENS, "-n", 300, "--checkpoint", tmp_path / "c"], [], ""
    for portion in (300, 300, 124):
        assert not last.endswith("==========\n")
        last = run(*flags, *["--resume", tmp_path / "c"] * bool(found)).stdout
        found += solutions_in(last)
        assert len(solutions_in(last)) == portion
    assert len(set(found)) == 724 and last.endswith("==========\n")


@pytest.fixture(params=["fzn", "mzn"])
def listing(request, tmp_path):
    """A problem with 724 solutions. MiniZinc's are printed by a program of its own."""
    if request.param == "fzn":
        return QUEENS
    require("minizinc")
    (tmp_path / "m.mzn").write_text("var 1..724: x; solve satisfy;")
    return tmp_path / "m.mzn"


def test_a_listing_after_a_full_disk(listing, tmp_path):
    with open("/dev/full", "w") as full:
        command = [*BOBPY, "solve", listing, "-a", "-p", "1", "--checkpoint", tmp_path / "c"]
        assert subprocess.run(command, stdout=full, stderr=subprocess.DEVNULL).returncode == 1
    resumed = run("solve", listing, "-a", "--resume", tmp_path / "c").stdout
    assert len(set(solutions_in(resumed))) == 724 and resumed.endswith("==========\n")


def test_a_listing_after_a_closed_pipe(tmp_path):
    (tmp_path / "q.fzn").write_text(queens(11))
    with start("solve", tmp_path / "q.fzn", "-a", "-p", 1, "--checkpoint", tmp_path / "c") as solver:
        first = solver.stdout.readline() + solver.stdout.readline()
        solver.stdout.close()
    resumed = run("solve", tmp_path / "q.fzn", "-a", "--resume", tmp_path / "c").stdout
    assert len(set(solutions_in(first + resumed))) == 2680


def test_a_signal_in_the_middle_of_an_unbuffered_write_loses_nothing(tmp_path):
    (tmp_path / "many.fzn").write_text(
        "".join(f"var 1..9: x{n} :: output_var;" for n in range(30)) + "solve satisfy;"
    )
    with start(
        "solve", tmp_path / "many.fzn", "-a", "-s", env={**os.environ, "PYTHONUNBUFFERED": "1"}
    ) as solver:
        output = solver.stdout.read(300_000)
        time.sleep(0.2)  # So that the pipe is full again.
        solver.terminate()
        output += solver.stdout.read()
    assert len(solutions_in(output)) == int(statistic(output, "solutions"))


def test_an_unfinished_search_is_kept_when_its_file_is_used_again(tmp_path):
    saved, stored = tmp_path / "c", ROOT / "tests" / "api" / "stored" / "queens-10-count-v1.ckpt"
    for kept in ("c.1", "c.2"):
        shutil.copy(stored, saved)
        done = run("solve", GOLOMB, "--checkpoint", saved)
        assert done.returncode == 0 and f"unfinished search, which is now in {tmp_path / kept}" in done.stderr
        assert (tmp_path / kept).read_bytes() == stored.read_bytes()
    assert run("solve", GOLOMB, "--checkpoint", saved).stderr == ""  # That one was finished.


@pytest.mark.parametrize(
    "words",
    [
        "solve m.mzn d.dzn --trace d.dzn",
        "solve m.mzn d.dzn --trace ./sub/../hard",
        "solve m.mzn d.dzn --trace soft",
        "solve m.mzn d.dzn --trace part.mzn",
        "solve m.mzn d.dzn empty.dzn --checkpoint empty.dzn",
        "solve q.fzn --strategies model,p.toml --trace p.toml",
        "solve q.fzn --initial first.txt --trace first.txt",
        "solve q.fzn --checkpoint new --trace sub/../new",
        "solve - --trace q.fzn",
        "simulate m.mzn d.dzn -p 2 --trace d.dzn",
        "train empty.dzn -o empty.dzn",
    ],
)
def test_an_output_that_is_also_an_input_is_refused(tmp_path, words):
    require("minizinc")
    files = {
        "m.mzn": 'include "part.mzn"; var 1..n: x; solve satisfy;',
        "part.mzn": "int: n;",
        "d.dzn": "n = 3;",
        "empty.dzn": "",
        "q.fzn": "var 1..3: x :: output_var; solve satisfy;",
        "p.toml": '[[strategy]]\nname = "min"',
        "first.txt": "x = 1;",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "sub").mkdir()
    os.link(tmp_path / "d.dzn", tmp_path / "hard")
    os.symlink("d.dzn", tmp_path / "soft")
    with open(tmp_path / "q.fzn") as redirected:
        done = run(*words.split(), cwd=tmp_path, stdin=redirected)
    assert done.returncode == 2 and "would replace" in done.stderr
    assert {name: (tmp_path / name).read_text() for name in files} == files
