"""bobpy's default beside plain CP-SAT with 8 workers (the peer), on one machine and on simulated hosts.

  race      one `hard` instance of each family, on 2 real cores
  gap       the gap after equal simulated time, on instances that the peer leaves open
  predict   the simulator beside 2 real MPI ranks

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

    def ours(self, instance, command: str, *flags: object, launcher=(), seconds: float = 3600) -> dict:
        """It is killed after so many seconds. A limit that it knew of would change how it searches."""
        words = [*map(str, flags), *self.flags]
        key = f"{instance.name} {command} {' '.join(words)}"
        return self.once(key, lambda: self.measure(instance, command, words, launcher, seconds))

    def measure(self, instance, command: str, words: list, launcher=(), seconds: float = 3600) -> dict:
        done = timed([*launcher, *BOBPY, command, self.file(instance), "--json", *words], seconds)
        if done.status is None:
            return {"closed": False, "objective": None, "seconds": done.seconds}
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
            ours = runs.simulated(instance, given.hosts, peer["on_8_cores"])
            smaller[instance] = gap_of(ours) < gap_of(peer)
            print(f"{instance.name:46} {gap_of(ours)}, the peer {gap_of(peer)}", flush=True)
    for name, part in groups(list(smaller)):
        print(f"{name}: a smaller gap on {sum(map(smaller.get, part))} of {len(part)}")


def predict(runs: Runs, field: list, given) -> None:
    errors, mpiexec = [], (Path(sys.executable).with_name("mpiexec"), "-n", 2)
    for instance in field:
        real = runs.ours(instance, "solve", "--runner", "mpi", launcher=mpiexec)
        simulated = runs.ours(instance, "simulate", "--cores", 2, "--strategies", "default")
        errors.append(simulated["solving"] / real["solving"] - 1)
        print(f"{instance.name:46} {real['solving']:6.2f} s, simulated {errors[-1]:+.0%}", flush=True)
    print(f"median error {median(map(abs, errors)):.0%} on {len(errors)} instances")


def main() -> None:
    sections = {section.__name__: section for section in (race, gap, predict)}
    parser = arguments(__doc__)
    parser.add_argument("section", choices=sections)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=10, help="for a run of the race")
    parser.add_argument("--most", type=float, default=300, help="processor seconds that the peer is given")
    parser.add_argument("--hosts", type=int, default=8)
    parser.add_argument("--flags", default="", help="more flags for bobpy")
    parser.add_argument("--tuning", action="store_true", help="leave out the families that are set aside")
    given = parser.parse_args()
    sets = ["hard"] if given.section in ("race", "gap") else ["hard", "speed", "paper"]
    field = [i for i in instances(given.corpus, sets, given.only) if not (given.tuning and i.set_aside)]
    sections[given.section](Runs(given.output, shlex.split(given.flags)), field, given)
