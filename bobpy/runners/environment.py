"""The environment variables that a worker process gets."""

import os

_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "HYDI_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS")


def worker_environment() -> dict[str, str]:
    """A worker must not pass for its rank, should a user's module load MPI there."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_PREFIXES)}
