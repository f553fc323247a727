"""Measure what --trace costs.

Each instance is solved with and without a trace in turn, and the medians of the whole process are compared.
"""

from statistics import median

from bench.common.harness import BOBPY, SCRATCH, arguments, geometric_mean, instances, one_per_family, timed


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--instances", type=int, default=4, help="how many of the set 'speed' (default 4)")
    given = parser.parse_args()
    chosen = sorted(instances(given.corpus, ["speed"], given.only), key=lambda one: one.gecode_seconds)
    trace, ratios = SCRATCH / "trace.json", []
    print("| instance | plain (s) | traced (s) | overhead | trace (kB) |\n|---|---|---|---|---|")
    for instance in one_per_family(chosen)[: given.instances]:
        command = [*BOBPY, "solve", instance.flatzinc(), "--strategies", "model", "--cores", given.cores]
        seconds: dict[bool, list[float]] = {False: [], True: []}
        for repeat in range(given.repeats):
            for traced in (False, True) if repeat % 2 else (True, False):
                run = timed([*command, "--trace", trace] if traced else command)
                if run.status != 0:
                    raise SystemExit(f"{instance.name}: {run.err or 'timed out'}")
                seconds[traced].append(run.seconds)
        plain, with_trace = median(seconds[False]), median(seconds[True])
        ratios.append(with_trace / plain)
        cells = f"{plain:.2f} | {with_trace:.2f} | {ratios[-1] - 1:+.1%} | {trace.stat().st_size / 1000:.0f}"
        print(f"| {instance.name} | {cells} |", flush=True)
    print(f"\nOverhead (geometric mean): {geometric_mean(ratios) - 1:+.1%}")
