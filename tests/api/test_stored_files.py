"""A small file of each version of each format, as the release that introduced it wrote it.

test_checkpoints.py opens the checkpoints of version 1.
"""

import bobpy
from bobpy.report.reader import read_trace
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
