"""What a worker process prints or logs.

Standard output carries the answer, and a worker holds none of the caller's streams. So it prints into a pipe,
which its parent copies to standard error.
"""

import contextlib
import os
import sys
from collections.abc import Collection

from bobpy.processes.descriptors import STANDARD, is_standard_stream, release_descriptors

#: No pipe holds more, so one read empties it.
_PIPE_BYTES = 1 << 20
#: The caller's streams in a fork. Dropping one would write what its buffer holds a second time.
_replaced: list[object] = []


class OutputPipe:
    """The parent's side. All its workers get `theirs`."""

    def __init__(self) -> None:
        self.ours, self.theirs = os.pipe()
        os.set_blocking(self.ours, False)

    def pass_on(self) -> None:
        with contextlib.suppress(OSError):  # Nothing has come, or standard error takes nothing.
            text = os.read(self.ours, _PIPE_BYTES)
            while text and is_standard_stream(2):
                text = text[os.write(2, text) :]

    def close(self) -> None:
        self.pass_on()
        os.close(self.ours)
        os.close(self.theirs)


def leave_callers_files(output: int, kept: Collection[int]) -> None:
    """In a fork: hold only these descriptors, and print into `output` wherever the caller's streams lead."""
    streams = list(filter(is_standard_stream, STANDARD))
    release_descriptors({output, *kept})
    nothing = os.open(os.devnull, os.O_RDONLY)
    for number in streams:
        os.dup2(output if number else nothing, number)
    _replaced.extend((sys.stdin, sys.stdout, sys.stderr))
    sys.stdin = os.fdopen(nothing)
    sys.stdout = sys.stderr = os.fdopen(output, "w", buffering=1, errors="backslashreplace")
    _reconnect_loggers()


def _reconnect_loggers() -> None:
    """A log goes to the new streams, or opens its file again when it is used."""
    if (logging := sys.modules.get("logging")) is None:
        return
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            stream = vars(handler).get("stream")
            if isinstance(handler, logging.FileHandler):
                _replaced.append(stream)
                handler.stream, handler.mode = None, "a"
            elif stream is not None and any(stream is replaced for replaced in _replaced):
                handler.stream = sys.stderr
