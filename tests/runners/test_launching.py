"""What can be tested of a cluster without starting MPI."""

from itertools import pairwise

import pytest

from bobpy.runners.launch import mpiexec
from bobpy.runners.mpi.machines import Layout
from tests.support.runs import INSTANCES, ROOT, run


def layout(*ranks):
    """Each rank is its machine, its --cores, its CPUs, and optionally its launcher's CPUs and Slurm's
    number."""
    return Layout([(machine, "same", cores, *rest) for machine, cores, *rest in ranks])


def test_auto_divides_each_machines_cpus_among_its_ranks():
    eight = tuple(range(8))
    made = layout(*[("a", "auto", (cpu,), eight) for cpu in range(3)], ("b", "auto", (0, 1), (0, 1)))
    assert (made.workers, list(map(made.machine_number, range(4)))) == ([3, 3, 2, 2], [0, 0, 0, 1])
    assert made.summary() == ["a: 3 ranks, 8 workers, 8 CPUs", "b: 1 rank, 2 workers, 2 CPUs"]
    assert made.warnings() == []


def test_under_srun_a_rank_keeps_to_what_slurm_gave_it():
    assert layout(("a", "auto", tuple(range(64)), (), 4)).workers == [4]
    bound = layout(("a", 4, (3,), (), 1))
    assert bound.cpus(0) == {3} and "--cpus-per-task=4" in bound.warnings()[0]


@pytest.mark.parametrize(("cores", "warned"), [(None, True), (1, False)])
def test_unused_cpus_are_mentioned_unless_the_user_chose_that(cores, warned):
    made = layout(("a", cores, (0,), tuple(range(16))))
    assert (made.workers, bool(made.warnings())) == ([1], warned)


def test_a_rank_with_other_versions_is_named():
    assert "rank 1 on b has other" in Layout([("a", "ours", 1, (0,)), ("b", "other", 1, (0,))]).mismatch()


@pytest.mark.parametrize("hosts", ["-hosts a:2,b:2,c:2", "--hostfile FILE"])
def test_a_restart_leaves_out_the_machines_that_do_not_answer(hosts, tmp_path, monkeypatch):
    (tmp_path / "hosts").write_text("a slots=2\n# spare\nb:2\n\nc\nc\n")
    monkeypatch.setattr(mpiexec, "output_of", lambda *_: "Open MPI")
    monkeypatch.setattr(mpiexec, "answering", lambda machines, _: [m for m in machines if m != "b"])
    launcher = mpiexec.Mpiexec(6, False, [*hosts.replace("FILE", str(tmp_path / "hosts")).split(), "-q"])
    assert launcher.keep_live_machines() == 2
    assert launcher.prefix()[:3] + launcher.prefix()[-3:] == ["mpiexec", "-n", "4", "-q", "--host", "a:2,c:2"]


@pytest.mark.parametrize(
    ("flags", "times"), [("", 1), ("-x PATH=/own", 0), ("--mca mca_base_env_list PATH", 0)]
)
def test_open_mpi_is_told_to_pass_the_path_on_unless_the_user_has_seen_to_that(flags, times, monkeypatch):
    monkeypatch.setattr(mpiexec, "output_of", lambda *_: "Open MPI")
    assert list(pairwise(mpiexec.Mpiexec(2, False, flags.split()).prefix())).count(("-x", "PATH")) == times


@pytest.mark.parametrize("kind", ["mpiexec", "hybrid", "slurm"])
def test_the_scripts_are_printed(kind):
    assert run("launch", "--print", kind).stdout == (ROOT / "runners" / f"{kind}.sh").read_text()
    assert "usage: bobpy launch" in run("launch", kind, "2").stderr


@pytest.mark.parametrize(("shell", "status"), [({"SLURM_PTY_PORT": "1", "SLURM_TASK_PID": "1"}, 0), ({}, 2)])
def test_a_command_in_an_interactive_shell_is_not_one_of_several_copies(shell, status):
    job = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", **shell}
    assert run("solve", INSTANCES / "paper-example.fzn", environment=job).returncode == status
