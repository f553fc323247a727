"""The checkpoint file: one line of JSON, then a line with its SHA-256.

Paths and the incumbent are stored over the problem's variables as written, not the simplified ones, so
that a checkpoint outlives changes in simplification.
"""

import contextlib
import hashlib
import json
import os
from dataclasses import dataclass, field
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.output import json_set
from bobpy.formats.text import FilePath, display_name, read_text, write_atomically

_FORMAT, _VERSION = "bobpy-checkpoint", 3
#: The format is named within so many bytes of the start.
_HEAD = 64


@dataclass
class Checkpoint:
    """All that a resumed search needs, as JSON data."""

    #: A digest of the problem, and its name for messages. Before version 3, a tree's is of a sample only.
    fingerprint: str
    source: str
    task: str
    #: For each strategy that splits, its open nodes as [path, open] or, from version 2, [path, open, bound].
    #: None left means that it finished.
    nodes: dict[str, list[Any]]
    complete: bool
    incumbent: Any
    bound: float | None
    solutions: int
    explored: int
    failures: int
    #: From version 2. Listed solutions that `solutions` counts, but that the user may not have had.
    undelivered: list[Any] = field(default_factory=list)
    #: From version 3. The latest of the other listed solutions: one at least, and in a folder usually all.
    delivered: list[Any] = field(default_factory=list)
    #: From version 3. For each strategy that holds duels, each kind's and way's [slowness, duels].
    standings: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: From version 3. The incumbent as the user gets it, values or text, to start another problem's search.
    answer: dict[str, Any] | str | None = None
    indices: dict[str, Any] = field(default_factory=dict)
    #: From version 3. They tie together the traces of one search: its random name, and its runs so far.
    search: str | None = None
    runs: int = 1
    #: From version 3. The seconds of the longest of those.
    longest_run: float = 0.0
    version: int = _VERSION


def write_checkpoint(path: FilePath, checkpoint: Checkpoint) -> None:
    fields = {"format": _FORMAT, "version": checkpoint.version, **vars(checkpoint)}
    body = json.dumps(fields, separators=(",", ":"), default=json_set).encode()
    write_atomically(path, body + b"\n" + hashlib.sha256(body).hexdigest().encode() + b"\n")


def holds_something_else(path: FilePath) -> bool:
    """Whether writing a checkpoint there would destroy a file of another kind."""
    return os.path.isfile(path) and os.path.getsize(path) > 0 and not is_checkpoint(path)


def is_checkpoint(path: FilePath) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return _FORMAT.encode() in file.read(_HEAD)


def set_aside(path: FilePath) -> str | None:
    """Give an unfinished search a name of its own, and return that. Raises OSError.

    One that cannot be read is kept too, as it may be from a later release.
    """
    if not os.path.isfile(path) or not os.path.getsize(path):
        return None
    with contextlib.suppress(InputError):
        saved = read_checkpoint(path)
        if (saved.complete and not saved.undelivered) or (
            saved.task == "decide" and saved.incumbent is not None
        ):
            return None
    names = (f"{os.fspath(path)}.{number}" for number in count(1))
    name = next(filterfalse(os.path.lexists, names))
    write_atomically(name, Path(path).read_bytes())
    return name


def read_checkpoint(path: FilePath) -> Checkpoint:
    name, data = display_name(path), read_text(path).encode()
    if _FORMAT.encode() not in data[:_HEAD]:
        raise InputError("this is not a bobpy checkpoint, or it is damaged", name)
    body, _, digest = data.strip().rpartition(b"\n")
    if hashlib.sha256(body.rstrip()).hexdigest().encode() != digest:
        raise InputError("the checkpoint is damaged: it does not match its checksum", name)
    try:
        fields = json.loads(body)
        if (version := fields["version"]) not in range(1, _VERSION + 1):
            raise InputError(f"the checkpoint has format version {version}; upgrade bobpy to resume it", name)
        del fields["format"]
        return Checkpoint(**fields)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError("the checkpoint is damaged: its fields are not the expected ones", name) from None
