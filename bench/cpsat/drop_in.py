"""`bobpy.CpSolver` beside `cp_model.CpSolver`, both with default parameters, on tiny and on large models.

  tiny      the median of 200 calls in one process
  large     time and memory on models of 100,000 and of a million constraints
  limits    when each returns after a time limit, a stop and a Ctrl-C, on those
  first     the time to a first solution, where presolve is long

Each solve of a large model runs in a fork of the process that built it. Memory is the largest sum, over all
the processes, of their proportional set sizes. So it includes the model, as it would in a user's program.
"""

import argparse
import contextlib
import multiprocessing
import os
import random
import re
import signal
import threading
import time
from functools import partial
from pathlib import Path
from statistics import median

from ortools.sat.python import cp_model

import bobpy
from bench.common.harness import is_set_aside

SOLVERS = cp_model.CpSolver, bobpy.CpSolver
BENCHMARK = os.getpid()


def time_lags(rng, size):
    model, count = cp_model.CpModel(), size // 5
    starts = [model.new_int_var(0, 10 * count, "") for _ in range(count)]
    for _ in range(size):
        before = rng.randrange(count - 1)
        model.add(
            starts[before] + rng.randint(1, 9)
            <= starts[rng.randint(before + 1, min(before + 900, count - 1))]
        )
    model.minimize(starts[-1])
    return model


def precedences(rng, size):
    model, count = cp_model.CpModel(), size // 5
    starts = [model.new_int_var(0, 10_000, "") for _ in range(count)]
    for _ in range(size):
        before, after = sorted(rng.sample(range(count), 2))
        model.add(starts[before] + rng.randint(1, 9) <= starts[after])
    model.minimize(starts[-1])
    return model


def planted_clauses(rng, size):
    model, hidden = cp_model.CpModel(), [rng.random() < 0.5 for _ in range(size // 3)]
    switches = [model.new_bool_var("") for _ in hidden]
    for _ in range(size):
        first, *others = rng.sample(range(len(hidden)), 4)
        signs = [(first, hidden[first]), *((other, rng.random() < 0.5) for other in others)]
        model.add_bool_or(switches[at] if sign else ~switches[at] for at, sign in signs)
    return model


def capacities(rng, size):
    model, hidden = cp_model.CpModel(), [rng.randint(0, 9) for _ in range(size // 10)]
    amounts = [model.new_int_var(0, 9, "") for _ in hidden]
    for _ in range(size):
        terms = [(rng.choice([-2, -1, 1, 2, 3]), at) for at in rng.sample(range(len(hidden)), 3)]
        model.add(sum(w * amounts[at] for w, at in terms) <= sum(w * hidden[at] for w, at in terms) + 12)
    return model


def channels(rng, size):
    model = cp_model.CpModel()
    given = [model.new_int_var(0, 19, "") for _ in range(size // 4)]
    for _ in range(size):
        first, second = rng.sample(given, 2)
        model.add(first != second)
    return model


def cover(rng, size):
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in range(size // 5)]
    for _ in range(size):
        model.add_bool_or(rng.sample(chosen, 5))
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, [rng.randint(1, 50) for _ in chosen]))
    return model


#: By section: the models, with their numbers of constraints.
MODELS = {
    "large": [
        *((build, 100_000) for build in (time_lags, precedences, planted_clauses, capacities)),
        *((build, 1_000_000) for build in (precedences, planted_clauses)),
    ],
    "limits": [(time_lags, 100_000), (planted_clauses, 1_000_000)],
    "first": [(time_lags, 100_000), (channels, 120_000), (capacities, 200_000), (cover, 500_000)],
}


def memory_of(pid: int) -> int:
    """In megabytes, with the process's descendants."""
    with contextlib.suppress(OSError, TypeError):
        own = int(re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) // 1024
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
        return own + sum(memory_of(int(child)) for child in children.split())
    return 0


def in_fork(work, measures_memory: bool = False):
    """What `work` returns, and the most memory that was held."""
    context = multiprocessing.get_context("fork")
    (ours, theirs), most = context.Pipe(), 0
    (process := context.Process(target=lambda: theirs.send(work()))).start()
    theirs.close()
    while not ours.poll(0.25):
        most = max(most, memory_of(BENCHMARK)) if measures_memory else 0
    try:
        outcome = ours.recv()
    except EOFError:
        outcome = (float("inf"),)
    process.kill()
    process.join()
    return outcome, most


def timed_solve(kind, model, seconds: float, ending: str = "limit", callback=None):
    """The seconds until it returns, and its status and objective."""
    solver = kind()
    if ending == "limit":
        solver.parameters.max_time_in_seconds = seconds
    elif ending == "stop":
        threading.Timer(seconds, solver.stop_search).start()
    elif not (parent := os.getpid(), os.fork())[1]:
        time.sleep(seconds)
        os.kill(parent, signal.SIGINT)
        os._exit(0)
    start = time.perf_counter()
    if ending == "Ctrl-C":  # CP-SAT's own handler can hang.
        threading.Timer(seconds + 10, os._exit, [0]).start()
    status = solver.solve(model, callback)
    return time.perf_counter() - start, status.name, solver.objective_value


def tiny() -> None:
    model = cp_model.CpModel()
    x, y = model.new_int_var(0, 50, "x"), model.new_int_var(0, 50, "y")
    model.add(2 * x + 7 * y <= 45)
    model.add(x <= 4 * y)
    model.maximize(3 * x + 8 * y)
    rounds = [[timed_solve(kind, model, 10)[0] for kind in SOLVERS] for _ in range(200)]
    print("CP-SAT {:.1f} ms, bobpy {:.1f} ms".format(*(1000 * median(times) for times in zip(*rounds))))


def large(model, seconds: float) -> str:
    (theirs, held), (ours, most) = (
        in_fork(lambda k=k: timed_solve(k, model, seconds), True) for k in SOLVERS
    )
    assert ours[1:] == theirs[1:] or {"FEASIBLE", "UNKNOWN"} & {ours[1], theirs[1]}
    return (
        f"CP-SAT {theirs[0]:.1f} s, {held} MB, {theirs[1]}; bobpy {ours[0]:.1f} s, {most} MB, {ours[1]}; "
        f"time {ours[0] / theirs[0]:.2f}, memory {most / max(held, 1):.2f}"
    )


def limits(model, _: float) -> str:
    for seconds, ending in [(0.1, "limit"), (1, "limit"), (5, "limit"), (1, "stop"), (1, "Ctrl-C")]:
        solves = (partial(timed_solve, kind, model, seconds, ending) for kind in SOLVERS)
        theirs, ours = (in_fork(solve)[0][0] for solve in solves)
        print(
            f"  {ending} at {seconds} s: CP-SAT returns at {theirs:.2f} s, bobpy at {ours:.2f} s", flush=True
        )
    return "as above"


class FirstSolution(cp_model.CpSolverSolutionCallback):
    seconds = float("inf")

    def on_solution_callback(self):
        self.seconds = min(self.seconds, time.perf_counter() - self.start)
        self.stop_search()


def first(model, seconds: float) -> str:
    def presolve() -> float:
        (solver := cp_model.CpSolver()).parameters.stop_after_presolve = True
        solver.parameters.max_time_in_seconds = 4
        solver.solve(model)
        return solver.wall_time

    def wait(kind) -> float:
        (callback := FirstSolution()).start = time.perf_counter()
        timed_solve(kind, model, seconds, callback=callback)
        return callback.seconds

    if in_fork(presolve)[0] < 3:
        return "its presolve takes under 3 s here"
    theirs, ours = (in_fork(lambda k=k: wait(k))[0] for k in SOLVERS)
    return f"CP-SAT {theirs:.1f} s, bobpy {ours:.1f} s; {ours / min(theirs, seconds):.2f} of its time"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("section", choices=["tiny", *MODELS])
    parser.add_argument("--only", default="", metavar="PATTERN", help="as in 'cover 100000$'")
    parser.add_argument("--seconds", type=float, default=120, help="the limit of a whole solve")
    given = parser.parse_args()
    if given.section == "tiny":
        return tiny()
    measure = {"large": large, "limits": limits, "first": first}[given.section]
    for build, size in MODELS[given.section]:
        if re.search(given.only, name := f"{build.__name__} {size}"):
            figures = in_fork(lambda b=build, s=size: measure(b(random.Random(1), s), given.seconds))[0]
            print(f"{name}{' (set aside)' * is_set_aside(build.__name__)}: {figures}", flush=True)
