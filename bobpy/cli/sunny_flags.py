"""The flags of `bobpy solve --mode sunny`."""

import argparse
from typing import Any

from bobpy.cli.flags import at_least, natural
from bobpy.errors import InputError
from bobpy.run.options import SELECTOR_NAMES

#: The flags that become `Options.sunny`.
_SETTINGS = ("selector", "neighbours", "backup", "presolve", "wait", "restart", "extractor")


def configure(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("with --mode sunny").add_argument
    flag("--kb", metavar="FILE", help="a knowledge base from 'bobpy train' (default: bobpy's own)")
    flag("--selector", metavar="S", help=f"{', '.join(SELECTOR_NAMES)} (default: sunny)")
    flag("-k", "--neighbours", type=at_least(1), metavar="K", help="(default: the root of the number known)")
    flag(
        "--backup", metavar="MEMBER", help="gets the time of unsolved neighbours (default: the best overall)"
    )
    flag(
        "--presolve", type=_turns, metavar="MEMBER=MS,...", help="turns to run while the schedule is computed"
    )
    flag(
        "--wait",
        type=_thresholds,
        metavar="[MEMBER=]MS,...",
        help="do not interrupt a member that found a solution in the last MS milliseconds",
    )
    flag(
        "--restart",
        type=_thresholds,
        metavar="[MEMBER=]MS,...",
        help="restart a solver with the best bound once it has found nothing for so long",
    )
    flag("--extractor", metavar="FILE.py", help="compute features with this file's extract(problem)")
    flag("--show-schedule", action="store_true", help="print the schedule and the neighbours, and stop")


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Options`."""
    settings = {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
    given = [*settings, *(["show-schedule"] if arguments.show_schedule else [])]
    if given and arguments.mode != "sunny":
        raise InputError(f"--{given[0]} needs --mode sunny")
    return {"kb": arguments.kb, "sunny": settings}


def _named_times(text: str) -> list[tuple[str, float]]:
    parts = [part.rpartition("=") for part in text.split(",")]
    return [(name.strip(), natural(time) / 1000) for name, _, time in parts]


def _turns(text: str) -> list[tuple[str, float]]:
    if not all("=" in part for part in text.split(",")):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of turns such as model=200,cpsat=1000")
    return _named_times(text)


def _thresholds(text: str) -> dict[str, float]:
    return dict(_named_times(text))
