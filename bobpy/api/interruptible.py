"""Runs long Python code that does not poll, such as reading or simplifying, so that it can be given up."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_POLL_SECONDS = 0.005


class _GivenUp(BaseException):
    """Raised in the work's own thread, which then unwinds and frees what it has built."""


def run_until(work: Callable[[], _Result], should_stop: Callable[[], bool]) -> _Result | None:
    """None if `should_stop` came true first. That is called in this thread, and `work` in another."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            try:
                outcome.append((work(), None))
            except BaseException as error:
                outcome.append((None, error))
        except _GivenUp:
            pass

    thread = threading.Thread(target=run, name="bobpy prepares", daemon=True)
    thread.start()
    try:
        while not outcome and not should_stop():
            thread.join(_POLL_SECONDS)
    finally:
        if not (finished := bool(outcome)):
            import ctypes

            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_GivenUp)
            )
    if not finished:
        return None
    thread.join()  # Workers are forked only by a process with one thread.
    result, error = outcome.pop()
    if error is not None:
        raise error
    return result
