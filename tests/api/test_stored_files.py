"""A small file of each version of each format, as the release that introduced it wrote it.

test_checkpoints.py opens the checkpoints of version 1.
"""

import sys

import pytest

import bobpy
from bobpy.report.reader import read_trace
from tests.api.stored.queens_tree import LEANING, PLAIN, lean
from tests.support.runs import INSTANCES, ROOT

STORED = ROOT / "tests" / "api" / "stored"
GOLOMB = INSTANCES / "golomb-8.fzn"


def test_a_checkpoint_of_version_2_goes_on_to_the_optimum():
    result = bobpy.solve(INSTANCES / "golomb-10.fzn", resume=STORED / "golomb-10-v2.ckpt", strategies="model")
    assert (result.status, result.objective) == ("optimal", 55)


def test_a_listing_of_version_2_gives_the_solutions_after_its_first_five():
    rest = bobpy.solutions(INSTANCES / "queens-10.fzn", resume=STORED / "queens-10-listing-v2.ckpt")
    assert len({str(solution) for solution in rest}) == 724 - 5


def test_a_trace_of_version_1_is_read_and_drawn():
    assert read_trace(STORED / "golomb-8-v1.trace.json").strategies == ["model", "impact"]
    assert bobpy.plot(STORED / "golomb-8-v1.trace.json").axes


def test_a_knowledge_base_of_version_1_schedules_its_members():
    result = bobpy.solve(GOLOMB, mode="sunny", kb=STORED / "two-instances-v1.kb", cores=1)
    assert (result.objective, result.statistics.winner in ("model", "first-fail")) == (34, True)


def test_a_portfolio_of_version_1_runs():
    result = bobpy.solve(GOLOMB, strategies=STORED / "paper-v1.toml", cores=2)
    assert (result.status, result.objective) == ("optimal", 34)


def test_a_listing_of_version_3_has_its_last_solution_and_gives_the_rest():
    queens, saved = INSTANCES / "queens-10.fzn", STORED / "queens-10-listing-v3.ckpt"
    with bobpy.solutions(queens, resume=saved) as rest:
        seventh = str(rest.result.solution)
        assert len({seventh, *map(str, rest)}) == 724 - 6 and seventh != "None"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_tree_goes_on_to_its_optimum(version):
    saved = STORED / f"queens-tree-v{version}.ckpt"
    if version == 3 and sys.implementation.cache_tag != "cpython-311":
        with pytest.raises(bobpy.InputError, match="under cpython-311"):
            bobpy.solve(LEANING, resume=saved)
        return
    result = bobpy.solve(LEANING, resume=saved, cores=1)
    assert (result.status, result.objective) == ("optimal", max(map(lean, bobpy.solutions(PLAIN, cores=1))))


@pytest.mark.parametrize(
    ("name", "rest", "note"),
    [("listing-v1", 352, "starts again"), ("listing-v2", 352 - 5, "sample"), ("ended-v2", 0, "sample")],
)
def test_a_tree_s_listing_gives_the_rest_and_a_solution(name, rest, note):
    with bobpy.solutions(PLAIN, resume=STORED / f"queens-tree-{name}.ckpt", cores=1) as search:
        assert len(set(search)) == rest
    result = search.result
    assert (result.status, result.count, len(result.solution)) == ("complete", 352, 9)
    assert note in result.notes[0]
