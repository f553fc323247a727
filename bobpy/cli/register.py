"""`bobpy register`: installs the solver configuration that MiniZinc needs."""

import argparse
from pathlib import Path

from bobpy.api.registration import is_standard, register
from bobpy.cli import solve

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
    print(f"Wrote {register(arguments.folder, _extra_flags())}")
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
        and set(action.option_strings).isdisjoint(_NOT_FOR_MINIZINC)
        and not is_standard(list(action.option_strings))
    ]


def _type_and_default(action: argparse.Action) -> tuple[str, str]:
    if action.nargs == 0:
        return "bool", "false"
    kind = ":".join(["opt", *action.choices]) if action.choices else "string"
    return kind, "" if action.default is None else str(action.default)
