"""For a program that knows nothing of MPI: rank 0 alone runs it, and the other ranks serve its searches."""

import atexit
import functools
import os
import signal
import sys
from collections.abc import Callable
from typing import Literal

from bobpy.runners.aborting import end_job
from bobpy.runners.ranks import leading

Cores = int | Literal["auto"] | None
Program = Callable[[], None]

#: The outcome of the meeting that lets the other ranks go.
_ENDED = "the program has ended"


def on_leading_rank(prepare: Callable[[], Program], runner: str | None, cores: Cores) -> Program:
    """What this process is to run. `prepare` gives the program, and is called only where that will run."""
    with leading(runner, cores) as role:
        if role:
            role.outcome = _ENDED  # In case `prepare` fails.
            program = prepare()
            role.outcome = None
            return _Leader(program, cores).run if runner == "mpi" else program
    return functools.partial(_serve, cores) if runner == "mpi" and role.outcome is None else lambda: None


def _serve(cores: Cores) -> None:
    # A launcher sends these to every rank, and between searches they are the program's to act on.
    for number in (signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    while True:
        with leading("mpi", cores) as role:
            if role.outcome == _ENDED:
                return


class _Leader:
    def __init__(self, program: Program, cores: Cores) -> None:
        self._program, self._cores, self._status, self._owner = program, cores, 0, os.getpid()

    def run(self) -> None:
        atexit.register(self._end)  # It runs after the program's threads and exit handlers, which may solve.
        try:
            self._program()
        except SystemExit as request:
            self._status = (
                request.code % 256 if isinstance(request.code, int) else int(request.code is not None)
            )
            raise
        except BaseException as error:
            self._status = 128 + signal.SIGINT if isinstance(error, KeyboardInterrupt) else 1
            raise
        finally:
            atexit.unregister(end_job)  # A search that lost a rank has registered it, without the status.

    def _end(self) -> None:
        if os.getpid() != self._owner:
            return
        team = sys.modules["bobpy.runners.mpi.team"].Team
        team.broken |= team.current is not None  # A daemon thread is still searching.
        if not team.broken:
            with leading("mpi", self._cores) as role:
                role.outcome = _ENDED
        end_job(self._status)
