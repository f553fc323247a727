"""The instances that a user names for training, each with its name and family."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bobpy.errors import InputError
from bobpy.formats.text import suffix_of
from bobpy.selection.knowledge import family_of


class Source(NamedTuple):
    """A problem's file, with the data files of a MiniZinc model."""

    path: str
    data: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """Each file with its own folder only, so that training can go on after the files have moved."""
        return " ".join(f"{path.parent.name}/{path.name}" for path in map(_absolute, (self.path, *self.data)))

    @property
    def family(self) -> str:
        path = _absolute(self.path)
        if self.data:
            return f"{path.parent.name}/{path.stem}"
        return family_of(path.name) if any(map(str.isalpha, path.name.split(".")[0])) else path.parent.name


def sources_in(paths: Sequence[str]) -> list[Source]:
    """Each data file after a MiniZinc model is an instance. A folder stands for the files in it."""
    sources: list[Source] = []
    for path in paths:
        if os.path.isdir(path):
            inside = [file for file in sorted(Path(path).rglob("*")) if suffix_of(file) in (".fzn", ".xml")]
            if not inside:
                raise InputError("there is no .fzn or .xml file in this folder", path)
            sources += [Source(str(file)) for file in inside]
        elif not os.path.isfile(path):
            raise InputError("there is no such file", path)
        elif sources and is_data_for(sources[-1], path):
            model = sources[-1] if sources[-1].data else sources.pop()
            sources.append(Source(model.path, (path,)))
        else:
            sources.append(Source(path))
    by_name: dict[str, Source] = {}
    for source in sources:
        other = by_name.setdefault(source.name, source)
        if not all(map(os.path.samefile, (other.path, *other.data), (source.path, *source.data))):
            raise InputError(f"it would have the same name as {other.path}; rename one", source.path)
    return list(by_name.values())


def is_data_for(source: Source, path: str) -> bool:
    return suffix_of(source.path) == ".mzn" and suffix_of(path) in (".dzn", ".json")


def _absolute(path: str) -> Path:
    return Path(os.path.abspath(path))
