"""The tree engine beside `fzn-gecode`, with the same annotation, on every family of the corpus.

  cost    time for each failure on 1 core, and failures to the same point, for one instance of each family
  trees   failures to close each `quick` and `speed` instance on which Gecode has at least 1,000
  whole   whole-process time of complete searches on 2 cores
  free    the same without annotations
  kinds   as `cost`, on a small model of each kind of constraint in bench/trees/kinds/

A corpus instance that is too hard for `whole` is made smaller: the first variables of its annotation are
fixed as in a solution, as many as it takes for Gecode to need 1 to 20 s.
"""

import re
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from bench.common.harness import BOBPY, SCRATCH, Instance, arguments, geometric_mean, groups, instances, timed
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.formats.load import load
from bobpy.model.simplify import flatten
from bobpy.run.preparation import collector_paused
from bobpy.search.engine import Job

OURS = [*BOBPY, "solve", "--strategies", "model"]
GECODE = ["fzn-gecode"]
KINDS = Path(__file__).with_name("kinds")
#: With fewer failures, the time is that of starting.
LEAST_FAILURES = 1000


class Search(NamedTuple):
    failures: float
    solving: float
    seconds: float
    closed: bool
    #: Each solution as printed, without spaces and in sorted lines.
    solutions: list[str]


def search(solver: list, path: Path, seconds: float, *flags: object, cores: int = 1) -> Search:
    done = timed([*solver, "-s", "-p", cores, "-t", round(1000 * seconds), *flags, path], 3 * seconds + 30)
    *blocks, _ = re.sub(r"(?m)^%.*\n| ", "", done.out).split("----------\n")
    closed = done.closed or (done.solved and not optimises(path) and not flags)
    numbers = (done.statistic(name) or 0 for name in ("failures", "solveTime"))
    return Search(*numbers, done.seconds, closed, ["".join(sorted(block.split())) for block in blocks])


def optimises(path: Path) -> bool:
    return not path.read_text().rstrip("; \n").endswith("satisfy")


def commonest_constraints(path: Path) -> str:
    counts = Counter(re.findall(r"(?m)^constraint (\w+)", path.read_text()))
    return ", ".join(f"{count} {name}" for name, count in counts.most_common(4))


def building_seconds(path: Path) -> float:
    """Our `solveTime` includes the posting of the constraints, which Gecode counts in its `initTime`."""
    job = Job(flatten(load(path)), "decide", ())
    with collector_paused():
        start = time.process_time()
        DfsEngine(job)
        return time.process_time() - start


def compare(path: Path, seconds: float) -> tuple[float | None, float | None]:
    """Our time for each failure over Gecode's, and our failures over Gecode's to the same point."""
    flags = ["-a"] * optimises(path)
    theirs, ours = (search(solver, path, seconds, *flags) for solver in (GECODE, OURS))
    if min(theirs.failures, ours.failures) < 100 or (theirs.closed and theirs.solving < 0.2):
        return None, (ours.failures + 1) / (theirs.failures + 1) if ours.closed and theirs.closed else None
    searching = ours.solving - building_seconds(path)
    if searching < ours.solving / 2:  # The difference would mostly be noise.
        searching = ours.solving
    cost = (searching / ours.failures) / (theirs.solving / theirs.failures)
    if not (theirs.closed and ours.closed):
        common = [solution for solution in ours.solutions if solution in theirs.solutions]
        if not common:
            return cost, None
        theirs, ours = (
            search(solver, path, 2 * seconds, "-n", run.solutions.index(common[-1]) + 1)
            for solver, run in ((GECODE, theirs), (OURS, ours))
        )
    return cost, ours.failures / theirs.failures if theirs.failures >= LEAST_FAILURES else None


def report_costs(paths: dict[object, Path], seconds: float) -> dict[object, float]:
    measured = {key: compare(path, seconds) for key, path in paths.items()}
    print(f"{'':44} time/failure  failures")
    for key in sorted(measured, key=lambda key: -(measured[key][0] or 0)):
        cells = ("-" if ratio is None else f"{ratio:.2f}" for ratio in measured[key])
        print(f"{paths[key].stem[:50]:50}", *(f"{c:>7}" for c in cells), commonest_constraints(paths[key]))
    return {key: cost for key, (cost, _) in measured.items() if cost is not None}


def longest_of_each_family(field: list[Instance]) -> list[Instance]:
    by_time = sorted(field, key=lambda instance: (instance.gecode_seconds >= 2, -len(instance.name)))
    return list({instance.family: instance for instance in by_time}.values())


def cost(field: list[Instance], given) -> None:
    costs = report_costs({i: i.flatzinc() for i in longest_of_each_family(field)}, given.seconds)
    for name, part in groups(list(costs)):
        values = [costs[instance] for instance in part]
        print(
            f"{name} ({len(part)}): {geometric_mean(values):.2f} of Gecode's time a failure; "
            f"over 2 on {sum(value > 2 for value in values)}; at worst {max(values):.1f}"
        )


def flattened_kind(model: Path) -> Path:
    path = SCRATCH / f"{model.stem}.fzn"
    subprocess.run(["minizinc", "-c", "-G", "std", "--no-output-ozn", model, "-o", path], check=True)
    return path


def kinds(_: list[Instance], given) -> None:
    models = [model for model in KINDS.glob("*.mzn") if re.search(given.only, model.stem)]
    report_costs({model: flattened_kind(model) for model in models}, given.seconds)


def trees(field: list[Instance], given) -> None:
    ratios = {}
    for instance in (i for i in field if i.set in ("quick", "speed")):
        path = instance.flatzinc()
        if (theirs := search(GECODE, path, 60)).failures >= LEAST_FAILURES:
            ours = search(OURS, path, 10 + 5 * theirs.seconds)
            ratios[instance] = ours.failures / theirs.failures if ours.closed else float("inf")
            print(f"{instance.name:50} {ratios[instance]:6.2f}", commonest_constraints(path), flush=True)
    for name, part in groups(list(ratios)):
        values = [ratios[instance] for instance in part]
        within = sum(value <= 1.2 for value in values)
        print(
            f"{name}: at most 1.2 of Gecode's failures on {within} of {len(part)}; at worst {max(values):.2f}"
        )


def closes_in_time(instance: Instance) -> bool:
    return instance.status not in ("open", "unknown") and 1 <= instance.gecode_seconds <= 8


def smaller(instance: Instance) -> str | None:
    """The text of a version that Gecode closes in 1 to 20 s on one core, if one is found."""
    text, path = instance.flatzinc().read_text(), SCRATCH / "smaller.fzn"
    if closes_in_time(instance):
        return text
    head, _, item = text.rpartition("\nsolve ")
    names = annotated_variables(head, item)
    if instance.goal == "sat" or instance.gecode_seconds < 1 or not names:
        return None
    printed = re.compile(rf"(?m)^(var [^:]*: (?:{'|'.join(names)}))\b")
    path.write_text(printed.sub(r"\1:: output_var", head) + "\nsolve " + item)
    values = dict(re.findall(r"(?m)^(\w+) = (-?\w+);", timed([*GECODE, "-t", 500, path]).out))
    fixes = [
        f"\nconstraint {'bool' if values[name].isalpha() else 'int'}_eq({name},{values[name]});"
        for name in names
        if name in values
    ]
    low, high = 0, len(fixes)
    for _ in range(5 if fixes else 0):
        count = (low + high) // 2
        path.write_text(head + "".join(fixes[:count]) + "\nsolve " + item)
        run = search(GECODE, path, 3)
        if run.closed and run.solving >= 1:
            return path.read_text()
        low, high = (low, count) if run.closed else (count, high)
        if high - low < 2:
            break
    return None


def annotated_variables(head: str, item: str) -> list[str]:
    arrays = dict(re.findall(r"(?m)^array [^:]*of var [^:]*: (\w+).*= \[(.*)\];", head))
    scalars = set(re.findall(r"(?m)^var [^:]*: (\w+)", head))
    item = item.rpartition("imize ")[0]
    words = (name for word in re.findall(r"\w+", item) for name in arrays.get(word, word).split(","))
    return [name for name in dict.fromkeys(words) if name in scalars]


def complete_searches(field: list[Instance], folder: Path) -> Iterator[tuple[Instance, Path]]:
    """They are kept in the folder, as finding them takes long."""
    folder.mkdir(parents=True, exist_ok=True)
    closable = [i for i in field if closes_in_time(i)]
    for instance in {i.family: i for i in (*longest_of_each_family(field), *closable)}.values():
        path = folder / f"{instance.name}.fzn"
        if not path.exists():
            path.write_text(smaller(instance) or "")
        if path.stat().st_size:
            yield instance, path


def whole(field: list[Instance], given, change: Callable[[str], str] = str) -> None:
    ratios = {}
    for instance, kept in list(complete_searches(field, given.output / "complete")):
        (path := SCRATCH / kept.name).write_text(change(kept.read_text()))
        theirs, ours = (search(solver, path, 4 * given.seconds, cores=2) for solver in (GECODE, OURS))
        if theirs.closed or ours.closed:  # The other counts with the time that it was given.
            ratios[instance] = ours.seconds / theirs.seconds
        shown = (f"{run.seconds:6.2f} {'closed' if run.closed else 'open':6}" for run in (ours, theirs))
        print(f"{instance.name:50}", *shown, flush=True)
    for name, part in groups(list(ratios)):
        values = [ratios[instance] for instance in part]
        print(
            f"{name} ({len(part)}): {geometric_mean(values):.2f} of Gecode's time; at worst {max(values):.1f}"
        )


def free(field: list[Instance], given) -> None:
    whole(field, given, lambda text: re.sub(r"(?s)\nsolve .*\b(satisfy|m..imize)\b", r"\nsolve \1", text))


def main() -> None:
    sections = {section.__name__: section for section in (cost, trees, whole, free, kinds)}
    parser = arguments(__doc__)
    parser.add_argument("section", choices=sections)
    parser.add_argument("-o", "--output", type=Path, default=SCRATCH, metavar="FOLDER")
    parser.add_argument(
        "--seconds", type=float, default=2.5, help="for a run; a complete search gets 4 times"
    )
    parser.add_argument("--tuning", action="store_true", help="leave out the families that are set aside")
    given = parser.parse_args()
    field = [i for i in instances(given.corpus, only=given.only) if not (given.tuning and i.set_aside)]
    sections[given.section](field, given)
