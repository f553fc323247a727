import contextlib
import ctypes
import os
import random
import signal
import subprocess
import sys
import time

import pytest

import bobpy
from bobpy.engines.dfs.dives import Diver
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.run.options import Options
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.search.engine import Solution
from tests.support.random_models import queens
from tests.support.resuming import count_part_way, found_in, part_way
from tests.support.runs import INSTANCES, pigeons, processes_in, run, solutions_in, start, wait_until

QUEENS = INSTANCES / "queens-12.fzn"


def under_fire(seed, output, *flags):
    """Solve 12-queens while its workers are killed at random. Returns what it printed on standard error."""
    rng = random.Random(seed)
    with open(output, "w") as file:
        solver = start("solve", QUEENS, "-p", 3, *flags, stdout=file)
    wait_until(lambda: len(processes_in(solver)) > 1)
    for _ in range(6):
        if workers := [pid for pid in processes_in(solver) if pid != solver.pid]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(rng.choice(workers), signal.SIGKILL)
        time.sleep(rng.random() / 12)
    errors = solver.communicate(timeout=200)[1]
    assert solver.returncode == 0, errors
    return errors


@pytest.mark.parametrize("seed", range(int(os.environ.get("BOBPY_TEST_KILL_RUNS", 3))))
def test_killed_workers_change_no_count(seed, tmp_path):
    assert "it was replaced" in under_fire(seed, tmp_path / "out", "--count")
    assert (tmp_path / "out").read_text() == "14200\n"


@pytest.mark.parametrize("flags", [(), ("--deterministic",)])
def test_killed_workers_lose_and_repeat_no_solution(flags, tmp_path):
    assert "it was replaced" in under_fire(0, tmp_path / "out", "-a", *flags)
    found = solutions_in((tmp_path / "out").read_text())
    assert len(found) == len(set(found)) == 14200


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_frozen_worker_is_replaced(method):
    environment = {**os.environ, "BOBPY_START_METHOD": method}
    solver = start("solve", QUEENS, "-a", "-p", 2, "--silence-limit", 1000, env=environment)
    output = solver.stdout.readline()
    for worker in set(processes_in(solver)) - {solver.pid}:
        os.kill(worker, signal.SIGSTOP)
    found = solutions_in(output + solver.stdout.read())
    assert len(found) == len(set(found)) == 14200
    assert "gave no sign of life for 1 s; it was replaced" in solver.stderr.read()
    assert (solver.wait(), processes_in(solver)) == (0, [])


def test_a_worker_that_holds_the_interpreters_lock_is_not_taken_for_frozen():
    def children(node):
        if node == 0:
            ctypes.PyDLL(None).system(b"sleep 2")  # Through PyDLL, the lock is held.
        return [1] * (node == 0)

    result = bobpy.count(bobpy.Tree(0, children), cores=1, silence_limit=0.5)
    assert (result.count, result.notes) == (2, ())


SAVING_OFTEN = """
import bobpy.cli, bobpy.run.checkpoints as checkpoints
checkpoints._COST_RATIO = checkpoints._SHORTEST_PERIOD = 0
bobpy.cli.main()
"""


def test_a_chain_of_kills_and_resumes_on_changing_core_counts(tmp_path):
    problem, saved = tmp_path / "queens.fzn", tmp_path / "saved"
    problem.write_text(queens(13))
    counts = [count_part_way(problem, saved).solutions]
    for cores in (1, 3, 2):
        words = "solve", problem, "--count", "-p", cores, "--checkpoint", saved, "--resume", saved
        solver = subprocess.Popen([sys.executable, "-c", SAVING_OFTEN, *map(str, words)])
        wait_until(lambda: read_checkpoint(saved).solutions > counts[-1])
        solver.kill()
        solver.communicate()
        counts.append(part_way(saved).solutions)
    last = run("solve", problem, "--count", "-p", 4, "--resume", saved, "--trace", tmp_path / "trace")
    assert (last.stdout, found_in(tmp_path / "trace")) == ("73712\n", 73712 - counts[-1])


@pytest.fixture
def endless(tmp_path):
    """A solver that has found a solution, and will not prove it optimal."""
    (tmp_path / "hard.fzn").write_text(pigeons(18, spare=True))
    solver = start("solve", tmp_path / "hard.fzn", "-p", 3, "--strategies", 2, "-i")
    assert solver.stdout.readline().startswith("p0 = ")
    yield solver
    solver.kill()
    solver.communicate()


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_no_claim_and_no_process(endless, send, number):
    send(endless.pid, number)
    rest = endless.stdout.read()
    assert rest.endswith("----------\n")
    assert (endless.wait(), endless.stderr.read(), processes_in(endless)) == (0, "", [])


def test_workers_end_with_a_killed_parent(endless):
    assert len(processes_in(endless)) == 4
    endless.kill()
    wait_until(lambda: not processes_in(endless))


def test_a_closed_pipe_ends_the_run_quietly():
    solver = start("solve", QUEENS, "-a")
    solver.stdout.readline()
    solver.stdout.close()
    assert (solver.wait(60), solver.stderr.read(), processes_in(solver)) == (0, "", [])


def test_a_strategy_that_aborts_its_workers_loses_the_proof_and_another_gives_it():
    def abort(variables):
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)  # OpenCL, once a test has loaded it, catches it.
        os.kill(os.getpid(), signal.SIGUSR1)

    fatal, problem = bobpy.strategy("fatal", branch=abort), parse(pigeons(5))
    alone = bobpy.solve(problem, strategies=fatal, cores=1)
    assert alone.status == "unknown"
    assert "strategy 'fatal' keeps killing workers" in alone.notes[-1]
    assert (
        bobpy.solve(problem, strategies=[fatal, "model"], cores=1, mode="dynamic").status == "unsatisfiable"
    )


def test_a_worker_over_the_memory_limit_is_replaced(tmp_path):
    def hoard_once(variables):
        if not (tmp_path / "hoarded").exists():
            (tmp_path / "hoarded").touch()
            hoard = b"x" * (300 << 20)
            time.sleep(len(hoard))

    hoarder = bobpy.strategy("hoarder", branch=hoard_once)
    result = bobpy.count(parse(queens(6)), strategies=hoarder, cores=1, memory_limit=200 << 20)
    assert (result.status, result.count) == ("complete", 4)
    assert result.notes == ("worker 0 passed the memory limit; it was replaced",)


@pytest.mark.parametrize("task", ["decide", "enumerate"])
def test_a_wrong_solution_is_an_internal_error_and_is_never_passed_on(task, monkeypatch):
    monkeypatch.setattr(Diver, "_solution", lambda diver, *_: Solution((1,) * len(diver._flat.domains)))
    session = Session(ProblemInstance(parse(queens(6))), task, Options(runner="thread", strategies=1))
    with pytest.raises(bobpy.SolverError, match="wrong solution"):
        next(session.batches())
