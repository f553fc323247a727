"""`bobpy run` and `replace_cp_solver`. What Python does with the same program is the reference."""

import py_compile
import signal
import subprocess
import sys
import textwrap
import zipapp

import pytest

from tests.support.runs import BOBPY, run, start

SURROUNDINGS = """
import atexit, pickle, sys

class Own: ...

print(sys.argv, sys.path[:2], __name__, __file__, __package__, __spec__ and __spec__.name, sorted(globals()))
atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Own()))), sys.argv))
"""
SOLVING = """
import os, sys
from ortools.sat.python import cp_model

def best(most, solver=None):
    model, solver = cp_model.CpModel(), solver or cp_model.CpSolver()
    model.maximize(model.new_int_var(0, most, "x"))
    solver.solve(model)
    return int(solver.objective_value)
"""


def outcome(command, folder, **settings):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200, **settings)
    return done.returncode, done.stdout, done.stderr


def both(words, folder, **settings):
    return [outcome([*start, *words], folder, **settings) for start in ([*BOBPY, "run"], [sys.executable])]


def write(folder, text):
    (folder / "program.py").write_text(SOLVING + textwrap.dedent(text))


@pytest.mark.parametrize("words", ["link.py", "-m package.module", "-m package", "package", "package.pyz"])
def test_a_program_has_the_surroundings_that_python_gives_it(words, tmp_path):
    (tmp_path / "package").mkdir()
    for name in ("module.py", "__main__.py"):
        (tmp_path / "package" / name).write_text(SURROUNDINGS)
    (tmp_path / "link.py").symlink_to("package/module.py")
    zipapp.create_archive(tmp_path / "package")
    ours, pythons = both([*words.split(), "-p", "--help", "--", "-m", ""], tmp_path)
    assert ours == pythons and ours[0] == 0


@pytest.mark.parametrize(
    "text",
    [
        "raise SystemExit(7)",
        "raise SystemExit('a message')",
        "def fail():\n    open('nowhere')\nfail()",
        "import bobpy\nraise bobpy.InputError('its own')",
        "1 +",
        "import sys, traceback\nsys.excepthook = lambda *e: print(len(traceback.extract_tb(e[2])))\n1 / 0",
        "import atexit, signal\natexit.register(print, 'end')\nsignal.raise_signal(signal.SIGINT)",
        "# coding: latin-1\nprint(ascii('é'), input())",
    ],
)
def test_a_program_ends_as_under_python(text, tmp_path):
    (tmp_path / "program.py").write_text(text, encoding="latin-1")
    ours, pythons = both(["program.py"], tmp_path, input="typed\n")
    assert ours == pythons


@pytest.mark.parametrize("words", ["-", "program.pyc", "-m package.nowhere", "-m broken.module"])
def test_other_ways_to_name_a_program(words, tmp_path):
    text = "import sys; print(sys.argv, sys.path[0], __file__)"
    (tmp_path / "program.py").write_text(text)
    py_compile.compile(tmp_path / "program.py", tmp_path / "program.pyc")
    for package, code in (("package", ""), ("broken", "import nowhere")):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text(code)
    ours, pythons = both(words.split(), tmp_path, input=text)
    assert (ours[:2], "Traceback" in ours[2]) == (pythons[:2], "Traceback" in pythons[2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "usage: bobpy run"),
        ("nowhere.py", "nowhere.py: cannot read it"),
        ("-m nowhere", "no module named 'nowhere'"),
        (".", "no __main__.py"),
        ("--mode adaptiv program.py", "unknown mode"),
        ("--strategies cpsta program.py", "unknown strategy"),
        ("--checkpoint program.py program.py", "needs a folder"),
    ],
)
def test_bad_words_are_refused_before_the_program_starts(words, message, tmp_path):
    (tmp_path / "program.py").write_text("print('started')")
    done = run("run", *words.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_subclasses_and_cpmpy_get_bobpy_with_the_flags(runner, tmp_path):
    text = """
        import bobpy, cpmpy

        class Own(cp_model.CpSolver):
            def __init__(self, label):
                super().__init__()

        def traced():
            os.remove(os.path.join(home, "trace"))
            return "traced"

        home = os.getcwd()
        os.chdir("/")
        print(best(3), traced(), best(4, Own("label")), traced())
        x = cpmpy.intvar(0, 5)
        print(cpmpy.Model(x != 4, maximize=x).solve(solver="ortools"), x.value(), traced())
        print(isinstance(Own(""), bobpy.CpSolver), isinstance(bobpy.CpSolver(), cp_model.CpSolver))
    """
    pytest.importorskip("cpmpy")
    write(tmp_path, text)
    (tmp_path / "own.toml").write_text('version = 1\n[[strategy]]\nname = "first-fail"\n')
    flags = "--runner", runner, "-p", 1, "--trace", "trace", "--strategies", "own.toml"
    done = run("run", *flags, "program.py", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("3 traced 4 traced\nTrue 5 traced\nTrue True\n", "")


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_the_programs_own_processes_get_bobpy_with_the_flags(method, tmp_path):
    text = """
        import multiprocessing

        class Own(cp_model.CpSolver): ...

        class Answer(int): ...

        def work(most):
            return Answer(best(most, Own()))

        if __name__ == "__main__":
            with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
                print([(answer, type(answer) is Answer) for answer in pool.map(work, [3])])
    """
    write(tmp_path, text)
    done = run("run", "-p", 1, "--trace", "trace", "program.py", method, cwd=tmp_path)
    assert (done.stdout, done.stderr, (tmp_path / "trace").exists()) == ("[(3, True)]\n", "", True)


def test_ctrl_c_ends_a_solve_and_the_program_goes_on(tmp_path):
    text = """
        class Announce(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self):
                if not hasattr(self, "announced"):
                    self.announced = print(flush=True)

        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        model.add_all_different([model.new_int_var(0, 30, "") for _ in range(30)])
        solver.parameters.enumerate_all_solutions = True
        print(solver.status_name(solver.solve(model, Announce())))
    """
    write(tmp_path, text)
    with start("run", "-p", 1, "-t", 100_000, "program.py", cwd=tmp_path) as program:
        program.stdout.readline()
        program.send_signal(signal.SIGINT)
        assert (program.stdout.read(), program.wait()) == ("FEASIBLE\n", 0)


def test_the_call_reaches_libraries_already_imported_and_another_call_changes_the_options(tmp_path):
    (tmp_path / "library.py").write_text("from ortools.sat.python.cp_model import CpSolver")
    text = """
        import bobpy, library

        Plain = cp_model.CpSolver
        bobpy.replace_cp_solver(trace="first", cores=1)

        class Own(library.CpSolver): ...

        best(1, Own())
        os.rename("first", "moved")
        bobpy.replace_cp_solver(cores=1)
        best(2, Own())
        bobpy.replace_cp_solver(trace="second", cores=1)
        try:
            bobpy.replace_cp_solver(cores=0)
        except bobpy.InputError:
            best(3, Own())
        best(4, bobpy.CpSolver(trace="third"))
        print(library.CpSolver is cp_model.CpSolver is bobpy.CpSolver, Plain is bobpy.CpSolver)
    """
    write(tmp_path, text)
    assert outcome([sys.executable, "program.py"], tmp_path) == (0, "True False\n", "")
    assert [(tmp_path / name).exists() for name in ("first", "second", "third")] == [False, True, True]
