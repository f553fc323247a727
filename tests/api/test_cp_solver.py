import json
import random
import subprocess
import sys
import threading
from itertools import product

import pytest
from ortools.sat.python import cp_model

import bobpy
from bench.cpsat.programs import PROGRAMS, Collector
from bobpy.api.cp_solver import search
from tests.support.cp_models import KINDS, RandomCpModel
from tests.support.runs import ROOT


def answers(solver_type, chosen=PROGRAMS, **options):
    return [
        list(program(solver_type(**options), random.Random(1), PROGRAMS[program][0])) for program in chosen
    ]


def ruler(size):
    model = cp_model.CpModel()
    marks = [model.new_int_var(0, size * size, f"m{at}") for at in range(size)]
    for a, b in zip(marks, marks[1:]):  # noqa: RUF007
        model.add(a < b)
    model.add_all_different(b - a for at, a in enumerate(marks) for b in marks[at + 1 :])
    model.minimize(marks[-1])
    return model, marks


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.__name__)
def test_a_program_gives_the_same_with_either_solver(program):
    expected = answers(cp_model.CpSolver, [program])
    assert expected[0][0] in ("OPTIMAL", "INFEASIBLE")
    for strategies in (None, "cpsat", "cpsat-tree"):
        assert answers(bobpy.CpSolver, [program], cores=2, strategies=strategies) == expected


def test_the_programs_give_the_same_under_mpi(each_mpi):
    script = """import json, bobpy
from mpi4py import MPI
from tests.api.test_cp_solver import answers
found = MPI.COMM_WORLD.gather(answers(bobpy.CpSolver, runner="mpi"))
if found:
    print(json.dumps(found))"""
    command = ["mpiexec", "-n", "3", sys.executable, "-m", "mpi4py", "-c", script]
    first, *others = json.loads(subprocess.check_output(command, cwd=ROOT, timeout=250))
    assert first == answers(cp_model.CpSolver)
    # Only rank 0 calls a callback, so the others have counted no queens.
    assert others == [[["OPTIMAL", 0] if answer == ["OPTIMAL", 40] else answer for answer in first]] * 2


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_cpsat_members_solve_the_users_own_model(seed):
    drawn, solver = RandomCpModel(seed), bobpy.CpSolver(cores=1, strategies="cpsat", verify=True)
    solver.parameters.enumerate_all_solutions, expected = True, drawn.solutions()
    status = solver.solve(drawn.model, seen := Collector([*drawn.integers, *drawn.booleans]))
    assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE)
    if drawn.objective and expected:
        assert solver.objective_value == pytest.approx(drawn.best_of(map(drawn.objective, expected)))
    else:
        assert sorted(seen.rows) == expected


def test_values_of_expressions_in_both_spellings():
    model = cp_model.CpModel()
    x, b, fixed = model.new_int_var(0, 9, "x"), model.new_bool_var("x"), model.new_constant(4)
    model.add(x <= 6).only_enforce_if(~b)
    model.maximize(1.5 * x - 5 * b + 2)
    solver = bobpy.CpSolver(cores=1)
    with pytest.raises(RuntimeError, match="not been called"):
        solver.value(x)
    assert solver.Solve(model) == cp_model.OPTIMAL
    assert (solver.value(2 * x + fixed), solver.Value(x), solver.boolean_value(~b)) == (16, 6, True)
    assert (solver.objective_value, solver.BestObjectiveBound(), solver.status_name()) == (11, 11, "OPTIMAL")
    assert "status: OPTIMAL" in solver.response_stats()
    assert bobpy.solve(model).solution == {"x#0": 6, "x#1": 0}
    assert bobpy.count(model).count == 17


def test_a_callback_stops_the_search_and_can_serve_cpsat_afterwards():
    class Third(Collector):
        def on_solution_callback(self):
            super().on_solution_callback()
            if len(self.rows) % 3 == 0:
                self.stop_search()

    model = cp_model.CpModel()
    seen = Third([model.new_int_var(0, 9, "x")])
    for solver in (bobpy.CpSolver(cores=1), cp_model.CpSolver()):
        solver.parameters.enumerate_all_solutions = True
        assert solver.solve(model, seen) == cp_model.FEASIBLE
        assert (solver.value(seen.terms[0]),) in seen.rows
    assert len(seen.rows) == 6


def test_stop_search_from_another_thread_and_resume(tmp_path):
    (model, marks), saved = ruler(13), tmp_path / "run.ckpt"
    solver = bobpy.CpSolver(
        checkpoint=saved, progress=lambda r: r.count and threading.Thread(target=solver.stop_search).start()
    )
    assert solver.solve(model) == cp_model.FEASIBLE
    assert solver.best_objective_bound < solver.objective_value == solver.value(marks[-1])
    again = bobpy.CpSolver(resume=saved, time_limit=0)
    assert (again.solve(model), again.objective_value) == (cp_model.FEASIBLE, solver.objective_value)


def test_parameters_become_options_or_reach_cpsat_or_are_refused(capfd):
    (model, marks), solver, lines, bounds = ruler(13), bobpy.CpSolver(), [], []
    solver.parameters.relative_gap_limit, solver.parameters.log_search_progress = 0.95, True
    solver.parameters.subsolvers.append("default_lp")
    solver.log_callback, solver.best_bound_callback = lines.append, bounds.append
    assert solver.solve(model) == cp_model.FEASIBLE
    assert bounds[-1] == solver.best_objective_bound >= 0.05 * solver.objective_value
    assert capfd.readouterr().out.splitlines() == lines and "FEASIBLE" in lines[-1]
    solver.parameters.max_number_of_conflicts = 5
    with pytest.raises(bobpy.InputError, match="max_number_of_conflicts"):
        solver.solve(model)
    solver = bobpy.CpSolver(strategies="cpsat")
    solver.parameters.subsolvers.append("no_such_search")
    with pytest.warns(RuntimeWarning, match="no_such_search"):
        assert solver.solve(model) == cp_model.UNKNOWN
    model, marks = ruler(4)
    model.add_hint(marks[-1], 9)
    solver = bobpy.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, 9)


def test_an_invalid_model_and_the_assumptions_to_blame():
    model, solver = cp_model.CpModel(), bobpy.CpSolver(cores=1)
    a, b, c = (model.new_bool_var(name) for name in "abc")
    model.add_bool_or(~a, ~c)
    model.add_assumptions([a, b, c])
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert sorted(solver.sufficient_assumptions_for_infeasibility()) == [0, 2]
    model.new_int_var(2, 1, "empty")
    assert solver.solve(model) == cp_model.MODEL_INVALID


def test_cpsat_lists_what_the_tree_cannot_find(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 0.1)
    model, solver = cp_model.CpModel(), bobpy.CpSolver(cores=2)
    way, birds = model.new_int_var(0, 2, "way"), [model.new_bool_var("") for _ in range(70)]
    model.add(way == 1).only_enforce_if(hard := model.new_bool_var("hard"))
    model.add(way != 1).only_enforce_if(~hard)
    model.add(sum(birds) == 0).only_enforce_if(~hard)
    for a, b in product((birds[-1], ~birds[-1]), (birds[-2], ~birds[-2])):  # The tree meets these last.
        model.add_bool_or(a, b, ~hard)
    solver.parameters.enumerate_all_solutions = True
    assert solver.solve(model, seen := Collector([way])) == cp_model.OPTIMAL
    assert (sorted(seen.rows), solver.solution_info()) == ([(0,), (2,)], "cpsat")
