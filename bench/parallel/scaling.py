"""How near the simulator comes to a real run on 2 cores, and the efficiency that it predicts on many."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from bench.common.harness import BOBPY, SCRATCH, arguments, instances, queens


def statistics(command: str, problem: Path, cores: int, *flags: str) -> dict[str, Any]:
    words = [command, problem, "--json", "--strategies", "model", "--cores", cores, *flags]
    output = subprocess.run([*BOBPY, *map(str, words)], capture_output=True, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])["statistics"]


def prediction(problem: Path, *flags: str) -> None:
    real, simulated = (statistics(command, problem, 2, *flags) for command in ("solve", "simulate"))
    error = 100 * (simulated["solveTime"] / real["solveTime"] - 1)
    times = f"{real['solveTime']:.2f} | {simulated['solveTime']:.2f} | {error:+.0f}%"
    print(f"| {problem.stem} | {times} | {real['idlePercent']:.1f}% |", flush=True)


def efficiency(columns: int, cores: list[int], jobs: int) -> None:
    """16-queens with the first queen in so many columns, against the same search on one simulated core."""
    problem = SCRATCH / "part.fzn"
    problem.write_text(queens(16).read_text().replace("var 1..16: q0;", f"var 1..{columns}: q0;"))
    with ThreadPoolExecutor(jobs) as pool:
        alone, *many = pool.map(lambda count: statistics("simulate", problem, count, "--count"), (1, *cores))
    print(f"1 core: {alone['solveTime']:.0f} s, {alone['solutions']} solutions")
    for run in many:
        assert run["solutions"] == alone["solutions"]
        paid = run["cores"] * run["solveTime"]
        # A slow spell of the host during the one-core run must not pass for efficiency.
        work = min(alone["solveTime"], paid * (1 - run["idlePercent"] / 100))
        print(
            f"{run['cores']} cores: {run['solveTime']:.2f} s, efficiency {100 * work / paid:.0f}%, "
            f"idle {run['idlePercent']:.1f}%, {run['splits']} splits"
        )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("part", choices=["prediction", "efficiency"])
    parser.add_argument("--columns", type=int, default=16, help="how much of 16-queens to count, up to 16")
    parser.add_argument("--cores", type=int, nargs="+", default=[512, 64])
    parser.add_argument("--jobs", type=int, default=1, help="simulations at a time")
    given = parser.parse_args()
    if given.part == "efficiency":
        return efficiency(given.columns, given.cores, given.jobs)
    print("| Instance | real (s) | simulated (s) | error | real idle time |\n|---|---|---|---|---|")
    prediction(queens(14), "--count")
    for instance in instances(given.corpus, ["speed"], given.only or "u4_05|wastage-10"):
        prediction(instance.flatzinc())
