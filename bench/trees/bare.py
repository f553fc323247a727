"""OR-Tools' own propagators, with no bobpy between, on the two kinds of constraint where Gecode is fastest.

Each is the model of the same name in bench/trees/kinds/, in several encodings that search the same tree.
"""

import argparse
import time
from collections.abc import Callable
from itertools import combinations
from typing import Any

from ortools.constraint_solver.pywrapcp import Solver

from bench.common.harness import timed
from bench.trees.families import KINDS, flattened_kind

Model = tuple[Any, Any, Any]


def solver_with(branching: int = 16) -> Any:
    """`branching` is the number of terms in one node of the tree that a long sum is made into."""
    parameters = Solver.DefaultSolverParameters()
    parameters.array_split_size = branching
    return Solver("bare", parameters)


def knapsack(solver: Any, total: Callable[[Any, list, list[int]], Any]) -> Model:
    items = range(1, 41)
    take = [solver.IntVar(0, 5) for _ in items]
    for k in range(1, 5):
        solver.Add(total(solver, take, [7 + (i * i * k + 13 * i) % 41 for i in items]) <= 700)
    profit = total(solver, take, [11 + i**3 % 47 for i in items]).Var()
    phase = solver.Phase(take, Solver.CHOOSE_FIRST_UNBOUND, Solver.ASSIGN_MAX_VALUE)
    return solver, phase, solver.Maximize(profit, 1)


def nested(solver: Any, variables: list, weights: list[int]) -> Any:
    """Expressions, with no variable for any partial sum."""
    if len(variables) == 1:
        return variables[0] * weights[0]
    half = len(variables) // 2
    return nested(solver, variables[:half], weights[:half]) + nested(solver, variables[half:], weights[half:])


def open_shop(apart: Callable[..., Any]) -> Model:
    solver, span = solver_with(), range(1, 7)
    tasks = {
        (j, m): (solver.IntVar(0, 400), 5 + (j * j * 7 + m * 13 + j * m * m) % 37) for j in span for m in span
    }
    for (one, first), (other, second) in combinations(tasks.items(), 2):
        if one[0] == other[0] or one[1] == other[1]:
            solver.Add(apart(solver, *first, *second))
    end = solver.Max([(start + length).Var() for start, length in tasks.values()]).Var()
    phase = solver.Phase(
        [start for start, _ in tasks.values()], Solver.CHOOSE_LOWEST_MIN, Solver.ASSIGN_MIN_VALUE
    )
    return solver, phase, solver.Minimize(end, 1)


def by_booleans(solver: Any, a: Any, a_length: int, b: Any, b_length: int) -> Any:
    orders = [solver.IsLessOrEqualVar(a + a_length, b), solver.IsLessOrEqualVar(b + b_length, a)]
    return solver.SumGreaterOrEqual([*orders, solver.IntConst(0)], 1)


def by_maximum(solver: Any, a: Any, a_length: int, b: Any, b_length: int) -> Any:
    return solver.Max(b - a - a_length, a - b - b_length) >= 0


def by_intervals(solver: Any, a: Any, a_length: int, b: Any, b_length: int) -> Any:
    task = solver.FixedDurationIntervalVar
    return solver.TemporalDisjunction(task(a, a_length, ""), task(b, b_length, ""))


ENCODINGS: dict[str, dict[str, Callable[[], Model]]] = {
    "long-sums": {
        **{
            f"ScalProd, {n} terms a node": lambda n=n: knapsack(solver_with(n), Solver.ScalProd)
            for n in (4, 8, 16, 64)
        },
        "nested expressions": lambda: knapsack(solver_with(), nested),
    },
    "reified-inequalities": {
        "two booleans and a clause": lambda: open_shop(by_booleans),
        "the larger of two slacks": lambda: open_shop(by_maximum),
        "TemporalDisjunction": lambda: open_shop(by_intervals),
    },
}


def gecode_seconds(kind: str, failures: int) -> float:
    path = flattened_kind(KINDS / f"{kind}.mzn")
    return timed(["fzn-gecode", "-s", "-fail", failures, path]).statistic("solveTime")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", type=int, default=300_000)
    failures = parser.parse_args().failures
    for kind, encodings in ENCODINGS.items():
        baseline = gecode_seconds(kind, failures)
        for name, build in encodings.items():
            solver, phase, goal = build()
            start = time.process_time()
            solver.Solve(phase, [goal, solver.FailuresLimit(failures)])
            print(
                f"{kind}, {name}: {(time.process_time() - start) / baseline:.2f} of Gecode's time", flush=True
            )
