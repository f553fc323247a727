"""A start from yesterday's answer beside a cold one, and the time to explain a roster that has no solution.

Each model is solved, one in fifty of its numbers is drawn again, and the new model is solved cold and from
the old answer. Every time is that of the whole call of `bobpy.solve`. The runs without a start are kept in
the output folder, and are not made again.
"""

import argparse
import json
import random
from pathlib import Path
from statistics import median

import bobpy
from bench.common.harness import BOBPY, groups, timed
from bench.cpsat import families, programs
from bench.cpsat.families import Program

ROSTER = Path(__file__).resolve().parents[2] / "instances" / "roster"
#: At these sizes none is closed in the time.
MODELS = [
    Program(programs.job_shop, 18),
    Program(programs.flexible_job_shop, 40),
    Program(programs.project, 90),
    Program(programs.vehicles, 40),
    Program(programs.strip_packing, 50),
    Program(programs.facilities, 20),
    Program(families.assignment, 150),
    Program(families.set_cover, 400),
    Program(families.max_cut, 300),
    Program(families.tardiness, 50),
]
YESTERDAY_SECONDS, COLD_SECONDS, STALE_SECONDS = 30, 10, 1
CHANGED = 0.02


class Tomorrow(random.Random):
    """It draws what `Random(seed)` would, but for a few integers."""

    def __init__(self, seed):
        super().__init__(seed)
        self.other = random.Random(-seed - 1)

    def randint(self, a, b):
        usual = super().randint(a, b)
        return self.other.randint(a, b) if self.other.random() < CHANGED else usual


def kept(path: Path, model, seconds: float) -> dict:
    if not path.exists():
        result = bobpy.solve(model, time_limit=seconds)
        path.write_text(
            json.dumps({key: getattr(result, key) for key in ("status", "objective", "solution")})
        )
    return json.loads(path.read_text())


def reaches(program: Program, folder: Path, repeats: int) -> bool:
    old, new = (programs.model_of(program.build, rng(1), program.size) for rng in (random.Random, Tomorrow))
    answer = kept(folder / f"{program.name}-yesterday.json", old, YESTERDAY_SECONDS)["solution"]
    cold = kept(folder / f"{program.name}-cold.json", new, COLD_SECONDS)
    sign = -1 if new.proto.objective.scaling_factor < 0 else 1
    runs = [bobpy.solve(new, initial=answer, time_limit=STALE_SECONDS, seed=seed) for seed in range(repeats)]
    costs = [float("inf") if run.objective is None else sign * run.objective for run in runs]
    start = "valid" if any("is valid" in note for note in runs[0].notes) else "a hint"
    print(f"{program.name:22}{start:8}cold {cold['objective']} ({cold['status']}), stale", end=" ")
    print(*(run.objective for run in runs), flush=True)
    return cold["objective"] is None or median(costs) <= sign * cold["objective"]


def explaining(repeats: int) -> None:
    runs = [
        timed([*BOBPY, "explain", ROSTER / "roster.mzn", ROSTER / "ward_impossible.dzn"])
        for _ in range(repeats)
    ]
    assert all('"leave"' in run.out and '"senior on every shift"' in run.out for run in runs)
    print("explained in", *(f"{run.seconds:.1f} s" for run in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("stale", "explain"))
    parser.add_argument("-o", "--output", type=Path, default=Path("."), metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--tuning", action="store_true", help="leave out the families that are set aside")
    given = parser.parse_args()
    if given.part == "explain":
        return explaining(given.repeats)
    given.output.mkdir(parents=True, exist_ok=True)
    field = [program for program in MODELS if not (given.tuning and program.set_aside)]
    reached = {program: reaches(program, given.output, given.repeats) for program in field}
    for name, part in groups(field):
        print(f"{name}: the stale start reaches the cold run on {sum(map(reached.get, part))} of {len(part)}")
