"""Which of the processes that a launcher started reads, schedules and prints. This loads no MPI library."""

import atexit
import contextlib
import functools
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from bobpy.errors import InputError, missing_extra
from bobpy.runners.aborting import ask_launcher_to_abort, end_job

#: Where Open MPI, MPICH and its kin, and srun say how many processes they started, and which this is.
#: srun comes last, as inside a Slurm job the other two use it to reach the nodes.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
#: Slurm numbers its batch and interactive steps from here on.
_SPECIAL_STEPS = 0xFFFFFFF0
#: Seconds that a rank gives rank 0 to fail in the same way and end the job.
_GRACE = 5.0

#: Whether an error now needs no care: the ranks have met, or each runs alone.
_settled = False
#: Whether this is rank 0 of an MPI job.
_leads = False
Cores = int | Literal["auto"] | None
Program = Callable[[], None]

#: The outcome of the meeting that lets the other ranks go.
_ENDED = "the program has ended"


@dataclass
class Role:
    """True in the process that should run the search."""

    leads: bool
    #: What the leader leaves here, the other ranks find in theirs.
    outcome: Any = None
    #: For the leader of an MPI job: what is amiss with its layout, and a line on each machine.
    warnings: list[str] = field(default_factory=list)
    machines: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.leads


def launched() -> tuple[int, int]:
    """The number of copies of this program that a launcher started, and which of them this is."""
    if _in_interactive_shell():
        return 1, 0
    for size, rank in _LAUNCHERS:
        with contextlib.suppress(KeyError, ValueError):
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def _in_interactive_shell() -> bool:
    """`srun --pty bash` tells its one shell of all the job's tasks, but what is typed there runs once."""
    environment = os.environ
    step = environment.get("SLURM_STEP_ID", "")
    interactive = "SLURM_PTY_PORT" in environment or (step.isdecimal() and int(step) >= _SPECIAL_STEPS)
    by_mpiexec = "OMPI_COMM_WORLD_SIZE" in environment or "MPI_LOCALNRANKS" in environment
    is_task = (
        environment.get("SLURM_TASK_PID") == str(os.getpid()) or environment.get("SLURM_PROCID", "0") != "0"
    )
    return interactive and not (by_mpiexec or is_task)


def refuse_copies(runner: str | None, flag: str) -> None:
    """`flag` shows how a runner is chosen, with {} for its name."""
    if runner is None and (size := launched()[0]) > 1:
        raise InputError(
            f"{size} copies of bobpy were started; add {flag.format('mpi')} to share one search between "
            f"them, or {flag.format('process')} to let each run its own"
        )


@contextlib.contextmanager
def leading(runner: str | None, cores: int | Literal["auto"] | None) -> Iterator[Role]:
    """True in the process that should run the search. Any other has served it by the time it gets False."""
    global _settled, _leads
    if runner != "mpi":
        _settled = True
        follows = runner is None and launched()[1] > 0
        if not follows:
            refuse_copies(runner, "--runner {}")
        yield Role(not follows)
        return
    _load_mpi()
    from bobpy.runners.mpi import Team, relay

    with Team(cores) as team:
        _settled = True
        if team.rank:
            yield Role(False, relay(team))
            return
        _leads = True
        role = Role(True, None, team.layout.warnings(), team.layout.summary())
        try:
            if mismatch := team.layout.mismatch():
                role.outcome = InputError(mismatch)
                raise role.outcome
            yield role
        finally:
            team.dismiss(role.outcome)
            if Team.broken:
                atexit.register(end_job)


def leave(status: int) -> None:
    """For a program that is about to exit: see to it that its MPI job, if it leads one, ends too."""
    if _leads:
        end_job(status)


@contextlib.contextmanager
def failing_once(status: int) -> Iterator[None]:
    """Goes around the printing of an error, which may have come before the ranks could meet.

    Usually all have the same error, and rank 0 ends the job before the others speak. If it does not,
    it is waiting for this rank, which must then end the job itself.
    """
    size, rank = launched()
    if _settled or size == 1:
        yield
        return
    time.sleep(_GRACE if rank else 0)
    try:
        yield
    finally:
        ask_launcher_to_abort(status)


def _load_mpi() -> None:
    try:
        import mpi4py  # noqa: F401
    except ImportError:
        raise missing_extra("the mpi runner", "mpi") from None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"mpi4py has no MPI library ({cause}); load one, or run pip install mpich") from None
    if MPI.COMM_WORLD.size == 1 < (size := launched()[0]):
        raise InputError(
            f"{size} processes were started, but MPI sees only one; use the launcher of the MPI library "
            "that mpi4py loads, or tell srun its kind with --mpi"
        )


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
