"""What deterministic runs and checkpoints cost, and whether memory stays flat."""

import subprocess
import time
from pathlib import Path

from bench.common.harness import BOBPY, SCRATCH, arguments, instances, queens, timed

#: The same search on every run, so that the times differ only by the overhead.
VARIANTS = {
    "ordinary": [],
    "--deterministic": ["--deterministic"],
    "--checkpoint": ["--checkpoint", SCRATCH / "saved"],
}


def overheads(problem: Path, flags: list[str], repeats: int) -> None:
    command = [*BOBPY, "solve", problem, "--cores", 2, "--strategies", "model", *flags]
    rounds = [[timed([*command, *more]).seconds for more in VARIANTS.values()] for _ in range(repeats)]
    for name, seconds in zip(VARIANTS, zip(*rounds)):
        ratio = min(seconds) / min(times[0] for times in rounds)
        print(
            f"{problem.stem:24}{name:16}{min(seconds):6.2f} to {max(seconds):.2f} s  {ratio:.3f}", flush=True
        )


def memory(problem: Path, seconds: int) -> None:
    """The resident size of the largest worker and of the coordinator, at six moments."""
    words = ["solve", problem, "--cores", 2, "--strategies", 4, "-t", 1000 * (seconds + 1)]
    solver = subprocess.Popen([*BOBPY, *map(str, words)], stdout=subprocess.DEVNULL)
    for step in range(1, 7):
        time.sleep(seconds / 6)
        if solver.poll() is not None:
            break
        workers, own = (
            max(map(int, subprocess.check_output(["ps", "-o", "rss=", flag, str(solver.pid)]).split())) >> 10
            for flag in ("--ppid", "-p")
        )
        print(
            f"{problem.stem} after {step * seconds // 6} s: worker {workers} MB, coordinator {own} MB",
            flush=True,
        )
    solver.wait()


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=120, help="of the search whose memory is watched")
    given = parser.parse_args()
    overheads(queens(14), ["--count"], given.repeats)
    for instance in instances(given.corpus, ["speed"], "still-life-wastage-09"):
        overheads(instance.flatzinc(), [], given.repeats)
    for instance in instances(given.corpus, only=given.only or "sb_13_13_5_1|market_split-s5_07"):
        memory(instance.flatzinc(), given.seconds)
