"""Prints solutions as a MiniZinc model's output item says."""

import contextlib
import errno
import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from bobpy.errors import InputError
from bobpy.formats.minizinc import installation
from bobpy.model.problem import Problem

_END = "bobpy: the solution ends here"


@contextlib.contextmanager
def model_output(problem: Problem) -> Iterator[TextIO]:
    """A stream for the FlatZinc protocol. What is flushed to it reaches standard output in the model's form.

    For a problem that has no output model, this is standard output itself.
    """
    if problem.output_model is None:
        yield sys.stdout
        return
    with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch, _standard_output() as target:
        specification, complaints = Path(scratch, "output.ozn"), Path(scratch, "errors")
        specification.write_text(problem.output_model, encoding="utf-8")
        with complaints.open("wb") as errors:
            # In sessions of their own these outlive Ctrl-C, and end when their input does.
            command = [installation.executable(), "--ozn-file", str(specification)]
            printer = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, start_new_session=True
            )
            # MiniZinc ignores a full disk; cat reports it. A thread would keep workers from being forked.
            relay = subprocess.Popen(
                [shutil.which("cat") or "/bin/cat"],
                stdin=printer.stdout,
                stdout=target,
                stderr=errors,
                start_new_session=True,
            )
        assert printer.stdin is not None and printer.stdout is not None
        printer.stdout.close()
        stream = io.TextIOWrapper(printer.stdin, encoding="utf-8")
        try:
            yield stream
        except BrokenPipeError:
            pass  # The printer has ended, and its status says why.
        finally:
            with contextlib.suppress(BrokenPipeError):
                stream.close()
            status, relay_status = printer.wait(), relay.wait()
        said = complaints.read_text(encoding="utf-8", errors="replace").replace(str(specification), "output")
    if relay_status == -signal.SIGPIPE:
        raise BrokenPipeError
    cause = " ".join(said.split())[:300] or f"exit status {relay_status or status}"
    if relay_status:
        raise OSError(errno.EIO, cause.rpartition(": ")[2], "standard output")
    if status:
        raise InputError(f"MiniZinc could not print a solution: {cause}", problem.source)
    sys.stderr.write(said)


@contextlib.contextmanager
def _standard_output() -> Iterator[int]:
    """A descriptor whose bytes reach `sys.stdout`: at the end, if that has no descriptor of its own."""
    sys.stdout.flush()
    try:
        descriptor = sys.stdout.fileno()
    except io.UnsupportedOperation:
        descriptor = None
    if descriptor is not None:
        yield descriptor
        return
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as spool:
        try:
            yield spool.fileno()
        finally:
            spool.seek(0)
            sys.stdout.writelines(spool)


class Printer:
    """Its process lasts until it is closed or collected."""

    def __init__(self, output_model: str, source: str) -> None:
        self._folder, self._source = tempfile.TemporaryDirectory(prefix="bobpy-"), source
        path, self._complaints = Path(self._folder.name, "output.ozn"), Path(self._folder.name, "errors")
        path.write_text(output_model, encoding="utf-8")
        command = [installation.executable(), "--ozn-file", str(path), "--non-unique", "--soln-sep", _END]
        with self._complaints.open("wb") as errors:
            # In a session of its own it outlives Ctrl-C, after which the best solution is still to be shown.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                start_new_session=True,
                encoding="utf-8",
                errors="replace",
            )
        self.close = weakref.finalize(self, _end, self._process, self._folder, os.getpid())

    def render(self, solution: str) -> str:
        """`solution` is in FlatZinc's form, with its separator."""
        ours, theirs, lines = self._process.stdin, self._process.stdout, list[str]()
        assert ours is not None and theirs is not None
        with contextlib.suppress(BrokenPipeError):
            ours.write(solution)
            ours.flush()
        for line in iter(theirs.readline, ""):
            if line == f"{_END}\n":
                return "".join(lines)
            lines.append(line)
        said = " ".join(self._complaints.read_text(encoding="utf-8", errors="replace").split())[-300:]
        raise InputError(f"MiniZinc could not print a solution: {said}", self._source)


def _end(process: subprocess.Popen[str], folder: tempfile.TemporaryDirectory[str], owner: int) -> None:
    if os.getpid() == owner:  # A forked worker may hold the pipe open, so closing it would not do.
        process.kill()
        with contextlib.suppress(OSError):
            process.communicate()
        folder.cleanup()
