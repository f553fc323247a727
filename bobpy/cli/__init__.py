"""The command line. Each subcommand is a module with `configure(parser)` and `run(arguments)`. Private."""

import argparse
import contextlib
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from bobpy import __version__
from bobpy.cli.terminal import warn
from bobpy.engines.dfs.loading import start_loading
from bobpy.errors import PLUGIN_PLACE, InputError, SolverError, unknown
from bobpy.runners.launch.handover import enter_working_folder
from bobpy.runners.ranks import failing_once, launched, leave

COMMANDS = {
    "solve": "solve a problem on all cores",
    "run": "run a Python program with bobpy in the place of CP-SAT",
    "launch": "start a search on an MPI or Slurm cluster, or print a script that does",
    "check": "verify a solution against its problem",
    "explain": "say which constraints conflict in a problem with no solution",
    "plot": "draw the load balance of one run, or compare several",
    "simulate": "predict a run on any number of cores",
    "features": "describe problems by 155 numbers",
    "convert": "write an XCSP instance as a MiniZinc model",
    "train": "build a knowledge base for --mode sunny",
    "evaluate": "cross-validate solver selectors on recorded runs",
    "register": "make 'minizinc --solver bobpy' work",
}


def main(argv: Sequence[str] | None = None) -> int:
    status = _run(list(sys.argv[1:] if argv is None else argv))
    if callable(status):  # A user's program, whose errors are not ours to reword.
        status()
        return 0
    if argv is None:
        leave(status)
    return status


def _run(words: list[str]) -> int | Callable[[], None]:
    try:
        enter_working_folder()
        if words[:1] == ["run"]:  # The streams are the program's.
            arguments = _parse(words)
            return arguments.run(arguments)
        _fill_missing_streams()
        is_solve = words[:1] == ["solve"] and not {"-h", "--help"}.intersection(words)
        if is_solve and launched()[0] == 1:  # The ranks of an MPI job load no engine themselves.
            start_loading()
        arguments = _parse(words)
        status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(str(error), 2)
    except SolverError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:
        _discard_output()
        return 0
    except OSError as error:
        _discard_output()
        return _fail(f"{error.filename or 'cannot go on'}: {error.strerror or error}", 1)
    except Exception as error:
        if os.environ.get("BOBPY_TRACEBACK"):
            raise
        return _fail(*_unexpected(error))


def _fill_missing_streams() -> None:
    """Python has None for a stream that the shell closed. In this order, each gets its own number back."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, errors="backslashreplace"))


def _unexpected(error: Exception) -> tuple[str, int]:
    """One line for an exception in a user's plug-in, which is bad input, or in our own code."""
    what = f"{type(error).__name__}: {error}"
    if places := [note for note in getattr(error, "__notes__", ()) if note.startswith(PLUGIN_PLACE)]:
        return f"{places[0].removeprefix(PLUGIN_PLACE)}: {what}", 2
    if isinstance(error, ImportError) and "failed to map segment" in str(error):
        return "out of memory", 1
    return f"internal error: {what}; please report it, with the output under BOBPY_TRACEBACK=1", 1


def _parse(words: list[str]) -> argparse.Namespace:
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise InputError(unknown("command", words[0], COMMANDS))
    parser = _Parser(
        "bobpy",
        description="Races search strategies on a constraint problem, on all your cores.",
        epilog="'bobpy COMMAND --help' lists a command's flags, with examples.",
    )
    parser.add_argument("--version", action="version", version=f"bobpy {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name in words[:1]:  # Only the chosen command pays for its imports.
            module = importlib.import_module(f"bobpy.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
            if name in ("launch", "run"):  # What follows their own words is not theirs to read.
                return command.parse_args(words[1:])
            return command.parse_intermixed_args(words[1:])
    return parser.parse_args(words)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        with _once(2):
            self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def _once(status: int) -> contextlib.AbstractContextManager[None]:
    """The ranks of an MPI job tell an error once."""
    return failing_once(status) if sys.argv[1:2] in (["solve"], ["run"]) else contextlib.nullcontext()


def _fail(message: str, status: int) -> int:
    with _once(status):
        warn(message)
    return status


def _discard_output() -> None:
    """Keep the interpreter from failing again when it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.__stdout__ or sys.stdout).fileno())
