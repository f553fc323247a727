"""One suite over every runner."""

import re

import pytest

from bobpy.scheduler.modes import MODES
from tests.support.programs import use_mpi
from tests.support.random_models import queens
from tests.support.resuming import count_part_way, found_in
from tests.support.runs import INSTANCES, pigeons, run, solutions_in, statistic

QUEENS, GOLOMB = INSTANCES / "queens-10.fzn", INSTANCES / "golomb-8.fzn"


@pytest.fixture(params=["fork", "spawn", "thread", "mpi", "hybrid", "openmpi", "ray"])
def solve(request, monkeypatch, tmp_path_factory):
    """Each has 4 workers."""
    name = request.param
    ranks = {"mpi": 4, "hybrid": 2, "openmpi": 2}.get(name)
    if ranks:
        use_mpi(name, monkeypatch, tmp_path_factory)
    launcher = ["mpiexec", "-n", str(ranks)] if ranks else []
    runner = "mpi" if ranks else "thread" if name == "thread" else "process"
    environment = {} if ranks else {"BOBPY_START_METHOD": name}
    if name == "ray":
        cluster = request.getfixturevalue("ray_cluster")
        runner, launcher, environment = "ray", cluster.launcher, cluster.environment

    def solving(*words):
        flags = "--runner", runner, "--cores", 4 // (ranks or 1)
        done = run("solve", *words, *flags, launcher=launcher, environment=environment)
        assert done.returncode == 0
        # Ray says that its network namespace has no way out.
        assert all(
            re.search("^bobpy: lns uses only repair|network_util", line) for line in done.stderr.splitlines()
        )
        return done.stdout

    return solving


def test_every_solution_is_printed_once(solve):
    output = solve(QUEENS, "-a", "--mode", "dynamic")
    assert len(solutions_in(output)) == len(set(solutions_in(output))) == 724
    assert output.endswith("==========\n")


def test_the_optimum_with_plugins_and_tree_strategies(solve):
    output = solve(GOLOMB, "-i", "--strategies", f"{INSTANCES.parent}/strategies/plugins.py,impact,random")
    lengths = [int(solution.split()[2].rstrip(";")) for solution in solutions_in(output)]
    assert lengths == sorted(set(lengths), reverse=True)
    assert lengths[-1] == 34
    assert output.endswith("==========\n")


def test_the_optimum_with_cpsat_and_lns(solve):
    output = solve(GOLOMB, "--strategies", "cpsat,lns", "-s")
    assert statistic(output, "objective") == statistic(output, "objectiveBound") == "34"


def test_a_search_that_is_cut_short_claims_nothing(solve, tmp_path):
    (tmp_path / "hard.fzn").write_text(pigeons(16))
    assert solve(tmp_path / "hard.fzn", "-t", 700, "--strategies", 2) == "=====UNKNOWN=====\n"


def test_a_checkpoint_of_another_runner_is_resumed(solve, tmp_path):
    problem, saved = tmp_path / "queens.fzn", tmp_path / "saved"
    problem.write_text(queens(12))
    first = count_part_way(problem, saved)
    assert solve(problem, "--count", "--resume", saved, "--trace", tmp_path / "trace") == "14200\n"
    assert found_in(tmp_path / "trace") == 14200 - first.solutions


@pytest.fixture(scope="module")
def reproducible():
    words = (GOLOMB, "-i", "-s", "--deterministic", "--strategies", "random,impact,model", "-r", 7)
    return words, run("solve", *words, "--cores", 4).stdout


def test_a_deterministic_run_is_the_same_on_every_runner(solve, reproducible):
    words, expected = reproducible
    output = solve(*words)
    assert solutions_in(output) == solutions_in(expected)
    assert statistic(output, "nodes") == statistic(expected, "nodes")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("cores", [1, 5])
def test_every_mode_proves_unsatisfiability(mode, cores, tmp_path):
    (tmp_path / "pigeons.fzn").write_text(pigeons(7))
    done = run("solve", tmp_path / "pigeons.fzn", "--strategies", 4, "--mode", mode, "-p", cores)
    assert (done.stdout, done.stderr) == ("=====UNSATISFIABLE=====\n", "")


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_proves_an_optimum_with_trees_and_cpsat(mode):
    done = run("solve", GOLOMB, "--strategies", "model,random,cpsat", "--mode", mode, "-p", 6, "-s")
    assert (statistic(done.stdout, "objective"), done.stderr) == ("34", "")
    assert "==========" in done.stdout
