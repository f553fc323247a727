"""A command's messages on standard error, and its answer to Ctrl-C, SIGTERM and the time limit."""

import signal
import sys
from collections.abc import Callable
from typing import Any

from bobpy.errors import abridged, printable

#: Of a longer line only the start, which has the place, and the end, which has the advice, are shown.
_LONGEST_LINE = 600
#: Open MPI's mpiexec passes SIGUSR2 on, where it answers the first two by killing the ranks.
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR2, signal.SIGALRM)
#: The timer cannot be set much further ahead than this many seconds.
_LONGEST_ALARM = 1e8


def tell(text: str) -> None:
    print("\n".join(map(_tidy, text.split("\n"))), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"bobpy: {text}")


def _tidy(line: str) -> str:
    return "\t".join(map(printable, abridged(line, _LONGEST_LINE, " ... ").split("\t")))


class Interrupted(BaseException):
    """Raised wherever the program is, as long as there is no search to stop."""


class Interrupts:
    """Within its `with` block a signal raises `Interrupted`, or stops the search once there is one."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._stop: Callable[[], None] | None = None

    def __enter__(self) -> "Interrupts":
        self._previous = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        if self._seconds is not None:
            signal.setitimer(signal.ITIMER_REAL, min(max(self._seconds, 1e-3), _LONGEST_ALARM))
        return self

    def __exit__(self, *_: object) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def divert(self, stop: Callable[[], None]) -> None:
        """From now on call `stop`, which must only set a flag. The search watches the time itself."""
        self._stop = stop
        signal.setitimer(signal.ITIMER_REAL, 0)

    def _handle(self, *_: Any) -> None:
        if self._stop is not None:
            return self._stop()
        self._stop = lambda: None
        raise Interrupted
