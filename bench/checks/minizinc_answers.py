"""Checks that the corpus's `quick` models give the reference answers through `minizinc --solver bobpy`.

    python -m bench minizinc-answers CORPUS [--only PATTERN] [--flags='-p 1 --strategies model']

Each final solution is also given back to the model as data, for Gecode to accept or reject under the
standard decompositions. The exit status is 1 unless every answer is right.
"""

import os
import shlex
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from bench.common import harness
from bench.common.answers import OBJECTIVE_FLAGS, Answer, contradiction, files_of, read_answer
from bench.common.harness import Instance


def main() -> int:
    parser = harness.arguments(__doc__)
    parser.add_argument("--flags", default="-p 2", help="more flags for minizinc")
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*harness.BOBPY, "register", "--folder", scratch], check=True)
        os.environ["MZN_SOLVER_PATH"] = scratch
        flags = [*shlex.split(arguments.flags), "-t", str(round(arguments.seconds * 1000))]
        for instance in harness.instances(arguments.corpus, ["quick"], arguments.only):
            verdict, detail = judge(instance, flags, Path(scratch))
            tally[verdict] += 1
            print(f"{instance.name:50} {verdict} {detail}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.most_common()))
    return int(set(tally) != {"right"})


def judge(instance: Instance, flags: list[str], scratch: Path) -> tuple[str, str]:
    done = minizinc("--solver", "bobpy", *flags, *OBJECTIVE_FLAGS, *files_of(instance))
    if done.returncode:
        return "failed", " ".join(done.stderr.split())[-200:]
    answer = read_answer(done.stdout, instance.goal)
    if fault := contradiction(instance, answer) or rejection(instance, answer, scratch):
        return "wrong", fault
    return "right" if answer.closed else "open", ""


def rejection(instance: Instance, answer: Answer, scratch: Path) -> str | None:
    if answer.solution is None:
        return None
    (scratch / "solution.dzn").write_text(answer.solution)
    reference = ["--solver", "gecode", "-G", "std", "-t", "60000"]
    done = minizinc(*reference, *OBJECTIVE_FLAGS, *files_of(instance), scratch / "solution.dzn")
    echo = read_answer(done.stdout, instance.goal)
    if echo.solution is None or echo.objective != answer.objective:
        return f"Gecode does not confirm the solution: {' '.join((done.stderr + done.stdout).split())[-200:]}"
    return None


def minizinc(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["minizinc", *arguments], capture_output=True, text=True, errors="replace")
