"""Searches that had ended, files that cannot be believed whole, and folders of checkpoints."""

import subprocess
import sys
from dataclasses import replace
from itertools import islice

import pytest
from ortools.sat.python import cp_model

import bobpy
from bobpy.formats.checkpoint import read_checkpoint, write_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.run import checkpoints
from tests.support.random_models import queens
from tests.support.runs import INSTANCES, ROOT

QUICKLY = {"runner": "thread", "cores": 1, "strategies": 1}
STORED = ROOT / "tests" / "api" / "stored"
SEVEN = parse(queens(7))
BITS = bobpy.Tree((), lambda b: [(*b, 0), (*b, 1)] if len(b) < 5 else [], is_solution=lambda b: len(b) == 5)


def sum_of_two(total=3, goal=False):
    model = cp_model.CpModel()
    x, y = model.new_int_var(0, 3, "x"), model.new_int_var(0, 3, "y")
    model.add(x + y == total)
    if goal:
        model.maximize(2 * x + y)
    return model, x, y


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, variable):
        super().__init__()
        self.variable, self.values = variable, []

    def on_solution_callback(self):
        self.values.append(self.value(self.variable))


def rewrite(path, **fields):
    write_checkpoint(path, replace(read_checkpoint(path), **fields))


@pytest.mark.parametrize("as_format_2", [False, True])
def test_a_listing_that_had_ended_gives_a_solution_to_cp_solver(tmp_path, as_format_2):
    (model, x, y), path = sum_of_two(), tmp_path / "saved"
    for resume in (None, path, path):
        solver = bobpy.CpSolver(checkpoint=path, resume=resume, cores=1)
        solver.parameters.enumerate_all_solutions = True
        assert solver.solve(model) == cp_model.OPTIMAL
        assert solver.value(x) + solver.value(y) == 3 and 0 <= solver.value(x) <= 3
        if as_format_2:
            rewrite(path, version=2, delivered=[])


def test_a_listing_with_no_solution_to_show_and_no_time_claims_none(tmp_path):
    (model, *_), path = sum_of_two(), tmp_path / "saved"
    first, second = bobpy.CpSolver(checkpoint=path, cores=1), bobpy.CpSolver(resume=path, time_limit=0)
    first.parameters.enumerate_all_solutions = second.parameters.enumerate_all_solutions = True
    first.solve(model)
    rewrite(path, version=2, delivered=[])
    assert second.solve(model) == cp_model.UNKNOWN


def listed(problem, **options):
    with bobpy.solutions(problem, **options) as search:
        list(search)
    return search.result


@pytest.mark.parametrize("run", [bobpy.solve, bobpy.count, listed])
@pytest.mark.parametrize(
    "problem",
    [SEVEN, parse(queens(3)), sum_of_two(goal=True)[0], BITS, replace(BITS, maximize=sum)],
    ids=["satisfiable", "unsatisfiable", "objective", "tree", "tree with objective"],
)
@pytest.mark.parametrize("in_folder", [False, True])
def test_a_search_that_had_ended_gives_the_same_answer_with_no_worker(tmp_path, run, problem, in_folder):
    place = tmp_path if in_folder else tmp_path / "saved"
    first = run(problem, checkpoint=place, **QUICKLY)
    for _ in range(2):
        again = run(problem, checkpoint=place, resume=None if in_folder else place, **QUICKLY)
        assert again.statistics.cores == 0
        assert replace(again, statistics=None) == replace(first, statistics=None)


@pytest.mark.parametrize("complete", [False, True])
def test_a_file_of_format_1_that_lacks_subtrees_keeps_only_its_best_solution(tmp_path, complete):
    saved, path = read_checkpoint(STORED / "golomb-8-v1.ckpt"), tmp_path / "saved"
    write_checkpoint(
        path, replace(saved, nodes={name: [] for name in saved.nodes}, complete=complete, bound=99)
    )
    kept = bobpy.solve(INSTANCES / "golomb-8.fzn", resume=path, time_limit=0)
    assert (kept.status, kept.objective > 34, kept.bound) == ("satisfied", True, None)
    result = bobpy.solve(INSTANCES / "golomb-8.fzn", resume=path, **QUICKLY)
    assert (result.status, result.objective) == ("optimal", 34)
    assert "its best solution is kept and the rest is searched again" in result.notes[0]


@pytest.mark.parametrize("run", [bobpy.count, listed])
def test_a_count_or_listing_of_format_1_starts_again(tmp_path, run):
    run(SEVEN, checkpoint=(path := tmp_path / "saved"), **QUICKLY)
    rewrite(path, version=1, solutions=37, delivered=[])
    result = run(SEVEN, resume=path, **QUICKLY)
    assert (result.status, result.count) == ("complete", 40) and "starts again" in result.notes[0]


def test_each_model_and_task_has_its_own_file_in_a_folder(tmp_path):
    solver = bobpy.CpSolver(checkpoint=f"{tmp_path}/new/", **QUICKLY)
    for _ in range(2):
        for total, best in ((2, 4), (4, 7)):
            assert solver.solve(sum_of_two(total, goal=True)[0]) == cp_model.OPTIMAL
            assert solver.objective_value == best
        assert solver.solve(sum_of_two(7)[0]) == cp_model.INFEASIBLE
        assert bobpy.count(sum_of_two(7)[0], checkpoint=tmp_path / "new").count == 0
    tasks = sorted(file.name.partition("-")[0] for file in (tmp_path / "new").iterdir())
    assert tasks == ["count", "decide", "optimise", "optimise"]


def test_assumptions_make_another_model(tmp_path):
    model, solver = cp_model.CpModel(), bobpy.CpSolver(checkpoint=tmp_path, **QUICKLY)
    b = model.new_bool_var("b")
    for literal in (b, ~b, b):
        model.clear_assumptions()
        model.add_assumption(literal)
        assert solver.solve(model) == cp_model.OPTIMAL and solver.boolean_value(literal)


def test_a_solve_that_ended_at_its_first_solution_answers_at_once_and_can_go_on(tmp_path):
    golomb, results = bobpy.load(INSTANCES / "golomb-8.fzn"), []
    command = [sys.executable, "-m", "bobpy", "solve", INSTANCES / "golomb-8.fzn", "-n", "1", "-s", "-p", "1"]
    for _ in range(2):
        results.append(subprocess.check_output([*command, "--checkpoint", tmp_path], text=True, cwd=ROOT))
    assert all(text.count("----------") == 1 and "==========" not in text for text in results)
    assert "cores=1" in results[0] and "cores=0" in results[1]
    assert bobpy.solve(golomb, checkpoint=tmp_path, **QUICKLY).objective == 34
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(("problem", "total"), [(SEVEN, 40), (BITS, 32)])
@pytest.mark.parametrize("room", [checkpoints.KEPT_VALUES, 50])
def test_a_listing_in_a_folder_gives_every_solution_to_every_run(tmp_path, monkeypatch, problem, total, room):
    monkeypatch.setattr(checkpoints, "KEPT_VALUES", room)
    for wanted in (9, 3, 20, None, 5, None):
        with bobpy.solutions(problem, checkpoint=tmp_path, **QUICKLY) as search:
            found = list(map(str, islice(search, wanted)))
        assert len(found) == len(set(found)) == (wanted or total)
    assert (search.result.status, search.result.count) == ("complete", total)
    assert room == 50 or not search.result.notes


def test_a_listing_too_long_to_keep_starts_again_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "KEPT_VALUES", 50)
    results = [listed(SEVEN, checkpoint=tmp_path, **QUICKLY) for _ in range(2)]
    assert [result.count for result in results] == [40, 40] and "starts again" in results[1].notes[0]


def test_a_callback_gets_all_solutions_each_time(tmp_path):
    (model, x, _), solver = sum_of_two(), bobpy.CpSolver(checkpoint=tmp_path, **QUICKLY)
    solver.parameters.enumerate_all_solutions = True
    for _ in range(2):
        assert solver.solve(model, callback := Collector(x)) == cp_model.OPTIMAL
        assert sorted(callback.values) == [0, 1, 2, 3]


def test_resuming_a_folder_by_name_gives_only_the_rest(tmp_path):
    """As `bobpy launch` does, whose output goes on where it stopped."""
    found = []
    for _ in range(3):
        with bobpy.solutions(SEVEN, checkpoint=tmp_path, resume=tmp_path, **QUICKLY) as search:
            found += islice(search, 15)
    assert len(set(map(str, found))) == 40
    assert list(bobpy.solutions(SEVEN, checkpoint=tmp_path, **QUICKLY)) == found
    with pytest.raises(bobpy.InputError, match="this folder has no checkpoint"):
        bobpy.count(SEVEN, resume=tmp_path)
