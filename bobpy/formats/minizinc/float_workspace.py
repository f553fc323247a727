"""Flattens a model so that its floats are exact, and finds the place in the model of what cannot be."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bobpy.errors import InputError
from bobpy.formats.decimals import Reading, RoundedReading
from bobpy.formats.flatzinc.parser import parse
from bobpy.formats.minizinc import installation
from bobpy.formats.minizinc.constants import RESULTS_FILE, Constants, without_reports
from bobpy.formats.minizinc.workspace import Sources, Workspace
from bobpy.formats.text import read_text

#: The file through which our library takes over MiniZinc's arithmetic on floats.
_FLOAT_FILE = "redefinitions-2.1.mzn"
_PATH = re.compile(r'mzn_path\("((?:[^"\\]|\\.)*+)"\)')
_NAME = re.compile(r"[A-Za-z_]\w*+")
_DECLARATION = re.compile(r"(?m)^(?:var|array) [^:]*+: (\w++).*+")


class FloatWorkspace(Workspace):
    """Has a copy of the library, to which it gives the exact results of the arithmetic on constants.

    Unless it is `exact`, MiniZinc does all arithmetic on floats in its own way.
    """

    def __init__(self, sources: Sources, folder: Path, exact: bool) -> None:
        super().__init__(sources, folder)
        self._library = folder / "library"
        self._library.mkdir()
        for file in installation.LIBRARY.glob("*.mzn"):
            if exact or file.name != _FLOAT_FILE:
                shutil.copyfile(file, self._library / file.name)
        solver = json.loads(installation.configuration()) | {"mznlib": str(self._library)}
        (folder / "bobpy.msc").write_text(json.dumps(solver, ensure_ascii=False), "utf-8", "surrogateescape")
        self._names = sources.names(self._root)
        texts = ((name, Path(copy).read_text(encoding="utf-8")) for copy, name in self._names.items())
        #: What the floats in the FlatZinc stand for.
        self.reading: Reading = Constants(dict(texts)) if exact else RoundedReading()
        self.has_float_constants = False

    def flatten(self, *flags: str | Path) -> subprocess.CompletedProcess[str]:
        """As `run`, but as often as it takes until MiniZinc has used the right constants."""
        if not isinstance(constants := self.reading, Constants):
            return self.run(*flags)
        arguments = ["--solver", self.folder / "bobpy.msc", *flags, *self._files]
        while True:
            (self._library / RESULTS_FILE).write_text(constants.results())
            done = installation.run(*map(str, arguments), folder=self.folder)
            if constants.settle(done.stderr):
                break
        if done.returncode:  # Only now is it sure that no rounding error has caused the failure.
            done = self.run(*flags)
        said, done.stderr = done.stderr, without_reports(done.stderr)
        self.has_float_constants = said != done.stderr
        return done

    def failure(self, done: subprocess.CompletedProcess[str]) -> InputError:
        done.stderr = without_reports(done.stderr)
        return super().failure(done)

    def in_the_model(self, error: InputError, *flags: str | Path) -> InputError:
        """An error in the FlatZinc, at the model's line that it came from. That takes another flattening."""
        flat = self.folder / "paths.fzn"
        self.run("-c", "--keep-paths", "--fzn", flat, "--ozn", self.folder / "paths.ozn", *flags)
        text = read_text(flat)
        try:
            parse(text, reading=self.reading)
        except InputError as again:
            for file, line in _frames(text, again.line):
                if name := self._names.get(os.path.normpath(file)):
                    return InputError(error.cause, name, int(line))
        return InputError(error.cause, self._sources.model_name)


@contextlib.contextmanager
def float_workspace(sources: Sources, exact: bool) -> Iterator[FloatWorkspace]:
    with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch:
        yield FloatWorkspace(sources, Path(os.path.realpath(scratch)), exact)


def _frames(flatzinc: str, line: int | None) -> Iterator[list[str]]:
    """The files and lines that led to an item, from the innermost. Those of its variables follow, as an item
    that MiniZinc adds by itself has none."""
    declarations = {found[1]: found[0] for found in _DECLARATION.finditer(flatzinc)}
    items = [flatzinc.split("\n")[line - 1]] if line else []
    for item in items:
        for frame in reversed(";".join(_PATH.findall(item)).split(";")):
            if "|" in frame:
                yield frame.split("|")[:2]
        items += [declarations.pop(name) for name in _NAME.findall(item) if name in declarations]
