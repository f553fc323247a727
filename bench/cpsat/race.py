"""Races bobpy's default, CP-SAT alone and Gecode on one `hard` instance of each family of the corpus.

MiniZinc flattens each model once for each solver's library, into the output folder; that is not timed.
A run is closed if its process ends with a complete answer within the limit. Each run is appended to
race.jsonl there, and one that is in it is not repeated, so a race can be resumed.
"""

import hashlib
import json
import re
import shlex
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from bench.common import gecode_library, harness
from bench.common.answers import OBJECTIVE_FLAGS, as_cost, contradiction, files_of, read_answer
from bench.common.harness import Instance
from bobpy.formats.minizinc import installation

FORMAT_VERSION = 1
#: Seconds past the limit at which a solver is killed.
GRACE = 5

Record = dict[str, Any]
#: By instance and solver.
Results = dict[tuple[str, str], Record]


class Solver(NamedTuple):
    library: str
    command: list[str]


def bobpy(flags: str) -> Solver:
    return Solver("bobpy", [*harness.BOBPY, "solve", *shlex.split(flags)])


SOLVERS = {
    "default": bobpy(""),
    "cpsat": bobpy("--strategies cpsat"),
    "gecode": Solver("gecode", ["fzn-gecode"]),
}


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--solvers", default=",".join(SOLVERS), help="some of %(default)s")
    parser.add_argument("--add", action="append", default=[], metavar="NAME=FLAGS", help="one more bobpy")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    added = {name: bobpy(flags) for name, _, flags in (text.partition("=") for text in given.add)}
    solvers = {name: SOLVERS[name] for name in given.solvers.split(",") if name} | added
    field = [i for i in field_of(harness.instances(given.corpus)) if re.search(given.only, i.name)]
    report(field, list(solvers), run(field, solvers, given.output, given.cores, given.seconds))


def field_of(instances: list[Instance]) -> list[Instance]:
    return harness.one_per_family(instance for instance in instances if instance.set == "hard")


def run(
    field: list[Instance], solvers: dict[str, Solver], folder: Path, cores: int, seconds: float
) -> Results:
    cache, log = Cache(folder / "flattened"), folder / "race.jsonl"
    results = read_results(log, cores, seconds)
    for instance in field:
        for name, solver in solvers.items():
            if (instance.name, name) in results:
                continue
            record = {"version": FORMAT_VERSION, "instance": instance.name, "solver": name}
            record |= race(instance, solver, cache.flattened(instance, solver.library), cores, seconds)
            results[instance.name, name] = record
            with log.open("a") as file:
                print(json.dumps(record), file=file)
            state = "closed" if record["closed"] else "open"
            figures = f"{state:6} {record['seconds']:5.1f} s  {record['objective']}  {record['fault'] or ''}"
            print(f"{instance.name:48} {name:10} {figures}", flush=True)
    return results


def read_results(path: Path, cores: int, limit: float) -> Results:
    records = map(json.loads, path.read_text().splitlines()) if path.exists() else ()
    return {(r["instance"], r["solver"]): r for r in records if (r["cores"], r["limit"]) == (cores, limit)}


class Cache:
    """Flattened models, in a folder named by a digest of the library, so that a new one starts afresh."""

    def __init__(self, folder: Path) -> None:
        self.configurations = {"gecode": gecode_library.install(folder), "bobpy": folder / "bobpy.msc"}
        self.configurations["bobpy"].write_bytes(installation.configuration())
        self.folders = {}
        for library, configuration in self.configurations.items():
            files = sorted(Path(json.loads(configuration.read_bytes())["mznlib"]).glob("[fr]*.mzn"))
            digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
            self.folders[library] = folder / f"{library}-{digest}"
            self.folders[library].mkdir(exist_ok=True)

    def flattened(self, instance: Instance, library: str) -> Path:
        flat = self.folders[library] / f"{instance.name}.fzn"
        if not flat.exists():
            draft = flat.with_suffix(".draft")
            targets = ["--fzn", draft, "--ozn", flat.with_suffix(".ozn")]
            solver = self.configurations[library].resolve()
            done = installation.run("--solver", solver, "-c", *OBJECTIVE_FLAGS, *targets, *files_of(instance))
            if done.returncode:
                sys.exit(f"{instance.name} does not flatten for {library}: {done.stderr}")
            draft.rename(flat)
        return flat


def race(instance: Instance, solver: Solver, flat: Path, cores: int, limit: float) -> Record:
    command = [*solver.command, "-p", str(cores), "-t", str(round(limit * 1000)), str(flat)]
    done = harness.timed(command, limit + GRACE)
    printer = [installation.executable(), "--ozn-file", flat.with_suffix(".ozn")]
    printed = subprocess.run(printer, input=done.out, capture_output=True, text=True)
    answer = read_answer(printed.stdout, instance.goal)
    ending = "killed" if done.status is None else f"exit status {done.status}"
    failure = None if done.status == 0 else f"{ending} {done.err.strip()[-200:]}"
    wrong = contradiction(instance, answer)
    return {
        "cores": cores,
        "limit": limit,
        "seconds": round(done.seconds, 2),
        "closed": answer.closed and done.seconds <= limit and not wrong,
        "solved": answer.solution is not None,
        "objective": answer.objective,
        "fault": wrong or failure,
    }


def report(field: list[Instance], names: list[str], results: Results) -> None:
    closed = {name: {i.name for i in field if results[i.name, name]["closed"]} for name in names}
    rivals = closed.get("cpsat", set()) | closed.get("gecode", set())
    print(f"\n{len(field)} instances; cpsat or gecode closes {len(rivals)}")
    for name in names:
        share = f"{len(closed[name] & rivals)} of those {len(rivals)}"
        print(f"{name:10} closes {len(closed[name]):3}, {share}; misses {sorted(rivals - closed[name])}")
    for a, b in combinations(names, 2):
        better, worse = compare(field, results, a, b)
        print(f"{a} against {b}: better objective on {better}, worse on {worse}")
    for instance in field:
        records = [results[instance.name, name] for name in names]
        best = min(cost(instance, record) for record in records)
        for record in records:
            beaten = record["closed"] and cost(instance, record) > best
            if fault := record["fault"] or (beaten and "closed, but another solver did better"):
                print(f"FAULT {instance.name} {record['solver']}: {fault}")


def compare(field: list[Instance], results: Results, one: str, other: str) -> tuple[int, int]:
    """How often the one's objective is better, and how often worse."""
    pairs = [
        (cost(i, results[i.name, one]), cost(i, results[i.name, other])) for i in field if i.goal != "sat"
    ]
    return sum(x < y for x, y in pairs), sum(x > y for x, y in pairs)


def cost(instance: Instance, record: Record) -> float:
    """Lower is better; no solution is worst."""
    return as_cost(instance, record["objective"] or 0) if record["solved"] else float("inf")
