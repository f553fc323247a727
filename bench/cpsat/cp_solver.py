"""`bobpy.CpSolver` on 2 cores beside CP-SAT with 2 workers, on fifteen programs; and the time to read a
model.
"""

import argparse
import random
import re
import time

from ortools.sat.python import cp_model

import bobpy
from bench.common.harness import SCRATCH, geometric_mean
from bench.cpsat.programs import PROGRAMS


def reading(terms: int) -> float:
    model, count = cp_model.CpModel(), terms // 100
    variables = [model.new_int_var(0, 9, f"x{at}") for at in range(count)]
    for row in range(terms // 5):
        model.add(sum((1 + at) * variables[(7 * row + 13 * at) % count] for at in range(5)) <= 100 + row % 7)
    model.export_to_file(path := str(SCRATCH / "model.pb"))
    start = time.perf_counter()
    bobpy.load(path)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN")
    parser.add_argument("--seconds", type=float, default=60)
    given, ratios = parser.parse_args(), []
    for program, (_, size) in PROGRAMS.items():
        if re.search(given.only, program.__name__):
            runs = []
            for solver in (cp_model.CpSolver(), bobpy.CpSolver()):
                # CP-SAT lists all solutions only with one worker.
                alone = program.__name__ == "all_queens" and not isinstance(solver, bobpy.CpSolver)
                solver.parameters.num_workers, solver.parameters.max_time_in_seconds = (
                    2 - alone,
                    given.seconds,
                )
                start = time.perf_counter()
                runs.append((program(solver, random.Random(1), size), time.perf_counter() - start))
            (theirs, base), (ours, seconds) = runs
            assert ours == theirs or {"FEASIBLE", "UNKNOWN"} & {ours[0], theirs[0]}, runs
            ratios.append(seconds / base)
            print(
                f"{program.__name__:20} CP-SAT {base:5.1f} s {theirs}; bobpy {seconds:5.1f} s {ours}",
                flush=True,
            )
    if ratios:
        print(f"{geometric_mean(ratios):.2f} of CP-SAT's time")
    print(
        *(f"{terms:,} terms are read in {reading(terms):.2f} s" for terms in (250_000, 1_000_000)), sep="\n"
    )
