"""Threads that really run at once. `.ci/run` runs this on free-threaded Python too."""

import os
import sys

import pytest

import bobpy
from bobpy.formats.flatzinc.parser import parse
from tests.support import brute
from tests.support.links import restless
from tests.support.members import golomb
from tests.support.random_models import queens, random_problem

THREADS = {"runner": "thread", "cores": 4}


def test_the_gil_stays_off_where_it_was_turned_off():
    assert bobpy.count(parse(queens(9)), **THREADS).count == 352
    assert getattr(sys, "_is_gil_enabled", lambda: True)() == (os.environ.get("PYTHON_GIL") != "0")


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_models_agree_with_brute_force(first):
    splits = 0
    for seed in range(first, first + 100):
        problem = random_problem(
            seed, names=["int_lin_ne", "set_in_reif", "int_le_reif"], with_globals=seed % 2
        )
        with restless():
            counted = bobpy.count(problem, mode="dynamic", verify=True, **THREADS)
            solved = bobpy.solve(problem, strategies=4, mode="dynamic", **THREADS)
        assert counted.count == len(brute.solutions(problem)), seed
        assert problem.goal == "satisfy" or solved.objective == brute.optimum(problem), seed
        splits += counted.statistics.splits + solved.statistics.splits
    assert splits > 10


@pytest.mark.parametrize("strategies", [7, "model,lns,lns", "cpsat-tree,cpsat,dom-w-deg"])
def test_every_engine_runs_beside_copies_of_itself(strategies):
    result = bobpy.solve(parse(golomb(8)), strategies=strategies, mode="dynamic", **THREADS)
    assert (result.status, result.objective) == ("optimal", 34)


def test_a_python_tree_is_listed_once():
    tree = bobpy.Tree(
        "", lambda bits: [bits + "0", bits + "1"][: 2 * (len(bits) < 15)], is_solution=lambda b: len(b) == 15
    )
    with bobpy.solutions(tree, mode="dynamic", **THREADS) as search:
        found = list(search)
    assert len(found) == len(set(found)) == 1 << 15 and search.result.statistics.splits
