"""The objective that each of the six moves reaches alone, in the paper's search on one core.

Every run has the default settings but for the share of freed variables, and starts from the first solution
of the model's own search. Loading the model and the kernels is not timed.
"""

import argparse

import bobpy
from bench.lns.models import OBJECTIVES, add_selection, chosen_models
from bobpy.engines import strategy_on
from bobpy.engines.lns.engine import LnsEngine
from bobpy.engines.lns.moves import MOVES
from bobpy.engines.solo import SoloLink
from bobpy.model.flat import Flat
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job
from bobpy.search.node import Node

#: The variables freed. A move that changes them all at once succeeds only with few.
FREED = {"labelling": 3, "permutation": 4, "complete": 2}
FREED_BY_OTHERS = 40


class TimedLink(SoloLink):
    """Its time begins with the first walk, as preparing the evaluator reports no nodes."""

    def __init__(self, seconds: float, first: object) -> None:
        super().__init__()
        self.incumbent, self._seconds, self._begun = first, seconds, False

    def poll(self, nodes: int, failures: int, remaining: object) -> bool:
        if nodes and not self._begun:
            self._begun, self._deadline = True, self._clock() + self._seconds
        return super().poll(nodes, failures, remaining)


def run(flat: Flat, task: str, options: dict, link: SoloLink) -> SoloLink:
    engine = LnsEngine(Job(flat, task, (strategy_on("lns", options=options),)))
    engine.explore(Node(0), link)
    engine.close()
    return link


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_selection(parser, seconds=1)
    parser.add_argument("--evaluator", choices=("opencl", "numpy"), default="opencl")
    arguments = parser.parse_args()
    print(f"| Model | First | {' | '.join(MOVES)} |\n|---|{'--:|' * (len(MOVES) + 1)}")
    for name, path in chosen_models(arguments.only).items():
        flat, sign = flatten(bobpy.load(path)), OBJECTIVES[name][1]
        first = run(flat, "decide", {}, SoloLink()).incumbent
        costs = [first.cost]
        for move in MOVES:
            percent = min(100, 100 * FREED.get(move, FREED_BY_OTHERS) / len(flat.search_variables))
            options = {"move": move, "percent": percent, "evaluator": arguments.evaluator}
            costs.append(run(flat, "optimise", options, TimedLink(arguments.seconds, first)).incumbent.cost)
        cells = [
            f"**{sign * cost:,}**" if cost == min(costs) < first.cost else f"{sign * cost:,}"
            for cost in costs
        ]
        print(f"| {name} ({'min' if sign > 0 else 'max'}) | {' | '.join(cells)} |", flush=True)
