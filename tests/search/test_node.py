import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bobpy.search.node import Decision, Node

HOLDS = {"==": int.__eq__, "!=": int.__ne__, "<=": int.__le__, ">=": int.__ge__}


def points(node):
    """The pairs of digits that a node covers."""
    paths = [node.path, *((*node.path[:at], node.path[at].opposite()) for at in node.open)]
    return [
        pair
        for path in paths
        for pair in ((x, y) for x in range(10) for y in range(10))
        if all(HOLDS[d.relation](pair[d.variable], d.value) for d in path)
    ]


@given(st.integers(0, 7), st.integers(1, 9), st.integers(0, 8))
def test_giving_part_of_a_branch_keeps_the_partition_and_the_shares(x, gap, y):
    node = Node(0, (Decision(0, "==", x, 0.1), Decision(1, "<=", y, (y + 1) / 10)), (0, 1))
    first = min(x + gap, 9)
    kept, part = node.split_off(Decision(0, ">=", first, (10 - first) / 9))
    assert sorted(points(kept) + points(part)) == sorted(points(node))
    assert (kept.share(), part.share()) == pytest.approx((len(points(kept)) / 100, len(points(part)) / 100))


def test_a_node_survives_pickling_with_its_types():
    node = Node(2, (Decision(0, "!=", 3, 0.25, True),), (0,))
    copy = pickle.loads(pickle.dumps(node))
    assert copy == node
    assert copy.split() == node.split()
