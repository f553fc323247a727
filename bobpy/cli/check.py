"""bobpy check"""

import argparse

from bobpy.api.check import completed, implied_objective
from bobpy.cli import search_flags
from bobpy.errors import InputError
from bobpy.formats.load import load
from bobpy.formats.solution import ClashError, read_solutions
from bobpy.formats.text import display_name

#: As for any input that is at fault.
_WRONG = 2


def configure(parser: argparse.ArgumentParser) -> None:
    search_flags.add_problem(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a solver's output, with one solution or many")
    parser.epilog = """The exit status is 0 if every solution is valid, and 2 otherwise.

example:
  bobpy solve instances/golomb-8.fzn | bobpy check instances/golomb-8.fzn -"""


def run(arguments: argparse.Namespace) -> int:
    problem, count = load(arguments.file, arguments.data), 0
    try:
        for line, given in read_solutions(arguments.solution, problem):
            missing = [o.name for o in problem.outputs if any(given[index] is None for index in o.variables)]
            try:
                outcome = f"it has no value for '{missing[0]}'" if missing else completed(problem, given)
            except InputError as error:
                raise error.located(display_name(arguments.solution), line) from None
            if isinstance(outcome, str):
                raise ClashError(outcome, line=line)
            count, last = count + 1, (given, outcome)
    except ClashError as error:
        print(f"invalid: solution {count + 1} (line {error.line}): {error.cause}")
        return _WRONG
    objective = implied_objective(problem, *last)
    print(
        f"valid: {count} solution{'s' * (count > 1)}"
        + ("" if objective is None else f", objective {objective}")
    )
    return 0
