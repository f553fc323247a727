"""bobpy beside Gecode and bare OR-Tools, in whole-process wall time on 2 cores.

It prints a table for each section and then a summary. The output folder gets the plot.
"""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bench.common.harness import (
    BOBPY,
    SCRATCH,
    Instance,
    Timing,
    arguments,
    geometric_mean,
    instances,
    queens,
    timed,
)
from bench.trees import speed_plots
from bench.trees.families import KINDS, flattened_kind

SAME_SEARCH = ["--strategies", "model", "--mode", "dynamic"]
#: What each column of the speed set runs, beside `fzn-gecode -p 2`.
COLUMNS = {"same search": SAME_SEARCH, "no flags": [], "auto, 4 strategies": ["--strategies", "4"]}
BARE_QUEENS = """
from ortools.constraint_solver import pywrapcp
solver = pywrapcp.Solver("queens")
queens = [solver.IntVar(1, 14) for _ in range(14)]
for slope in (0, 1, -1):
    solver.Add(solver.AllDifferent([queen + slope * row for row, queen in enumerate(queens)], False))
counter = solver.AllSolutionCollector()
solver.Solve(solver.Phase(queens, solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MIN_VALUE), [counter])
print(counter.SolutionCount())
"""


@dataclass
class Setup:
    instances: list[Instance]
    repeats: int
    folder: Path


class Figure(NamedTuple):
    work: str
    value: float


def solve(path: Path, *flags: object, cores: int = 2) -> list[object]:
    return [*BOBPY, "solve", path, "--cores", cores, *flags]


def fastest(commands: Sequence[Sequence[object]], repeats: int) -> list[Timing]:
    """The commands take turns, so that a slow spell of the machine hits them alike."""
    rounds = [[timed(command) for command in commands] for _ in range(repeats)]
    assert all(timing.status == 0 for timings in rounds for timing in timings), rounds
    return [min(timings, key=lambda timing: timing.seconds) for timings in zip(*rounds)]


def row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def speed_set(setup: Setup) -> Iterator[Figure]:
    header("Instance", "Gecode (s)", *(f"{name} (s)" for name in COLUMNS))
    ratios: dict[str, dict[str, float]] = {name: {} for name in COLUMNS}
    for instance in (instance for instance in setup.instances if instance.set == "speed"):
        path = instance.flatzinc()
        ours = [solve(path, "-s", *flags) for flags in COLUMNS.values()]
        gecode, *timings = fastest([["fzn-gecode", "-p", 2, path], *ours], setup.repeats)
        for name, timing in zip(COLUMNS, timings):
            assert timing.closed
            assert timing.statistic("objective") == instance.objective
            ratios[name][instance.name] = timing.seconds / gecode.seconds
        row(instance.name, gecode.seconds, *(timing.seconds for timing in timings))
    speed_plots.ratios(ratios, setup.folder / "speed.png")
    same, default, four = (geometric_mean(ratios[name].values()) for name in COLUMNS)
    yield Figure("Same search, over Gecode's time (geometric mean)", same)
    yield Figure("The worst instance of those", max(ratios["same search"].values()))
    yield Figure("No flags, over Gecode's time", default)
    yield Figure("Auto with 4 strategies, over the same search", four / same)


def mining(setup: Setup) -> Iterator[Figure]:
    header("Failures a second, in 8 s", "Gecode", "bobpy")
    for instance in (i for i in setup.instances if i.set == "paper" and i.family == "pattern-set-mining"):
        flags, path = ["-s", "-t", 8000], instance.flatzinc()
        timings = fastest([["fzn-gecode", "-p", 2, *flags, path], solve(path, *flags, *SAME_SEARCH)], 1)
        gecode, ours = (
            round((t.statistic("failures") or 0) / (t.statistic("solveTime") or 1)) for t in timings
        )
        row(instance.name, gecode, ours)
        yield Figure(f"Failures a second on {instance.name}, over Gecode's", ours / gecode)


def listing(setup: Setup) -> Iterator[Figure]:
    header("Work", "Seconds")
    counts = [solve(queens(14), "--count", cores=cores) for cores in (1, 2)]
    bare, one, two = counted = fastest([[sys.executable, "-c", BARE_QUEENS], *counts], setup.repeats)
    for label, timing in zip(("bare pywrapcp", "1 core", "2 cores"), counted):
        assert timing.out == "365596\n"
        row(f"count 14-queens, {label}", timing.seconds)
    printers = [["fzn-gecode", "-a", "-p", 2, queens(13)], solve(queens(13), "-a")]
    gecode, ours = printed = fastest(printers, setup.repeats)
    for label, timing in zip(("Gecode", "bobpy"), printed):
        assert timing.out.count("----------") == 73712
        row(f"print 13-queens, {label}", timing.seconds)
    yield Figure("Printing 13-queens, over Gecode's time", ours.seconds / gecode.seconds)
    yield Figure("Counting 14-queens, 1 core's time over 2 cores'", one.seconds / two.seconds)
    yield Figure("The same on 1 core, over bare pywrapcp", one.seconds / bare.seconds)


def costas(setup: Setup) -> Iterator[Figure]:
    (model := SCRATCH / "costas-11.mzn").write_text((KINDS / "costas.mzn").read_text().replace("17", "11"))
    path = flattened_kind(model)
    gecode, ours = listed = fastest([["fzn-gecode", "-a", path], solve(path, "-a", cores=1)], setup.repeats)
    assert [timing.out.count("----------") for timing in listed] == [4368, 4368]
    yield Figure("The Costas arrays of order 11 on 1 core, over Gecode's time", ours.seconds / gecode.seconds)


def start_up(setup: Setup) -> Iterator[Figure]:
    yield Figure("Seconds for a ten-line file", fastest([solve(queens(3))], 5)[0].seconds)
    for instance in (i for i in setup.instances if i.set == "paper" and i.name.endswith("segment")):
        paths = [replicated(instance.flatzinc(), copies) for copies in (1, 10)]
        once, tenfold = fastest(
            [solve(path, "-n", 1, *SAME_SEARCH, cores=1) for path in paths], setup.repeats
        )
        yield Figure(f"Seconds to the first solution of {instance.name}", once.seconds)
        yield Figure("The same problem ten times over, against once", tenfold.seconds / once.seconds)


def replicated(path: Path, copies: int) -> Path:
    """The problem several times over, under different names."""
    text = path.read_text()
    body, solve_item = text[: text.rindex("solve ")], text[text.rindex("solve ") :]
    names = set(re.findall(r"(?m)^(?:var|array|set|int|bool)\b[^:]*: *(\w+)", body))
    pieces = re.split(r"(\w+)", body)
    others = (
        "".join(f"c{copy}{word}" if word in names else word for word in pieces) for copy in range(1, copies)
    )
    copy = SCRATCH / f"{copies}-times.fzn"
    copy.write_text("".join([body, *others, solve_item]))
    return copy


SECTIONS: dict[str, Callable[[Setup], Iterator[Figure]]] = {
    "speed": speed_set,
    "mining": mining,
    "listing": listing,
    "costas": costas,
    "start": start_up,
}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=1, help="take the fastest of so many runs")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    setup = Setup(instances(given.corpus, only=given.only), given.repeats, given.output)
    figures = [figure for name in given.sections for figure in SECTIONS[name](setup)]
    header("Work", "Result")
    for figure in figures:
        row(*figure)
