"""Prints the best solution if this process is killed before it can.

When any rank dies, most launchers kill the others at once, rank 0 too. So a small process in a session of its
own holds the text of the best solution, and writes it when its input ends.
"""

import contextlib
import subprocess
import sys
from typing import TextIO

#: Each text ends with a zero byte. One that was cut short does not count.
_PROGRAM = """
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
kept = rest = b""
while data := os.read(0, 1 << 20):
    *whole, rest = (rest + data).split(bytes(1))
    kept = whole[-1] if whole else kept
open(1, "wb").write(kept)
"""


class LastResort:
    """Holds a text in that process."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._process: subprocess.Popen[bytes] | None = None

    def keep(self, text: str) -> None:
        """In place of the last. It is a safeguard, so its own failure must not end the search."""
        with contextlib.suppress(OSError):
            if self._process is None:
                command = [sys.executable, "-I", "-S", "-c", _PROGRAM]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=self._stream.fileno(), start_new_session=True
                )
            assert self._process.stdin
            self._process.stdin.write(text.encode() + bytes(1))
            self._process.stdin.flush()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()
