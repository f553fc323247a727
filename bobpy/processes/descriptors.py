"""Keeps the descriptors of the program that called bobpy apart from ours, and out of our child processes."""

import contextlib
import fcntl
import os
import sys
from collections.abc import Collection, Iterable

STANDARD = (0, 1, 2)


def fill_standard_descriptors() -> None:
    """Open the null device in place of any that is closed, or our next socket or pipe would get its number
    and with it all that the program prints.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) in STANDARD:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def is_standard_stream(descriptor: int) -> bool:
    """In a program that has closed a stream, its number may be a file's. Python opens none as inheritable."""
    try:
        return os.get_inheritable(descriptor)
    except OSError:
        return False


def above_standard(descriptor: int) -> int:
    """A copy that setting a child's standard streams will not overwrite."""
    return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, len(STANDARD))


def release_descriptors(kept: Collection[int]) -> None:
    """In a fork: let go of all other pipes, sockets and files.

    Objects of the parent's still have their numbers. If those were free, such an object could write to a file
    that is opened later, or close it. So each stays taken, by a descriptor that cannot be read or written.
    """
    unusable = os.open(os.devnull, os.O_PATH) if sys.platform == "linux" else os.open("/", os.O_RDONLY)
    for descriptor in _open_descriptors():
        if descriptor != unusable and descriptor not in kept:
            try:
                os.dup2(unusable, descriptor, inheritable=False)
            except OSError:  # It is above a limit that was lowered since, so its number is never used again.
                os.close(descriptor)


def descriptors_of(path: str) -> list[int]:
    """Those that are open on this file or pipe."""
    try:
        target = os.stat(path)
    except OSError:
        return []
    return [
        descriptor for descriptor in _open_descriptors() if os.path.samestat(os.fstat(descriptor), target)
    ]


def _open_descriptors() -> Iterable[int]:
    return filter(_is_open, map(int, os.listdir("/dev/fd")))


def _is_open(descriptor: int) -> bool:
    try:
        fcntl.fcntl(descriptor, fcntl.F_GETFD)
    except OSError:
        return False
    return True


def flush_streams() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with contextlib.suppress(AttributeError, ValueError, OSError):  # It is None, closed or broken.
            stream.flush()  # type: ignore[union-attr]
