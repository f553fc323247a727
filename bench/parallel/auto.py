"""Auto against adaptive and against the best single strategy: 4 strategies on 12 simulated cores.

The instances are those that Gecode closes in 0.4 s or more. A simulation is timed by its own processor
time, so several can run at once.
"""

import subprocess
from concurrent.futures import ThreadPoolExecutor

from bench.common.answers import read_json_answer
from bench.common.harness import BOBPY, Instance, arguments, geometric_mean, instances

CORES = 12
STRATEGIES = ("model", "impact", "max", "random")
#: The families on which auto's constants were chosen.
TUNING = (
    *("costas-array", "golomb", "market_split", "mspsp", "parity-learning", "prize-collecting"),
    *("rcpsp-max", "ship-schedule", "solbat", "zephyrus"),
)
#: Adaptive is stopped at this many times auto's time, which then counts as its own.
PATIENCE = 4
LIMIT = 4.0


def simulated(instance: Instance, limit: float, *flags: object) -> tuple[float, bool]:
    """Simulated seconds, and whether the search ended within the limit."""
    words = ["simulate", instance.flatzinc(), "--json", "-p", CORES, "-t", round(1000 * limit), *flags]
    output = subprocess.run([*BOBPY, *map(str, words)], capture_output=True, text=True, check=True).stdout
    answer, numbers = read_json_answer(output, instance.goal)
    assert not answer.closed or answer.objective == instance.objective
    return (numbers["solveTime"], True) if answer.closed else (limit, False)


def compare(instance: Instance) -> tuple[float, float]:
    auto, auto_ended = simulated(instance, LIMIT, "--mode", "auto")
    adaptive, ended = simulated(instance, min(LIMIT, PATIENCE * auto), "--mode", "adaptive")
    best, winner = min(LIMIT, 1.5 * auto), "none"
    for name in STRATEGIES:
        seconds, in_time = simulated(instance, best, "--strategies", name)
        best, winner = (seconds, name) if in_time and seconds < best else (best, winner)
    times = f"{'>' * (not auto_ended)}{auto:.2f} | {'>' * (not ended)}{adaptive:.2f} | {best:.2f} ({winner})"
    print(f"| {instance.name} | {'yes' if instance.family in TUNING else 'no'} | {times} |", flush=True)
    return adaptive / auto, auto / best


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="simulations at a time")
    parser.add_argument("--tuning", action="store_true", help="take only the families used for tuning")
    given = parser.parse_args()
    closed = [i for i in instances(given.corpus, only=given.only) if i.status in ("optimal", "sat", "unsat")]
    chosen = [i for i in closed if i.gecode_seconds >= 0.4 and (i.family in TUNING or not given.tuning)]
    print("| Instance | tuned on | auto (s) | adaptive (s) | best single (s) |\n|---|---|---|---|---|")
    with ThreadPoolExecutor(given.jobs) as pool:
        ratios = dict(zip(chosen, pool.map(compare, chosen)))
    groups = {
        "all": chosen,
        "tuned on": [i for i in chosen if i.family in TUNING],
        "not tuned on": [i for i in chosen if i.family not in TUNING],
        "2 s or more for Gecode": [i for i in chosen if i.gecode_seconds >= 2],
    }
    for label, group in groups.items():
        if part := [ratios[instance] for instance in group]:
            faster, slower = map(geometric_mean, zip(*part))
            print(
                f"{label}, {len(part)} instances: {faster:.2f} times as fast as adaptive, "
                f"{slower:.2f} of the best single strategy's time"
            )
