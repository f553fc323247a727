"""bobpy check"""

import argparse

from bobpy.cli import flags
from bobpy.errors import InputError
from bobpy.formats.assignment import ClashError
from bobpy.formats.solution import read_solutions
from bobpy.formats.text import FilePath, display_name
from bobpy.model.problem import Problem
from bobpy.run.preparation import Files, problem_of
from bobpy.run.verification import (
    confirmed_reading,
    implied_objective,
)

#: As for any input that is at fault.
_WRONG = 2


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a solver's output, with one solution or many")
    parser.epilog = """The exit status is 0 if every solution is valid, and 2 otherwise.

example:
  bobpy solve instances/golomb-8.fzn | bobpy check instances/golomb-8.fzn -"""


def run(arguments: argparse.Namespace) -> int:
    valid, verdict = check_file(problem_of(Files(arguments.file, arguments.data)), arguments.solution)
    print(verdict)
    return 0 if valid else _WRONG


def check_file(problem: Problem, path: FilePath) -> tuple[bool, str]:
    """Whether every solution in the file is valid, and a line that says so or names the first fault."""
    count = 0
    try:
        for claim in read_solutions(path, problem):
            try:
                claim, whole = confirmed_reading(claim)
            except InputError as error:
                raise type(error)(error.cause, display_name(path), claim.line) from None
            count += 1
    except ClashError as error:
        return False, f"invalid: solution {count + 1} (line {error.line}): {error.cause}"
    objective = implied_objective(claim.problem, claim.values, whole)
    worth = (
        f", objective {claim.problem.objective_as_written(objective)}" if isinstance(objective, int) else ""
    )
    return True, f"valid: {count} solution{'s' * (count > 1)}{worth}"
