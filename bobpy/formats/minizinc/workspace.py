"""Runs MiniZinc on copies of a model's files, and reports its errors at the user's own."""

import contextlib
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.minizinc import installation
from bobpy.formats.minizinc.sources import Sources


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


@lru_cache(maxsize=1)
def has_output_item(sources: Sources) -> bool:
    with workspace(sources) as space:
        done = space.run("--model-interface-only")
        for interface in _messages(done.stdout, "interface"):
            return bool(interface["has_output_item"])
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
