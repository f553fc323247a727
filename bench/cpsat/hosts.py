"""bobpy's default beside plain CP-SAT with 8 workers (the peer), on one machine and on simulated hosts.

  race      one `hard` instance of each family, on 2 real cores
  scaling   simulated hosts of 8 cores, on the instances that the peer closes in 20 to 300 processor seconds
  gap       the gap after equal simulated time, on instances that the peer leaves open
  chain     short runs that each resume the last
  predict   the simulator beside 2 real MPI ranks, with cpsat-tree

Each result is appended to a file in the output folder, and one that is there is not measured again.
The families that are set aside by a hash of their names are reported apart.
"""

import json
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

from bench.common.answers import as_cost, contradiction, read_json_answer
from bench.common.harness import (
    BOBPY,
    SCRATCH,
    arguments,
    geometric_mean,
    groups,
    instances,
    one_per_family,
    timed,
)
from bench.cpsat.families import Program
from bench.cpsat.race import Cache

PEER = [sys.executable, Path(__file__).with_name("peer.py")]
HOST_CORES = 8


class Runs:
    """Measures, and remembers what it has measured."""

    def __init__(self, folder: Path, flags: list[str]) -> None:
        self.folder, self.flags, self._cache = folder, flags, Cache(folder / "flattened")
        self._log = folder / "hosts.jsonl"
        lines = self._log.read_text().splitlines() if self._log.exists() else ()
        self._known = {record["key"]: record for record in map(json.loads, lines)}

    def once(self, key: str, measure: Callable[[], dict]) -> dict:
        if key not in self._known:
            self._known[key] = {"key": key, **measure()}
            with self._log.open("a") as file:
                print(json.dumps(self._known[key]), file=file)
        return self._known[key]

    def file(self, instance) -> Path:
        return (
            instance.exported() if isinstance(instance, Program) else self._cache.flattened(instance, "bobpy")
        )

    def peer(self, instance, limit: str, seconds: float, run: int = 0) -> dict:
        def measure() -> dict:
            done = timed([*PEER, self.file(instance), limit, seconds], 20 * seconds)
            return {**json.loads(done.out), "seconds": done.seconds}

        return self.once(f"{instance.name} peer {limit} {seconds} {run}", measure)

    def ours(self, instance, command: str, *flags: object, launcher=(), tag: str = "") -> dict:
        words = [*map(str, flags), *self.flags]
        key = f"{instance.name} {command} {' '.join(words)} {tag}"
        return self.once(key, lambda: self.measure(instance, command, words, launcher))

    def measure(self, instance, command: str, words: list, launcher=()) -> dict:
        done = timed([*launcher, *BOBPY, command, self.file(instance), "--json", *words], 3600)
        assert done.status == 0, done.err
        answer, numbers = read_json_answer(done.out, instance.goal)
        wrong = contradiction(instance, answer)
        assert not wrong, f"{instance.name}: {wrong}"
        return {
            "closed": answer.closed,
            "objective": answer.objective,
            "bound": numbers.get("objectiveBound"),
            "seconds": numbers["solveTime"] if command == "simulate" else done.seconds,
            "solving": numbers["solveTime"],
            "winner": numbers.get("winner"),
        }

    def simulated(self, instance, hosts: int, seconds: float) -> dict:
        machine = "--cores", hosts * HOST_CORES, "--hosts", hosts
        return self.ours(
            instance, "simulate", *machine, "--strategies", "default", "-t", round(1000 * seconds)
        )


def cost(instance, record: dict) -> float:
    return as_cost(instance, record["objective"])


def check_agreement(instance, one: dict, other: dict) -> None:
    for closing, rival in ((one, other), (other, one)):
        assert not closing["closed"] or cost(instance, closing) <= cost(instance, rival), instance.name


def race(runs: Runs, field: list, given) -> None:
    field, pairs = one_per_family(field), {}
    for instance in field:
        peer = runs.peer(instance, "--seconds", given.seconds)
        ours = runs.ours(instance, "solve", "-p", 2, "-t", round(1000 * given.seconds))
        check_agreement(instance, ours, peer)
        pairs[instance] = ours, peer
        shown = (
            f"{r['seconds']:5.2f} {'closed' if r['closed'] else 'open':6} {r['objective']!s:>8}"
            for r in (ours, peer)
        )
        print(f"{instance.name:46}", *shown, ours["winner"], flush=True)
    for name, part in groups(field):
        closed = [sum(pairs[i][side]["closed"] for i in part) for side in (0, 1)]
        ratios = [a["seconds"] / b["seconds"] for a, b in map(pairs.get, part) if a["closed"] and b["closed"]]
        costs = [(cost(i, pairs[i][0]), cost(i, pairs[i][1])) for i in part]
        better, worse = sum(a < b for a, b in costs), sum(a > b for a, b in costs)
        print(f"{name} ({len(part)}): closed {closed[0]}, the peer {closed[1]}", end="; ")
        print(f"time {geometric_mean(ratios or [1]):.2f} of the peer's; better on {better}, worse on {worse}")


def gains_over_peer(runs: Runs, instance, given) -> dict[int, float]:
    """For each number of hosts. The runs follow their baseline at once, as a machine's speed drifts.

    Their limit is a multiple of the baseline's time, so that a stopped run never counts as a gain.
    """
    peer, gains = runs.peer(instance, "--cpu-seconds", 4 * given.most), {}
    alone, spent = peer["on_8_cores"], peer["cpu_seconds"]
    for hosts in given.hosts:
        for patience in given.patience:
            ours = runs.simulated(instance, hosts, round(patience * alone, 1))
            if ours["closed"]:
                break
        check_agreement(instance, ours, peer)
        gains[hosts] = alone / ours["seconds"]
        state = f"{gains[hosts]:5.2f} times" + ", not closed" * (not ours["closed"])
        print(f"{hosts:2} hosts {instance.name:46} {spent:4.0f} processor seconds, {state}", flush=True)
    return gains


def scaling(runs: Runs, field: list, given) -> None:
    """The peer is charged as a simulated CP-SAT is, its presolve to one core and the rest to 8.

    Its time varies much. So the run that chooses an instance, perhaps by bad luck, is not the baseline.
    """
    if given.least:
        firsts = {i: runs.peer(i, "--cpu-seconds", given.most) for i in field}
        field = [i for i, peer in firsts.items() if peer["closed"] and peer["cpu_seconds"] >= given.least]
    found = {instance: gains_over_peer(runs, instance, given) for instance in field}
    means = {}
    for hosts in given.hosts:
        for name, part in groups(field):
            values = [found[instance][hosts] for instance in part]
            means.setdefault(name, []).append(geometric_mean(values))
            print(
                f"{hosts} hosts, {name} ({len(part)}): {means[name][-1]:.2f} times as fast; "
                f"4 times on {sum(v >= 4 for v in values)}; at worst {1 / min(values):.2f} of the peer's time"
            )
    plot(given.hosts, means, runs.folder / "hosts.png")


def plot(hosts: list[int], means: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    axes = Figure((5, 3.2), layout="constrained").add_subplot(
        xscale="log", xlabel="simulated hosts of 8 cores"
    )
    for name, values in means.items():
        axes.plot(hosts, values, "o-", label=name)
    axes.set_xticks(hosts, list(map(str, hosts)))
    axes.minorticks_off()
    axes.set_ylabel("times as fast as CP-SAT on 8 cores")
    axes.legend()
    axes.figure.savefig(path, dpi=130)


def gap(runs: Runs, field: list, given) -> None:
    def gap_of(record: dict) -> float:
        return (
            float("inf")
            if None in (record["objective"], record["bound"])
            else abs(record["objective"] - record["bound"])
        )

    smaller = {}
    for instance in one_per_family(i for i in field if i.goal != "sat"):
        peer = runs.peer(instance, "--cpu-seconds", given.most)
        if not peer["closed"] and len(smaller) < 10:
            ours = runs.simulated(instance, given.hosts[-1], peer["on_8_cores"])
            smaller[instance] = gap_of(ours) < gap_of(peer)
            print(f"{instance.name:46} {gap_of(ours)}, the peer {gap_of(peer)}", flush=True)
    for name, part in groups(list(smaller)):
        print(f"{name}: a smaller gap on {sum(map(smaller.get, part))} of {len(part)}")


def chain(runs: Runs, field: list, given) -> None:
    def measure(instance) -> dict:
        saved = SCRATCH / f"{instance.name}.ckpt"
        for count in range(1, 19):
            files = ["--checkpoint", saved, *["--resume", saved] * (count > 1)]
            if runs.measure(
                instance, "solve", ["-p", 2, "-t", round(1000 * given.seconds), *files, *runs.flags]
            )["closed"]:
                return {"runs": count}
        return {"runs": None}

    for instance in field:
        alone = runs.ours(instance, "solve", "-p", 2, "--strategies", "cpsat", "-t", round(500 * given.most))
        if alone["closed"] and alone["seconds"] > given.seconds:
            count = runs.once(
                f"{instance.name} chain {given.seconds} {runs.flags}", lambda i=instance: measure(i)
            )["runs"]
            print(
                f"{instance.name:46} {alone['seconds']:.0f} s alone; {count or 'not in 18'} runs", flush=True
            )


def predict(runs: Runs, field: list, given) -> None:
    errors, mpiexec = [], (Path(sys.executable).with_name("mpiexec"), "-n", 2)
    for instance in field:
        real = runs.ours(instance, "solve", "--runner", "mpi", "--strategies", "cpsat-tree", launcher=mpiexec)
        simulated = runs.ours(instance, "simulate", "--cores", 2, "--strategies", "cpsat-tree")
        errors.append(simulated["solving"] / real["solving"] - 1)
        print(f"{instance.name:46} {real['solving']:6.2f} s, simulated {errors[-1]:+.0%}", flush=True)
    print(f"median error {median(map(abs, errors)):.0%} on {len(errors)} instances")


def main() -> None:
    sections = {section.__name__: section for section in (race, scaling, gap, chain, predict)}
    parser = arguments(__doc__)
    parser.add_argument("section", choices=sections)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=10, help="for a run of the race or of a chain")
    parser.add_argument(
        "--least", type=float, default=20, help="processor seconds that the peer must need; 0 takes all"
    )
    parser.add_argument("--most", type=float, default=300, help="processor seconds that the peer is given")
    parser.add_argument("--hosts", type=int, nargs="+", default=[2, 4, 8])
    parser.add_argument(
        "--patience",
        type=float,
        nargs="+",
        default=[1.3, 5],
        help="a simulation's limits, over the peer's time",
    )
    parser.add_argument("--flags", default="", help="more flags for bobpy")
    parser.add_argument("--tuning", action="store_true", help="leave out the families that are set aside")
    given = parser.parse_args()
    sets = ["hard"] if given.section in ("race", "gap") else ["hard", "speed", "paper"]
    field = [i for i in instances(given.corpus, sets, given.only) if not (given.tuning and i.set_aside)]
    sections[given.section](Runs(given.output, shlex.split(given.flags)), field, given)
