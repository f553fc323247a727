"""Has MiniZinc evaluate an output item, for one solution after another."""

import contextlib
import os
import subprocess
import tempfile
import weakref
from pathlib import Path

from bobpy.errors import InputError
from bobpy.formats.minizinc import installation

_END = "bobpy: the solution ends here"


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
