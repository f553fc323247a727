"""Looks for false proofs of plain CP-SAT on random models with large numbers, to test `overflow.py`.

A claim is false if a solution that passes our checker contradicts it. The solutions come from brute force, a
planted point, the same model with small numbers, and CP-SAT's other runs. Each model is solved by one worker
with and without presolve, and every fourth by 8 workers. CP-SAT can abort or ignore its limit, so it runs in
a child process. A false claim that the rules would believe is printed with its seed.
"""

import argparse
import multiprocessing
import os
import signal
import time
from collections import Counter

from ortools.sat.python import cp_model

from bobpy.engines.cpsat.overflow import float_bounds_are_exact, overflow_risk
from bobpy.formats.cpsat import messages
from bobpy.formats.cpsat.checker import ModelChecker
from tests.support.large_numbers import FAMILIES, PRESOLVE_REPAIR, drawn

SEARCHES = {
    "1 worker": {"num_workers": 1},
    "no presolve": {"num_workers": 1, "cp_model_presolve": False},
    "8 workers": {"num_workers": 8},
}
SOLVE_SECONDS = 0.02
#: A child that spends this much processor time on one model is ended.
MODEL_SECONDS = 0.15
COLUMNS = (
    *("models", "no answer", "believed", "believed if repaired", "false proofs", "false proofs believed"),
    *("bounds believed", "false bounds", "false bounds believed"),
)


def solve(model, parameters):
    """The status, the solution, and the highest bound that was given as a float."""
    solver, bounds = cp_model.CpSolver(), []
    parameters = {"absolute_gap_limit": 0, "max_time_in_seconds": SOLVE_SECONDS, **parameters}
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    solver.best_bound_callback = bounds.append
    status = solver.solve(model)
    return status, list(solver.response_proto.solution), max([*bounds, solver.best_objective_bound])


def judge(family, seed):
    """The columns that the model counts in, and the searches that gave a false proof."""
    model, candidates = drawn(family, seed)
    if model.validate():
        return [], []
    message = messages.from_model(model.proto, family)
    checker = ModelChecker(message)
    list(checker.prepare())
    answers = {}
    for name in list(SEARCHES)[: 2 if seed % 4 else 3]:
        answers[name] = solve(model, SEARCHES[name])
        if answers[name][0] not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            break
    believed = not overflow_risk(checker)
    if not believed and not overflow_risk(checker, repaired=True):
        answers["repaired"] = solve(model, {"num_workers": 1, **PRESOLVE_REPAIR})

    def cost(values):
        return sum(weight * values[v] for weight, v in zip(message.objective.coeffs, message.objective.vars))

    known = sorted([*candidates, *(values for _, values, _ in answers.values() if values)], key=cost)
    best = next((cost(values) for values in known if not checker.violation(values)), None)
    if best is None:
        return [], []
    wrong = [
        name
        for name, (status, values, _) in answers.items()
        if status == cp_model.INFEASIBLE or (status == cp_model.OPTIMAL and cost(values) > best)
    ]
    offset = int(message.objective.offset)
    too_high = any(values and round(bound) - offset > best for _, values, bound in answers.values())
    false_bound = too_high and not wrong
    bounds_believed = believed and float_bounds_are_exact(checker)
    unanswered = answers["1 worker"][0] not in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    facts = (
        *(
            True,
            unanswered,
            believed,
            "repaired" in answers,
            wrong,
            (wrong and believed) or "repaired" in wrong,
        ),
        *(bounds_believed, false_bound, false_bound and bounds_believed),
    )
    return [column for column, fact in zip(COLUMNS, facts) if fact], wrong


def serve(connection):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    while True:
        task, started = connection.recv(), time.process_time()
        signal.setitimer(signal.ITIMER_PROF, MODEL_SECONDS)
        connection.send((*judge(*task), time.process_time() - started))


def sweep(family, seed, seconds):
    counts, child = Counter(), None
    while seconds > 0:
        if child is None:
            ours, theirs = multiprocessing.Pipe()
            child = multiprocessing.get_context("fork").Process(target=serve, args=(theirs,), daemon=True)
            child.start()
            theirs.close()
        ours.send((family, seed))
        try:
            columns, wrong, spent = ours.recv()
        except EOFError:
            child.join()
            if child.exitcode > 0:
                raise RuntimeError(f"the check itself failed on {family} {seed}") from None
            child, columns, wrong, spent = None, ["models", "no answer"], [], MODEL_SECONDS
        if {"false proofs believed", "false bounds believed"} & {*columns}:
            print(f"believed but false: {family} {seed}: {', '.join(wrong) or 'a bound'}", flush=True)
        counts.update(columns)
        seed, seconds = seed + 1, seconds - spent
    if child:
        child.kill()
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=30, help="processor time for each family")
    given = parser.parse_args()
    counts = {family: sweep(family, given.first_seed, given.seconds) for family in given.families}
    print("| family |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 1) + "|")
    for family, row in {**counts, "all": sum(counts.values(), Counter())}.items():
        print(f"| {family} |", " | ".join(str(row[column]) for column in COLUMNS), "|")


if __name__ == "__main__":
    main()
