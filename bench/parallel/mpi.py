"""What MPI costs, in whole commands that count the solutions of N-queens for over 20 s.

It compares 2 ranks with 2 worker processes. With --latency, which needs root, vde-switch and vde-wirefilter,
it compares 3 ranks in network namespaces with and without 1 ms added to each direction of two machines'
links. With --idle it runs the default portfolio on those 3 ranks for 25 s, and gives the share of idle time.
"""

import argparse
import contextlib
import subprocess
import sys
import time
from pathlib import Path

from bench.common.harness import BOBPY, SCRATCH, queens, timed

HOSTS = [Path(__file__).parents[2] / "tests" / "cluster" / "hosts.sh", SCRATCH / "hosts"]
MPIEXEC = Path(sys.executable).with_name("mpiexec")
#: Without UCX_TLS, MPICH notices that the machines share a kernel, and sends nothing over their links.
ON_THREE = [MPIEXEC, "-genv", "UCX_TLS", "tcp,self", "-launcher", "ssh", "-launcher-exec", HOSTS[1] / "agent"]
ON_THREE += ["-hosts", "node1,node2,node3", "-n", 3]


def seconds(command: list) -> tuple[float, str]:
    done = timed(command)
    assert done.status == 0 and done.out.strip().isdecimal(), done.err
    return done.seconds, done.out


def compare(label: str, pairs: list[tuple[tuple[float, str], tuple[float, str]]]) -> None:
    assert len({count for pair in pairs for _, count in pair}) == 1
    base, other = (min(run[0] for run in runs) for runs in zip(*pairs))
    print(f"{label}: {other:.1f} s against {base:.1f} s, {other / base:.3f}")


@contextlib.contextmanager
def three_machines(delay: int):
    """With a delay, the links of node2 and node3 pass through a filter. `down` ends what was started."""
    subprocess.run([*HOSTS, "up"], check=True)
    try:
        listed = subprocess.check_output(["cksum"], input=f"{HOSTS[1].resolve()}\n", text=True)
        hub = ["ip", "netns", "exec", f"bob{listed.split()[0]}-hub"]
        for node in ("2", "3") if delay else ():
            near, far, bridge, switch = (
                f"a{node}",
                f"b{node}",
                f"side{node}",
                str(SCRATCH / f"switch{node}-{time.time()}"),
            )
            for words in (
                f"link add {bridge} up type bridge",
                f"tuntap add {near} mode tap",
                f"tuntap add {far} mode tap",
                f"link set node{node} master {bridge}",
                f"link set {near} master {bridge} up",
                f"link set {far} master br0 up",
            ):
                subprocess.run([*hub, "ip", *words.split()], check=True)
            subprocess.run(
                [*hub, "vde_switch", "--daemon", "--hub", "--tap", near, "--sock", switch], check=True
            )
            wire = [*hub, "wirefilter", "-v", f"{switch}:tap://{far}", "-d", str(delay)]
            _FILTERS.append(subprocess.Popen(wire, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL))
        yield [*HOSTS, "on", "node1"]
    finally:
        subprocess.run([*HOSTS, "down"], check=True)


#: A filter ends when its input closes.
_FILTERS: list[subprocess.Popen] = []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queens", type=int, default=15)
    parser.add_argument("--repeats", type=int, default=2, help="take the fastest of so many runs")
    parser.add_argument("--latency", action="store_true")
    parser.add_argument("--idle", nargs="+", default=[], metavar="FILE")
    given = parser.parse_args()
    count = [*BOBPY, "solve", queens(given.queens), "--count"]
    ranks = [*count, "--runner", "mpi", "--cores", 1]

    def apart(delay: int) -> tuple[float, str]:
        with three_machines(delay) as on_first:
            print(
                subprocess.check_output(
                    [*on_first, "ping", "-qc3", "-i0.2", "node2"], text=True
                ).splitlines()[-1]
            )
            return seconds([*on_first, *ON_THREE, *ranks])

    rounds = range(given.repeats)
    if given.idle:
        with three_machines(0) as on_first:
            for file in given.idle:
                done = timed(
                    [*on_first, *ON_THREE, *BOBPY, "solve", file, "--runner", "mpi", "-s", "-t", 25000]
                )
                print(f"{file}: {done.statistic('idlePercent')}% idle in {done.statistic('solveTime')} s")
    elif given.latency:
        compare("1 ms of latency against none", [(apart(0), apart(1)) for _ in rounds])
    else:
        pair = [*count, "--cores", 2], [MPIEXEC, "-n", 2, *ranks]
        compare("2 ranks against 2 processes", [(seconds(pair[0]), seconds(pair[1])) for _ in rounds])
