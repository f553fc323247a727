import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bobpy.cli import main, solve
from tests.support.programs import require

INSTANCES = Path(__file__).parents[2] / "instances"
WORKSHOP = [INSTANCES / "workshop.mzn", INSTANCES / "workshop.dzn"]
BEST = "finished after 13 hours\n----------\n==========\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command for a user who has registered bobpy, whose environment is not on PATH."""
    home = tmp_path / "Zoë's home"
    home.mkdir()
    (home / "random.py").write_text("raise SystemExit('a file of the user was imported')")
    monkeypatch.setenv("PATH", os.path.dirname(require("minizinc")) + os.pathsep + os.defpath)
    monkeypatch.setenv("HOME", str(home))
    assert main(["register"]) == 0

    def output_of(*command):
        done = subprocess.run(command, cwd=home, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return output_of


def test_minizinc_solves_with_bobpy(run):
    assert run("minizinc", "--solver", "bobpy", "-p", "2", *WORKSHOP).endswith(BEST)


def test_standard_flags_and_ours_get_through(run):
    flags = ["-p", "1", "-s", "-r", "3", "-f", "-t", "60000", "--strategies", "first-fail", "--verify"]
    output = run("minizinc", "--solver", "bobpy", *flags, "--mode", "n-to-n", *WORKSHOP)
    assert BEST in output
    assert 'winner="first-fail"' in output


def test_minizinc_python_solves_with_bobpy(run):
    pytest.importorskip("minizinc")
    program = """
import minizinc
instance = minizinc.Instance(minizinc.Solver.lookup("bobpy"))
instance.add_string('include "circuit.mzn"; int: n; array[1..n] of var 1..n: x; constraint circuit(x);')
instance["n"] = 4
result = instance.solve(all_solutions=True, processes=2, **{"--mode": "dynamic"})
print(result.status, len(result))
"""
    assert run(sys.executable, "-P", "-c", program) == "ALL_SOLUTIONS 6\n"


def test_solve_prints_the_models_own_output_without_registering(capfd):
    require("minizinc")
    assert main(["solve", "-p", "1", *map(str, WORKSHOP)]) == 0
    assert capfd.readouterr().out.endswith(BEST)


def test_flags_that_would_break_the_protocol_are_not_offered(tmp_path):
    assert main(["register", "--folder", str(tmp_path / "new")]) == 0
    flags = {flag[0] for flag in json.loads((tmp_path / "new/bobpy.msc").read_bytes())["extraFlags"]}
    assert flags >= {"--strategies", "--mode", "--deterministic"}
    assert flags.isdisjoint({"--json", "--count", "--cores", "--help", "--show-schedule"})


def test_each_declared_default_is_of_its_type_and_means_what_no_flag_does(tmp_path):
    assert main(["register", "--folder", str(tmp_path)]) == 0
    configuration, parser = json.loads((tmp_path / "bobpy.msc").read_bytes()), argparse.ArgumentParser()
    solve.configure(parser)
    plain = vars(parser.parse_args(["file"])) | {"runner": "process"}
    for name, description, kind, default in configuration["extraFlags"]:
        kind, *choices = kind.split(":")
        is_of_type = {"bool": default == "false", "int": default.isdecimal(), "opt": default in choices}
        assert description and (kind == "string" or is_of_type[kind]), name
        if kind != "bool" and default:
            assert vars(parser.parse_args(["file", "--runner", "process", name, default])) == plain
    assert ["int", "15000"] in [
        flag[2:] for flag in configuration["extraFlags"] if flag[0] == "--silence-limit"
    ]
    assert set(configuration["stdFlags"]) <= parser._option_string_actions.keys()


def test_minizinc_passes_on_every_declared_default(run, tmp_path):
    assert main(["register", "--folder", str(tmp_path)]) == 0
    flags = json.loads((tmp_path / "bobpy.msc").read_bytes())["extraFlags"]
    words = [
        word for name, _, kind, default in flags if kind != "bool" and default for word in (name, default)
    ]
    assert run("minizinc", "--solver", "bobpy", "-p", "1", *words, *WORKSHOP).endswith(BEST)


def test_a_folder_that_cannot_be_written_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["register", "--folder", str(tmp_path / "file")]) == 2
    assert "bobpy.msc: cannot write it" in capsys.readouterr().err
