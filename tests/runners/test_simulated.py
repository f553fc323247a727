import json

import pytest

from bobpy.report.reader import read_trace
from tests.support.runs import INSTANCES, run, statistic


@pytest.mark.parametrize(("cores", "latency"), [(1, 0), (12, 50), (200, 2000)])
def test_a_simulation_gives_the_real_answer_and_says_what_it_is(cores, latency):
    done = run(
        "simulate", INSTANCES / "queens-12.fzn", "--count", "-p", cores, "--latency", latency, "--json"
    )
    result = json.loads(done.stdout)
    assert (result["status"], result["count"]) == ("complete", 14200)
    assert (result["statistics"]["simulated"], result["statistics"]["cores"]) == (True, cores)
    assert (result["statistics"]["splits"] > 0) == (cores > 1)


def test_latency_is_simulated_and_not_waited_for():
    done = run("simulate", INSTANCES / "paper-example.fzn", "-p", 1, "--latency", 20_000_000, "--json")
    assert json.loads(done.stdout.splitlines()[-1])["statistics"]["solveTime"] >= 40


def test_the_default_portfolio_on_several_hosts(tmp_path):
    flags = "--cores", 16, "--hosts", 8, "--strategies", "default", "--trace", tmp_path / "trace"
    done = run("simulate", INSTANCES / "golomb-10.fzn", *flags, "-t", 400)
    trace = read_trace(tmp_path / "trace")
    used = {(trace.hosts[span.core], trace.strategies[span.strategy]) for span in trace.spans}
    assert {(0, "cpsat"), (3, "cpsat"), (6, "cpsat-tree"), (7, "cpsat-tree")} <= used and trace.bounds
    assert trace.bounds[-1][1] <= int(statistic(done.stdout, "objectiveBound")) <= 55


@pytest.mark.parametrize("flags", [("--mode", "sunny"), ("--hosts", 3)])
def test_what_cannot_be_simulated_is_refused(flags):
    assert run("simulate", INSTANCES / "golomb-8.fzn", "--cores", 2, *flags).returncode == 2
