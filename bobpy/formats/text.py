"""The one place where a user's file becomes text, however it was saved or compressed."""

import codecs
import contextlib
import importlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bobpy.errors import InputError

#: The most bytes that a file may hold once it is decompressed.
SIZE_LIMIT = 1 << 30
#: How deep the arrays, annotations, elements or expressions of a problem may lie inside each other.
NESTING_LIMIT = 100

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma", b"\x5d\x00\x00": "lzma"}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".lzma")
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: From the stand-in for a byte that is not UTF-8 to its letter in Windows-1252, which extends Latin-1.
_LEGACY_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CHUNK = 1 << 24
#: A file with more bytes than this is measured before it is held in memory.
_MODEST = 1 << 26

FilePath = str | os.PathLike[str]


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
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"it starts as {encoding.upper()} text but is not", name) from None
        # A legacy code page, perhaps in one line only. Such bytes belong to comments and labels, so a wrong
        # guess changes no answer.
        text = data.decode(encoding, "surrogateescape").translate(_LEGACY_LETTERS)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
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
