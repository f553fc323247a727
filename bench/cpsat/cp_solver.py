"""`bobpy.CpSolver` beside `cp_model.CpSolver` with 8 workers, on fifteen programs and the same cores."""

import argparse
import random
import re
import time

from ortools.sat.python import cp_model

import bobpy
from bench.common.harness import geometric_mean, is_set_aside
from bench.cpsat.programs import PROGRAMS


def timed_run(solver, program, size: int, seconds: float) -> tuple[float, tuple]:
    solver.parameters.max_time_in_seconds = seconds
    if not isinstance(solver, bobpy.CpSolver):  # CP-SAT lists all solutions only with one worker.
        solver.parameters.num_workers = 1 if program.__name__ == "all_queens" else 8
    start = time.perf_counter()
    outcome = program(solver, random.Random(1), size)
    return time.perf_counter() - start, outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--repeats", type=int, default=1, help="take the median of so many runs")
    parser.add_argument("--tuning", action="store_true", help="leave out the programs that are set aside")
    given, ratios = parser.parse_args(), {False: [], True: []}
    for program, (_, size) in PROGRAMS.items():
        aside = is_set_aside(program.__name__)
        if not re.search(given.only, program.__name__) or (aside and given.tuning):
            continue
        rounds = [
            [timed_run(kind(), program, size, given.seconds) for kind in (cp_model.CpSolver, bobpy.CpSolver)]
            for _ in range(given.repeats)
        ]
        (base, theirs), (seconds, ours) = (sorted(runs)[len(runs) // 2] for runs in zip(*rounds))
        assert ours == theirs or {"FEASIBLE", "UNKNOWN"} & {ours[0], theirs[0]}, rounds
        ratios[aside].append(seconds / base)
        name = program.__name__ + " (set aside)" * aside
        print(f"{name:30} CP-SAT {base:5.2f} s {theirs}; bobpy {seconds:5.2f} s {ours}", flush=True)
    for name, part in (("tuned on", ratios[False]), ("set aside", ratios[True])):
        if part:
            print(
                f"{name} ({len(part)}): {geometric_mean(part):.2f} of CP-SAT's time, at worst {max(part):.2f}"
            )
