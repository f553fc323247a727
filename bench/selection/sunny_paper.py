"""Replays the selectors on the runs behind the sunny-cp2 paper, and times the evaluation and one selection.

python -m bench sunny-paper FOLDER [--split family]     FOLDER holds runs.txt.gz and features.txt.gz
"""

import argparse
import time

import numpy as np

from bobpy.cli.evaluate import as_text
from bobpy.selection.evaluation import SPLITS, Trial, evaluate
from bobpy.selection.importers import read_records
from bobpy.selection.metrics import Table
from bobpy.selection.selectors import SELECTORS, backup_of, fit

K = 70


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--split", choices=SPLITS, default="random")
    parser.add_argument("--selectors", default=",".join(SELECTORS))
    arguments = parser.parse_args()
    selectors = arguments.selectors.split(",")
    start = time.perf_counter()
    base = read_records([arguments.folder])
    for evaluation in evaluate(base, Trial(selectors, split=arguments.split, k=K), print):
        print(as_text(evaluation), end="\n\n", flush=True)
    print(f"reading and evaluating took {time.perf_counter() - start:.0f} s")
    for optimising in (False, True):
        whole = Table.of(base, base.of_kind(optimising))
        new = np.arange(0, len(whole.instances), 50)
        known = whole.rows(np.setdiff1d(np.arange(len(whole.instances)), new))
        for name in selectors:
            start = time.perf_counter()
            selector = fit(name, known, K, backup_of(known, None))
            fitting, times = time.perf_counter() - start, []
            for row in new:
                start = time.perf_counter()
                next(selector.advise(whole.features[[row]])).lanes(2)
                times.append(1000 * (time.perf_counter() - start))
            print(
                f"{name} on {'COPs' if optimising else 'CSPs'}: fitting {1000 * fitting:.0f} ms, "
                f"one selection {np.median(times):.1f} ms (median), {max(times):.1f} ms (most)",
                flush=True,
            )
