"""Open MPI's and MPICH's mpiexec."""

import os
import re
import signal
import subprocess
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from bobpy.runners.launch.attempts import answering, job_environment, output_of
from bobpy.runners.launch.handover import WORKING_FOLDER

_LISTS, _FILES = ("host", "hosts", "H", "hostlist"), ("f", "hostfile", "machinefile")
#: What a rank needs to find bobpy, its libraries and other solvers.
_EXPORTED = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "MPI4PY_LIBMPI", "MZN_SOLVER_PATH")


class Mpiexec:
    """Starts a job with the mpiexec on PATH, in the flags of its MPI library."""

    def __init__(self, ranks: int, one_for_each_machine: bool, flags: Sequence[str]) -> None:
        self._ranks, self._flags, self._asked = ranks, list(flags), False
        self._is_open_mpi = bool(re.search("Open MPI|OpenRTE", output_of(["mpiexec", "--version"]) or ""))
        self._placement = []
        if one_for_each_machine:
            self._placement = (
                ["--map-by", "ppr:1:node", "--bind-to", "none"]
                if self._is_open_mpi
                else ["-ppn", "1", "-bind-to", "none"]
            )
        self.environment = job_environment()
        if not self._is_open_mpi and "-wdir" not in flags:
            self._flags += ["-wdir", "/"]
            self.environment[WORKING_FOLDER] = os.getcwd()

    def prefix(self) -> list[str]:
        return ["mpiexec", "-n", str(self._ranks), *self._placement, *self._exports(), *self._flags]

    def _exports(self) -> list[str]:
        """Over ssh, Open MPI passes on only the variables that it is told to. MPICH passes on all."""
        # Open MPI refuses -x beside the user's own list.
        has_list = any(word.endswith("mca_base_env_list") for word in (*self._flags, *self.environment))
        if has_list or not self._is_open_mpi:
            return []
        given = {value.partition("=")[0] for flag, value in pairwise(self._flags) if flag == "-x"}
        names = [name for name in self.environment if name in _EXPORTED or name.startswith("BOBPY_")]
        return [word for name in sorted(set(names) - given) for word in ("-x", name)]

    def keep_live_machines(self) -> int | None:
        at = next((at for at, flag in enumerate(self._flags[:-1]) if _is_one_of(flag, _LISTS + _FILES)), None)
        if at is None:
            return None
        slots, others = self._slots(*self._flags[at : at + 2]), self._flags[:at] + self._flags[at + 2 :]
        flag = "--host" if self._is_open_mpi else "-hosts"
        live = answering(list(slots), lambda machine: ["mpiexec", "-n", "1", *others, flag, machine, "true"])
        if live and len(live) < len(slots):
            share = sum(slots[machine] for machine in live) / sum(slots.values())
            self._ranks = max(1, min(self._ranks, len(live)) if self._placement else int(self._ranks * share))
            # Open MPI takes a machine without a number for one slot, where its files mean all its cores.
            each = -(-self._ranks // len(live))
            self._flags = [*others, flag, ",".join(f"{m}:{slots[m] if slots[m] > 1 else each}" for m in live)]
        return len(live)

    def signal(self, job: subprocess.Popen[bytes], number: int) -> None:
        if number == signal.SIGKILL or not self._asked:  # A second request makes it kill the ranks at once.
            job.send_signal(signal.SIGUSR2 if self._is_open_mpi and number == signal.SIGTERM else number)
        self._asked = True

    @staticmethod
    def _slots(flag: str, value: str) -> dict[str, int]:
        """From a list such as a:2,b or a file of lines such as "a:2" or "a slots=2"."""
        entries = value.split(",") if _is_one_of(flag, _LISTS) else Path(value).read_text().splitlines()
        slots: dict[str, int] = {}
        for entry in entries:
            if match := re.match(r"\s*([^\s:#]+)(?::(\d+)|[^#]*?\bslots=(\d+))?", entry):
                slots[match[1]] = slots.get(match[1], 0) + int(match[2] or match[3] or 1)
        return slots


def _is_one_of(flag: str, names: Sequence[str]) -> bool:
    return flag.startswith("-") and flag.lstrip("-") in names
