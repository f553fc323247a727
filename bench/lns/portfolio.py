"""Whether adding `lns` to a portfolio gives better objectives, on one open instance of each family."""

import sys
from collections import Counter

from bench.common.harness import BOBPY, Instance, arguments, instances, one_per_family, timed


def solve(instance: Instance, strategies: str, cores: int, seconds: float) -> tuple[float, str]:
    """The cost, lower being better, and the objective as text."""
    limits = ["-p", cores, "-t", round(1000 * seconds)]
    run = timed(
        [*BOBPY, "solve", instance.flatzinc(), "-s", "--strategies", strategies, *limits], seconds + 60
    )
    if run.status != 0:
        print(f"{strategies} failed on {instance.name}: {run.err}", file=sys.stderr)
    objective = run.statistic("objective")
    if objective is None:
        return float("inf"), "none"
    return objective * (1 if instance.goal == "min" else -1), f"{objective:.0f}{'*' * run.closed}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each run (default: 10)")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--base", default="model", help="the portfolio without lns (default: model)")
    options = parser.parse_args()
    portfolios, tally = (options.base, f"{options.base},lns"), Counter[str]()
    print(f"{'* is proved optimal':48}{portfolios[0]:>18}{portfolios[1]:>18}")
    for instance in one_per_family(
        i for i in instances(options.corpus, only=options.only) if i.status == "open"
    ):
        (without, before), (joined, after) = (
            solve(instance, p, options.cores, options.seconds) for p in portfolios
        )
        verdict = "better" if joined < without else "worse" if joined > without else "equal"
        tally[verdict] += 1
        print(f"{instance.name:44} {instance.goal}{before:>18}{after:>18}  {verdict}", flush=True)
    print(f"with lns: better {tally['better']}, worse {tally['worse']}, equal {tally['equal']}")
