"""Measures the figures of docs/speed.md, one benchmark at a time. All the parts take under three hours.

The output folder gets a text file for each part, with its commands and what they printed. A part whose file
is there is not measured again, so the same command goes on from where it was stopped.
"""

import argparse
import shlex
import subprocess
import sys
import time
from pathlib import Path

_OPEN = "Class10_60|Strike_s2|cvrp-P_n16|hard19|golomb-11|la09|tp7_0|wastage-12|circ8abal|vrp-A_n33"
_IDLE = "jobshop-jobshop_la09", "vrp-A_n33_k5_vrp"
#: No tree strategy wins on these.
_CHAINED = "^(flexible|tank|prize_tour|vehicles|assignment|set_cover|max_cut|random_clauses)"
_PREDICTED = (
    "amaze-2012_04_03|gfd-schedule-n30f3d30m7k4|ghoulomb-3_7_20|exp1_1_5145|binpack_11|c21_13_9|p1f-10|"
    "road_11|sb_12_12_6_1|g4_7_7_7_3"
)

#: By part, the words after `python -m bench`. Those in capitals stand for the arguments of this command.
PARTS = {
    "race": ["hosts CORPUS race -o OUTPUT"],
    "cores": ["winning CORPUS cores -o OUTPUT"],
    "hosts": ["winning CORPUS hosts -o OUTPUT --patience 0.5 --jobs 2"],
    "splits": ["splits CORPUS -o OUTPUT"],
    "gap": [f"hosts CORPUS gap -o OUTPUT --most 10 --hosts 8 --only {_OPEN}"],
    "chains": [f"winning CORPUS chain -o OUTPUT --only {_CHAINED}"],
    "programs": ["cp-solver --seconds 10"],
    "drop-in": [f"drop-in {section}" for section in ("tiny", "large", "limits", "first")],
    "repairs": ["repairs"],
    "replanning": ["replanning stale -o OUTPUT", "replanning explain"],
    "families": [
        "families CORPUS cost",
        "families CORPUS whole -o OUTPUT --seconds 2",
        "families CORPUS free -o OUTPUT --seconds 1",
        "families CORPUS kinds",
        "bare",
    ],
    "failures": ["families CORPUS trees"],
    "speed": ["speed CORPUS -o OUTPUT --repeats 2"],
    "python-trees": ["python-trees"],
    "mpi": ["mpi --repeats 1"],
    "ray": ["elastic ray", "elastic join"],
    "network": [
        "mpi --latency --repeats 1",
        f"mpi --idle {' '.join(f'CORPUS/fzn/{name}.fzn.gz' for name in _IDLE)}",
    ],
    "simulator": [f"hosts CORPUS predict -o OUTPUT --only {_PREDICTED}", "scaling CORPUS prediction"],
    "many-cores": ["scaling CORPUS efficiency --cores 512 --jobs 2"],
    "safeguards": ["safeguards CORPUS --seconds 18", "tracing CORPUS --instances 2"],
    "lns": ["lns-speed", "lns-quality --seconds 5", "lns-portfolio CORPUS --seconds 3"],
    "paper": ["paper CORPUS -o OUTPUT --repeats 1 --budget 300 --fewest 12 --jobs 2"],
    "auto": ["auto CORPUS --jobs 2"],
    "sunny": ["sunny-auto CORPUS --families 40 --seconds 4"],
}


def measure(part: str, corpus: Path, output: Path) -> bool:
    """Returns whether all its commands succeeded. If not, the file keeps the suffix .unfinished."""
    folders = {"CORPUS": str(corpus.resolve()), "OUTPUT": str(output.resolve())}
    unfinished = output / f"{part}.unfinished"
    with unfinished.open("w", encoding="utf-8") as log:
        for command in PARTS[part]:
            pieces = (word.partition("/") for word in command.split())
            words = ["-m", "bench", *(folders.get(head, head) + slash + rest for head, slash, rest in pieces)]
            print(time.strftime("%F %T"), "python", shlex.join(words), file=log, flush=True)
            if subprocess.run([sys.executable, *words], stdout=log, stderr=log).returncode:
                return False
    unfinished.rename(output / f"{part}.txt")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    given, failures = parser.parse_args(), 0
    given.output.mkdir(parents=True, exist_ok=True)
    for part in given.parts:
        done = (given.output / f"{part}.txt").exists() or measure(part, given.corpus, given.output)
        print(f"{part}: {'done' if done else f'failed; see {part}.unfinished'}", flush=True)
        failures += not done
    return int(failures > 0)
