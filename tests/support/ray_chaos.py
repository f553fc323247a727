"""Searches on Ray while nodes are added, killed and frozen: python -m tests.support.ray_chaos RUNS"""

import signal
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import psutil

from bobpy.report.reader import read_trace
from tests.support.members import golomb
from tests.support.random_models import queens
from tests.support.ray_cluster import RayCluster
from tests.support.runs import start, wait_until

PROBLEMS = [
    (queens(13), ["--count"], "73712\n"),
    (golomb(10), ["--strategies", "model,min", "--mode", "dynamic"], "m9 = 55;"),
    (golomb(9), ["--strategies", "cpsat-tree,cpsat,lns"], "m8 = 44;"),
]


def is_searching(trace):
    return trace.exists() and trace.stat().st_size > 0 and read_trace(trace).nodes > 0


def is_busy(node):
    try:
        return any("import bobpy" in " ".join(p.cmdline()) for p in psutil.Process(node.pid).children(True))
    except psutil.Error:
        return False


def disturbed_run(cluster, seed, folder):
    """Checks the answer, and returns the trace."""
    rng, (text, flags, answer) = Random(seed), PROBLEMS[seed % len(PROBLEMS)]
    problem, trace = folder / "problem.fzn", folder / f"{seed}.json"
    problem.write_text(text)
    while len(cluster.nodes) < 3:
        cluster.add(rng.choice((1, 2)))
    words = "solve", problem, *flags, "--runner", "ray", "--silence-limit", 700, "--trace", trace, "-r", seed
    with start(*words, launcher=cluster.launcher, env=cluster.full_environment()) as search:
        try:
            wait_until(lambda: search.poll() is not None or is_searching(trace))
            for fault in rng.sample(["kill", "freeze", "add", "kill a worker's actor"], 3):
                time.sleep(rng.random() / 2)
                if search.poll() is None:
                    _strike(cluster, fault, rng)
            if len(cluster.nodes) == 1:
                cluster.add()
            out, err = search.communicate(timeout=200)
        finally:
            search.kill()
    is_right = out == answer if "--count" in flags else answer in out and out.endswith("==========\n")
    assert is_right and search.returncode == 0 and "Traceback" not in err, (seed, out, err)
    return read_trace(trace)


def _strike(cluster, fault, rng):
    node = rng.choice([node for node in cluster.nodes[1:] if is_busy(node)] or [None])
    if fault == "add" or node is None:
        cluster.add()
    elif fault == "kill":
        cluster.kill(node)
    elif fault == "freeze":
        cluster.signal(node, signal.SIGSTOP)
        time.sleep(0.5 + 1.5 * rng.random())
        cluster.signal(node, signal.SIGCONT)
    else:
        for actor in cluster.bobpys_processes("BobpyHost")[:1]:
            actor.kill()


if __name__ == "__main__":
    first, count = (0, *map(int, sys.argv[1:]))[-2:]
    with tempfile.TemporaryDirectory() as scratch:
        for batch in range(first, first + count, 10):  # Ray is slow to forget dead nodes.
            with RayCluster() as ray:
                for number in range(batch, min(batch + 10, first + count)):
                    run = disturbed_run(ray, number, Path(scratch))
                    late = sum(at > min(run.joined.values()) + 1 for at in run.joined.values())
                    print(
                        f"{number}: right in {run.seconds:.1f} s; {len(run.left)} left, {late} came late",
                        flush=True,
                    )
                    while len(ray.nodes) > 4:
                        ray.kill(ray.nodes[1])
