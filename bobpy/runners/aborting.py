"""Ends an MPI job that cannot end in the ordinary way, in which every rank waits for all the others."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterator

from bobpy.processes.descriptors import flush_streams
from bobpy.runners.launch.handover import STATUS, scratch_file

#: The programs that a user starts a job with, and those that they start ranks through.
_LAUNCHERS, _AGENTS = ("mpiexec", "mpirun", "orterun", "prterun"), ("orted", "prted", "hydra_pmi_proxy")
#: Seconds for the launcher to pass a message on before it is told to end the job, and for a job to end.
_FORWARDING, _ENDING = 0.2, 7.0
#: It kills the second process unless the first ends in time.
_KILLER = """
import select, signal, sys
awaited, launcher = map(int, sys.argv[1:3])
if not select.select([awaited], [], [], float(sys.argv[3]))[0]:
    signal.pidfd_send_signal(launcher, signal.SIGKILL)
"""


def launchers(agents_too: bool) -> Iterator[int]:
    """The process ids of those among this process's ancestors, the nearest first."""
    import psutil

    with contextlib.suppress(psutil.Error):
        names = _LAUNCHERS + _AGENTS if agents_too else _LAUNCHERS
        yield from (parent.pid for parent in psutil.Process().parents() if parent.name().startswith(names))


def end_job(status: int | None = None) -> None:
    """Rank 0 calls this last, once its answer is out. If a rank was lost, it does not return."""
    team = sys.modules["bobpy.runners.mpi.team"]
    status = int(hasattr(sys, "last_value")) if status is None else status
    flush_streams()
    with contextlib.suppress(OSError):
        if file := scratch_file(STATUS):
            file.write_text(str(status))
    _kill_launcher_if_it_hangs(aborting=team.Team.broken)
    die_after(_ENDING + 1)  # A rank may yet freeze, or a cable fail, before MPI has ended.
    if team.Team.broken:
        ask_launcher_to_abort(status)  # MPICH's own abort first tries to reach every rank.
        time.sleep(_FORWARDING)
        team.MPI.COMM_WORLD.Abort(status)


def ask_launcher_to_abort(status: int) -> None:
    """Open MPI ends a job when one process fails. MPICH's launcher must be told, on its PMI line."""
    with contextlib.suppress(KeyError, ValueError, OSError):
        line = int(os.environ["PMI_FD"])
        flush_streams()
        time.sleep(_FORWARDING)
        os.write(line, f"cmd=abort exitcode={status}\n".encode())
        time.sleep(_FORWARDING)


def die_after(seconds: float) -> None:
    """For the calls in which MPI waits for every rank, and where no Python code can run."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))


def _kill_launcher_if_it_hangs(aborting: bool) -> None:
    """mpiexec waits for every machine, even after an abort, and so for ever for one that is cut off.

    A process that outlives this one kills this job's own mpiexec if the abort, or this rank's exit, hangs.
    """
    import subprocess

    with contextlib.suppress(StopIteration, OSError, AttributeError):
        launcher = os.pidfd_open(next(launchers(agents_too=False)))
        awaited = launcher if aborting else os.pidfd_open(os.getpid())
        command = [sys.executable, "-I", "-S", "-c", _KILLER, str(awaited), str(launcher), str(_ENDING)]
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.Popen(command, pass_fds=[awaited, launcher], start_new_session=True, **nowhere)  # type: ignore[call-overload]
