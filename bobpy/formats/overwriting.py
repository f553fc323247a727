"""Keeps a command from writing over a file that it reads, or from writing two things to one file."""

import os
import stat
from collections.abc import Iterable
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, display_name

_STANDARD_INPUT = ("-", "<stdin>")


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
