"""Tells whether tuning constants make a difference, by runs with other values beside runs with today's.

A change names a package that has a tuning.py, and new values: 'scheduler.modes: SHARPNESS = 1; WINDOW = 0.3'.
Today's values run twice, and the second run shows the noise. The families that are set aside are left out.
"""

import random
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from math import log, sqrt
from statistics import stdev
from typing import NamedTuple

from bench.common.answers import as_cost, read_json_answer
from bench.common.harness import Instance, arguments, geometric_mean, instances, one_per_family

#: The values are replaced before any module that uses them is imported.
WITH_CHANGE = """
import sys, types
from pathlib import Path
import bobpy
package, _, values = sys.argv.pop(1).partition(":")
if package:
    name = f"bobpy.{package}.tuning"
    assert name not in sys.modules
    module = sys.modules[name] = types.ModuleType(name)
    exec(Path(*bobpy.__path__, *package.split("."), "tuning.py").read_text(), vars(module))
    known = set(vars(module))
    exec(values.strip(), vars(module))
    assert set(vars(module)) == known, "no such constant"
from bobpy.cli import main
main()
"""


class Measurement(NamedTuple):
    seconds: float
    closed: bool
    cost: float


def run(instance: Instance, change: str, given) -> Measurement:
    words = [*shlex.split(given.command), instance.flatzinc(), "--json", "-t", round(1000 * given.seconds)]
    command = [sys.executable, "-c", WITH_CHANGE, change, *map(str, words)]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    answer, numbers = read_json_answer(output, instance.goal)
    cost = as_cost(instance, answer.objective)
    return Measurement(min(numbers["solveTime"], given.seconds), answer.closed, cost)


def report(change: str, pairs: list[tuple[Measurement, Measurement]]) -> None:
    ratios = [new.seconds / old.seconds for old, new in pairs if old.closed or new.closed]
    better, worse = (
        sum(new.cost < old.cost for old, new in pairs),
        sum(new.cost > old.cost for old, new in pairs),
    )
    print(f"{change or 'no change'}: objective better on {better}, worse on {worse}", end="")
    if len(ratios) > 1:
        error = stdev(map(log, ratios)) / sqrt(len(ratios))
        print(f"; time {geometric_mean(ratios):.2f} ± {error:.2f} on {len(ratios)}", end="")
        print(f", from {min(ratios):.2f} to {max(ratios):.2f}", end="")
    print()


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("changes", nargs="+", metavar="CHANGE")
    parser.add_argument("--command", default="solve -p 2", help="the subcommand and its flags")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--open", action="store_true", help="take hard optimisation problems, not easy ones")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    given = parser.parse_args()
    tuning = [i for i in instances(given.corpus, only=given.only) if not i.set_aside]
    hard = (i for i in tuning if i.set == "hard" and i.goal != "sat")
    easy = (i for i in tuning if i.status in ("optimal", "sat", "unsat") and 0.3 <= i.gecode_seconds <= 8)
    field, changes = one_per_family(hard) if given.open else list(easy), ["", "", *given.changes]

    def measure(instance: Instance) -> list[Measurement]:
        # The first run on an instance tends to be slower.
        order = random.Random(instance.name).sample(range(len(changes)), len(changes))
        runs = [result for _, result in sorted((at, run(instance, changes[at], given)) for at in order)]
        print(
            f"{instance.name:44}",
            *(f"{r.seconds:.2f}" if r.closed else f"({r.cost})" for r in runs),
            flush=True,
        )
        return runs

    with ThreadPoolExecutor(given.jobs) as pool:
        rows = list(pool.map(measure, field))
    for at, change in enumerate(changes[1:], 1):
        report(change, [(row[0], row[at]) for row in rows])
