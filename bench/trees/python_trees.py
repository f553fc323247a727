"""A Python tree on several cores against a plain recursive loop over the same functions."""

import argparse
import runpy
import time
from collections.abc import Callable, Iterator
from math import inf
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import bobpy

EXAMPLES = Path(__file__).parents[2] / "examples"


def queens(n: int) -> bobpy.Tree[Any]:
    """Bit sets make a node about as cheap as one can be in Python, which is the worst case for bobpy."""
    full = (1 << n) - 1

    def children(node: tuple[int, int, int]) -> Iterator[tuple[int, int, int]]:
        columns, left, right = node
        free = full & ~(columns | left | right)
        while free:
            bit = free & -free
            free ^= bit
            yield columns | bit, (left | bit) << 1, (right | bit) >> 1

    return bobpy.Tree((0, 0, 0), children, is_solution=lambda node: node[0] == full)


def plain_count(tree: Any) -> float:
    children, is_solution = tree.children, tree.is_solution

    def below(node: Any) -> int:
        total = 1 if is_solution(node) else 0
        for child in children(node):
            total += below(child)
        return total

    return below(tree.root)


def plain_maximum(tree: Any) -> float:
    children, value, bound, best = tree.children, tree.maximize, tree.bound, -inf

    def visit(node: Any) -> None:
        nonlocal best
        if (worth := value(node)) > best:
            best = worth
        for child in children(node):
            if bound(child) > best:
                visit(child)

    visit(tree.root)
    return best


def trees() -> dict[str, bobpy.Tree[Any]]:
    clique, knapsack = (runpy.run_path(str(EXAMPLES / name)) for name in ("clique.py", "knapsack.py"))
    return {
        "queens": queens(13),
        "clique": clique["max_clique"](180, clique["random_graph"](180)),
        "knapsack": knapsack["random_knapsack"](100),
    }


def clocked(function: Callable[..., float], *args: Any) -> tuple[float, float]:
    start = time.perf_counter()
    return function(*args), time.perf_counter() - start


def parallel(tree: bobpy.Tree[Any], cores: int) -> Any:
    return bobpy.solve(tree, cores=cores).objective if tree.maximize else bobpy.count(tree, cores=cores).count


def side_by_side(plain: Callable[..., float], tree: Any, cores: int) -> None:
    """A whole plain loop on each core. Cores that slow each other down limit any speed-up."""
    copies = [get_context("fork").Process(target=plain, args=(tree,)) for _ in range(cores)]
    for copy in copies:
        copy.start()
    for copy in copies:
        copy.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="take the trees whose names contain this")
    flags = parser.parse_args()
    for name, tree in trees().items():
        if flags.only not in name:
            continue
        times, loop = [], plain_maximum if tree.maximize else plain_count
        for _ in range(flags.repeats):
            expected, plain = clocked(loop, tree)
            answer, ours = clocked(parallel, tree, flags.cores)
            assert answer == expected, (name, answer, expected)
            times.append((plain, ours, clocked(side_by_side, loop, tree, flags.cores)[1]))
        plain, ours, crowded = map(median, zip(*times))
        print(f"{name:10} plain {plain:6.2f} s  bobpy {ours:6.2f} s  speed-up {plain / ours:.2f}", end="  ")
        print(f"the machine allows {flags.cores * plain / crowded:.2f}", flush=True)
