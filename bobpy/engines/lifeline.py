"""Ends a child process when its parent is gone, whatever the child is doing.

Linux's parent-death signal would not do: it comes when the thread that started the child ends, and a search
may outlive that thread. So the parent holds the writing end of a pipe, which closes only with the process.
"""

import fcntl
import io
import os
import select
import signal
import threading
import weakref


class Lifeline:
    """The parent's side. One child gets `theirs`, and passes it to `end_with_parent`."""

    def __init__(self) -> None:
        self.theirs, ours = os.pipe()
        self._ours = io.FileIO(ours, "w")
        _held.add(self)

    def close(self) -> None:
        self._ours.close()


def end_with_parent(pipe: int) -> None:
    if hasattr(fcntl, "F_SETSIG"):  # Linux itself then kills this process, even inside native code.
        fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
        _exit_if_closed(pipe, 0)  # The parent may have died before that.
    else:
        threading.Thread(target=_exit_if_closed, args=(pipe, None), daemon=True).start()


def _exit_if_closed(pipe: int, milliseconds: int | None) -> None:
    closing = select.poll()
    closing.register(pipe, select.POLLIN)
    if closing.poll(milliseconds):
        os._exit(1)


def _close_copies() -> None:
    """A fork that outlives the parent, such as one of the caller's own, must not keep its children alive."""
    for lifeline in _held:
        lifeline.close()


_held: weakref.WeakSet[Lifeline] = weakref.WeakSet()
os.register_at_fork(after_in_child=_close_copies)
