"""The ray runner on a real cluster. tests/runners/test_suite.py runs on one too."""

import json
import signal
import subprocess
import sys

import ortools
import pytest

from bobpy.report.reader import read_trace
from tests.support.members import golomb
from tests.support.random_models import queens
from tests.support.ray_chaos import disturbed_run, is_searching
from tests.support.ray_cluster import RayCluster
from tests.support.runs import INSTANCES, run, start, wait_until

GOLOMB = INSTANCES / "golomb-8.fzn"
CONNECTED = "import json, sys, time, ray, bobpy\nray.init(logging_level=40)\n"
FREE_CPUS = (
    CONNECTED
    + """
while ray.available_resources().get("CPU", 0) != float(sys.argv[1]):
    time.sleep(0.05)
"""
)


def on(cluster):
    return {"launcher": cluster.launcher, "env": cluster.full_environment()}


def printed(cluster, script, *words, **settings):
    done = cluster.python(CONNECTED + script, *words, timeout=200, **settings)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def assert_all_is_given_back(cluster):
    wait_until(lambda: not cluster.bobpys_processes())
    assert cluster.python(FREE_CPUS, 4, timeout=100).returncode == 0


def test_a_tree_from_a_module_that_the_nodes_lack_and_an_ordinary_caller(ray_cluster, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "bits.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass(frozen=True)\nclass Bits:\n    text: str\n"
        "def children(bits): return [Bits(bits.text + b) for b in '01'] if len(bits.text) < 9 else []\n"
    )
    script = """
import os, shutil, signal
sys.path.append(sys.argv[1]); import bits; shutil.rmtree(sys.path.pop())
tree = bobpy.Tree(bits.Bits(""), bits.children, is_solution=lambda node: len(node.text) == 9)
found = list(bobpy.solutions(tree, runner="ray", cores=64))
with bobpy.solutions(sys.argv[2], runner="ray", cores=3) as search:
    next(search)
    while ray.available_resources().get("CPU") != 1:
        time.sleep(0.05)
    search.stop()
try:
    bobpy.count(bobpy.Tree(1, lambda n: [1 // (n - 1)]), runner="ray")
except ZeroDivisionError:
    print(json.dumps([len(set(found)), all(type(b) is bits.Bits for b in found), search.result.status]))
"""
    assert printed(ray_cluster, script, tmp_path / "own", INSTANCES / "queens-12.fzn") == [
        512,
        True,
        "satisfied",
    ]
    assert_all_is_given_back(ray_cluster)


def test_two_searches_share_the_cluster_and_an_unmet_demand_shows(ray_cluster):
    script = """
first, second = (bobpy.solutions(sys.argv[1], runner="ray", cores=cores) for cores in (1, 7))
with first, second:
    next(first), next(second)
    while (states := [g["state"] for g in ray.util.placement_group_table().values()]).count("CREATED") < 4:
        time.sleep(0.05)
    print(json.dumps([states.count("PENDING"), *(1 + sum(1 for _ in search) for search in (first, second))]))
"""
    assert printed(ray_cluster, script, INSTANCES / "queens-10.fzn") == [4, 724, 724]


def test_a_cp_sat_program_runs_unchanged(ray_cluster, tmp_path):
    (tmp_path / "program.py").write_text(
        "from ortools.sat.python import cp_model\n"
        "model = cp_model.CpModel(); x = model.new_int_var(0, 9, 'x'); model.maximize(x - 2)\n"
        "solver = cp_model.CpSolver(); print(solver.status_name(solver.solve(model)), solver.value(x))\n"
    )
    words = "run", "--runner", "ray", "--trace", tmp_path / "trace", tmp_path / "program.py"
    with start(*words, **on(ray_cluster)) as program:
        assert program.communicate()[0] == "OPTIMAL 9\n"
    assert read_trace(tmp_path / "trace").joined


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_or_killed_caller_leaves_nothing(ray_cluster, tmp_path, number):
    (tmp_path / "hard.fzn").write_text(golomb(14))
    with start("solve", tmp_path / "hard.fzn", "--runner", "ray", "-t", 90_000, **on(ray_cluster)) as search:
        wait_until(lambda: len(ray_cluster.bobpys_processes("import bobpy")) >= 6)  # CP-SAT has started.
        search.send_signal(number)
        assert search.communicate()[0].endswith(("UNKNOWN=====\n", "----------\n")) == (
            number == signal.SIGINT
        )
    assert_all_is_given_back(ray_cluster)


def test_without_a_cluster_or_without_ray_it_says_so(ray_cluster, tmp_path):
    elsewhere = {name: value for name, value in ray_cluster.full_environment().items() if "RAY_" not in name}
    words = "solve", GOLOMB, "--runner", "ray"
    with (
        RayCluster(with_head=False) as empty,
        start(*words, launcher=empty.launcher, env=elsewhere | {"RAY_TMPDIR": str(tmp_path)}) as search,
    ):
        assert "bobpy: no Ray cluster was found" in search.communicate()[1] and search.returncode == 2
    script = "import sys, bobpy.cli; sys.modules['ray'] = None; sys.exit(bobpy.cli.main())"
    done = subprocess.run([sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "bobpy: the ray runner needs bobpy[ray]: run pip install ray\n",
    )


def test_another_version_is_refused_and_a_search_without_hosts_waits_for_one(tmp_path):
    (tmp_path / "ortools.py").write_text("__version__ = '9.0.1'\n")
    (tmp_path / "queens.fzn").write_text(queens(13))
    with RayCluster() as cluster:
        cluster.add(PYTHONPATH=str(tmp_path))
        done = run(
            "solve", GOLOMB, "--runner", "ray", launcher=cluster.launcher, environment=cluster.environment
        )
        assert (
            done.returncode == 2
            and f"OR-Tools {ortools.__version__}," in done.stderr
            and "OR-Tools 9.0.1," in done.stderr
        )
        good, trace = cluster.add(), tmp_path / "trace"
        with start(
            "solve", tmp_path / "queens.fzn", "--count", "--runner", "ray", "--trace", trace, **on(cluster)
        ) as search:
            wait_until(lambda: is_searching(trace))
            cluster.kill(good)
            while "waits for one" not in (line := search.stderr.readline()):
                assert line
            cluster.add(2)
            assert search.stdout.read() == "73712\n"
    assert (list(read_trace(trace).left), list(read_trace(trace).joined)) == ([0], [0, 1, 2])


def test_nodes_that_come_and_go_change_no_answer(tmp_path):
    with RayCluster() as cluster:
        traces = [disturbed_run(cluster, seed, tmp_path) for seed in (0, 1, 3)]
    assert any(trace.left for trace in traces)
