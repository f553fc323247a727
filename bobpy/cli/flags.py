"""The flags that several subcommands share, and the types of flags' values."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from bobpy.run.options import MODE_NAMES
from bobpy.run.portfolio import BUILT_IN
from bobpy.run.preparation import Files
from bobpy.search.engine import SILENCE_LIMIT

_CORES_HELP = "workers (default: all usable or free cores; under MPI, 1 a rank, and auto takes its share)"
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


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


def add_search(group: Any) -> None:
    how = group.add_argument
    how("-p", "--cores", type=_cores, metavar="P|auto", help=_CORES_HELP)
    add_portfolio(group)
    how("--runner", metavar="R", help="process (default), thread, mpi or ray")
    how("--deterministic", action="store_true", help="give the same solutions and node count on every run")
    how("--verify", action="store_true", help="when enumerating, check every solution and not a sample")


def add_limits(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns what adds a further flag to their group."""
    limits = parser.add_argument_group("limits and files").add_argument
    limits("-t", "--time-limit", type=natural, metavar="MS", help="stop after so many ms; 0 means never")
    limits("--gap", metavar="G", help="stop when the bound is this near to the objective, as in 1%% or 5")
    limits("--memory-limit", type=size, metavar="SIZE", help="replace a worker above it, as in 2G")
    silence = f"give up a worker or rank silent for so long (default: {1000 * SILENCE_LIMIT:.0f})"
    limits("--silence-limit", type=milliseconds, default=SILENCE_LIMIT, metavar="MS", help=silence)
    return limits


def search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options from the flags of `add_search` and `add_limits`."""
    same = ("cores", "runner", "deterministic", "verify", "gap", "memory_limit", "silence_limit")
    options = portfolio_options(arguments) | {name: getattr(arguments, name) for name in same}
    return options | {"time_limit": seconds(arguments.time_limit)}


def _cores(text: str) -> int | str:
    return text if text == "auto" else natural(text)


def _alpha(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a percentage nor 'auto'") from None


def at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"\d{1,18}", text.strip()) or int(text) < least:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {least} or more")
        return int(text)

    return parse


natural = at_least(0)


def milliseconds(text: str) -> float:
    """As seconds."""
    return at_least(1)(text) / 1000


def size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)(?:i?b)?", text.strip().lower(), re.ASCII)
    amount = int(float(match[1]) * _UNITS[match[2]]) if match else 0
    if amount < _UNITS["m"]:
        raise argparse.ArgumentTypeError(f"'{text}' is not a size of at least 1M, such as 500M or 2G")
    return amount


def setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, the value being TOML or else plain text."""
    import tomllib

    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def seconds(time_limit: int | None) -> float | None:
    """From -t, where 0 means never."""
    return time_limit / 1000 if time_limit else None
