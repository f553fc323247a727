"""Runs MiniZinc on copies of a model's files, and reports its errors at the user's own."""

import contextlib
import copy
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.minizinc import installation
from bobpy.formats.text import FilePath, absolute, display_name, read_text, suffix_of

_GAP = r"\s++|%[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)"
# Comments and strings are matched too, so that an include inside one is passed over.
_INCLUDE = re.compile(rf'{_GAP}|"(?:[^"\\\n]|\\.)*+"?|\binclude(?:{_GAP})*+"([^"\n]++)"')


class Sources:
    """MiniZinc reads only plain UTF-8, so it is given copies. They keep their places relative to each other,
    so that includes resolve as they would have.
    """

    def __init__(self, paths: Sequence[FilePath]) -> None:
        """The model comes first, and then its data."""
        #: The user's name and the text of each copy, by its relative path.
        self._copies: dict[Path, tuple[str, str]] = {}
        self._given = list(map(self._add, paths))
        self.model_name = display_name(paths[0])
        self.files = tuple(absolute(name) for name, _ in self._copies.values())

    def mention(self, word: str) -> bool:
        """Whether it occurs anywhere in the model or its includes."""
        return any(word in text and re.search(rf"\b{word}\b", text) for _, _, text in self.models())

    def models(self) -> list[tuple[Path, str, str]]:
        """The place, the user's name and the text of the model and of each of its includes."""
        data = {place for place in self._given if place.suffix != ".mzn"}  # An include may have any suffix.
        return [(place, name, text) for place, (name, text) in self._copies.items() if place not in data]

    def edited(self, texts: Mapping[Path, str], addition: str) -> "Sources":
        """With other texts at these places, and one more file of the model."""
        other, place = copy.copy(self), Path(f"bobpy-addition-{len(self._copies)}.mzn")
        other._copies = {at: (name, texts.get(at, text)) for at, (name, text) in self._copies.items()}
        other._copies[place], other._given = (place.name, addition), [*self._given, place]
        return other

    def write(self, root: Path) -> list[Path]:
        """Returns the files to name on MiniZinc's command line."""
        for place, (_, text) in self._copies.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(text.encode())
        return [root / place for place in self._given]

    def names(self, root: Path) -> dict[str, str]:
        """The user's name for each copy."""
        return {str(root / place): name for place, (name, _) in self._copies.items()}

    def restore_names(self, text: str, root: Path) -> str:
        names = self.names(root)
        for path in sorted(names, key=len, reverse=True):
            text = text.replace(path, names[path])
        return text.replace(str(root), "")

    def _add(self, path: FilePath) -> Path:
        text, suffix, place = read_text(path), suffix_of(path), _place(path)
        if suffix not in (".mzn", ".dzn", ".json"):  # MiniZinc goes by the suffix.
            suffix = ".json" if text.lstrip().startswith("{") else ".dzn"
        if place.suffix != suffix:
            place = place.with_name(place.name + suffix)
        waiting = self._keep(place, path, text)
        while waiting:
            included = waiting.pop()
            if os.path.isfile(included) and _place(included) not in self._copies:
                waiting += self._keep(_place(included), included, read_text(included))
        return place

    def _keep(self, place: Path, path: FilePath, text: str) -> list[str]:
        """Returns the paths that the file's includes have if they are beside it."""
        self._copies[place] = display_name(path), text
        includes = _INCLUDE.findall(text) if "include" in text else ()
        return [os.path.join(os.path.dirname(path), name) for name in includes if name]


def _place(path: FilePath) -> Path:
    return Path(*Path(os.path.abspath(path)).parts[1:])


class Workspace:
    """A temporary folder with the copies, and a solver configuration that names bobpy's library."""

    def __init__(self, sources: Sources, folder: Path) -> None:
        self.folder, self._sources, self._root = folder, sources, folder / "sources"
        self._files = sources.write(self._root)
        (folder / "bobpy.msc").write_bytes(installation.configuration())

    def add_model(self, name: str, text: str) -> None:
        """MiniZinc reads it together with the user's model."""
        (self.folder / name).write_text(text, encoding="utf-8")
        self._files.append(self.folder / name)

    def run(self, *flags: str | Path) -> subprocess.CompletedProcess[str]:
        """Raises `InputError` unless MiniZinc succeeds."""
        arguments = ["--solver", self.folder / "bobpy.msc", *flags, *self._files]
        # In the user's folder MiniZinc would warn that each copy has a namesake there.
        done = installation.run(*map(str, arguments), folder=self.folder)
        if done.returncode > 0:
            # Only a second run can ask for errors as JSON: that flag also changes the output model.
            again = installation.run("--json-stream", *map(str, arguments), folder=self.folder)
            for message in _messages(again.stdout, "error"):
                raise self._located(message)
        if done.returncode:
            raise self.failure(done)
        return done

    def failure(self, done: subprocess.CompletedProcess[str]) -> InputError:
        said = " ".join(self.with_users_names(done.stderr).split())[:300]
        cause = f"MiniZinc failed: {said or f'exit status {done.returncode}'}"
        return InputError(cause, self._sources.model_name)

    def with_users_names(self, text: str) -> str:
        return self._sources.restore_names(text, self._root)

    def _located(self, message: dict[str, Any]) -> InputError:
        """A message at its innermost place in the user's own files."""
        what, detail = message.get("what"), message.get("message")
        words = [detail] if str(detail).startswith(str(what)) else [what, detail]
        cause = " ".join(self.with_users_names(": ".join(str(word) for word in words if word)).split())
        names = self._sources.names(self._root)
        for frame in (message, *reversed(message.get("stack") or ())):
            place = frame.get("location") or {}
            if name := names.get(os.path.normpath(place.get("filename") or "")):
                return InputError(cause, name, place.get("firstLine"))
        return InputError(cause, self._sources.model_name)


@contextlib.contextmanager
def workspace(sources: Sources) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch:
        yield Workspace(sources, Path(os.path.realpath(scratch)))


def traces_of(sources: Sources) -> str:
    """What the model's `trace` calls say while it is flattened, among MiniZinc's warnings."""
    with workspace(sources) as space:
        return space.run("-c", "--fzn", space.folder / "flat.fzn", "--no-output-ozn").stderr


def has_output_item(sources: Sources) -> bool:
    return bool(interface_of(sources)["has_output_item"])


@lru_cache(maxsize=2)
def interface_of(sources: Sources) -> dict[str, Any]:
    with workspace(sources) as space:
        done = space.run("--model-interface-only")
        for interface in _messages(done.stdout, "interface"):
            return interface
        raise space.failure(done)


def _messages(stream: str, kind: str) -> Iterator[dict[str, Any]]:
    """The messages of one type in MiniZinc's stream of JSON. A model's `trace` calls may add other lines."""
    for line in stream.split("\n"):
        try:
            message = json.loads(line, strict=False)
        except ValueError:
            continue
        if isinstance(message, dict) and message.get("type") == kind:
            yield message
