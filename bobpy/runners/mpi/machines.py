"""What the ranks tell each other at the start: their machines, their versions and the CPUs that they may
use."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from bobpy.runners.aborting import launchers
from bobpy.runners.hosts import versions

#: Workers for each rank. None means 1, but the user has not said so.
Cores = int | Literal["auto"] | None


class Introduction(NamedTuple):
    """What one rank says of itself."""

    machine: str
    versions: str
    cores: Cores
    cpus: tuple[int, ...]
    #: The job's CPUs on that machine, if a launcher there shows them.
    launchers_cpus: tuple[int, ...] = ()
    #: What Slurm has given each task, if srun started this one.
    slurm_cpus: int | None = None


def introduce(machine: str, cores: Cores) -> tuple[Any, ...]:
    """The fields of an `Introduction`. Another version of bobpy can load a plain tuple."""
    job_cpus, slurm = _launchers_cpus(), os.environ.get("SLURM_CPUS_PER_TASK", "1")
    by_srun = not job_cpus and "SLURM_STEP_ID" in os.environ and slurm.isdecimal()
    return (machine, versions(), cores, cpus_of(0), job_cpus, int(slurm) if by_srun else None)


class Layout:
    """Every rank works out the same one."""

    def __init__(self, introductions: Sequence[Sequence[Any]]) -> None:
        self._ranks = [Introduction(*said) for said in introductions]
        #: The ranks on each machine.
        self.machines: dict[str, list[int]] = defaultdict(list)
        for rank, said in enumerate(self._ranks):
            self.machines[said.machine].append(rank)
        self.workers = [said.cores if isinstance(said.cores, int) else 1 for said in self._ranks]
        for rank, said in enumerate(self._ranks):
            self.workers[rank] = self._share(rank) if said.cores == "auto" else self.workers[rank]

    def name(self, rank: int) -> str:
        return f"rank {rank} on {self._ranks[rank].machine}"

    def machine_number(self, rank: int) -> int:
        return list(self.machines).index(self._ranks[rank].machine)

    def neighbours(self, rank: int) -> list[int]:
        """The ranks on its machine, itself included."""
        return self.machines[self._ranks[rank].machine]

    def cpus(self, rank: int) -> set[int]:
        """Where its workers and CP-SAT's threads may run. Those serve the whole machine, not one rank."""
        ranks = self.neighbours(rank)
        bound = {cpu for other in ranks for cpu in self._ranks[other].cpus}
        enough = len(bound) >= sum(self.workers[other] for other in ranks)
        return bound if enough else bound | set(self._ranks[rank].launchers_cpus)

    def mismatch(self) -> str | None:
        ours = self._ranks[0].versions
        for rank, said in enumerate(self._ranks):
            if said.versions != ours:
                return (
                    f"{self.name(0)} has {ours}, but {self.name(rank)} has {said.versions}; install the same"
                )
        return None

    def summary(self) -> list[str]:
        return [
            f"{machine}: {_some(len(ranks), 'rank')}, "
            + f"{_some(sum(self.workers[rank] for rank in ranks), 'worker')}, "
            + _some(len(self.cpus(ranks[0])), "CPU")
            for machine, ranks in self.machines.items()
        ]

    def warnings(self) -> list[str]:
        """Each kind once, for the first rank that it applies to."""
        found = {}
        for rank, said in reversed(list(enumerate(self._ranks))):
            share, workers = self._share(rank), self.workers[rank]
            if said.cores is None and share > 2 * workers:
                found["idle"] = f"{self.name(rank)} uses 1 of its {share} CPUs; try --cores auto"
            if said.slurm_cpus is not None and len(self.cpus(rank)) < workers:
                found["bound"] = (
                    f"the {workers} workers of {self.name(rank)} share {_some(len(self.cpus(rank)), 'CPU')}; "
                    f"give srun --cpus-per-task={workers}"
                )
        return list(found.values())

    def _share(self, rank: int) -> int:
        said, ranks = self._ranks[rank], self.neighbours(rank)
        cpus = {cpu for other in ranks for cpu in self._ranks[other].cpus} | set(said.launchers_cpus)
        share = max(1, (len(cpus) + len(ranks) - 1 - ranks.index(rank)) // len(ranks))
        return min(share, said.slurm_cpus or share)


def run_on(cpus: set[int]) -> None:
    """Workers inherit it."""
    if hasattr(os, "sched_setaffinity"):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cpus)


def _some(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def cpus_of(pid: int) -> tuple[int, ...]:
    return tuple(
        os.sched_getaffinity(pid) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )


def _launchers_cpus() -> tuple[int, ...]:
    """A launcher's own CPUs are those of the job, before any binding."""
    with contextlib.suppress(StopIteration, OSError):
        return cpus_of(next(launchers(agents_too=True)))
    return ()
