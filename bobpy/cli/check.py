"""bobpy check"""

import argparse

from bobpy.cli import flags
from bobpy.errors import InputError
from bobpy.formats.assignment import ClashError
from bobpy.formats.solution import Answer, claim_of, claims_about, read_answers
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem
from bobpy.run.preparation import Files, problem_of
from bobpy.run.verification import BrokenError, confirmed_reading, implied_objective

#: As for any input that is at fault.
_WRONG = 2
_MOST_SHOWN = 5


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
    """Whether every solution in the file is valid, and words that say so or name the faults of the first."""
    count, claims = 0, claims_about(problem)
    try:
        for answer in read_answers(path, problem):
            try:
                claim = claim_of(answer, claims)
                with answer.locating():
                    claim, whole = confirmed_reading(claim)
            except InputError as error:
                if faults := _faults(problem, answer, isinstance(error, BrokenError)):
                    raise ClashError(faults, line=answer.line) from None
                raise
            count += 1
    except ClashError as error:
        return False, f"invalid: solution {count + 1} (line {error.line}): {error.cause}"
    objective = implied_objective(claim.problem, claim.values, whole)
    worth = (
        f", objective {claim.problem.objective_as_written(objective)}" if isinstance(objective, int) else ""
    )
    return True, f"valid: {count} solution{'s' * (count > 1)}{worth}"


def _faults(problem: Problem, answer: Answer, is_broken: bool) -> str | None:
    from bobpy.run.diagnosis import diagnosis, wrong_definition

    try:
        faults = diagnosis(problem, answer)
    except InputError:  # It is no answer to this model, and the first error says why.
        return None
    if isinstance(faults, str):
        return faults
    if not faults:
        return wrong_definition(problem, answer) if is_broken and problem.minizinc else None
    lines = [f"it breaks {len(faults)} constraint{'s' * (len(faults) > 1)}", *map(str, faults[:_MOST_SHOWN])]
    return "\n  ".join(lines + [f"and {len(faults) - _MOST_SHOWN} more"] * (len(faults) > _MOST_SHOWN))
