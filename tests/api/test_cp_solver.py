import json
import os
import random
import runpy
import signal
import subprocess
import sys
import threading
import warnings
from itertools import product

import numpy as np
import pytest
from ortools.sat.python import cp_model, cp_model_helper

import bobpy
from bench.cpsat.programs import PROGRAMS, Collector
from bobpy.engines.cpsat import tuning
from bobpy.engines.cpsat.repairs import editor_of, repair
from bobpy.engines.cpsat.trust import Trust
from bobpy.run.cp_model import lead, portfolio
from tests.support.cp_models import KINDS, RandomCpModel
from tests.support.cpsat_sweep import float_case, in_child
from tests.support.role_models import RoleModel, expressions
from tests.support.runs import ROOT, wait_until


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


@pytest.mark.parametrize("path", sorted((ROOT / "tests/inputs/programs").glob("*.py")), ids=lambda p: p.stem)
def test_a_program_that_checks_its_own_answer(path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [path])
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(path, run_name="__main__")
    assert not ending.value.code


def test_a_gap_limit_has_the_formula_and_status_of_cpsat_and_its_log_is_passed_on(capfd):
    (model, _), solver, lines, bounds = ruler(13), bobpy.CpSolver(), [], []
    solver.parameters.merge_text_format(
        "relative_gap_limit:0.95 log_search_progress:true log_to_response:true"
    )
    solver.log_callback, solver.best_bound_callback = lines.append, bounds.append
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value > solver.best_objective_bound > 0.05 * solver.objective_value
    assert bounds == sorted(bounds) and bounds[-1] <= solver.best_objective_bound
    assert capfd.readouterr().out == solver.solve_log == "".join(f"{line}\n" for line in lines)
    assert "Starting CP-SAT solver" in solver.solve_log and "CpSolverResponse summary" in solver.solve_log
    assert f"\nbooleans: {solver.num_booleans}\n" in solver.solve_log and solver.deterministic_time > 0
    assert solver.response_proto.inner_objective_lower_bound == solver.best_objective_bound
    assert bobpy.CpSolver(gap="95%").solve(model) == cp_model.FEASIBLE


@pytest.mark.parametrize("options", [{}, {"strategies": "cpsat"}])
@pytest.mark.parametrize(
    "parameters",
    [
        "max_time_in_seconds:-1",
        "max_time_in_seconds:nan",
        "num_workers:-1",
        "num_workers:2 num_search_workers:2",
        'subsolvers:"no_such_search"',
        "relative_gap_limit:-1",
        'name:"RUN_A" num_workers:2',
        'subsolver_params{name:"RUN_A" linearization_level:2} extra_subsolvers:"RUN_A"',
        "fix_variables_to_their_hinted_value:true",
    ],
)
@pytest.mark.filterwarnings("error")
def test_it_accepts_and_rejects_the_parameters_that_cpsat_does(parameters, options):
    (model, marks), outcomes = ruler(4), []
    model.add_hint(marks[-1], 9)
    for solver in (cp_model.CpSolver(), bobpy.CpSolver(**options)):
        assert solver.parameters.merge_text_format(parameters)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*needs CP-SAT alone")
            outcomes.append((solver.solve(model), solver.objective_value))
    assert outcomes[0] == outcomes[1]


def test_a_parameter_that_would_lose_solutions_is_ignored_with_a_warning():
    model, solver = cp_model.CpModel(), bobpy.CpSolver()
    seen = Collector([model.new_int_var(1, 4, name) for name in "xyz"])
    model.add(sum(seen.terms) <= 7)
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.keep_all_feasible_solutions_in_presolve = False
    with pytest.warns(RuntimeWarning, match="keep_all_feasible_solutions_in_presolve"):
        assert solver.solve(model, seen) == cp_model.OPTIMAL
    assert len(set(seen.rows)) == len(seen.rows) == 32


#: Each asks for one repeatable search. The last ones leave the choice to bobpy.
PARTICULAR = [
    "num_workers:1",
    "num_workers:1 random_seed:5 linearization_level:2 absolute_gap_limit:3",
    "num_workers:1 search_branching:FIXED_SEARCH enumerate_all_solutions:true",
    "num_workers:1 enumerate_all_solutions:true fill_additional_solutions_in_response:true",
    "num_workers:1 stop_after_first_solution:true",
    "num_workers:1 stop_after_first_solution:true cp_model_presolve:false linearization_level:0",
    "num_workers:1 max_number_of_conflicts:0 cp_model_presolve:false",
    "num_workers:1 max_deterministic_time:0.00001",
    "num_workers:1 stop_after_presolve:true fill_tightened_domains_in_response:true",
    "num_workers:2 interleave_search:true",
]
GENERAL = ["", "num_workers:3 enumerate_all_solutions:false", "enumerate_all_solutions:true"]


def compare_with_cpsat(seed):
    drawn, rng, outcomes = RoleModel(seed), random.Random(seed), []
    parameters, model = rng.choice(PARTICULAR + GENERAL), drawn.model
    if len(drawn.rows) > 300:
        parameters = parameters.replace("enumerate_all_solutions:true", "")
    model.add_decision_strategy(
        expressions(drawn.literals(2)), cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE
    )
    if repair(editor_of(model.clone().proto), cp_model_helper.CpSatHelper.validate_model):
        return ["repaired"]
    for solver in (cp_model.CpSolver(), bobpy.CpSolver()):
        solver.parameters.merge_text_format(parameters)
        status = solver.solve(model, seen := Collector(expressions(drawn.variables)))
        if parameters.strip() in GENERAL:
            outcomes.append((status, solver.objective_value, solver.best_objective_bound))
            outcomes[-1] += (sorted(seen.rows),) * ("true" in parameters and drawn.costs is None)
        else:
            solver.response_proto.wall_time = solver.response_proto.user_time = 0
            solver.response_proto.gap_integral = 0
            # With several workers, CP-SAT can show one solution again, and its counters vary.
            response = solver.response_proto
            outcomes.append(
                (
                    list(response.solution) if "interleave" in parameters else str(response),
                    list(dict.fromkeys(seen.rows)),
                )
            )
    return [status.name if outcomes[0] == outcomes[1] else f"wrong: {seed} {parameters} {outcomes}"]


def test_the_two_classes_give_the_same_response():
    labels = [label for labels in in_child(compare_with_cpsat, range(330)) for label in labels or ()]
    assert [label for label in labels if label.startswith("wrong")] == []
    assert {"OPTIMAL", "FEASIBLE", "INFEASIBLE", "UNKNOWN"} <= set(labels) and labels.count("repaired") < 165


@pytest.mark.parametrize("options", [{}, {"strategies": "model", "runner": "thread"}])
def test_a_core_has_only_assumed_literals_and_they_conflict(options):
    cores = 0
    for drawn in (RoleModel(seed, "linears") for seed in range(120)):
        assumed = drawn.literals(3)
        drawn.model.add_assumptions(expressions(assumed))
        holds = {a.expression.index: a.column[drawn._allowed] == 1 for a in assumed}
        if len(drawn.rows) and not np.all(list(holds.values()), axis=0).any():
            solver = bobpy.CpSolver(cores=1, **options)
            assert solver.solve(drawn.model) == cp_model.INFEASIBLE
            core, cores = solver.sufficient_assumptions_for_infeasibility(), cores + 1
            assert core and not np.all([holds[literal] for literal in core], axis=0).any()
    assert cores > 20


def test_a_float_objective_is_optimal_as_written():
    proved = []
    for case in (case for case in map(float_case, range(60)) if case.best is not None):
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            proved.append((solver := bobpy.CpSolver(cores=1)).solve(case.model) == cp_model.OPTIMAL)
        if proved[-1]:
            assert solver.objective_value == pytest.approx(case.best, abs=case.tolerance, rel=0)
        else:
            assert solver.status_name() == "FEASIBLE" and "too far apart" in str(told[-1].message)
    assert sum(proved) > 0.9 * len(proved)


def test_a_strategy_with_mixed_signs_keeps_them():
    model = cp_model.CpModel()
    b, c = model.new_bool_var("b"), model.new_bool_var("c")
    model.add_decision_strategy([b, ~c], cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    listed = [(s["b"], s["c"]) for s in bobpy.solutions(model, cores=1)]
    assert listed == [(1, 0), (1, 1), (0, 0), (0, 1)]


def lagged_tasks(count, horizon=2**42):
    """A project with time lags and one optional task, as PyJobShop would state it."""
    rng, model = random.Random(0), cp_model.CpModel()
    starts, ends = ([model.new_int_var(0, horizon, "") for _ in range(count)] for _ in range(2))
    spans = [model.new_interval_var(start, rng.randint(1, 9), end, "") for start, end in zip(starts, ends)]
    for at, first in enumerate(starts):
        for later in starts[at + 3 : at + 30 : 3]:
            model.add(first + rng.randint(1, 9) <= later)
    start, size, end = (model.new_int_var(0, horizon, "") for _ in range(3))
    model.add_no_overlap(
        [spans[0], model.new_optional_interval_var(start, size, end, model.new_bool_var(""), "")]
    )
    model.add_cumulative(spans, [rng.randint(1, 3) for _ in spans], 4)
    model.add_max_equality(makespan := model.new_int_var(0, horizon, ""), ends)
    model.minimize(makespan)
    return model


@pytest.mark.filterwarnings("error")
def test_a_wide_horizon_is_ordinary():
    (plain := cp_model.CpSolver()).solve(lagged_tasks(12, horizon=200))
    assert (solver := bobpy.CpSolver()).solve(lagged_tasks(12)) == cp_model.OPTIMAL
    result = bobpy.solve(lagged_tasks(12), strategies="cpsat")
    assert (result.objective, solver.objective_value, result.notes) == (plain.objective_value,) * 2 + ((),)


def test_pyjobshop_proves_a_job_shop_with_an_optional_step():
    if not os.environ.get("CI"):
        pytest.importorskip("pyjobshop")
    done = subprocess.run(
        [sys.executable, ROOT / "tests/inputs/optional_step.py"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_with_a_short_limit_a_large_model_is_never_translated(monkeypatch):
    monkeypatch.setattr(portfolio, "Portfolio", None)
    solver = bobpy.CpSolver(time_limit=1)
    assert solver.solve(lagged_tasks(1000)) in (cp_model.FEASIBLE, cp_model.UNKNOWN)


@pytest.mark.parametrize("way", ["limit", "stop", "interrupt"])
def test_a_translation_is_given_up(way, monkeypatch):
    def endless(*_):
        {"limit": int, "stop": solver.stop_search, "interrupt": lambda: signal.raise_signal(signal.SIGINT)}[
            way
        ]()
        while True:
            pass

    monkeypatch.setattr(portfolio.reader, "read", endless)
    solver = bobpy.CpSolver(strategies="model", time_limit=0.1 if way == "limit" else None)
    assert solver.solve(ruler(5)[0]) == cp_model.UNKNOWN
    if way == "limit":
        assert bobpy.solve(ruler(5)[0], time_limit=0.1).status == "unknown"
    wait_until(lambda: "bobpy prepares" not in [thread.name for thread in threading.enumerate()])


@pytest.fixture
def early_portfolio(monkeypatch):
    monkeypatch.setattr(tuning, "PORTFOLIO_AFTER_SECONDS", 0)
    monkeypatch.setattr(tuning, "PREPARATION_SECONDS", 0)


def test_a_tree_ends_the_search_beside_a_cpsat_that_cannot(early_portfolio):
    solver = bobpy.CpSolver(cores=2)
    solver.parameters.use_ls_only = True
    assert solver.solve(ruler(7)[0], seen := Collector([])) == cp_model.OPTIMAL
    assert solver.objective_value == solver.best_objective_bound == 25 and len(seen.rows) > 1
    assert solver.solution_info() in ("model", "first-fail")


def test_a_scout_answers_while_presolve_lasts(monkeypatch, forking):
    monkeypatch.setattr(tuning, "SCOUT_PATIENCE", 0)
    monkeypatch.setattr(tuning, "LARGEST_PORTFOLIO_MODEL", 0)
    answer = lead.child.Reply.answer
    monkeypatch.setattr(
        lead.child.Reply,
        "answer",
        lambda r, m: answer(r, m) if r.request.niceness else threading.Event().wait(),
    )
    assert (solver := bobpy.CpSolver(cores=2)).solve(ruler(6)[0]) == cp_model.OPTIMAL
    assert solver.objective_value == 17


@pytest.mark.parametrize("lie", ["solution", "overflow"])
def test_the_others_finish_when_cpsat_is_not_believed(lie, monkeypatch, forking):
    if lie == "solution":
        monkeypatch.setattr(lead.child.Reply, "_values", lambda reply, _: [0] * reply.request.variables)
    else:
        monkeypatch.setattr(lead, "judge", lambda _: Trust("the numbers are too large", False))
    with pytest.warns(RuntimeWarning, match="'cpsat' is dropped: (it gave a wrong solution|the numbers)"):
        assert (solver := bobpy.CpSolver(cores=2)).solve(ruler(6)[0]) == cp_model.OPTIMAL
    assert (solver.objective_value, solver.solution_info() in ("model", "first-fail")) == (17, True)


@pytest.mark.parametrize("few", [400, 10**6])
def test_cpsat_and_a_tree_list_each_solution_once_between_them(few, monkeypatch):
    monkeypatch.setattr(portfolio, "_FEW", few)
    model, solver = cp_model.CpModel(), bobpy.CpSolver(cores=2)
    model.add_all_different(terms := [model.new_int_var(0, 7, "") for _ in range(7)])
    solver.parameters.enumerate_all_solutions = True
    assert solver.solve(model, seen := Collector(terms)) == cp_model.OPTIMAL
    assert (len(seen.rows), len(set(seen.rows)), solver.solution_info()) == (40320, 40320, "first-fail")


def test_a_finished_solve_in_a_folder_answers_without_cpsat(tmp_path, monkeypatch):
    for workers in (1, 0):
        solver = bobpy.CpSolver(checkpoint=tmp_path)
        solver.parameters.num_workers = workers
        assert (solver.solve(ruler(7)[0]), solver.objective_value) == (cp_model.OPTIMAL, 25)
        monkeypatch.setattr(lead, "Program", None)


def test_an_invalid_model_and_the_assumptions_to_blame():
    model, solver = cp_model.CpModel(), bobpy.CpSolver(cores=1)
    a, b, c = (model.new_bool_var(name) for name in "abc")
    model.add_bool_or(~a, ~c)
    model.add_assumptions([a, b, c])
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert sorted(solver.sufficient_assumptions_for_infeasibility()) == [0, 2]
    model.new_int_var(2, 1, "empty")
    assert solver.solve(model) == cp_model.MODEL_INVALID


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_cpsat_lists_what_the_tree_cannot_find(runner, monkeypatch):
    monkeypatch.setattr(portfolio, "_PATIENCE", 0.01)
    model, solver = cp_model.CpModel(), bobpy.CpSolver(cores=2, runner=runner)
    way, birds = model.new_int_var(0, 2, "way"), [model.new_bool_var("") for _ in range(70)]
    model.add(way == 1).only_enforce_if(hard := model.new_bool_var("hard"))
    model.add(way != 1).only_enforce_if(~hard)
    model.add(sum(birds) == 0).only_enforce_if(~hard)
    for a, b in product((birds[-1], ~birds[-1]), (birds[-2], ~birds[-2])):  # The tree meets these last.
        model.add_bool_or(a, b, ~hard)
    solver.parameters.enumerate_all_solutions = True
    assert solver.solve(model, seen := Collector([way])) == cp_model.OPTIMAL
    assert sorted(seen.rows) == [(0,), (2,)]
