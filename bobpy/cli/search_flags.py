"""The flags that `solve` and `simulate` share."""

import argparse
from typing import Any

from bobpy.api.options import MODE_NAMES
from bobpy.api.pipeline import Files
from bobpy.api.portfolio import BUILT_IN


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="MiniZinc, FlatZinc, XCSP or a CP-SAT model; - is standard input"
    )
    parser.add_argument("data", metavar="DATA", nargs="*", help="data files of a MiniZinc model")


def files(arguments: argparse.Namespace) -> Files:
    return Files(arguments.file, arguments.data, as_text=not arguments.json)


def add_portfolio(group: Any) -> None:
    group.add_argument(
        "--strategies",
        metavar="S",
        help="'default', how many tree strategies, a .toml or .py file, or names with commas: "
        + ", ".join(BUILT_IN),
    )
    group.add_argument("--mode", default="auto", metavar="M", help=f"{', '.join(MODE_NAMES)} (default: auto)")
    group.add_argument(
        "--alpha",
        type=_alpha,
        metavar="PERCENT|auto",
        help="split only subtrees with more than this share of unassigned variables, or by measured time",
    )
    group.add_argument(
        "-r", "--random-seed", type=int, default=0, metavar="SEED", help="seed the random choices"
    )


def portfolio_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "strategies": arguments.strategies,
        "mode": arguments.mode,
        "alpha": arguments.alpha,
        "seed": arguments.random_seed,
    }


def _alpha(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a percentage nor 'auto'") from None
