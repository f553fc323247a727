"""The six models that the benchmarks of large neighbourhood search share."""

import argparse
import re
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "instances" / "lns"
#: Each model's objective variable, and 1 if it is minimised or -1 if maximised.
OBJECTIVES = {
    "colouring": ("contrast", -1),
    "transportation": ("cost", 1),
    "tsp": ("distance", 1),
    "knapsack01": ("profit", -1),
    "coins": ("spread", 1),
    "qap": ("cost", 1),
}


def add_selection(parser: argparse.ArgumentParser, seconds: float) -> None:
    parser.add_argument("--only", default="", metavar="PATTERN", help="take the models whose names match")
    parser.add_argument("--seconds", type=float, default=seconds, help=f"for each run (default: {seconds})")


def chosen_models(only: str) -> dict[str, Path]:
    return {name: FOLDER / f"{name}.mzn" for name in OBJECTIVES if re.search(only, name)}
