"""Builds the corpus from a checkout of https://github.com/MiniZinc/minizinc-benchmarks.

Each instance of corpus.txt is flattened with MiniZinc's standard library alone, and given to Gecode on one
thread for its reference answer. It needs the programs minizinc and fzn-gecode.
"""

import argparse
import csv
import gzip
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bench.common.harness import SCRATCH, timed

COLUMNS = ("name", "set", "goal", "status", "objective", "gecode_seconds", "model", "data")
#: The seconds that Gecode is given. It does not close most of the hard set.
SECONDS = {"hard": 6}
OTHER_SECONDS = 25
_GOAL = r"\b(min|max)imize\s+(\w+)\s*;\s*$"


def listed() -> Iterator[tuple[str, str, Path, Path | None]]:
    """The name, the set, the model and the data of each instance."""
    model = Path()
    for line in Path(__file__).with_name("corpus.txt").read_text().splitlines():
        if line.startswith(" "):
            group, *files = line.split()
            data = model.parent / files[0] if files else None
            yield model.parent.name + "-" + re.sub(r"\W", "_", (data or model).stem), group, model, data
        elif not line.startswith("#"):
            model = Path(line)


def flattened(files: list[Path]) -> str:
    """The objective is made an output variable, so that every solver prints it."""
    target = SCRATCH / "flat.fzn"
    flags = "-c", "-G", "std", "--no-output-ozn"
    subprocess.run(["minizinc", *flags, *files, "-o", target], check=True, capture_output=True, text=True)
    text = target.read_text()
    if goal := re.search(_GOAL, text):
        text = re.sub(rf"(?m)^var [^:]*: {goal[2]}\b(?!.*output_var)", r"\g<0>:: output_var", text)
    return text


def reference(text: str, seconds: float) -> tuple[str, str, str, str]:
    """The goal, and Gecode's status, objective and time."""
    (path := SCRATCH / "reference.fzn").write_text(text)
    goal = re.search(_GOAL, text)
    done = timed(["fzn-gecode", "-t", 1000 * seconds, path], 3 * seconds + 30)
    values = re.findall(rf"(?m)^{goal[2]} = (-?\d+);", done.out) if goal else []
    if not done.solved:
        status = "unsat" if done.closed else "unknown"
    else:
        status = "sat" if not goal else "optimal" if done.closed else "open"
    return goal[1] if goal else "sat", status, "".join(values[-1:]), f"{done.seconds:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("corpus", type=Path, help="the folder to make")
    parser.add_argument("--only", default="", metavar="PATTERN", help="take the instances whose names match")
    given, left_out = parser.parse_args(), 0
    (given.corpus / "fzn").mkdir(parents=True, exist_ok=True)
    with (given.corpus / "index.csv").open("w", newline="", encoding="utf-8") as index:
        table = csv.writer(index)
        table.writerow(COLUMNS)
        for name, group, model, data in listed():
            if not re.search(given.only, name):
                continue
            copies = [Path("models", file) for file in (model, data) if file]
            try:
                if not (given.corpus / copies[0]).exists():
                    shutil.copytree(
                        given.checkout / model.parent, given.corpus / copies[0].parent, dirs_exist_ok=True
                    )
                text = flattened([given.corpus / copy for copy in copies])
            except (OSError, subprocess.CalledProcessError) as error:
                print(f"{name}: left out: {getattr(error, 'stderr', error)}")
                left_out += 1
                continue
            (given.corpus / "fzn" / f"{name}.fzn.gz").write_bytes(gzip.compress(text.encode()))
            answer = reference(text, SECONDS.get(group, OTHER_SECONDS))
            table.writerow([name, group, *answer, copies[0], copies[1] if data else ""])
            print(name, *answer, flush=True)
    return int(left_out > 0)
