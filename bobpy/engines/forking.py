"""Whether this process may fork."""

import os
import sys
import threading


class Sleeper(threading.Thread):
    """A thread that holds no lock while another runs, and so does no harm to a fork."""


def may_fork(beside_threads: bool = False) -> bool:
    """Forking is much faster, but unsafe on macOS, with other threads, and under MPI.

    Other threads do no harm to a fork that runs none of the user's code, and so needs none of their locks.
    """
    if (chosen := os.environ.get("BOBPY_START_METHOD")) in ("fork", "spawn"):
        return chosen == "fork"
    # Its "fork" is no choice of the caller's: merely using multiprocessing sets that.
    if (multiprocessing := sys.modules.get("multiprocessing")) and multiprocessing.get_start_method(
        True
    ) == "spawn":
        return False
    awake = sum(not isinstance(thread, Sleeper) for thread in threading.enumerate())
    return sys.platform == "linux" and (awake == 1 or beside_threads) and "mpi4py.MPI" not in sys.modules
