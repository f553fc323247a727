"""bobpy's default beside plain CP-SAT with 8 workers (the peer), on searches of 20 to 60 processor seconds.

  cores   on 2 real cores
  hosts   on simulated hosts of 8 cores, against the peer on 8 cores
  chain   runs that each resume the last, and take a quarter of the peer's time

The peer's time is the median of three runs. Each result is appended to a file in the output folder, and one
that is there is not measured again. The families that are set aside are reported apart.
"""

import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from bench.common.harness import SCRATCH, arguments, geometric_mean, groups
from bench.cpsat import families
from bench.cpsat.hosts import Runs, check_agreement

#: The processor seconds after which a run of the peer is stopped.
MOST = 60
LONGEST_CHAIN = 12


def baseline(runs: Runs, instance, given) -> dict:
    records = [runs.peer(instance, "--cpu-seconds", MOST, run) for run in range(given.peer_runs)]
    times = {key: median(r[key] for r in records) for key in ("seconds", "cpu_seconds", "on_8_cores")}
    return max(records, key=lambda record: record["closed"]) | times


def shown(instance, peer: dict, ours: dict, figure: str) -> None:
    check_agreement(instance, ours, peer)
    name = instance.name + "*" * instance.set_aside
    state = ours["winner"] if ours["closed"] else "not closed"
    print(f"{name:34} {peer['cpu_seconds']:3.0f} processor seconds; {figure}, {state}", flush=True)


def cores(runs: Runs, field: list, given) -> None:
    ratios = {}
    for instance in field:
        peer = baseline(runs, instance, given)
        ours = runs.ours(instance, "solve", "-p", 2, seconds=given.patience * peer["seconds"])
        ratios[instance] = ours["seconds"] / peer["seconds"]
        shown(instance, peer, ours, f"{ratios[instance]:.2f} of its time")
    for name, part in groups(field):
        values = [ratios[instance] for instance in part]
        print(
            f"{name} ({len(part)}): {geometric_mean(values):.2f} of the peer's time; under a third on "
            f"{sum(v < 1 / 3 for v in values)}; over 1.3 on {sum(v > 1.3 for v in values)}; "
            f"at worst {max(values):.2f}"
        )


def gain(runs: Runs, instance, hosts: int, given) -> float:
    """The peer is charged as a simulated CP-SAT is: its presolve to one core, and the rest to 8.

    A simulation costs all its cores' time, so it may be stopped early. It then counts as no gain, which is
    about what its first host gives alone.
    """
    peer = baseline(runs, instance, given)
    ours = runs.simulated(instance, hosts, given.patience * peer["on_8_cores"])
    times = peer["on_8_cores"] / ours["seconds"] if ours["closed"] else min(1, 1 / given.patience)
    shown(instance, peer, ours, f"{times:.2f} times as fast on {hosts} hosts")
    return times


def hosts(runs: Runs, field: list, given) -> None:
    for instance in field:  # The peer has the machine to itself, and only the simulations share it.
        baseline(runs, instance, given)
    with ThreadPoolExecutor(given.jobs) as pool:
        gains = dict(zip(field, pool.map(lambda instance: gain(runs, instance, 8, given), field)))
        best = sorted(field, key=gains.__getitem__, reverse=True)[: given.best]
        more = list(pool.map(lambda instance: gain(runs, instance, 32, given) / gains[instance], best))
    for name, part in groups(field):
        values = [gains[instance] for instance in part]
        print(
            f"{name} ({len(part)}): {geometric_mean(values):.2f} times as fast; over 4 times on "
            f"{sum(v > 4 for v in values)}, over 16 on {sum(v > 16 for v in values)}; "
            f"at worst {min(values):.2f}"
        )
    if more:
        print(f"the best {len(more)} are {geometric_mean(more):.2f} times as fast on 32 hosts as on 8")


def chain(runs: Runs, field: list, given) -> None:
    def measure(instance, seconds: float) -> dict:
        saved = SCRATCH / f"{instance.name}.ckpt"
        for count in range(1, LONGEST_CHAIN + 1):
            flags = ["-p", 2, "-t", round(1000 * seconds), "--checkpoint", saved, *runs.flags]
            record = runs.measure(instance, "solve", flags + ["--resume", saved] * (count > 1))
            if record["closed"]:
                break
        return record | {"runs": count}

    closed = {}
    for instance in field:
        peer = baseline(runs, instance, given)
        key = f"{instance.name} chain {runs.flags}"
        ours = runs.once(key, lambda i=instance, p=peer: measure(i, p["seconds"] / 4))
        shown(instance, peer, ours, f"{ours['runs']} runs")
        closed[instance] = ours["closed"]
    for name, part in groups(field):
        print(f"{name}: {sum(map(closed.get, part))} of {len(part)} close within {LONGEST_CHAIN} runs")


def main() -> None:
    sections = {section.__name__: section for section in (cores, hosts, chain)}
    parser = arguments(__doc__)
    parser.add_argument("section", choices=sections)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--peer-runs", type=int, default=3)
    parser.add_argument("--patience", type=float, default=2, help="a run's limit, over the peer's time")
    parser.add_argument("--best", type=int, default=5, help="so many are also simulated on 32 hosts")
    parser.add_argument("--jobs", type=int, default=1, help="simulations at a time")
    parser.add_argument("--flags", default="", help="more flags for bobpy")
    parser.add_argument("--tuning", action="store_true", help="leave out the families that are set aside")
    given = parser.parse_args()
    field = [i for i in families.field(given.corpus, given.only) if not (given.tuning and i.set_aside)]
    sections[given.section](Runs(given.output, shlex.split(given.flags)), field, given)
