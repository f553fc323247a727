import os
import subprocess

import pytest

from bobpy.engines.external.engine import AnswerReader
from bobpy.formats.flatzinc import writer
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.domain import Domain
from bobpy.model.flat import CORE, Flat, Phase, Restarts
from tests.support.programs import require
from tests.support.random_flats import flat_solutions, random_flat

SEEDS = int(os.environ.get("BOBPY_TEST_SEEDS", 8))


def written(flat, annotated=True):
    text = writer.FlatZincWriter(flat)
    for constraint in flat.constraints:
        text.add(constraint)
    return text.text(len(flat.domains), None, None, annotated)


def assert_gecode_agrees(flat, seed):
    text = written(flat)
    parse(text)
    run = subprocess.run([require("fzn-gecode"), "-a", "-"], input=text.encode(), capture_output=True)
    *solutions, last = filter(None, map(AnswerReader(len(flat.domains)).feed, run.stdout.splitlines()))
    assert last == "proved" and sorted(map(tuple, solutions)) == flat_solutions(flat), (seed, text)


@pytest.mark.parametrize("name", CORE)
def test_gecode_finds_the_solutions_of_brute_force(name):
    for seed in range(SEEDS):
        assert_gecode_agrees(random_flat(seed, [name]), seed)


def test_large_sets_with_holes_are_written_by_range(monkeypatch):
    assert len(written(Flat([Domain.covering([(0, 10**9), (2 * 10**9, 3 * 10**9)])]))) < 300
    monkeypatch.setattr(writer, "LISTED_SET_LIMIT", 0)
    for seed in range(SEEDS):
        assert_gecode_agrees(random_flat(seed, ["in_reif", "lin_le_reif", "in_reif"]), seed)


def test_annotations_are_written_unless_ignored():
    flat = Flat([Domain.range(0, 3)], phases=[Phase((0,), "smallest")], restarts=Restarts("geometric", 50, 2))
    assert [note.name for note in parse(written(flat)).annotations] == ["seq_search", "restart_geometric"]
    assert parse(written(flat, annotated=False)).annotations == []
