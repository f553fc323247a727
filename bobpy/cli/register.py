"""`bobpy register`: installs the solver configuration that MiniZinc needs."""

import argparse
from pathlib import Path

from bobpy.cli import solve
from bobpy.formats.minizinc import installation
from bobpy.formats.text import write_atomically, writing

_EXAMPLES = """\
examples:
  bobpy register
  minizinc --solver bobpy -p 2 model.mzn data.dzn

Run it again after you upgrade or move bobpy. To undo it, delete the file that it names.
"""
#: MiniZinc could not read what these flags print.
_NOT_FOR_MINIZINC = ("--help", "--count", "--json")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "--folder",
        type=Path,
        help="write bobpy.msc here, for MZN_SOLVER_PATH (default: where MiniZinc keeps your solvers)",
    )


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder or installation.user_solver_folder()
    text = installation.configuration(installation.bobpy_script(), _extra_flags())
    target = folder / "bobpy.msc"
    with writing(target):
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(target, text)
    print(f"Wrote {target}")
    return 0


def _extra_flags() -> list[list[str]]:
    """The flags of `bobpy solve` beyond the standard ones, as MiniZinc wants them described."""
    parser = argparse.ArgumentParser()
    solve.configure(parser)
    return [
        [action.option_strings[-1], (action.help or "") % vars(action), *_type_and_default(action)]
        for action in parser._actions
        if action.option_strings
        and action.help != argparse.SUPPRESS
        and set(action.option_strings).isdisjoint((*installation.STANDARD_FLAGS, *_NOT_FOR_MINIZINC))
    ]


def _type_and_default(action: argparse.Action) -> tuple[str, str]:
    if action.nargs == 0:
        return "bool", "false"
    kind = ":".join(["opt", *action.choices]) if action.choices else "string"
    return kind, "" if action.default is None else str(action.default)
