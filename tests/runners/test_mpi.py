"""What is special to MPI. The suite for all runners has the rest."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import textwrap
from itertools import combinations
from pathlib import Path

import pytest

from bobpy.report.reader import read_trace
from tests.support import runs
from tests.support.random_models import queens

pytestmark = pytest.mark.usefixtures("each_mpi")
SOLVE = [sys.executable, "-m", "bobpy", "solve"]
SCRIPTS = Path(__file__).parents[2] / "runners"


def pigeons(folder, birds, holes):
    lines = [f"var 1..{holes}: x{i} :: output_var;" for i in range(birds)]
    lines += [f"constraint int_lin_ne([2,-2],[x{a},x{b}],0);" for a, b in combinations(range(birds), 2)]
    (folder / "pigeons.fzn").write_text("\n".join([*lines, "solve satisfy;"]))
    return str(folder / "pigeons.fzn")


@contextlib.contextmanager
def started(*command, tools=None, **variables):
    path = os.environ["PATH"]
    environment = {**os.environ, "PATH": f"{tools}:{path}" if tools else path, **variables}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), env=environment, text=True, **pipes) as job:
        try:
            yield job
        finally:
            job.terminate()


def run(*command, **variables):
    with started(*command, **variables) as job:
        out, err = job.communicate(timeout=200)
    return job.returncode, out, err


def test_only_rank_0_needs_the_file_and_each_rank_has_its_own_cores(tmp_path):
    flags = ["--runner", "mpi", "--count", "-s", "-p", "1"]
    first, second = [*SOLVE, pigeons(tmp_path, 5, 6), *flags], [*SOLVE, "nowhere.fzn", *flags, "-p", "2"]
    status, out, err = run("mpiexec", "-n", 1, *first, ":", "-n", 1, *second)
    assert (status, out.split()[0], err) == (0, "720", "")
    assert out.count("cores=3") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "3 copies of bobpy"),
        (["--runner", "mpi"], "nowhere.fzn"),
        (["--runner", "mpi", "--mode", "adaptiv"], "unknown mode"),
        (["--runner", "mpi", "--cores", "many"], "not a whole number"),
    ],
)
def test_an_error_is_told_once(flags, message):
    status, out, err = run("mpiexec", "-n", 3, *SOLVE, "nowhere.fzn", *flags)
    assert (status, out, err.count(message)) == (2, "", 1)
    assert "Traceback" not in err


def test_an_extra_that_one_rank_lacks_ends_the_job(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError")
    command = [*SOLVE, pigeons(tmp_path, 2, 2), "--runner", "mpi"]
    status, _, err = run(
        "mpiexec", "-n", 1, *command, ":", "-n", 1, "env", f"PYTHONPATH={tmp_path}", *command
    )
    assert (status, err.count("bobpy[mpi]")) == (2, 1)


@pytest.mark.parametrize(("ranks", "flags"), [(1, []), (2, ["--runner", "process"])])
def test_separate_searches_are_allowed_when_meant(tmp_path, ranks, flags):
    status, out, _ = run("mpiexec", "-n", ranks, *SOLVE, pigeons(tmp_path, 3, 3), "--count", "-p", 1, *flags)
    assert (status, out.split()) == (0, ["6"] * ranks)


@pytest.mark.parametrize(("target", "number"), [("launcher", signal.SIGTERM), ("rank 1", signal.SIGINT)])
def test_a_signal_stops_the_search_and_saves_it(tmp_path, target, number, each_mpi):
    checkpoint = tmp_path / "run.ckpt"
    command = [*SOLVE, pigeons(tmp_path, 20, 20), "--runner", "mpi", "-a", "-s", "--checkpoint", checkpoint]
    noting = ["sh", "-c", 'echo $$ > "$0"; exec "$@"', tmp_path / "pid"]
    with started("mpiexec", "-n", 1, *command, ":", "-n", 1, *noting, *command) as job:
        out = job.stdout.readline()
        number = signal.SIGUSR2 if (each_mpi, target) == ("openmpi", "launcher") else number
        os.kill(job.pid if target == "launcher" else int((tmp_path / "pid").read_text()), number)
        out += job.stdout.read()
        assert job.wait() == 0
    found = out.count("----------")
    assert f"solutions={found}\n" in out and f'"solutions":{found},' in checkpoint.read_text()


def test_a_python_program_gets_the_same_outcome_on_every_rank(tmp_path):
    text = """
        import itertools, os, signal, sys, bobpy
        from mpi4py import MPI

        rank, owner = MPI.COMM_WORLD.rank, os.getpid()
        ballast, death = bytes(40 << 20), sys.argv[1]

        def children(n):
            assert ballast and "PMI_FD" not in os.environ
            if os.getppid() != owner and not os.path.exists(death):
                open(death, "w").close()
                os.kill(os.getpid(), signal.SIGKILL)
            return range(n)

        result = bobpy.count(None if rank else bobpy.Tree(18, children), runner="mpi", deterministic=True)
        seen = [result.count, len(result.notes)]
        endless = bobpy.Tree(0, lambda n: () if n else itertools.count(1))
        with bobpy.solutions(endless, runner="mpi") as search:
            seen += [next(search, None)]
        seen += [search.result.status]
        try:
            bobpy.count(bobpy.Tree(3, lambda n: [0 // n]), runner="mpi")
        except ZeroDivisionError:
            seen += ["raised"]
        if everyone := MPI.COMM_WORLD.gather(seen):
            print(everyone)
    """
    (tmp_path / "program.py").write_text(textwrap.dedent(text))
    status, out, err = run("mpiexec", "-n", 2, sys.executable, tmp_path / "program.py", tmp_path / "death")
    assert (status, err) == (0, "")
    assert out == f"{[[2**18, 1, first, 'satisfied', 'raised'] for first in (0, None)]}\n"


@pytest.mark.parametrize("words", [("mpiexec.sh", 2), ("hybrid.sh", 1, 2)])
def test_launch_scripts(tmp_path, words):
    status, out, _ = run(SCRIPTS / words[0], *words[1:], pigeons(tmp_path, 3, 4), "--count", "-s")
    assert (status, out.split()[0], out.count("cores=2")) == (0, "24", 1)


def imitate_slurm(tmp_path, each_mpi):
    number = "USR2" if each_mpi == "openmpi" else "TERM"
    stand_ins = {
        "srun": f'echo $$ > "{tmp_path}/step"; shift 2; exec mpiexec -n 2 "$@"',
        "scancel": f'echo "$@" > "{tmp_path}/signalled"; kill -{number} "$(cat "{tmp_path}/step")"',
        "scontrol": f'echo "$@" > "{tmp_path}/asked"',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)


def test_the_slurm_script_saves_requeues_and_resumes_only_its_own_job(tmp_path, each_mpi):
    imitate_slurm(tmp_path, each_mpi)
    command = [SCRIPTS / "slurm.sh", tmp_path / "run.ckpt", pigeons(tmp_path, 20, 20), "-a", "--json"]
    firsts = []
    for array, name in (({}, "7"), ({"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0"}, "7_0")):
        with started(*command, tools=tmp_path, SLURM_JOB_ID="7", **array) as job:
            firsts.append(job.stdout.readline())
            job.send_signal(signal.SIGUSR1)
            assert '"status": "satisfied"' in job.stdout.read()
            assert job.wait() == 0
        assert (tmp_path / "asked").read_text() == f"requeue {name}\n"
        assert (tmp_path / "signalled").read_text() == f"--signal=TERM {name}\n"
    assert firsts[0] != firsts[1]


def test_a_rank_behind_a_remote_shell_that_clears_the_environment_finds_bobpy(tmp_path, each_mpi):
    shell = tmp_path / "remote-shell"
    shell.write_text(
        f'#!/bin/sh\ntouch "{tmp_path}/used"\nwhile [ "${{1#-}}" != "$1" ]; do shift; done\nshift\n'
        'exec env -i PATH=/usr/bin:/bin sh -c "$*"\n'
    )
    shell.chmod(0o755)
    flags = {
        "openmpi": f"--mca plm_rsh_agent {shell} --host 127.0.0.2:2",
        "mpich": f"-launcher ssh -launcher-exec {shell} -hosts 127.0.0.2:2",
    }
    command = [SCRIPTS / "mpiexec.sh", 2, pigeons(tmp_path, 3, 4), "--count"]
    status, out, err = run(*command, MPIEXEC_FLAGS=flags[each_mpi])
    assert (status, out, (tmp_path / "used").exists()) == (0, "24\n", True), err


PROGRAM = """
import atexit, multiprocessing, os, signal, sys
from ortools.sat.python import cp_model

def best(most):
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.maximize(model.new_int_var(0, most, "x"))
    solver.solve(model)
    return solver.objective_value

if __name__ == "__main__":
    print(best(3), best(4), sys.argv[1:], flush=True)
    {}
"""


def test_rank_0_alone_runs_a_program_and_all_ranks_search(tmp_path):
    rest = "atexit.register(lambda: print(multiprocessing.Pool(1).map(best, [5]), best(6))); sys.exit(3)"
    (tmp_path / "program.py").write_text(PROGRAM.format(rest))
    flags = "--trace", tmp_path / "trace", "--strategies", "model"
    status, out, _ = run(SCRIPTS / "mpiexec.sh", 2, "run", *flags, tmp_path / "program.py", "-t", "x")
    assert (status, out) == (3, "3.0 4.0 ['-t', 'x']\n[5.0] 6.0\n")
    assert read_trace(tmp_path / "trace").cores == 2


@pytest.mark.parametrize(
    ("flags", "rest", "status", "message"),
    [
        (["--runner", "mpi"], "1 / 0", 1, "ZeroDivisionError"),
        (["--runner", "mpi", "nowhere.py"], "", 2, "nowhere.py: cannot read it"),
        ([], "", 2, "2 copies of bobpy"),
    ],
)
def test_a_programs_failure_ends_the_job_and_is_told_once(tmp_path, flags, rest, status, message):
    (tmp_path / "program.py").write_text(PROGRAM.format(rest))
    ended, _, err = run("mpiexec", "-n", 2, *runs.BOBPY, "run", *flags, tmp_path / "program.py")
    assert (ended, err.count(message)) == (status, 1)


def test_a_program_with_a_checkpoint_is_started_again_after_it_was_killed(tmp_path):
    rest = "os.path.exists(sys.argv[1]) or os.mkdir(sys.argv[1]) or os.kill(os.getpid(), signal.SIGKILL)"
    (tmp_path / "program.py").write_text(PROGRAM.format(rest))
    words = "run", "--checkpoint", tmp_path / "saved", tmp_path / "program.py", tmp_path / "died"
    status, out, err = run(SCRIPTS / "hybrid.sh", 1, 1, *words)
    assert (status, out.count("3.0 4.0"), err.count("starting again from its checkpoint")) == (0, 2, 1)
    assert len(list((tmp_path / "saved").glob("*.ckpt"))) == 2


def test_the_slurm_script_ends_a_program_at_the_wall_limit_and_requeues(tmp_path, each_mpi):
    imitate_slurm(tmp_path, each_mpi)
    (tmp_path / "program.py").write_text(PROGRAM.format("signal.pause(); print('went on')"))
    command = [SCRIPTS / "slurm.sh", tmp_path / "saved", "run", tmp_path / "program.py"]
    with started(*command, tools=tmp_path, SLURM_JOB_ID="7") as job:
        assert job.stdout.readline() == "3.0 4.0 []\n"
        job.send_signal(signal.SIGUSR1)
        assert "went on" not in job.communicate(timeout=100)[0]
    assert (tmp_path / "asked").read_text() == "requeue 7\n"
    assert len(list((tmp_path / "saved").glob("*.ckpt"))) == 2


def noted(tmp_path):
    """A prefix for a rank's command that writes its process id to a file, and a function that reads it."""
    return ["sh", "-c", 'echo $$ > "$0"; exec "$@"', tmp_path / "pid"], lambda: int(
        (tmp_path / "pid").read_text()
    )


def under_way(checkpoint):
    runs.wait_until(lambda: checkpoint.exists() and '"solutions":0,' not in checkpoint.read_text())


@contextlib.contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


@pytest.mark.parametrize("wakes", [False, True])
def test_a_frozen_rank_is_given_up_and_the_count_is_exact(tmp_path, wakes):
    (tmp_path / "q.fzn").write_text(queens(13))
    (noting, pid), saved = noted(tmp_path), tmp_path / "saved"
    command = [*SOLVE, tmp_path / "q.fzn", "--runner", "mpi", "-p", 1, "--count", "--checkpoint", saved]
    command += ["--silence-limit", 1000]
    with started("mpiexec", "-n", 1, *command, ":", "-n", 1, *noting, *command) as job:
        under_way(saved)
        with frozen(pid()):
            assert "rank 1 on" in (warning := job.stderr.readline()) and "has been silent for 1 s" in warning
            if not wakes:
                job.wait(100)
        assert (job.stdout.read(), job.wait()) == ("73712\n", 0)


@pytest.mark.parametrize("fate", ["frozen", "killed"])
def test_the_best_solution_is_printed_whatever_becomes_of_another_rank(tmp_path, fate):
    (tmp_path / "hard.fzn").write_text(runs.pigeons(18, spare=True))
    (noting, pid), saved = noted(tmp_path), tmp_path / "saved"
    command = [*SOLVE, tmp_path / "hard.fzn", "--runner", "mpi", "-p", 1, "--strategies", "model", "-v"]
    command += ["--checkpoint", saved, "-t", 4000 if fate == "frozen" else 0]
    with started("mpiexec", "-n", 1, *command, ":", "-n", 1, *noting, *command) as job:
        assert ": 2 ranks, 2 workers, " in job.stderr.readline()
        assert any("best 19" in line for line in job.stderr)
        with frozen(pid()):
            if fate == "killed":
                os.kill(pid(), signal.SIGKILL)
            assert "top = 19;\n----------\n" in job.communicate(timeout=100)[0]
    assert '"incumbent":[' in saved.read_text()


def test_a_launch_script_starts_again_from_the_checkpoint(tmp_path):
    (tmp_path / "q.fzn").write_text(queens(12))
    (tmp_path / "dies.py").write_text(
        textwrap.dedent(f"""
        import os, signal, bobpy

        def branch(variables):
            if not os.path.exists(mark := {str(tmp_path / "died")!r}):
                open(mark, "w").close()
                os.kill(os.getppid(), signal.SIGKILL)

        STRATEGIES = [bobpy.strategy("fatal", branch=branch)]
        """)
    )
    flags = "-n", 5, "-a", "--strategies", tmp_path / "dies.py", "--checkpoint", tmp_path / "saved"
    status, out, err = run(SCRIPTS / "hybrid.sh", 1, 1, tmp_path / "q.fzn", *flags)
    assert (status, out.count("----------\n"), err.count("starting again from its checkpoint")) == (0, 5, 1)


def test_ranks_with_different_versions_are_refused_once(tmp_path):
    older = "import sys, bobpy; bobpy.__version__ = '0.0.1'; import bobpy.cli; sys.exit(bobpy.cli.main())"
    words = ["solve", pigeons(tmp_path, 2, 2), "--runner", "mpi"]
    status, out, err = run(
        "mpiexec", "-n", 1, *SOLVE[:-1], *words, ":", "-n", 1, sys.executable, "-c", older, *words
    )
    assert (status, out, err.count("has bobpy 0.0.1, OR-Tools")) == (2, "", 1)


def test_a_rank_that_was_bound_to_one_core_uses_the_jobs(tmp_path):
    flags = "--runner", "mpi", "--cores", "auto", "-v", "--count"
    cpus = len(os.sched_getaffinity(0))
    status, out, err = run("mpiexec", "-n", 1, "--bind-to", "core", *SOLVE, pigeons(tmp_path, 3, 3), *flags)
    assert (status, out) == (0, "6\n") and re.search(f"1 rank, {cpus} workers?, {cpus} CPU", err)
