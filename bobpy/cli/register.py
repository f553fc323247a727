"""`bobpy register`: installs the solver configuration that MiniZinc needs."""

import argparse
from pathlib import Path

from bobpy.cli import solve
from bobpy.cli.flags import milliseconds
from bobpy.formats.minizinc import installation
from bobpy.formats.text import write_atomically, writing
from bobpy.run.options import MODE_NAMES
from bobpy.runners.transport import RUNNERS

_EXAMPLES = """\
examples:
  bobpy register
  minizinc --solver bobpy -p 2 model.mzn data.dzn

Run it again after you upgrade or move bobpy. To undo it, delete the file that it names.
"""
#: MiniZinc could not read what these flags print.
_NOT_FOR_MINIZINC = ("--help", "--count", "--json", "--show-schedule")
#: The flags that `Options` checks, and not the parser. The first choice stands for a default of None.
_CHOICES = {"mode": MODE_NAMES, "runner": tuple(RUNNERS)}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "--folder",
        type=Path,
        help="write bobpy.msc here, for MZN_SOLVER_PATH (default: where MiniZinc keeps your solvers)",
    )


def run(arguments: argparse.Namespace) -> int:
    target = (arguments.folder or installation.user_solver_folder()) / "bobpy.msc"
    text = installation.configuration(installation.bobpy_script(), _extra_flags())
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, text)
    print(f"Wrote {target}")
    return 0


def _extra_flags() -> list[list[str]]:
    """The flags of `bobpy solve` beyond the standard ones, as MiniZinc wants them described."""
    parser = argparse.ArgumentParser()
    solve.configure(parser)
    return [
        [action.option_strings[-1], _description(action, group.title), *_type_and_default(action)]
        for group in parser._action_groups
        for action in group._group_actions
        if action.option_strings
        and action.help != argparse.SUPPRESS
        and set(action.option_strings).isdisjoint((*_NOT_FOR_MINIZINC, *installation.STANDARD_FLAGS))
    ]


def _description(action: argparse.Action, heading: str | None) -> str:
    """MiniZinc shows neither the form of the value, such as MS, nor a heading such as "with --mode sunny"."""
    condition = heading if heading and heading.startswith("with ") else None
    start = ", ".join(map(str, filter(None, (action.metavar, condition))))
    text = (action.help or "") % vars(action)
    return f"{start}: {text}" if start else text


def _type_and_default(action: argparse.Action) -> tuple[str, str]:
    """The default is the text that the flag would take. A flag with no fixed one is an empty string."""
    if action.nargs == 0:
        return "bool", "false"
    if action.type is milliseconds:
        return "int", str(round(1000 * action.default))
    if choices := action.choices or _CHOICES.get(action.dest):
        return ":".join(["opt", *choices]), action.default or next(iter(choices))
    return "string", "" if action.default is None else str(action.default)
