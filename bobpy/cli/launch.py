"""bobpy launch"""

import argparse
import os
import signal
import sys
from pathlib import Path

from bobpy.cli.terminal import warn
from bobpy.errors import InputError
from bobpy.runners.launch.attempts import Attempts
from bobpy.runners.launch.handover import Invocation
from bobpy.runners.launch.mpiexec import Mpiexec
from bobpy.runners.launch.slurm import run_batch_job

#: The words that each kind takes before the file.
_KINDS = {"mpiexec": ("RANKS",), "hybrid": ("MACHINES", "CORES"), "slurm": ("CHECKPOINT",)}
_EXAMPLES = """kinds:
  mpiexec RANKS FILE ...            one worker on each rank
  hybrid MACHINES CORES FILE ...    one rank on each machine; CORES may be auto
  slurm CHECKPOINT FILE ...         inside a batch job, which queues itself again at its wall limit

The words after FILE go to 'bobpy solve', and $MPIEXEC_FLAGS to mpiexec.
In place of FILE, 'run' and the words of 'bobpy run' start a Python program.

examples:
  MPIEXEC_FLAGS="--hostfile hosts.txt" bobpy launch hybrid 4 auto problem.fzn --checkpoint run.ckpt
  bobpy launch hybrid 4 auto run --checkpoint saved schedule.py week.csv
  bobpy launch --print slurm > job.sh && sbatch --nodes=8 job.sh run.ckpt problem.fzn"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("--print", action="store_true", help="print the kind's shell script, and run nothing")
    parser.add_argument("kind", choices=_KINDS)
    parser.add_argument("words", nargs=argparse.REMAINDER, metavar="...")


def run(arguments: argparse.Namespace) -> int:
    kind, count = arguments.kind, len(_KINDS[arguments.kind])
    if arguments.print or arguments.words == ["--print"]:
        sys.stdout.write(launch_script(kind))
        return 0
    own, words = arguments.words[:count], arguments.words[count:]
    if not words or not (kind == "slurm" or (own[0].isdecimal() and int(own[0]))):
        raise InputError(f"usage: bobpy launch {kind} {' '.join(_KINDS[kind])} FILE [flags of bobpy solve]")
    job = _program(words[1:]) if words[0] == "run" else Invocation("solve", words)
    if kind == "slurm":
        return run_batch_job(own[0], job, warn)
    is_hybrid = kind == "hybrid"
    attempts = Attempts(Mpiexec(int(own[0]), is_hybrid, os.environ.get("MPIEXEC_FLAGS", "").split()), warn)
    attempts.listen(signal.SIGINT, signal.SIGTERM)
    return attempts.run(job.plus("--runner", "mpi", *(["--cores", own[1]] if is_hybrid else [])))


def _program(words: list[str]) -> Invocation:
    from bobpy.cli import run as run_command

    parser = argparse.ArgumentParser("bobpy run", allow_abbrev=False)
    run_command.configure(parser)
    arguments = parser.parse_args(words)
    run_command.program_words(arguments)
    return Invocation("run", words[: -len(arguments.program)], arguments.program)


def launch_script(kind: str) -> str:
    """The wheel has a copy of the checkout's folder."""
    package = Path(__file__).parents[1]
    folder = next(filter(Path.is_dir, (package / "scripts", package.parent / "runners")))
    return (folder / f"{kind}.sh").read_text(encoding="utf-8")
