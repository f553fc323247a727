"""One run at a time has a checkpoint, and no lock outlives its run."""

import errno
import fcntl
import gc
import os
import signal
import subprocess
import sys
import time

import pytest

import bobpy
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.run.options import Options
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.runners.launch.handover import SCRATCH_FOLDER
from tests.support.random_models import queens
from tests.support.runs import INSTANCES, ROOT

QUICKLY = {"runner": "thread", "cores": 1}
SIX = parse(queens(6))
#: It holds the checkpoint until its input ends, and leaves a forked child that lives as long.
HOLDER = """
import os, sys, bobpy
search = bobpy.solutions(bobpy.Tree(0, lambda n: [] if n else [1, 2]), checkpoint=sys.argv[1], cores=1)
next(search)
if not os.fork():
    sys.stdin.read()
    os._exit(0)
print("holding", flush=True)
sys.stdin.read()
search.close()
print(*search.result.notes)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


@pytest.fixture
def hold(path):
    started = []

    def start(**environment):
        started.append(
            subprocess.Popen(
                [sys.executable, "-c", HOLDER, path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=ROOT,
                env={**os.environ, **environment},
            )
        )
        assert started[0].stdout.readline() == "holding\n"
        return started[0]

    yield start
    for holder in started:
        with holder:
            holder.kill()


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".lock"}


def test_a_second_command_is_refused_and_the_first_one_s_search_is_kept(path):
    command = [sys.executable, "-m", "bobpy", "solve", "--count", "-p", "1", "--checkpoint", path]
    with subprocess.Popen(
        [*command, INSTANCES / "queens-12.fzn"], stdout=subprocess.DEVNULL, cwd=ROOT
    ) as first:
        while not path.exists() and first.poll() is None:
            time.sleep(0.01)
        first.send_signal(signal.SIGSTOP)
        second = subprocess.run(
            [*command, INSTANCES / "queens-10.fzn"], capture_output=True, text=True, cwd=ROOT
        )
        first.kill()
    assert second.returncode == 2 and f"in use by another run (process {first.pid} on" in second.stderr
    assert "queens-12" in read_checkpoint(path).source


def test_a_refused_run_changes_nothing_however_it_spells_the_path(path, hold, monkeypatch):
    hold()
    (path.parent / "link").symlink_to(path)
    monkeypatch.chdir(path.parent)
    before = contents(path.parent)
    for spelling in (path, "run.ckpt", "link", f"../{path.parent.name}/./run.ckpt"):
        with pytest.raises(bobpy.InputError, match="in use by another run"):
            Session(ProblemInstance(SIX), "count", Options(checkpoint=spelling, trace="trace.json"))
    assert contents(path.parent) == before


def test_a_killed_run_leaves_no_lock_though_its_forked_child_lives(path, hold):
    holder = hold()
    holder.kill()
    holder.wait()
    assert bobpy.count(SIX, checkpoint=path, **QUICKLY).count == 4
    assert not list(path.parent.glob(".*"))


def test_a_second_search_of_one_program_is_refused_and_does_not_open_the_lock_to_others(path):
    with bobpy.solutions(SIX, checkpoint=path, **QUICKLY):
        with pytest.raises(bobpy.InputError, match="another search of this program"):
            bobpy.count(SIX, checkpoint=path)
        other = subprocess.run(
            [sys.executable, "-c", HOLDER, path], input="", capture_output=True, text=True, cwd=ROOT
        )
        assert "in use by another run" in other.stderr
    assert bobpy.count(SIX, checkpoint=path, **QUICKLY).count == 4


@pytest.mark.parametrize("steps", [0, 1])
@pytest.mark.parametrize("in_cycle", [False, True])
def test_an_abandoned_iterator_leaves_no_lock(path, steps, in_cycle):
    gc.disable()
    try:
        holder = [bobpy.solutions(SIX, checkpoint=path, **QUICKLY)]
        found = [next(holder[0]) for _ in range(steps)]
        if in_cycle:
            holder.append(holder)
        del holder
        found += bobpy.solutions(SIX, checkpoint=path, resume=path, **QUICKLY)
    finally:
        gc.enable()
    assert len(found) == len(set(map(str, found))) == 4


@pytest.mark.parametrize(
    "fault", [{"strategies": "no-such"}, {"progress": lambda _: 1 / 0}, {"resume": "none"}]
)
def test_an_exception_that_is_still_held_leaves_no_lock(path, fault):
    with pytest.raises((bobpy.InputError, ZeroDivisionError)) as held:
        bobpy.count(SIX, checkpoint=path, **QUICKLY, **fault)
    assert held.tb and bobpy.count(SIX, checkpoint=path, **QUICKLY).count == 4


def test_a_run_keeps_its_file_when_the_program_changes_folder(path, monkeypatch):
    (other := path.parent / "other").mkdir()
    monkeypatch.chdir(path.parent)
    bobpy.count(SIX, checkpoint="run.ckpt", progress=lambda _: os.chdir(other), **QUICKLY)
    assert read_checkpoint(path).complete and not list(other.iterdir())


@pytest.mark.parametrize(
    ("first", "second", "takes_over"),
    [
        ({SCRATCH_FOLDER: "a"}, {SCRATCH_FOLDER: "a"}, True),
        ({SCRATCH_FOLDER: "a"}, {SCRATCH_FOLDER: "b"}, False),
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": "1"}, True),
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "7"}, False),  # Two steps of one job.
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "8", "SLURM_RESTART_COUNT": "1"}, False),
    ],
)
def test_only_a_later_attempt_of_the_same_job_takes_over(path, hold, monkeypatch, first, second, takes_over):
    holder = hold(**first)
    for name, value in second.items():
        monkeypatch.setenv(name, value)
    if takes_over:
        bobpy.count(SIX, checkpoint=path, **QUICKLY)
    else:
        with pytest.raises(bobpy.InputError, match="in use"):
            bobpy.count(SIX, checkpoint=path, **QUICKLY)
    assert ("taken it over" in holder.communicate()[0]) == takes_over
    assert read_checkpoint(path).task == ("count" if takes_over else "enumerate")


def test_rows_are_not_taken_back_into_a_file_that_another_run_has_had_since(path):
    session = Session(ProblemInstance(SIX), "enumerate", Options(checkpoint=path, **QUICKLY))
    session.outbox.allow_recall(2)
    rows = [row for batch in session.batches() for row in batch]
    session.recall()
    assert read_checkpoint(path).undelivered == [list(row) for row in rows[-2:]]
    bobpy.count(SIX, checkpoint=path, **QUICKLY)
    session.recall()
    assert read_checkpoint(path).task == "count" and "not saved" in session.result().notes[0]


def test_a_file_system_without_locks_costs_a_warning(path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", unsupported)
    result = bobpy.count(SIX, checkpoint=path, **QUICKLY)
    assert read_checkpoint(path).complete and "not locked (No locks available)" in result.notes[0]
