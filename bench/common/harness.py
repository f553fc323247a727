"""What the benchmarks share: the corpus's index, and whole-process timing."""

import argparse
import csv
import gzip
import hashlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

__all__ = [
    "BOBPY",
    "Instance",
    "Timing",
    "arguments",
    "geometric_mean",
    "groups",
    "instances",
    "is_set_aside",
    "one_per_family",
    "timed",
]

BOBPY = [sys.executable, "-P", "-m", "bobpy"]
_SCRATCH = tempfile.TemporaryDirectory(prefix="bobpy-bench-")
SCRATCH = Path(_SCRATCH.name)


def is_set_aside(family: str) -> bool:
    """A third of the families are never tuned on."""
    return int(hashlib.sha256(family.encode()).hexdigest(), 16) % 3 == 0


@dataclass(frozen=True)
class Instance:
    corpus: Path
    name: str
    set: str
    goal: str
    status: str
    objective: int | None
    gecode_seconds: float
    model: Path
    data: Path | None

    @property
    def family(self) -> str:
        return self.model.parent.name

    @property
    def set_aside(self) -> bool:
        return is_set_aside(self.family)

    @property
    def compressed(self) -> Path:
        return self.corpus / "fzn" / f"{self.name}.fzn.gz"

    def flatzinc(self) -> Path:
        """The instance as a plain file, which lasts as long as this program."""
        path = SCRATCH / f"{self.name}.fzn"
        if not path.exists():
            path.write_bytes(gzip.decompress(self.compressed.read_bytes()))
        return path


@dataclass(frozen=True)
class Timing:
    seconds: float
    #: None if it was killed at the time-out.
    status: int | None
    out: str
    err: str

    @property
    def closed(self) -> bool:
        """Whether the search was complete. A satisfaction problem also needs only `solved`."""
        return "==========" in self.out or "=====UNSATISFIABLE=====" in self.out

    @property
    def solved(self) -> bool:
        return "----------" in self.out

    def statistic(self, name: str) -> float | None:
        values = re.findall(rf"^%%%mzn-stat: {name}=([-\d.e+]+)$", self.out, re.MULTILINE)
        return float(values[-1]) if values else None


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path, help="the folder with index.csv, fzn/ and models/")
    parser.add_argument("--only", default="", metavar="PATTERN", help="take the instances whose names match")
    return parser


def instances(corpus: Path, sets: Sequence[str] = (), only: str = "") -> list[Instance]:
    with (corpus / "index.csv").open(encoding="utf-8") as index:
        return [
            Instance(
                corpus,
                *(row[column] for column in ("name", "set", "goal", "status")),
                int(row["objective"]) if row["objective"] else None,
                float(row["gecode_seconds"]),
                corpus / row["model"],
                corpus / row["data"] if row["data"] else None,
            )
            for row in csv.DictReader(index)
            if (not sets or row["set"] in sets) and re.search(only, row["name"])
        ]


def one_per_family(chosen: Iterable[Instance]) -> list[Instance]:
    """The first of each family, in the index's order."""
    firsts: dict[str, Instance] = {}
    for instance in chosen:
        firsts.setdefault(instance.family, instance)
    return list(firsts.values())


def groups(field: list) -> list[tuple[str, list]]:
    parts = [
        (name, [i for i in field if i.set_aside == aside])
        for name, aside in (("tuned on", 0), ("set aside", 1))
    ]
    return [(name, part) for name, part in (*parts, ("all", field)) if part]


def timed(command: Sequence[object], timeout: float = 600) -> Timing:
    """Run a program with its output in a file, so that a reader does not compete for the cores."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=out, stderr=err, process_group=0
        )
        (alarm := threading.Timer(timeout, os.killpg, (child.pid, signal.SIGKILL))).start()
        try:
            status = child.wait()
        except BaseException:
            os.killpg(child.pid, signal.SIGKILL)
            raise
        finally:
            alarm.cancel()
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        texts = (file.read().decode(errors="replace") for file in (out, err))
        return Timing(seconds, None if seconds >= timeout else status, *texts)


def queens(size: int) -> Path:
    """N-queens as pairwise disequalities, the form in which MiniZinc's standard library writes it."""
    rows = range(size)
    lines = [f"var 1..{size}: q{row};" for row in rows]
    board = ",".join(f"q{row}" for row in rows)
    lines.append(f"array [1..{size}] of var int: q :: output_array([1..{size}]) = [{board}];")
    pairs = [(a, b, gap) for a in rows for b in rows[a + 1 :] for gap in (0, a - b, b - a)]
    lines += [f"constraint int_lin_ne([1,-1],[q{a},q{b}],{gap});" for a, b, gap in pairs]
    path = SCRATCH / f"queens-{size}.fzn"
    path.write_text(
        "\n".join([*lines, "solve :: int_search(q, input_order, indomain_min, complete) satisfy;\n"])
    )
    return path
