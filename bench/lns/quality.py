"""The objective that `lns` reaches on the six models, against Gecode and CP-SAT with the same cores and time.

Gecode follows each model's search, with its own global constraints. CP-SAT is bobpy's strategy `cpsat` alone.
"""

import argparse
import re
import sys

from bench.common import gecode_library
from bench.common.harness import BOBPY, SCRATCH, timed
from bench.lns.models import OBJECTIVES, add_selection, chosen_models


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_selection(parser, seconds=30)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--evaluator", choices=("opencl", "numpy"), default="opencl")
    arguments = parser.parse_args()
    limits = ["-p", arguments.cores, "-t", round(1000 * arguments.seconds)]
    solvers = {
        "lns": [*BOBPY, "solve", "--strategies", "lns", "--lns", f"evaluator={arguments.evaluator}"],
        "Gecode": ["minizinc", "--solver", gecode_library.install(SCRATCH), "-i"],
        "CP-SAT": [*BOBPY, "solve", "--strategies", "cpsat"],
    }
    models, matched = chosen_models(arguments.only), {"Gecode": 0, "CP-SAT": 0}
    print(f"| Model | {' | '.join(solvers)} |\n|---|--:|--:|--:|")
    for name, path in models.items():
        variable, sign = OBJECTIVES[name]
        costs, cells = {}, []
        for solver, command in solvers.items():
            run = timed([*command, *limits, path], arguments.seconds + 60)
            if run.status != 0:
                sys.exit(f"{solver} failed on {name}: {run.err}")
            values = [int(value) for value in re.findall(rf"^{variable} = (-?\d+);", run.out, re.MULTILINE)]
            costs[solver] = sign * values[-1] if values else float("inf")
            cells.append(f"{values[-1]:,}{' (proved)' * run.closed}" if values else "none")
        for peer in matched:
            matched[peer] += costs["lns"] <= costs[peer]
        print(f"| {name} ({'min' if sign > 0 else 'max'}) | {' | '.join(cells)} |", flush=True)
    for peer, count in matched.items():
        print(f"lns matches or beats {peer} on {count} of {len(models)}")
