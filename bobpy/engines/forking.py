"""Whether this process may fork."""

import os
import sys
import threading


class Sleeper(threading.Thread):
    """A thread that holds no lock while another runs, and so does no harm to a fork."""


def may_fork() -> bool:
    """Forking is much faster, but unsafe on macOS, with other threads, and under MPI."""
    multiprocessing = sys.modules.get("multiprocessing")
    chosen = os.environ.get("BOBPY_START_METHOD") or (
        multiprocessing and multiprocessing.get_start_method(True)
    )
    awake = sum(not isinstance(thread, Sleeper) for thread in threading.enumerate())
    safe = sys.platform == "linux" and awake == 1 and "mpi4py.MPI" not in sys.modules
    return chosen == "fork" or (safe and chosen != "spawn")
