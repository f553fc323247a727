"""A program's part in an MPI job, and the starting of such jobs."""

import contextlib
import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bobpy.runners.aborting import die_after
from bobpy.runners.launch.handover import CHECKPOINT, Invocation, enter_working_folder, scratch_file
from bobpy.runners.ranks import Role, failing_once, launched, leading, leave
from bobpy.runners.serving import on_leading_rank

if TYPE_CHECKING:
    from bobpy.api.options import Options

__all__ = ["Invocation", "enter_working_folder", "failing_once", "leave", "on_leading_rank"]

#: What MPI may take to start, beyond the time limit.
_MEETING_SECONDS = 20

Warn = Callable[[str], None]


def take_role(options: "Options") -> contextlib.AbstractContextManager[Role]:
    """True in the process that should run the search. It may set an alarm that ends the process."""
    if options.runner == "mpi" and options.time_limit is not None and launched()[1] == 0:
        die_after(options.time_limit + _MEETING_SECONDS)  # A rank may freeze before all have met.
    return leading(options.runner, options.cores)


def launchers_checkpoint() -> Path | None:
    """Where an optimisation saves itself if `bobpy launch` started it, so that it can be started again."""
    return scratch_file(CHECKPOINT)


def run_mpiexec(ranks: int, cores: str | None, job: Invocation, warn: Warn) -> int:
    """With `cores`, there is one rank on each machine."""
    from bobpy.runners.launch.attempts import Attempts
    from bobpy.runners.launch.mpiexec import Mpiexec

    attempts = Attempts(Mpiexec(ranks, cores is not None, os.environ.get("MPIEXEC_FLAGS", "").split()), warn)
    attempts.listen(signal.SIGINT, signal.SIGTERM)
    return attempts.run(job.plus("--runner", "mpi", *([] if cores is None else ["--cores", cores])))


def run_in_slurm(checkpoint: str, job: Invocation, warn: Warn) -> int:
    from bobpy.runners.launch.slurm import run_batch_job

    return run_batch_job(checkpoint, job, warn)


def launch_script(kind: str) -> str:
    """The wheel has a copy of the checkout's folder."""
    package = Path(__file__).parents[1]
    folder = next(filter(Path.is_dir, (package / "scripts", package.parent / "runners")))
    return (folder / f"{kind}.sh").read_text(encoding="utf-8")
