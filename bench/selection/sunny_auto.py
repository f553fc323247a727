"""Races --mode sunny against --mode auto on corpus families that its knowledge base has not seen.

For each instance, every instance whose name starts with the same word is taken out of the knowledge
base. One instance is drawn from each of some families, and whole processes are timed.
"""

import random
from dataclasses import replace

from bench.common.harness import (
    BOBPY,
    SCRATCH,
    Instance,
    Timing,
    arguments,
    geometric_mean,
    instances,
    one_per_family,
    timed,
)
from bobpy.selection import store
from bobpy.selection.knowledge import family_of


def is_closed(instance: Instance, timing: Timing) -> bool:
    return timing.closed or (instance.goal == "sat" and timing.solved)


def quality(instance: Instance, timing: Timing) -> tuple[bool, float]:
    """Higher is better."""
    objective = timing.statistic("objective") or 0.0
    return timing.solved or timing.closed, objective if instance.goal == "max" else -objective


def is_wrong(instance: Instance, timing: Timing) -> bool:
    if timing.status != 0 or not timing.closed:
        return timing.status != 0
    if not timing.solved:
        return instance.objective is not None or instance.status.startswith("sat")
    return instance.status == "optimal" and timing.statistic("objective") != instance.objective


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--families", type=int, default=28)
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--selectors", default="sunny,greedy")
    parser.add_argument("--kb", default=store.DEFAULT_KNOWLEDGE_BASE)
    options = parser.parse_args()
    base, unseen = store.load(options.kb), SCRATCH / "unseen.kb"
    candidates = instances(options.corpus, only=options.only)
    random.Random(0).shuffle(candidates)
    modes = {"auto": ["--mode", "auto"]}
    modes |= {s: ["--mode", "sunny", "--kb", unseen, "--selector", s] for s in options.selectors.split(",")}
    results = []
    for instance in one_per_family(candidates)[: options.families]:
        others = [each for each in base.instances if each.family != family_of(instance.name)]
        store.save(replace(base, instances=others), unseen)
        command = [
            *BOBPY,
            "solve",
            instance.flatzinc(),
            "-s",
            "-p",
            options.cores,
            "-t",
            int(1000 * options.seconds),
        ]
        timings = {name: timed([*command, *flags], options.seconds + 30) for name, flags in modes.items()}
        results.append((instance, timings))
        cells = [
            f"{name} "
            + (f"{t.seconds:.2f} s" if is_closed(instance, t) else f"({t.statistic('objective')})")
            + " WRONG" * is_wrong(instance, t)
            for name, t in timings.items()
        ]
        print(f"{instance.name:<48}", *(f"{cell:<22}" for cell in cells), flush=True)
    for name in modes:
        runs = [(instance, timings[name], timings["auto"]) for instance, timings in results]
        times = [run.seconds if is_closed(each, run) else options.seconds for each, run, _ in runs]
        print(
            f"{name}: closed {sum(is_closed(each, run) for each, run, _ in runs)} of {len(runs)}, "
            f"mean {sum(times) / len(times):.2f} s, geometric mean {geometric_mean(times):.2f} s, "
            f"better than auto on {sum(quality(e, run) > quality(e, auto) for e, run, auto in runs)}, "
            f"worse on {sum(quality(e, run) < quality(e, auto) for e, run, auto in runs)}, "
            f"wrong or failed {sum(is_wrong(each, run) for each, run, _ in runs)}"
        )
