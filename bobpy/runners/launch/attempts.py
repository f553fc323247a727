"""Runs a job, and after a failure starts it again from its checkpoint, a bounded number of times."""

import argparse
import contextlib
import os
import signal
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from bobpy.errors import InputError
from bobpy.runners.launch.handover import CHECKPOINT, SCRATCH_FOLDER, STATUS, Invocation

RESTARTS = 3
#: Seconds that a machine gets to run a trivial command, and a job to end once it has been asked to.
_PROBE_SECONDS, _ENDING_SECONDS = 20, 30
#: A request to end is repeated this often, as the job may not have started when it was first made.
_REMINDER_SECONDS = 3
#: A job whose time is up still gets this long, to read the problem and print the best solution.
_LEAST_MILLISECONDS = 5000
_BAD_INPUT = 2


def job_environment() -> dict[str, str]:
    """Its PATH leads to `bobpy` from any folder, whether or not bobpy's virtual environment is active."""
    folders = [*os.environ.get("PATH", os.defpath).split(os.pathsep), sysconfig.get_path("scripts")]
    return {**os.environ, "PATH": os.pathsep.join(map(os.path.abspath, folders))}


class Launcher(Protocol):
    """A program that starts the ranks of an MPI job."""

    environment: dict[str, str]

    def prefix(self) -> list[str]:
        """The words before the ranks' command."""

    def keep_live_machines(self) -> int | None:
        """Returns how many are left, if it knows the machines."""

    def signal(self, job: subprocess.Popen[bytes], number: int) -> None: ...


class Attempts:
    """The starts of one job, until it gives an answer or has failed too often."""

    def __init__(self, launcher: Launcher, tell: Callable[[str], None]) -> None:
        self._launcher, self._tell = launcher, tell
        #: The signal that asked for an end, if one has.
        self.signalled: int | None = None

    def listen(self, *numbers: int) -> None:
        for number in numbers:
            signal.signal(number, lambda caught, _: setattr(self, "signalled", self.signalled or caught))

    def run(self, job: Invocation) -> int:
        with tempfile.TemporaryDirectory(prefix="bobpy-") as scratch:
            self._launcher.environment[SCRATCH_FOLDER] = scratch
            return self._run(job, Path(scratch))

    def _run(self, job: Invocation, scratch: Path) -> int:
        (checkpoint, milliseconds), started, more = _settings(job.words), time.monotonic(), list[str]()
        for restarts in range(RESTARTS + 1):
            status = self._attempt(job.plus(*more).command())
            if (scratch / STATUS).exists():  # Rank 0 got to the end, whatever then became of the job.
                return int((scratch / STATUS).read_text() or status)
            saved = checkpoint or ((scratch / CHECKPOINT).exists() and str(scratch / CHECKPOINT))
            if status in (0, _BAD_INPUT) or self.signalled or not saved or restarts == RESTARTS:
                break
            if (machines := self._launcher.keep_live_machines()) == 0:
                break
            where = f" on {machines} machine{'s' * (machines > 1)}" if machines else ""
            self._tell(f"the job ended with status {status}; starting again from its checkpoint{where}")
            if job.subcommand == "run":  # Its solves resume from the folder, and the time limit is for each.
                continue
            more = ["--resume", saved]
            if milliseconds:
                more += [
                    "-t",
                    str(max(_LEAST_MILLISECONDS, milliseconds - int(1000 * (time.monotonic() - started)))),
                ]
        return status

    def _attempt(self, words: Sequence[str]) -> int:
        command, asked, reminded = [*self._launcher.prefix(), *words], None, float("-inf")
        try:
            job = subprocess.Popen(command, env=self._launcher.environment)
        except OSError as error:
            raise InputError(f"cannot run {command[0]}: {error.strerror}") from None
        while job.poll() is None:
            time.sleep(0.02)
            if self.signalled and (now := time.monotonic()) >= reminded + _REMINDER_SECONDS:
                asked, reminded = asked or now, now
                self._launcher.signal(
                    job, signal.SIGTERM if now < asked + _ENDING_SECONDS else signal.SIGKILL
                )
        return job.returncode if job.returncode >= 0 else 128 - job.returncode


def _settings(words: Sequence[str]) -> tuple[str | None, int | None]:
    """The checkpoint and the time limit among bobpy's flags."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--checkpoint")
    parser.add_argument("-t", "--time-limit", type=int)
    try:
        given = parser.parse_known_args(words)[0]
    except argparse.ArgumentError:  # The job itself will say what is wrong.
        return None, None
    return given.checkpoint, given.time_limit


def output_of(command: Sequence[str], environment: Mapping[str, str] | None = None) -> str | None:
    """None if it fails or takes too long."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        probe = subprocess.Popen(
            command, env=environment, text=True, errors="replace", process_group=0, **pipes
        )  # type: ignore[call-overload]
    except OSError:
        return None
    try:
        output = probe.communicate(timeout=_PROBE_SECONDS)[0]
    except subprocess.TimeoutExpired:
        probe.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            probe.wait(_REMINDER_SECONDS)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(probe.pid, signal.SIGKILL)
        return None
    return None if probe.returncode else output


def answering(machines: Sequence[str], command: Callable[[str], Sequence[str]]) -> list[str]:
    """The machines on which their command succeeds."""
    with ThreadPoolExecutor(64) as pool:
        outputs = pool.map(lambda machine: output_of(command(machine)), machines)
        return [machine for machine, output in zip(machines, outputs) if output is not None]
