"""bobpy run"""

import argparse
import os
from collections.abc import Callable
from typing import Any

from bobpy.cli import flags
from bobpy.cli.main_program import MainProgram
from bobpy.errors import InputError
from bobpy.run.options import Options
from bobpy.run.portfolio import resolve
from bobpy.runners.ranks import on_leading_rank

_EXAMPLES = """A flag applies to each solve, and prevails over the program's own CP-SAT parameters.

examples:
  bobpy run schedule.py week.csv
  bobpy run --checkpoint saved -t 60000 -m planner --site north
  mpiexec -n 4 bobpy run --runner mpi schedule.py week.csv"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTIONS] (SCRIPT | -m MODULE) [ARGUMENTS]"
    parser.epilog = _EXAMPLES
    parser.add_argument("-m", dest="is_module", action="store_true", help="run a module, as python -m does")
    parser.add_argument(
        "program", nargs=argparse.REMAINDER, metavar="SCRIPT", help="the words after it are its own"
    )

    search = parser.add_argument_group("how to search")
    flags.add_search(search)
    search.add_argument("--kb", metavar="FILE", help="the knowledge base of --mode sunny")
    limits = flags.add_limits(parser)
    parser.set_defaults(random_seed=None, deterministic=None, verify=None, silence_limit=None)
    limits("--checkpoint", metavar="FOLDER", help="save each model's search there, and resume it from there")
    limits("--trace", metavar="FILE", help="record the last solve, for 'bobpy plot'")


def run(arguments: argparse.Namespace) -> Callable[[], None]:
    """Returns the program, for the caller to run: its errors and its exit status are its own."""
    name, *words = program_words(arguments)
    options = _options(arguments)
    Options.of(options)

    def prepare() -> Callable[[], None]:
        from bobpy.api.replacement import replace_cp_solver

        program = MainProgram(name, words, arguments.is_module)
        if arguments.strategies not in (None, "default"):  # Read now, as the program may change its folder.
            options["strategies"] = resolve(arguments.strategies)
        replace_cp_solver(**options)
        return program.run

    return on_leading_rank(prepare, arguments.runner, arguments.cores)


def program_words(arguments: argparse.Namespace) -> list[str]:
    words = arguments.program[1:] if arguments.program[:1] == ["--"] else arguments.program
    if not words:
        raise InputError("usage: bobpy run [OPTIONS] (SCRIPT | -m MODULE) [ARGUMENTS]")
    return words


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only those that were given, so that the program's parameters decide the rest."""
    options = flags.search_options(arguments)
    # In full, as the program may change its working folder.
    options["trace"] = arguments.trace and os.path.abspath(arguments.trace)
    options["kb"] = arguments.kb and os.path.abspath(arguments.kb)
    if arguments.checkpoint is not None:
        if os.path.isfile(arguments.checkpoint):
            raise InputError(
                "--checkpoint needs a folder, as a program may solve several models", arguments.checkpoint
            )
        options["checkpoint"] = os.path.abspath(arguments.checkpoint) + os.sep
    return {name: value for name, value in options.items() if value is not None}
