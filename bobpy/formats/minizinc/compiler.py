"""Flattens a MiniZinc model with bobpy's library."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.minizinc import installation
from bobpy.formats.overwriting import absolute
from bobpy.formats.text import FilePath, display_name, read_text, suffix_of
from bobpy.model.problem import Constraint, Problem

_GAP = r"\s++|%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)"
# Comments and strings are matched too, so that an include inside one is passed over.
_INCLUDE = re.compile(rf'{_GAP}|"(?:[^"\\\n]|\\.)*+"?|\binclude(?:{_GAP})*+"([^"\n]++)"')


def compile_model(path: FilePath, data: Sequence[FilePath] = ()) -> Problem:
    """MiniZinc's warnings and the model's `trace` calls go to standard error."""
    name = display_name(path)
    with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch:
        folder = Path(os.path.realpath(scratch))
        sources = _Sources(folder / "sources")
        files = [sources.add(file) for file in (path, *data)]
        solver, flat, output = folder / "bobpy.msc", folder / "flat.fzn", folder / "flat.ozn"
        solver.write_bytes(installation.configuration())
        arguments: list[str | Path] = ["--solver", solver, "-c", "--fzn", flat, "--ozn", output, *files]
        # In the user's folder MiniZinc would warn that each copy has a namesake there.
        done = installation.run(*arguments, folder=folder)
        if done.returncode > 0:
            # Only a second run can ask for errors as JSON: that flag also changes the output model.
            _raise_first_error(
                installation.run("--json-stream", *arguments, folder=folder).stdout, sources, name
            )
        if done.returncode or not flat.exists():
            said = " ".join(sources.restore_names(done.stderr).split())[:300]
            raise InputError(f"MiniZinc failed: {said or f'exit status {done.returncode}'}", name)
        sys.stderr.write(sources.restore_names(done.stdout + done.stderr))
        try:
            problem = parse(read_text(flat), name)
        except InputError as error:
            raise InputError(error.cause, name) from None
        problem.output_model = output.read_text(encoding="utf-8", errors="replace")
    _forget_lines(problem)
    problem.files = tuple(map(absolute, sources.names.values()))
    return problem


class _Sources:
    """Copies of the user's files in plain UTF-8, which is all that MiniZinc reads.

    They keep their places relative to each other, so that includes resolve as they would have.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        #: The user's name for each copy.
        self.names: dict[str, str] = {}

    def add(self, path: FilePath) -> Path:
        """Copy a file named on the command line, and what it includes."""
        text, suffix = read_text(path), suffix_of(path)
        if suffix not in (".mzn", ".dzn", ".json"):  # MiniZinc goes by the suffix.
            suffix = ".json" if text.lstrip().startswith("{") else ".dzn"
        copy = self._place(path)
        if copy.suffix != suffix:
            copy = copy.with_name(copy.name + suffix)
        waiting = self._write(copy, path, text)
        while waiting:
            included = waiting.pop()
            if os.path.isfile(included) and str(self._place(included)) not in self.names:
                waiting += self._write(self._place(included), included, read_text(included))
        return copy

    def restore_names(self, text: str) -> str:
        for copy in sorted(self.names, key=len, reverse=True):
            text = text.replace(copy, self.names[copy])
        return text.replace(str(self.root), "")

    def _place(self, path: FilePath) -> Path:
        return self.root.joinpath(*Path(os.path.abspath(path)).parts[1:])

    def _write(self, copy: Path, path: FilePath, text: str) -> list[str]:
        """Returns the paths that the file's includes have if they are beside it."""
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(text.encode())
        self.names[str(copy)] = display_name(path)
        includes = _INCLUDE.findall(text) if "include" in text else ()
        return [os.path.join(os.path.dirname(path), name) for name in includes if name]


def _raise_first_error(stream: str, sources: _Sources, model: str) -> None:
    for line in stream.split("\n"):
        try:
            message = json.loads(line, strict=False)
        except ValueError:
            continue
        if isinstance(message, dict) and message.get("type") == "error":
            raise _located(message, sources, model)


def _located(message: dict[str, Any], sources: _Sources, model: str) -> InputError:
    """A message at its innermost place in the user's own files."""
    what, detail = message.get("what"), message.get("message")
    words = [detail] if str(detail).startswith(str(what)) else [what, detail]
    cause = " ".join(sources.restore_names(": ".join(str(word) for word in words if word)).split())
    for frame in (message, *reversed(message.get("stack") or ())):
        place = frame.get("location") or {}
        if name := sources.names.get(os.path.normpath(place.get("filename") or "")):
            return InputError(cause, name, place.get("firstLine"))
    return InputError(cause, model)


def _forget_lines(problem: Problem) -> None:
    """The lines are those of a FlatZinc file that the user never sees."""
    for variable in problem.variables:
        variable.line = 0
    problem.constraints = [Constraint(c.name, c.args, c.defines, 0, c.notes) for c in problem.constraints]
