"""What Ray costs, and what free threads gain, on counts of N-queens.

  ray       two nodes of one CPU beside two worker processes
  join      the time from a new node's start until it has searched
  threads   two threads beside one; run it on free-threaded Python with PYTHON_GIL=0

Ray runs in a network namespace of its own, on loopback.
"""

import argparse
import time

from bench.common.harness import BOBPY, SCRATCH, queens, timed
from bobpy.report.reader import read_trace
from tests.support.ray_chaos import is_searching
from tests.support.ray_cluster import RayCluster
from tests.support.runs import start, wait_until


def seconds(size: int, *flags: object, launcher: tuple = ()) -> float:
    done = timed([*launcher, *BOBPY, "solve", queens(size), "--count", *flags])
    assert done.status == 0 and int(done.out) == {14: 365_596, 15: 2_279_184}[size], done.err
    return done.seconds


def ray() -> None:
    alone = seconds(15, "-p", 2)
    with RayCluster() as cluster:
        cluster.add()
        cluster.add()
        beside = seconds(15, "-p", 2)
        launcher = (*cluster.launcher, "env", *map("=".join, cluster.environment.items()))
        shared = seconds(15, "--runner", "ray", launcher=launcher)
    for name, base in (("with no Ray running", alone), ("beside the idle cluster", beside)):
        print(f"2 nodes over 2 processes {name}: {shared:.1f} s against {base:.1f} s, {shared / base:.3f}")


def join() -> None:
    trace = SCRATCH / "join.json"
    with RayCluster() as cluster:
        cluster.add()
        words = "solve", queens(16), "--count", "--runner", "ray", "--trace", trace, "-t", 60_000
        with start(*words, launcher=cluster.launcher, env=cluster.full_environment()) as search:
            wait_until(lambda: is_searching(trace))
            for core in range(1, 4):
                node, began = cluster.add(), time.monotonic()
                wait_until(lambda core=core: any(s.core == core and s.nodes for s in read_trace(trace).spans))
                print(
                    f"a new node has reported work {time.monotonic() - began:.1f} s after 'ray start' ended"
                )
                cluster.kill(node)
            search.terminate()


def threads() -> None:
    one, two = (seconds(14, "--runner", "thread", "-p", cores) for cores in (1, 2))
    print(f"1 thread over 2: {one:.1f} s against {two:.1f} s, {one / two:.2f}")


def main() -> None:
    parts = {part.__name__: part for part in (ray, join, threads)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
