"""`bobpy solve --mode sunny`, live."""

import json
import subprocess
import sys

import pytest

import bobpy
from bobpy.cli import main
from bobpy.run.options import Options
from bobpy.run.portfolio import BUILT_IN
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.selection import store
from bobpy.selection.extractors import QUICK_GROUPS, groups_with
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun
from tests.support.members import golomb, state
from tests.support.programs import require

#: The length of the shortest Golomb ruler with 7 marks.
OPTIMUM = 25


@pytest.fixture
def ruler(tmp_path):
    (tmp_path / "ruler.fzn").write_text(golomb(7))
    return str(tmp_path / "ruler.fzn")


def knowledge(path, winners, members, features=("v_num_vars",), limit=0.3):
    """An instance for each winner, which only that member closes."""
    instances = [
        KnownInstance(
            f"won-by-{winner}",
            "f",
            "minimize",
            [at] * len(features),
            {winner: RecordedRun("closed", 0.01 * at)},
        )
        for at, winner in enumerate(winners, 1)
    ]
    store.save(KnowledgeBase(limit, members, list(features), instances), path / "x.kb")
    return str(path / "x.kb")


@pytest.mark.parametrize("cores", [1, 2])
def test_gecode_wins_though_the_knowledge_base_trusts_one_that_hangs_and_one_that_lies(
    tmp_path, ruler, cores
):
    pids = tmp_path / "pids"
    hang = f"import os, time; print(os.getpid(), file=open({str(pids)!r}, 'a'), flush=True); time.sleep(600)"
    count = "re.search(r'\\[1\\.\\.(\\d+)\\][^\\n]*values', open(sys.argv[-1]).read())[1]"
    lie = f"import re, sys; print('values =', [1] * int({count}), end=';\\n----------\\n==========\\n')"
    members = [
        bobpy.strategy("hangs", command=[sys.executable, "-S", "-c", hang]),
        bobpy.strategy("lies", command=[sys.executable, "-S", "-c", lie]),
        bobpy.strategy("gecode", command=[require("fzn-gecode")]),
    ]
    kb = knowledge(tmp_path, ["lies", "hangs"], ["hangs", "lies", "gecode"])
    presolve = [("hangs", 0.5 if cores == 1 else 600), ("lies", 600), ("hangs", 0.2)]
    options = Options(cores, members, "sunny", kb=kb, sunny={"presolve": presolve})
    session = Session(ProblemInstance(bobpy.load(ruler)), "optimise", options)
    objectives = [session.result().objective for _ in session.batches()]
    result = session.result()
    assert (result.status, objectives[-1], result.statistics.winner) == ("optimal", OPTIMUM, "gecode")
    assert any("'lies' is dropped: it gave a wrong solution" in note for note in result.notes)
    started = pids.read_text().split() if pids.exists() else []
    assert len(started) <= 1  # It was resumed, not started again.
    assert not any(map(state, started))


def solve(capsys, *words):
    status = main(["solve", *words])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    "flags",
    [
        ["-p", "1"],
        [
            "-p",
            "2",
            "--selector",
            "greedy",
            "--presolve",
            "impact=20",
            "--wait",
            "0,lns=50",
            "--restart",
            "100",
        ],
        ["-p", "1", "-f", "--deterministic"],
        ["-p", "3", "--strategies", "model,min"],
    ],
)
def test_the_default_knowledge_base_solves(capsys, ruler, flags):
    status, out, _ = solve(capsys, ruler, "--mode", "sunny", "--json", *flags)
    result = json.loads(out.splitlines()[-1])
    assert (status, result["status"], result["objective"]) == (0, "optimal", OPTIMUM)


def test_the_default_knowledge_base_is_whole_and_of_our_strategies_and_quick_features():
    base = store.load(store.DEFAULT_KNOWLEDGE_BASE)
    assert base.warnings() == [] and base.of_kind(True) and base.of_kind(False)
    assert set(base.members) <= set(BUILT_IN) and groups_with(base.feature_names) == list(QUICK_GROUPS)


def test_the_schedule_follows_a_custom_extractor_and_is_shown_without_solving(capsys, tmp_path, ruler):
    kb = knowledge(tmp_path, ["min", "max"], ["min", "max"], features=["f1"], limit=10)
    (tmp_path / "mine.py").write_text("def extract(problem):\n    return [2]\n")
    flags = ["--mode", "sunny", "--kb", kb, "--extractor", str(tmp_path / "mine.py"), "-p", "1"]
    status, out, _ = solve(capsys, ruler, *flags, "--show-schedule")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (status, lines[1], lines[3]) == (0, "core 1: max 10 s", "core 1: min 15 s, max 5 s")
    assert lines[-2:] == ["distance min max neighbour", "0.00 - 0.02 won-by-max"]


@pytest.mark.parametrize(
    ("members", "features", "flags", "message"),
    [
        (["min", "gecode"], ["v_num_vars"], [], "'gecode' is not built in"),
        (["min", "trap.py"], ["v_num_vars"], [], "'trap.py' is not built in"),
        (["min", "max"], ["f1"], [], "compute them with --extractor"),
        (["min", "max"], ["f1"], ["--extractor", "broken.py", "--show-schedule"], "broken.py:2: the feature"),
        (["min", "max"], ["v_num_vars"], ["--strategies", "split,impact"], "no run of any member"),
        (["min", "max"], ["v_num_vars"], ["--presolve", "mix=5"], "unknown member 'mix'"),
        (["min", "max"], ["v_num_vars"], ["--backup", "split"], "unknown backup solver 'split'"),
        (["min", "max"], ["v_num_vars"], ["--mode", "static", "-k", "3"], "--neighbours needs --mode sunny"),
    ],
)
def test_refusals(capsys, tmp_path, monkeypatch, ruler, members, features, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trap.py").write_text("STRATEGIES = ['max']\n")
    (tmp_path / "broken.py").write_text("def extract(problem):\n    return [1 / 0]\n")
    kb = knowledge(tmp_path, ["min"], members, features)
    status, out, err = solve(capsys, ruler, "-p", "1", "--mode", "sunny", "--kb", kb, *flags)
    assert (status, out) == (2, "") and message in err


def test_the_search_can_begin_before_numpy_is_loaded():
    code = "import sys, bobpy.cli.solve, bobpy.selection.planner; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
