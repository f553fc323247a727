"""Runs the paper's configuration, 4 strategies on 12 workers in adaptive mode, on the paper's instances."""

from bench.common.harness import BOBPY, arguments, instances, timed


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=int, default=600, help="for each instance")
    given = parser.parse_args()
    flags = ["--strategies", 4, "--cores", 12, "--mode", "adaptive", "-s", "-t", 1000 * given.seconds]
    for instance in instances(given.corpus, ["paper"], given.only):
        run = timed([*BOBPY, "solve", instance.flatzinc(), *flags], given.seconds + 10)
        assert run.status == 0, run.err
        closed = run.closed or (instance.goal == "sat" and run.solved)
        verdict = "closed" if closed else "open"
        print(
            f"{instance.name:36}{verdict:8}{run.seconds:7.1f} s  objective {run.statistic('objective')}",
            flush=True,
        )
