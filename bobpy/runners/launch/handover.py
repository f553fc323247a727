"""What `bobpy launch` tells the job that it starts, through its command and its environment."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

#: The user's working folder. MPICH refuses to start a rank in one that its machine lacks, so all start in /.
WORKING_FOLDER = "BOBPY_LAUNCH_FOLDER"
#: A temporary folder, which rank 0 can see if it runs on the launcher's machine.
SCRATCH_FOLDER = "BOBPY_LAUNCH_SCRATCH"
#: In that folder: a checkpoint for an optimisation that has none, and the true status of a job that was
#: aborted.
CHECKPOINT, STATUS = "checkpoint", "status"


class Invocation(NamedTuple):
    """The bobpy command that every rank runs."""

    subcommand: Literal["solve", "run"]
    words: Sequence[str]
    #: For `run`, the script and its arguments, after which no flag of bobpy's may come.
    program: Sequence[str] = ()

    def plus(self, *flags: str) -> "Invocation":
        return self._replace(words=[*self.words, *flags])

    def command(self) -> list[str]:
        return ["bobpy", self.subcommand, *self.words, *self.program]


def enter_working_folder() -> None:
    with contextlib.suppress(KeyError, OSError):
        os.chdir(os.environ.pop(WORKING_FOLDER))


def scratch_file(name: str) -> Path | None:
    folder = os.environ.get(SCRATCH_FOLDER, "")
    return Path(folder, name) if os.path.isdir(folder) else None
