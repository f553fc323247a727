"""Whether this process may fork."""

import os
import sys
import threading


class Sleeper(threading.Thread):
    """A thread that holds no lock while another runs, and so does no harm to a fork."""


def may_fork() -> bool:
    """Forking is much faster, but unsafe on macOS, with other threads, and under MPI."""
    if (chosen := os.environ.get("BOBPY_START_METHOD")) in ("fork", "spawn"):
        return chosen == "fork"
    # Its "fork" is no choice of the caller's: merely using multiprocessing sets that.
    if (multiprocessing := sys.modules.get("multiprocessing")) and multiprocessing.get_start_method(
        True
    ) == "spawn":
        return False
    awake = sum(not isinstance(thread, Sleeper) for thread in threading.enumerate())
    return sys.platform == "linux" and awake == 1 and "mpi4py.MPI" not in sys.modules
