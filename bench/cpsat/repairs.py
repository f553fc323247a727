"""What the repairs of CP-SAT's model cost, on scheduling and packing models that it gets right without them.

Both sides run in this process with one worker, and are timed by processor time. A repair changes the search,
for better or worse, so each kind of model is drawn many times.
"""

import argparse
import random
import time
from collections import Counter
from itertools import combinations

from ortools.sat.python import cp_model
from ortools.sat.python import cp_model_helper as sat

from bench.common.harness import geometric_mean
from bench.cpsat import programs
from bobpy.engines.cpsat.repaired import RepairedSolver


def modes(solver, rng, size):
    """Each task is done in one of two ways, and a way's crew may be larger than it must."""
    model, horizon, tasks, crews, spans = cp_model.CpModel(), 9 * size, [], [], []
    for _ in range(size):
        start, end, slow = (
            model.new_int_var(0, horizon, ""),
            model.new_int_var(0, horizon, ""),
            rng.randint(4, 9),
        )
        hurried, least = model.new_bool_var(""), rng.randint(1, 4)
        for on, length, crew in ((~hurried, slow, least), (hurried, slow - 2, least + 2)):
            tasks.append(model.new_optional_interval_var(start, length, end, on, ""))
            crews.append(model.new_int_var(crew, 12, ""))
        spans.append((start, end))
    for (_, end), (start, _) in combinations(spans, 2):
        if rng.random() < 0.1:
            model.add(end <= start)
    model.add_cumulative(tasks, crews, 8)
    model.add_max_equality(span := model.new_int_var(0, horizon, ""), [end for _, end in spans])
    model.minimize(span)
    return programs.outcome(solver, model)


def chosen_orders(solver, rng, size):
    model, tasks, profits = cp_model.CpModel(), [], []
    for _ in range(size):
        length, ready, taken = rng.randint(2, 15), rng.randint(0, 3 * size), model.new_bool_var("")
        start, end = (model.new_int_var(ready, ready + length + 20, "") for _ in range(2))
        tasks.append(model.new_optional_interval_var(start, length, end, taken, ""))
        profits.append((length + rng.randint(0, 9)) * taken)
    model.add_no_overlap(tasks)
    model.maximize(sum(profits))
    return programs.outcome(solver, model)


def chosen_boxes(solver, rng, size):
    model, axes, profits = cp_model.CpModel(), ([], []), []
    for _ in range(size):
        sides, taken = (rng.randint(2, 7), rng.randint(2, 7)), model.new_bool_var("")
        for axis, side in zip(axes, sides):
            start, end = (model.new_int_var(0, 11, "") for _ in range(2))
            axis.append(model.new_optional_interval_var(start, side, end, taken, ""))
        profits.append((sides[0] * sides[1] + rng.randint(0, 5)) * taken)
    model.add_no_overlap_2d(*axes)
    model.maximize(sum(profits))
    return programs.outcome(solver, model)


SIZES = {
    programs.job_shop: 9,
    programs.flexible_job_shop: 8,
    programs.project: 18,
    programs.strip_packing: 9,
    programs.bin_packing: 16,
    modes: 14,
    chosen_orders: 32,
    chosen_boxes: 10,
}


def solved(model, seconds: float, repaired: bool) -> tuple[float, float | None, list[str]]:
    """The processor time, the optimum if it was proved, and the repairs."""
    copy, parameters, repairs = model.clone(), sat.SatParameters(), []
    parameters.merge_text_format(f"num_workers:1 catch_sigint_signal:false max_time_in_seconds:{seconds}")
    start = time.process_time()
    if repaired:
        solver = RepairedSolver(copy.proto, parameters)
        response, repairs = solver.solve(lambda _: None), solver.repairs
    else:
        (solver := sat.SolveWrapper()).set_parameters(parameters)
        response = solver.solve(copy.proto)
    optimum = response.objective_value if response.status.name == "OPTIMAL" else None
    return time.process_time() - start, optimum, repairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10, help="models of each kind")
    parser.add_argument("--seconds", type=float, default=1, help="the limit of each solve")
    given, means = parser.parse_args(), []
    for program, size in SIZES.items():
        ratios, times, made = [], [], Counter()
        for seed in range(given.draws):
            model = programs.model_of(program, random.Random(seed), size)
            (base, theirs, _), (seconds, ours, repairs) = (solved(model, given.seconds, r) for r in (0, 1))
            assert None in (ours, theirs) or ours == theirs, (program.__name__, seed)
            ratios.append(seconds / base)
            times.append(base)
            made.update(repairs)
        means.append(geometric_mean(ratios))
        print(
            f"{program.__name__:20} {means[-1]:.2f} of {geometric_mean(times):.3f} s", dict(made), flush=True
        )
    print(f"{geometric_mean(means):.2f} of plain CP-SAT's time")
