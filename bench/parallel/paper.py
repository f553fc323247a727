"""Redo the experiments of the Bobpp paper on simulated cores: the modes, the α sweep and the load balance.

Results are printed as they come. The output folder gets results.md, the figures and the traces. It also
keeps each run's output, so the same command goes on from where it was stopped.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from bench.common.harness import BOBPY, Instance, arguments, geometric_mean, instances
from bobpy.report import figures
from bobpy.report.reader import read_trace

PORTFOLIO = Path(__file__).resolve().parents[2] / "strategies" / "paper.toml"
MODES = ("static", "dynamic", "threshold", "adaptive", "auto")
CORES = (4, 8, 12)
ALPHAS = range(10, 101, 10)
SWEPT = "solbat-sb_13_13_6_4"
#: Smaller data for each of the paper's models, from easy to hard. Its own are the corpus's set "paper".
LADDERS = {
    "solbat": ("sb_12_12_5_0", "sb_12_12_6_1"),
    "queens": ("008",),
    "pattern-set-mining": ("hepatitis",),
    "open_stacks": ("tiny", "wbp_20_10_1", "problem_20_10_1", "wbo_10_20_1"),
    "2DBinPacking": (),
}


@dataclass(frozen=True)
class Outcome:
    seconds: float
    nodes: float
    splits: float
    idle: float
    finished: bool

    @property
    def time(self) -> str:
        return f"{'' if self.finished else '> '}{self.seconds:.3f}"


@dataclass
class Experiment:
    folder: Path
    budget: float
    repeats: int
    pool: ThreadPoolExecutor

    def trace(self, instance: Instance, mode: str, cores: int) -> Path:
        return self.folder / "traces" / f"{instance.name}-{mode}-{cores}.json"

    def once(self, instance: Instance, mode: str, cores: int, seed: int, alpha: int | None = None) -> Outcome:
        """Every run gets the simulated time in which the most cores would use up the budget."""
        limit = max(1, round(1000 * self.budget / max(CORES)))
        command = [*BOBPY, "simulate", instance.flatzinc(), "--strategies", PORTFOLIO, "--mode", mode]
        command += ["--cores", cores, "-t", limit, "-r", seed]
        if alpha is not None:
            command += ["--alpha", alpha]
        elif seed == 0:
            command += ["--trace", self.trace(instance, mode, cores)]
        kept = self.folder / "runs" / f"{instance.name}-{mode}-{cores}-{alpha}-{seed}-{limit}.txt"
        if not kept.exists():
            done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{instance.name}, {mode} on {cores} cores: {done.stderr}")
            kept.write_text(done.stdout, encoding="utf-8")
        lines = kept.read_text(encoding="utf-8").splitlines()
        pairs = (line.split(": ", 1)[1].split("=", 1) for line in lines if line.startswith("%%%mzn-stat: "))
        numbers = {name: json.loads(value) for name, value in pairs}
        finished = "==========" in lines or (instance.goal == "sat" and numbers["solutions"] > 0)
        if finished and instance.status == "optimal" and numbers["objective"] != instance.objective:
            sys.exit(f"{instance.name}, {mode} on {cores} cores: wrong optimum {numbers['objective']}")
        outcome = Outcome(
            *(numbers[name] for name in ("solveTime", "nodes", "splits", "idlePercent")), finished
        )
        setting = f"{mode}{'' if alpha is None else f' α={alpha}'} on {cores}, seed {seed}"
        print(f"{instance.name}, {setting}: {outcome.time} s, {outcome.nodes} nodes", flush=True)
        return outcome

    def average(self, instance: Instance, mode: str, cores: int, alpha: int | None = None) -> Outcome:
        runs = [self.once(instance, mode, cores, seed, alpha) for seed in range(self.repeats)]
        means = (mean(getattr(run, name) for run in runs) for name in ("seconds", "nodes", "splits", "idle"))
        return Outcome(*means, all(run.finished for run in runs))

    def choose(self, family: str, known: list[Instance]) -> dict[Instance, Outcome]:
        """The paper's instances that n-to-n finishes in the budget, or else the ladder's last such."""
        members = [instance for instance in known if instance.family == family]
        tried = {i: self.average(i, "n-to-n", 4) for i in members if i.set == "paper"}
        if fitting := {instance: outcome for instance, outcome in tried.items() if outcome.finished}:
            return fitting
        for data in reversed(LADDERS[family]):
            instance = next(i for i in members if i.name == f"{family}-{data}")
            if (outcome := self.average(instance, "n-to-n", 4)).finished:
                return {instance: outcome}
        return {}


def table(heads: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [heads, ["---"] * len(heads), *rows])


def modes_report(bases: dict[Instance, Outcome], results: dict, modes: list[str], sizes: list[int]) -> str:
    times, nodes, means = [], [], []
    for instance, base in bases.items():
        for cores in sizes:
            runs, start = [results[instance, mode, cores] for mode in modes], [instance.name, str(cores)]
            cells = (f"{r.time} ({'' if r.finished else '< '}{base.seconds / r.seconds:.2f})" for r in runs)
            times.append([*start, base.time, *cells])
            nodes.append([*start, *(f"{'' if r.finished else '> '}{r.nodes:,.0f}" for r in (base, *runs))])
    for kind, satisfies in (("satisfaction", True), ("optimisation", False)):
        group = [instance for instance in bases if (instance.goal == "sat") == satisfies]
        for cores in sizes if group else ():
            means.append([f"{kind} ({len(group)})", str(cores), "1"])
            for mode in modes:
                speedup = geometric_mean(bases[i].seconds / results[i, mode, cores].seconds for i in group)
                exact = all(results[instance, mode, cores].finished for instance in group)
                means[-1].append(f"{'' if exact else '< '}{speedup:.2f}")
    heads = ["cores", "n-to-n", *modes]
    return (
        f"## Speed-up over n-to-n (geometric mean)\n\n{table(['problems', *heads], means)}\n"
        f"## Simulated seconds (speed-up)\n\n{table(['instance', *heads], times)}\n"
        f"## Nodes\n\n{table(['instance', *heads], nodes)}\n"
    )


def alpha_report(experiment: Experiment, instance: Instance) -> str:
    from matplotlib.figure import Figure

    runs = list(experiment.pool.map(lambda a: experiment.average(instance, "threshold", 12, a), ALPHAS))
    with figures.styled():
        figure = Figure((6, 3), layout="constrained")
        axes = figure.add_subplot(xlabel="α (%)", ylabel="simulated seconds")
        axes.plot(ALPHAS, [run.seconds for run in runs], marker="o")
        axes.set(title=f"{instance.name}: threshold on 12 simulated cores", ylim=(0, None))
        figure.savefig(experiment.folder / "alpha.png")
    rows = [
        ["seconds", *(run.time for run in runs)],
        ["splits", *(f"{run.splits:.0f}" for run in runs)],
        ["idle %", *(f"{run.idle:.0f}" for run in runs)],
    ]
    return f"## α on {instance.name}, threshold, 12 cores\n\n{table(['α', *map(str, ALPHAS)], rows)}"


def draw(experiment: Experiment, instance: Instance, modes: list[str]) -> None:
    settings = [("n-to-n", 4), *((mode, 12) for mode in modes)]
    traces = {mode: read_trace(experiment.trace(instance, mode, cores)) for mode, cores in settings}
    for name, shown in (("modes", list(traces.values())), ("adaptive", [traces["adaptive"]])):
        (experiment.folder / f"{instance.name}-{name}.png").write_bytes(
            figures.saved(figures.figure(shown), "png")
        )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--budget", type=float, default=600, help="CPU-seconds of search a run (default 600)")
    parser.add_argument(
        "--repeats", type=int, default=3, help="seeds to average (default 3, as in the paper)"
    )
    parser.add_argument("--jobs", type=int, default=1, help="simulations at a time (default 1)")
    parser.add_argument("--fewest", type=int, choices=CORES, default=4, help="leave out runs on fewer cores")
    parser.add_argument("--no-auto", action="store_true", help="only the paper's modes")
    given = parser.parse_args()
    for name in ("traces", "runs"):
        (given.output / name).mkdir(parents=True, exist_ok=True)
    modes = [mode for mode in MODES if not (mode == "auto" and given.no_auto)]
    sizes = [cores for cores in CORES if cores >= given.fewest]
    known, wanted = (
        instances(given.corpus),
        {i.family for i in instances(given.corpus, ["paper"], given.only)},
    )
    families = [family for family in LADDERS if family in wanted]

    with ThreadPoolExecutor(given.jobs) as pool:
        experiment = Experiment(given.output, given.budget, given.repeats, pool)
        bases: dict[Instance, Outcome] = {}
        for chosen in pool.map(lambda family: experiment.choose(family, known), families):
            bases |= chosen
        if not bases:
            sys.exit("no instance fits in this budget")
        settings = [(instance, mode, cores) for instance in bases for cores in sizes for mode in modes]
        results = dict(zip(settings, pool.map(lambda setting: experiment.average(*setting), settings)))
        left_out = ", ".join(f for f in families if all(i.family != f for i in bases)) or "none"
        report = (
            f"# The paper's experiments on simulated cores\n\nBudget: {given.budget:g} CPU-seconds a run. "
            f"Seeds: {given.repeats}. Models with no data that fit: {left_out}.\n\n"
        ) + modes_report(bases, results, modes, sizes)
        (given.output / "results.md").write_text(report, encoding="utf-8")
        # Failing the paper's own instance, the longest search shows the most.
        swept = max(bases, key=lambda instance: (instance.name == SWEPT, bases[instance].seconds))
        report += alpha_report(experiment, swept)
    (given.output / "results.md").write_text(report, encoding="utf-8")
    print(f"\n{report}", flush=True)
    for instance in bases:
        draw(experiment, instance, modes)
