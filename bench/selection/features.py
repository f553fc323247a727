"""Times feature extraction against reading, in processor seconds on one core, and checks every value.

python -m bench features CORPUS [--every N] [--static]     CORPUS holds FlatZinc files, at any depth
"""

import argparse
import math
import time
from pathlib import Path
from statistics import linear_regression, median

from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.load import load
from bobpy.selection.features import GROUPS, MISSING, extract, modules_of

LINEAR = [group for group in GROUPS if group not in ("graphs", "dynamic")]
#: Below this reading time, the fixed cost of some hundred NumPy calls is all that is measured.
SMALL = 0.01


def timed(function, *args):
    start = time.process_time()
    result = function(*args)
    return result, time.process_time() - start


def corpus(files: list[Path], static: bool) -> None:
    rows, missing = [], dict.fromkeys(("gr_avg_deg_vg", "gr_avg_diam_vg", "gr_avg_clust_cg", "dy_nodes"), 0)
    print(f"{'file':52} constraints    read  static  graphs dynamic")
    for file in files:
        problem, reading = timed(load, file)
        features, linear = timed(extract, problem, LINEAR)
        times = [reading, linear]
        for group in () if static else ("graphs", "dynamic"):
            found, seconds = timed(extract, problem, [group])
            features |= found
            times.append(seconds)
        assert all(map(math.isfinite, features.values())) and (static or len(features) == 155), file
        for name in missing:
            missing[name] += features.get(name) == MISSING
        rows.append(times)
        print(f"{file.name[:52]:52} {len(problem.constraints):11}", *(f"{t:7.3f}" for t in times), flush=True)
    ratios = [row[1] / row[0] for row in rows if row[0] >= SMALL] or [math.nan]
    slower = [row[1] for row in rows if row[1] > row[0]]
    print(f"\n{len(rows)} files, every value finite")
    print(f"static / reading: {sum(row[1] for row in rows) / sum(row[0] for row in rows):.2f} in total")
    print(f"  on files that take {SMALL} s to read: median {median(ratios):.2f}, most {max(ratios):.2f}")
    print(f"  above 1 on {len(slower)} files, where static takes at most {max(slower, default=0):.4f} s")
    if not static:
        totals = [sum(row) for row in rows]
        print(f"all 155, with reading: median {median(totals):.2f} s, most {max(totals):.2f} s")
        print(
            f"longest graphs {max(row[2] for row in rows):.2f} s, dynamic {max(row[3] for row in rows):.2f} s"
        )
        print("files with -1 for", ", ".join(f"{name}: {count}" for name, count in missing.items()))


def growth() -> None:
    sizes, times = [10_000 << doubling for doubling in range(5)], []
    for size in sizes:
        lines = [f"var 0..{2 + at % 50}: x{at};" for at in range(size)]
        lines += [f"constraint int_plus(x{at}, x{at * 7 % size}, x{at * 31 % size});" for at in range(size)]
        problem = parse("\n".join(lines) + "solve minimize x1;")
        times.append(min(timed(extract, problem, LINEAR)[1] for _ in range(3)))
        print(f"{size} variables and constraints: {times[-1]:.3f} s", flush=True)
    slope = linear_regression(list(map(math.log, sizes)), list(map(math.log, times))).slope
    print(f"static time grows as size to the power {slope:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth file")
    parser.add_argument("--static", action="store_true", help="leave out the graphs and the search")
    arguments = parser.parse_args()
    modules_of(LINEAR if arguments.static else GROUPS)
    corpus(sorted(arguments.corpus.rglob("*.fzn*"))[:: arguments.every], arguments.static)
    growth()
