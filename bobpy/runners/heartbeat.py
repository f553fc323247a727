"""Tells a frozen worker from a busy one.

A native search holds the interpreter's lock, so no Python code can answer for it. The parent therefore sends
a signal, and the interpreter's own C handler answers by writing a byte to a pipe, whatever the worker is
doing.
"""

import os
import signal

#: It is ignored by default, so it does no harm to a worker that has yet to set its handler.
PING = signal.SIGURG
#: Silence is counted in unanswered pings, so that time in which the parent itself stood still does not count.
BEATS_PER_LIMIT = 10
#: What `answer_pings` does, for a new interpreter to run before its slow imports.
BOOTSTRAP = (
    "import signal; signal.signal({ping}, lambda *_: None); "
    "signal.set_wakeup_fd({pipe}, warn_on_full_buffer=False)"
)


def answer_pings(pipe: int) -> None:
    signal.signal(PING, lambda *_: None)
    signal.siginterrupt(PING, False)
    signal.set_wakeup_fd(pipe, warn_on_full_buffer=False)


class Pulse:
    """The parent's side. The worker gets `theirs`."""

    def __init__(self) -> None:
        self.ours, self.theirs = os.pipe()
        for end in (self.ours, self.theirs):
            os.set_blocking(end, False)
        self.unanswered = 0

    def has_stopped(self, pid: int) -> bool:
        """Call it `BEATS_PER_LIMIT` times within the limit."""
        try:
            self.unanswered = 0 if os.read(self.ours, 4096) else self.unanswered + 1
        except BlockingIOError:
            self.unanswered += 1
        os.kill(pid, PING)
        return self.unanswered > BEATS_PER_LIMIT
