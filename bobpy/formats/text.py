"""The one place where a user's file becomes text, however it was saved or compressed."""

import codecs
import contextlib
import importlib
import io
import json
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from bobpy.errors import InputError

#: The most bytes that a file may hold once it is decompressed.
SIZE_LIMIT = 1 << 30
#: How deep the arrays, annotations, elements or expressions of a problem may lie inside each other.
NESTING_LIMIT = 100

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma", b"\x5d\x00\x00": "lzma"}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".lzma")
_CHUNK = 1 << 24
#: A file with more bytes than this is measured before it is held in memory.
_MODEST = 1 << 26

FilePath = str | os.PathLike[str]
_STANDARD_INPUT = ("-", "<stdin>")


def _as_windows_1252(fault: Any) -> tuple[str, int]:
    """For bytes that are not UTF-8. They belong to comments and labels, which change no answer."""
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error("bobpy-legacy", _as_windows_1252)


def display_name(path: FilePath) -> str:
    return "<stdin>" if path == "-" else os.fspath(path)


def suffix_of(path: FilePath) -> str:
    """The file's suffix in lower case, less that of its compression."""
    name = Path(os.fspath(path).lower())
    return name.with_suffix("").suffix if name.suffix in _COMPRESSED_SUFFIXES else name.suffix


def read_text(path: FilePath, limit: int | None = None) -> str:
    """The file's text with plain line feeds. The path "-" is standard input. `limit` replaces SIZE_LIMIT."""
    return decode(read_bytes(path, limit), display_name(path))


def read_bytes(path: FilePath, limit: int | None = None) -> bytes:
    name, limit = display_name(path), limit or SIZE_LIMIT
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise InputError("cannot read it: it is closed", name)
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = _read_within(limit, file, name)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}", name) from None
    for magic, module in _COMPRESSIONS.items():
        if data.startswith(magic):
            try:
                with importlib.import_module(module).open(io.BytesIO(data)) as file:
                    return _read_within(limit, file, name)
            except (InputError, MemoryError):
                raise
            except Exception as error:  # Each decompressor has errors of its own.
                raise InputError(f"damaged {module} data: {error}", name) from None
    return data


def decode(data: bytes, name: str) -> str:
    text = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), "bobpy-legacy").read()
    if "\0" in text:
        raise InputError("this is not a text file", name, text.count("\n", 0, text.index("\0")) + 1)
    return text


@contextlib.contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turns a failure to write the file into a refusal."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}", display_name(path)) from None


def write_atomically(path: FilePath, data: bytes) -> None:
    """Replace the file, or on any failure leave it as it was. Raises OSError."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # A device or a pipe must not be replaced.
        target.write_bytes(data)
        return
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with open(draft, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _read_within(limit: int, file: IO[bytes], name: str) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit or (size - len(chunk) <= _MODEST < size and _holds_more(file, limit - size)):
            raise InputError(f"larger than the limit of {limit >> 20} MiB", name)
    return b"".join(chunks)


def _holds_more(file: IO[bytes], count: int) -> bool:
    """Whether over `count` bytes are still to come. A decompressor seeks without keeping what it passes."""
    if not file.seekable():
        return False
    place = file.tell()
    file.seek(place + count)
    more = bool(file.read(1))
    if not more:
        file.seek(place)
    return more


def absolute(path: FilePath) -> str:
    """A name for an input that stays right if the program changes its folder."""
    return "-" if path in _STANDARD_INPUT else os.path.join(os.getcwd(), path)


def refuse_overwriting(target: FilePath | None, product: str, others: Iterable[Any], role: str = "") -> None:
    """Links and other spellings count, and so does a file that standard input is redirected from.

    `product` says what would be written, as in "the trace", and `role` what the others are, if all are
    of one kind. Of `others`, only paths are looked at.
    """
    identity = None if target is None or target == "-" else _identity(target)
    if target is None or identity is None:
        return
    for other in others:
        if isinstance(other, str | os.PathLike) and _identity(other) == identity:
            name = role or f"{display_name(other)}, which this command uses too"
            raise InputError(f"{product} would replace {name}; give it another name", display_name(target))


def same_file(one: FilePath, other: FilePath) -> bool:
    return _identity(one) == _identity(other)


def _identity(path: FilePath) -> object:
    """None for a device or a pipe, which writing does not destroy."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except OSError:
        return None if path == "-" else os.path.realpath(path)
    except ValueError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
