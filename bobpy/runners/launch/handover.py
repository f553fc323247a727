"""What `bobpy launch` tells the job that it starts, through its environment."""

import contextlib
import os
from pathlib import Path

#: The user's working folder. MPICH refuses to start a rank in one that its machine lacks, so all start in /.
WORKING_FOLDER = "BOBPY_LAUNCH_FOLDER"
#: A temporary folder, which rank 0 can see if it runs on the launcher's machine.
SCRATCH_FOLDER = "BOBPY_LAUNCH_SCRATCH"
#: In that folder: a checkpoint for an optimisation that has none, and the true status of a job that was
#: aborted.
CHECKPOINT, STATUS = "checkpoint", "status"


def enter_working_folder() -> None:
    with contextlib.suppress(KeyError, OSError):
        os.chdir(os.environ.pop(WORKING_FOLDER))


def scratch_file(name: str) -> Path | None:
    folder = os.environ.get(SCRATCH_FOLDER, "")
    return Path(folder, name) if os.path.isdir(folder) else None
