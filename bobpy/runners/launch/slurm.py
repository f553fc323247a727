"""A Slurm batch job: finds the way to start MPI that the cluster has, and queues itself again at its wall
limit."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable

from bobpy.errors import InputError
from bobpy.runners.launch.attempts import Attempts, Launcher, answering, job_environment, output_of
from bobpy.runners.launch.handover import Invocation
from bobpy.runners.launch.mpiexec import Mpiexec

_MEETING = "from mpi4py import MPI; MPI.COMM_WORLD.Barrier(); print('ranks:', MPI.COMM_WORLD.size)"


class Srun:
    """Starts a job as a step of a Slurm allocation."""

    def __init__(self, cores: str, kind: str | None) -> None:
        """`kind` is a value for srun's --mpi; None leaves the cluster's default."""
        self._cores, self._placement = cores, list[str]()
        self.environment = {**job_environment(), **({"SLURM_MPI_TYPE": kind} if kind else {})}

    def prefix(self) -> list[str]:
        return ["srun", "--kill-on-bad-exit", f"--cpus-per-task={self._cores}", *self._placement]

    def keep_live_machines(self) -> int | None:
        nodes = (output_of(["scontrol", "show", "hostnames"]) or "").split()
        live = answering(nodes, lambda node: ["srun", "--mpi=none", "-N1", "-n1", "-w", node, "true"])
        if live and len(live) < len(nodes):
            tasks = len(live) * max(1, int(os.environ.get("SLURM_NTASKS", len(nodes))) // len(nodes))
            self._placement = [f"--nodelist={','.join(live)}", f"--nodes={len(live)}", f"--ntasks={tasks}"]
        return len(live) if nodes else None

    def signal(self, job: subprocess.Popen[bytes], number: int) -> None:
        if number == signal.SIGKILL:  # srun answers a SIGTERM of its own by killing the tasks.
            job.terminate()
        else:  # Without --batch or --full, this reaches the tasks and not the batch script.
            output_of(["scancel", "--signal=TERM", _job_id()])


def run_batch_job(checkpoint: str, job: Invocation, tell: Callable[[str], None]) -> int:
    if "SLURM_JOB_ID" not in os.environ:
        raise InputError("this runs inside a Slurm job; submit the script of 'bobpy launch --print slurm'")
    cores, warned = os.environ.get("SLURM_CPUS_PER_TASK", "1"), []
    signal.signal(signal.SIGUSR1, lambda *_: warned.append(True))
    attempts = Attempts(_working_launcher(cores), tell)
    attempts.listen(signal.SIGUSR1)
    resume = ["--resume", checkpoint] if job.subcommand == "solve" and os.path.exists(checkpoint) else []
    flags = ["--runner", "mpi", "--cores", cores, "--checkpoint", checkpoint, *resume]
    status = 0 if warned else attempts.run(job.plus(*flags))
    if (warned or attempts.signalled) and status != 2:
        subprocess.run(["scontrol", "requeue", _job_id()], check=False)
    return status


def _job_id() -> str:
    """In a job array, one task's SLURM_JOB_ID is the array's own, which would name every task."""
    array, task = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    return f"{array}_{task}" if array and task else os.environ["SLURM_JOB_ID"]


def _working_launcher(cores: str) -> Launcher:
    """The first under which the job's tasks find each other."""
    nodes = int(os.environ.get("SLURM_JOB_NUM_NODES", "1"))
    tasks = int(os.environ.get("SLURM_NTASKS", nodes))

    def works(launcher: Srun | Mpiexec) -> bool:
        said = output_of([*launcher.prefix(), sys.executable, "-c", _MEETING], launcher.environment) or ""
        return "ranks:" in said and (tasks == 1 or "ranks: 1\n" not in said)

    if works(default := Srun(cores, None)):
        return default
    offered = output_of(["srun", "--mpi=list"]) or ""
    for kind in _kinds():
        if kind in offered and works(srun := Srun(cores, kind)):
            return srun
    if works(mpiexec := Mpiexec(nodes, True, os.environ.get("MPIEXEC_FLAGS", "").split())):
        return mpiexec
    raise InputError(
        "MPI starts with none of srun, its pmix and pmi2, and mpiexec; load the cluster's MPI module, "
        "and set SLURM_MPI_TYPE to the entry of 'srun --mpi=list' that it needs"
    )


def _kinds() -> tuple[str, ...]:
    """The likelier first, as the wrong one may hang until it is given up."""
    ask = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.get_vendor())"
    return (
        ("pmix", "pmi2") if "Open MPI" in (output_of([sys.executable, "-c", ask]) or "") else ("pmi2", "pmix")
    )
