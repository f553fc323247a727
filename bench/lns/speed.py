"""Candidates evaluated a second, on one core, by the OpenCL kernels, by NumPy and by the tree engine.

A candidate is one step of a move: a complete assignment, with its cost and its violation. The two evaluators
take the same walks, NumPy at the best of several batch sizes. The tree engine is given solutions from such
walks, one at a time.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

import bobpy
from bench.lns.models import add_selection, chosen_models
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.engines.lns.evaluation.compiler import program_of
from bobpy.engines.lns.evaluation.walks import Evaluator, Walks
from bobpy.engines.lns.moves import MOVES
from bobpy.engines.lns.walking import make_evaluator, slack_at
from bobpy.model.flat import Flat
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job
from bobpy.search.strategy import Strategy

#: Models whose solutions no change of one variable connects.
PERMUTING = ("tsp", "coins", "qap")


def rate(seconds: float, evaluate: Callable[[], int]) -> float:
    """`evaluate` returns the number of candidates that it did. The clock is the process's CPU time."""
    evaluate()
    done, start = 0, time.process_time()
    while (took := time.process_time() - start) < seconds:
        done += evaluate()
    return done / took


def walks_of(move: str, base: np.ndarray, walkers: int) -> Walks:
    """Each walker has a random half of the variables, and takes every candidate that is no less feasible."""
    random = np.random.default_rng(0)
    slots = np.array([random.permutation(len(base))[: len(base) // 2] for _ in range(walkers)])
    seeds, ranks = np.arange(walkers, dtype=np.uint64), np.zeros(walkers, np.int64)
    return Walks(MOVES[move], base, slots, base[slots], seeds, ranks, slack=slack_at(1e12))


def walking_rate(evaluator: Evaluator, walks: Walks, steps: int, seconds: float) -> float:
    firsts = iter(range(0, 1 << 60, steps))

    def walk() -> int:
        first = next(firsts)
        evaluator.walk(walks, range(first, first + steps))
        return steps * len(walks.slots)

    return rate(seconds, walk)


def measure(flat: Flat, move: str, seconds: float) -> tuple[float, float, float]:
    strategy, program = Strategy("model"), program_of(flat)
    tree = DfsEngine(Job(flat, "optimise", (strategy,)))
    first, _ = tree.repair({}, None, 10**6, strategy)
    base = np.array([first.values[v] for v in program.decisions])
    kernels, arrays = (make_evaluator(program, kind, "auto") for kind in ("opencl", "numpy"))
    walks = walks_of(move, base, 32)
    opencl = walking_rate(kernels, walks, 50 if move == "labelling" else 2000, seconds)
    numpy = max(walking_rate(arrays, walks_of(move, base, n), 10, seconds / 4) for n in (32, 128, 512, 2048))
    start = dict(zip(program.decisions, base.tolist()))
    candidates = [
        start | {program.decisions[slot]: value for slot, value in zip(slots, held)}
        for slots, held in zip(walks.slots.tolist(), walks.held.tolist())
    ]
    one_by_one = rate(seconds, lambda: len([tree.repair(fixed, None, 1, strategy) for fixed in candidates]))
    tree.close()
    return opencl, numpy, one_by_one


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_selection(parser, seconds=1)
    parser.add_argument("--move", choices=("gibbs", "exchange", "labelling"), help="default: what suits each")
    arguments = parser.parse_args()
    print("| Model | Move | OpenCL | NumPy | Tree engine | × NumPy | × tree |\n|---|---|--:|--:|--:|--:|--:|")
    for name, path in chosen_models(arguments.only).items():
        move = arguments.move or ("exchange" if name in PERMUTING else "gibbs")
        opencl, numpy, tree = measure(flatten(bobpy.load(path)), move, arguments.seconds)
        rates = " | ".join(f"{float(f'{each:.3g}'):,.0f}" for each in (opencl, numpy, tree))
        print(f"| {name} | {move} | {rates} | {opencl / numpy:.1f} | {opencl / tree:,.0f} |", flush=True)
