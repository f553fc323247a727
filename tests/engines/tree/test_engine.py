import itertools
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bobpy
from bobpy.engines.tree.engine import TreeEngine
from bobpy.run.options import Options
from bobpy.run.tree_instance import TreeInstance
from bobpy.search.engine import Job
from bobpy.search.node import Node
from tests.support.links import Recorder, exhaust


def random_children(seed):
    """A node is its path. Some are wide enough to be cut into runs of children."""

    def children(path):
        rng = random.Random(repr((seed, path)))
        width = 0 if len(path) >= 5 else 45 if len(path) < 2 and rng.random() < 0.15 else rng.randrange(4)
        return ((*path, index) for index in range(width))

    return children


def every_node(children, node=()):
    return [node, *(below for child in children(node) for below in every_node(children, child))]


def job_of(tree, task, **settings):
    return Job(tree, task, TreeInstance(tree).portfolio(Options(), task), deterministic=True, **settings)


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.2, 1]))
def test_pauses_and_splits_lose_and_repeat_nothing(seed, pause_rate):
    children = random_children(seed)
    tree = bobpy.Tree((), children, is_solution=lambda path: sum(path) % 3 != 1)
    link = exhaust(job_of(tree, "enumerate", verify=True), Recorder(pause_rate, seed))
    nodes = every_node(children)
    assert sorted(link.rows) == [node for node in nodes if sum(node) % 3 != 1]
    assert link.nodes == len(nodes)
    assert [solution.values[1:] for solution in link.samples] == link.rows


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([("minimize", min, 1), ("maximize", max, -1)]))
def test_the_optimum_is_that_of_brute_force(seed, goal):
    keyword, best, sign = goal
    children = random_children(seed)

    def value(path):
        return Fraction(hash((seed, *path)) % 1000 - 500, 7)

    def bound(path):
        return best(map(value, every_node(children, path))) - sign * len(path) % 2 * sign

    tree = bobpy.Tree((), children, bound=bound, **{keyword: value})
    link = exhaust(job_of(tree, "optimise"), Recorder(0.5, seed))
    assert sign * link.incumbent.cost == best(map(value, every_node(children)))


def test_a_split_divides_the_share_and_gives_away_a_branch_that_exists():
    tree = bobpy.Tree(
        (), lambda path: [(*path, i) for i in range(1 if len(path) < 3 else 30 * (len(path) < 5))]
    )
    engine, link, node = TreeEngine(job_of(tree, "count")), Recorder(1), Node(0)
    for _ in range(300):
        node = engine.explore(node, link)
    kept, given_away = node.split()
    assert kept.share() + given_away.share() == pytest.approx(node.share())
    assert given_away.position() > kept.position()
    assert 0 < engine.measure(given_away).unassigned < engine.measure(Node(0)).unassigned == 100


def test_a_pause_does_not_restart_an_endless_generator():
    starts = []

    def children(node):
        starts.append(node)
        return itertools.count(1) if node == 0 else ()

    engine, link, node = TreeEngine(job_of(bobpy.Tree(0, children), "enumerate")), Recorder(1), Node(0)
    for _ in range(300):
        node = engine.explore(node, link)
    assert link.rows == list(range(len(link.rows)))
    assert starts.count(0) == 2  # The first start only checks that the root is not changed in place.


def test_a_worker_with_another_order_of_children_is_noticed():
    ours, theirs = (
        bobpy.Tree("", lambda word, s=s: [word + c for c in s] * (len(word) < 3)) for s in ("abc", "cab")
    )
    node = TreeEngine(job_of(ours, "count")).explore(Node(0), Recorder(1))
    with pytest.raises(bobpy.InputError, match="same order"):
        TreeEngine(job_of(theirs, "count")).explore(node.split()[1], Recorder())
