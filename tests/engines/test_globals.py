"""Each global on each engine, whole and decomposed, against brute force over its meaning."""

import os
import re
import shutil

import pytest

from bobpy.model.domain import Domain
from bobpy.model.globals import all_different, cumulative
from bobpy.model.problem import Constraint, Problem, Variable
from tests.support.listing import ENGINES, listed
from tests.support.programs import require
from tests.support.random_globals import NAMES, random_global, solutions_by_meaning
from tests.support.runs import ROOT, run

SEEDS = range(int(os.environ.get("BOBPY_TEST_SEEDS", 30)))
FAR = 10**10


def assert_all_agree(problem, label):
    expected = solutions_by_meaning(problem)
    for engine in ENGINES:
        for decomposed in (False, True):
            assert listed(problem, engine, decomposed) == expected, (label, engine, decomposed)
    return expected


@pytest.mark.parametrize("name", NAMES)
def test_engines_agree_with_the_meaning(name):
    counts = [len(assert_all_agree(random_global(name, seed, 600), seed)) for seed in SEEDS]
    assert max(counts) > 1


@pytest.mark.parametrize("name", ["cumulative", "all_different", "all_different_except_0"])
def test_the_decompositions_for_wide_domains_agree_too(name, monkeypatch):
    monkeypatch.setattr(cumulative, "_at_every_time", cumulative._at_every_start)
    monkeypatch.setattr(all_different, "BY_VALUE_ALLOWANCE", 0)
    for seed in SEEDS:
        assert_all_agree(random_global(name, seed, 600), seed)


@pytest.mark.parametrize("name", NAMES)
def test_a_far_value_in_a_domain_is_handled(name):
    """pywrapcp would allocate a bitset for the gap, and abort."""
    for seed in SEEDS[: len(SEEDS) // 4]:
        problem = random_global(name, seed, 150)
        for variable in problem.variables[seed % 2 :: 3]:
            variable.domain |= Domain.of([FAR])
        assert_all_agree(problem, seed)


def test_one_node_is_not_a_circuit():
    problem = Problem(variables=[Variable("x", "int", Domain.of([1]))])
    problem.constraints.append(Constraint("circuit", ((0,), 1)))
    assert assert_all_agree(problem, "one node") == []


def test_capacity_times_time_may_pass_64_bits():
    """CP-SAT's own cumulative calls this unsatisfiable."""
    values = [[2, FAR], [4, 5, 6, 7], [4, 5, 7], [4, 5, 6, 7, FAR], [3], [2, FAR]]
    problem = Problem(variables=[Variable(f"v{at}", "int", Domain.of(v)) for at, v in enumerate(values)])
    problem.constraints.append(Constraint("cumulative", ((1, 2, 3), (4, 4, 4), (4, 5, 4), 0)))
    assert len(assert_all_agree(problem, "far")) == 64


def test_the_manuals_new_global_is_one_file_and_works_in_every_engine(tmp_path):
    source = re.search(r"```py\n(.*?)```", (ROOT / "docs" / "extending.md").read_text(), re.DOTALL)[1]
    shutil.copytree(ROOT / "bobpy", tmp_path / "bobpy")
    (tmp_path / "bobpy" / "model" / "globals" / "all_equal.py").write_text(source)
    (model := tmp_path / "m.fzn").write_text(
        "var 1..5: a :: output_var; var 3..9: b; var 0..4: c;"
        "constraint bobpy_all_equal([a, b, c]); solve maximize a;"
    )
    (tmp_path / "other.toml").write_text(f'[[strategy]]\nname = "g"\ncommand = ["{require("fzn-gecode")}"]')
    for strategy in ("model", "cpsat", "cpsat-tree", "lns", tmp_path / "other.toml"):
        done = run("solve", model, "--strategies", strategy, environment={"PYTHONPATH": str(tmp_path)})
        assert done.stdout.startswith("a = 4;"), done.stderr
