"""Random models with decimals and float objectives, against brute force in fractions.

Half have ordinary numbers: prices, rates, thirds, averages and large fixed costs. Half mix magnitudes from
1e-20 to 1e12. The MiniZinc models are flattened by the `minizinc` on PATH. A refusal must name its place.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.support.decimal_models import FlatZincModel, MiniZincModel, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minizinc", type=int, default=2000, help="how many MiniZinc models")
    parser.add_argument("--flatzinc", type=int, default=2000, help="how many FlatZinc files, text and JSON")
    parser.add_argument("--seed", type=int, default=0, help="that of the first model")
    given = parser.parse_args()
    wrong = 0
    with tempfile.TemporaryDirectory() as folder:
        for generator, count in ((MiniZincModel, given.minizinc), (FlatZincModel, given.flatzinc)):
            tallies: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
            for seed in range(given.seed, given.seed + count):
                ordinary = seed % 2 == 0
                outcome = verdict(generator(seed, ordinary).case(), Path(folder))
                if outcome not in ("right", "refused"):
                    print(f"{generator.__name__}({seed}, {ordinary}): {outcome}", flush=True)
                    outcome, wrong = (
                        "without a place" if outcome.startswith("refused") else "wrong",
                        wrong + 1,
                    )
                tallies[ordinary][outcome] += 1
            for ordinary, tally in tallies.items():
                print(generator.__name__, "ordinary" if ordinary else "mixed", dict(tally), flush=True)
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
