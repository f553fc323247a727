"""The loops that run once for each node of the user's tree.

They recurse, which in CPython is faster on cheap nodes than a stack of our own. A dive has a
small budget of nodes, which bounds its depth, and writes down its stack as it unwinds. The two loops repeat
each other rather than share a call, which would cost as much as all that they do. For the same reason they
do not call `iter` on what is known to be a generator.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from inspect import isgeneratorfunction
from typing import Any

from bobpy.engines.tree.definition import Tree, goal_of, number
from bobpy.engines.tree.trail import NOTHING

#: The most nodes in a dive: well within the recursion limit, and the integers that CPython has ready made.
LONGEST_DIVE = 200

#: The children still to come at one depth, the index of the one that the walk is at, and that child.
Frame = tuple[Iterator[Any], int, Any]
#: It returns an iterable.
Children = Callable[[Any], Any]
#: Takes a frame's children, its index and a budget. Returns what is left of that, or 0 if it was cut short.
Dive = Callable[[Iterator[Any], int, int], int]


@dataclass
class Log:
    """What dives leave behind."""

    #: The stack of one that was cut short, deepest first.
    frames: list[Frame] = field(default_factory=list)
    #: The solutions that it passed.
    rows: list[Any] = field(default_factory=list)
    #: If it ended at a solution whose path is wanted, the budget that it had there. That node's
    #: children are not yet on the stack.
    halted_with: int = 0
    #: When optimising, the nodes that were not pruned. They are far fewer than those that were.
    entered: int = 0
    #: The value to beat.
    best: Any = None


def listing(tree: Tree[Any], children: Children, log: Log, halts: bool) -> Dive:
    is_solution, keep, unwind = tree.is_solution, log.rows.append, log.frames.append
    lazy = isgeneratorfunction(children)

    def dive(rest: Iterator[Any], index: int, budget: int) -> int:
        for node in rest:
            index += 1
            if is_solution is None or is_solution(node):
                keep(node)
                if halts:
                    log.halted_with = budget
                    break
            if budget == 1:
                unwind((iter(children(node)), -1, NOTHING))
                break
            if not (budget := dive(children(node) if lazy else iter(children(node)), -1, budget - 1)):
                break
        else:
            return budget
        unwind((rest, index, node))
        return 0

    return dive


def optimising(tree: Tree[Any], children: Children, log: Log) -> Dive:
    is_solution, bound, unwind, (value, sign) = tree.is_solution, tree.bound, log.frames.append, goal_of(tree)
    assert value is not None
    lower, lazy = sign > 0, isgeneratorfunction(children)

    def dive(rest: Iterator[Any], index: int, budget: int) -> int:
        best = log.best  # A better solution ends the dive, so this holds throughout.
        for node in rest:
            index += 1
            if bound is not None and (bound(node) >= best if lower else bound(node) <= best):
                if budget := budget - 1:
                    continue
                break
            log.entered += 1
            if is_solution is None or is_solution(node):
                worth = value(node)
                if not (worth >= best if lower else worth <= best):  # So that NaN gets here, to be refused.
                    log.best, log.halted_with = number(worth), budget
                    break
            if budget == 1:
                unwind((iter(children(node)), -1, NOTHING))
                break
            if not (budget := dive(children(node) if lazy else iter(children(node)), -1, budget - 1)):
                break
        else:
            return budget
        unwind((rest, index, node))
        return 0

    return dive
