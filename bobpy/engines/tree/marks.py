"""Checksums by which one process notices that another means a different node or tree."""

import dataclasses
import hashlib
import random
import zlib
from itertools import islice
from typing import Any

from bobpy.engines.tree.definition import Tree, goal_of, orders_of

#: A mark looks at so many items of a container, and so many containers deep.
_ITEMS, _NESTING = 32, 2
#: A sample looks at so many nodes, so many children of each, and so deep.
_SAMPLE, _WIDTH, _DEPTH = 1000, 4, 100


def mark(node: Any, nesting: int = _NESTING) -> int:
    """32 bits from the node's plain data, the same in every process. Other objects, which may hold
    addresses or caches, all look alike.
    """
    if isinstance(node, int):
        text = hex(node)
    elif isinstance(node, float):
        text = node.hex()
    elif isinstance(node, str | bytes):
        text = ascii(node[: 8 * _ITEMS])
    elif not nesting:
        text = ""
    elif isinstance(node, tuple | list):
        ends = node if len(node) <= _ITEMS else [*node[: _ITEMS // 2], *node[-_ITEMS // 2 :]]
        text = str([len(node), *(mark(item, nesting - 1) for item in ends)])
    elif isinstance(node, set | frozenset):
        text = str(sum(mark(item, nesting - 1) for item in node) if len(node) <= _ITEMS else len(node))
    elif dataclasses.is_dataclass(node):
        return mark([getattr(node, f.name, None) for f in dataclasses.fields(node) if f.compare], nesting)
    else:
        text = ""
    return zlib.crc32(text.encode())


def sample(tree: Tree[Any]) -> str:
    """A digest of what the functions answer along a few paths. Stored checkpoints depend on its details."""
    value, sign = goal_of(tree)
    digest = hashlib.sha256(ascii((tree.name, value is not None, sign, mark(tree.root))).encode())
    for name, children in orders_of(tree).items():
        choices, node, depth, budget = random.Random(0), tree.root, 0, _SAMPLE
        while budget > 0:
            solves = tree.is_solution is None or bool(tree.is_solution(node))
            below = list(islice(children(node), _WIDTH)) if depth < _DEPTH else []
            worth = mark(value(node)) if solves and value is not None else None
            digest.update(ascii((name, solves, worth, [mark(child) for child in below])).encode())
            budget -= 1 + len(below)
            node, depth = (below[int(choices.random() * len(below))], depth + 1) if below else (tree.root, 0)
    return digest.hexdigest()
