"""Solves XCSP instances with known answers, directly or as converted models under Gecode.

python -m bench xcsp FOLDER [--gecode] [--limit SECONDS] [--only REGEX] [-- FLAGS FOR bobpy solve]

FOLDER holds index.csv, with the columns file, status (sat, unsat or optimal) and objective. Each last
solution of bobpy is also put into the converted model, where MiniZinc has to accept it.
"""

import argparse
import csv
import re
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from bench.common.harness import BOBPY
from bobpy.formats.text import read_text
from bobpy.formats.xcsp.minizinc_terms import Notation
from bobpy.formats.xcsp.reader import read_instance

GECODE = ["minizinc", "--solver", "gecode", "-G", "std", "--output-objective", "--output-mode", "dzn"]


def run(*command: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True)


def verdict(output: str, row: dict[str, str], maximising: bool) -> str:
    if "=====UNSATISFIABLE=====" in output:
        return "closed" if row["status"] == "unsat" else "WRONG"
    if "----------" not in output:
        return "open"
    if row["status"] != "optimal":
        return "closed" if row["status"] == "sat" else "WRONG"
    value, best = int(re.findall(r"\b_?objective ?= ?(-?\d+);?$", output, re.M)[-1]), int(row["objective"])
    if "==========" in output:
        return "closed" if value == best else "WRONG"
    return "WRONG" if (value > best if maximising else value < best) else "open"


def is_solution(output: str, file: Path, model: Path) -> bool:
    names = Notation(read_instance(read_text(file))).names  # A name that MiniZinc reserves is changed.
    lines = re.sub(
        r"\w+", lambda word: names.get(word[0], word[0]), output.split("----------")[-2]
    ).splitlines()
    fixed = model.with_name("fixed.mzn")
    fixed.write_text(model.read_text() + "\n".join(line for line in lines if not line.startswith("%")))
    return "----------" in run(*GECODE, fixed).stdout


def judge(file: Path, row: dict[str, str], model: Path, arguments: argparse.Namespace) -> tuple[str, float]:
    milliseconds = round(1000 * arguments.limit)
    if run(*BOBPY, "convert", file, "-o", model).returncode:
        return "refused", 0
    start = time.perf_counter()
    if arguments.gecode:
        done = run(*GECODE, "--time-limit", milliseconds, model)
    else:
        done = run(*BOBPY, "solve", file, "-s", "-t", milliseconds, *arguments.flags)
    seconds = time.perf_counter() - start
    if done.returncode:
        print(done.stderr.strip()[-300:])
        return "refused" if done.returncode == 2 else "FAILED", seconds
    if not arguments.gecode and "----------" in done.stdout and not is_solution(done.stdout, file, model):
        return "WRONG", seconds
    maximising = re.search(r"^solve\b[^;]*\bmaximize\b", model.read_text(), re.M) is not None
    return verdict(done.stdout, row, maximising), seconds


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("flags", nargs="*")
    parser.add_argument("--gecode", action="store_true")
    parser.add_argument("--limit", type=float, default=30)
    parser.add_argument("--only", default="")
    arguments = parser.parse_intermixed_args()
    with open(arguments.folder / "index.csv", newline="") as index:
        rows = [row for row in csv.DictReader(index) if re.search(arguments.only, row["file"])]
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows:
            outcome, seconds = judge(
                arguments.folder / row["file"], row, Path(scratch, "model.mzn"), arguments
            )
            verdicts[outcome] += 1
            print(f"{row['file']:56} {outcome:8} {seconds:6.2f} s", flush=True)
    print(f"{len(rows)} files:", ", ".join(f"{count} {outcome}" for outcome, count in verdicts.most_common()))
    return int(bool(verdicts["WRONG"] or verdicts["FAILED"]))
