"""bobpy check"""

import argparse

from bobpy.api.check import check_file
from bobpy.api.pipeline import Files, problem_of
from bobpy.cli import search_flags

#: As for any input that is at fault.
_WRONG = 2


def configure(parser: argparse.ArgumentParser) -> None:
    search_flags.add_problem(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a solver's output, with one solution or many")
    parser.epilog = """The exit status is 0 if every solution is valid, and 2 otherwise.

example:
  bobpy solve instances/golomb-8.fzn | bobpy check instances/golomb-8.fzn -"""


def run(arguments: argparse.Namespace) -> int:
    valid, verdict = check_file(problem_of(Files(arguments.file, arguments.data)), arguments.solution)
    print(verdict)
    return 0 if valid else _WRONG
