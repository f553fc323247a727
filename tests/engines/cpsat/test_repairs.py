import os
import signal

import pytest
from ortools.sat.python import cp_model, cp_model_helper

import bobpy
from bobpy.engines.cpsat import repairs
from bobpy.engines.cpsat.child import Reply
from bobpy.engines.cpsat.engine import CpSatMember
from bobpy.engines.cpsat.repaired import RepairedSolver
from bobpy.formats.flatzinc.parser import parse
from tests.support.cpsat_sweep import check, in_child, sweep
from tests.support.members import golomb
from tests.support.runs import ROOT, run

# Each model is minimised, and comes with its optimum, or None if it has no solution.


def enforced_division(m):
    on, x, y = m.new_bool_var(""), m.new_int_var(0, 3, ""), m.new_int_var(-1, 4, "")
    m.add_modulo_equality(x, y, x + 1).only_enforce_if(on)
    m.add_division_equality(-1, y, -m.new_int_var(1, 2, "")).only_enforce_if(on)
    return x + y, -1


def routes_that_skip_every_node(m):
    out, back, skip = (m.new_bool_var("") for _ in range(3))
    m.add_multiple_circuit([(0, 1, out), (1, 0, back), (1, 1, skip)])
    m.add(out == 0)
    return skip, 1


def demand_of_an_absent_task(m):
    here, power = m.new_bool_var(""), m.new_int_var(1, 9, "")
    steps = [m.new_optional_fixed_size_interval_var(m.new_int_var(0, 5, ""), 2, here, "") for _ in range(2)]
    m.add_cumulative(steps, [power, 6], 4)
    return -power, -9


def late_jobs(m, ends=None):
    """They cannot start before 8, so the shortest plan has neither."""
    taken = [m.new_bool_var("") for _ in range(2)]
    starts = [m.new_int_var(8, 12, "") for _ in taken]
    ends = ends or [start + 2 for start in starts]
    return taken, [m.new_optional_interval_var(s, 2, e, on, "") for s, e, on in zip(starts, ends, taken)]


def makespan_as_a_task(m):
    (taken, jobs), span = late_jobs(m), m.new_int_var(0, 15, "")
    m.add_no_overlap([*jobs, m.new_interval_var(span, 20 - span, 20, "")])
    return span - sum(taken), 0


def makespan_as_a_task_after_a_fixed_one(m):
    (taken, jobs), span = late_jobs(m), m.new_int_var(0, 15, "")
    tasks = [m.new_interval_var(span, 20 - span, 20, ""), *jobs, m.new_fixed_size_interval_var(0, 3, "")]
    m.add_cumulative(tasks, [3, 2, 2, 2], 3)
    return span - sum(taken), 3


def makespan_after_every_end(m):
    *ends, span = (m.new_int_var(0, 30, "") for _ in range(3))
    taken, jobs = late_jobs(m, ends)
    m.add_no_overlap(jobs)
    for end in ends:
        m.add(end <= span)
    return span - sum(taken), 0


def box_with_one_optional_side(m):
    x, y, on = m.new_int_var(-2, 0, ""), m.new_int_var(-2, -1, ""), m.new_bool_var("")
    m.new_int_var(1, 2, "")
    late = m.new_optional_fixed_size_interval_var(x, 6, on, "")
    up = [late, m.new_optional_fixed_size_interval_var(y + 2, 3, ~m.new_bool_var(""), "")]
    m.add_no_overlap_2d([late, m.new_fixed_size_interval_var(-1, 6, "")], up)
    return x + y, -4


def entry_that_is_the_target_plus_one(m):
    x, index, y = m.new_int_var(0, 4, ""), m.new_int_var(-1, 7, ""), m.new_int_var(0, 8, "")
    m.add_element(index, [-x, y, y], y + 1)
    return y, None


def maximum_of_its_own_target(m):
    x, y = m.new_int_var(0, 1, ""), m.new_int_var_from_domain(cp_model.Domain.from_values([-1, 0, 2, 3]), "")
    m.add_max_equality(y + 2, [-1, x + 1, 2 - y])
    m.add(m.new_int_var(-1, 4, "") < y)
    return -x, -1


def box_that_ends_at_another(m):
    corner, low, height = m.new_int_var(1, 3, ""), m.new_int_var(2, 5, ""), m.new_int_var(1, 5, "")
    side, shed = m.new_fixed_size_interval_var(corner, 3, ""), m.new_bool_var("")
    across = m.new_optional_fixed_size_interval_var(2, 3, shed, "")
    m.add_no_overlap_2d([side, across], [side, m.new_optional_interval_var(low, height, corner, shed, "")])
    return 5 * corner - 3 * low, -10


def empty_task_under_a_literal(m):
    on, here, size = m.new_bool_var(""), m.new_bool_var(""), m.new_int_var(-1, 0, "")
    tasks = [
        m.new_fixed_size_interval_var(2, 8, ""),
        m.new_optional_interval_var(3, size, size + 3, here, ""),
    ]
    m.add_cumulative(tasks, [1, 6], 2).only_enforce_if(on)
    return -on - here, -2


def side_as_long_as_its_literal(m):
    x, y, on = m.new_int_var(1, 3, ""), m.new_int_var(-1, 4, ""), m.new_bool_var("")
    across, point = m.new_optional_interval_var(x, y - 1, 4, on, ""), m.new_interval_var(x - 1, 0, x - 1, "")
    m.add_no_overlap_2d([across, across], [point, m.new_interval_var(x, 2, y + 1, "")])
    return on + x, 1


def sum_with_holes(m):
    (x, y, z), b = (m.new_int_var(0, 3, "") for _ in range(3)), m.new_bool_var("")
    m.add(b - y - z != 0)
    m.add(x - y + 3 * b <= 4)
    m.add(x + y - z + b <= 5)
    return -97 * x + 78 * y + 42 * z - 9 * b, -249


def interval_that_stands_twice(m):
    here, size = m.new_bool_var(""), m.new_int_var(0, 3, "")
    tasks = [m.new_optional_interval_var(0, length, length, here, "") for length in (2, size)]
    m.add_no_overlap(tasks * 2)
    return -size, -3


MODELS = {
    "enforced arithmetic": [enforced_division],
    "target among entries": [entry_that_is_the_target_plus_one],
    "target among operands": [maximum_of_its_own_target],
    "unused depot": [routes_that_skip_every_node],
    "absent demand": [demand_of_an_absent_task],
    "false makespan": [makespan_as_a_task, makespan_as_a_task_after_a_fixed_one, makespan_after_every_end],
    "demand of an empty task": [empty_task_under_a_literal],
    "side that presolve loosens": [side_as_long_as_its_literal],
    "half optional box": [box_with_one_optional_side],
    "loose side": [box_that_ends_at_another],
    "dominance over holes": [sum_with_holes],
    "heavy booleans": [],  # These are in test_overflow.py.
    "circular maximum": [],  # It has a test of its own, below.
    "repeated interval": [interval_that_stands_twice],
}
CASES = [pytest.param(name, build, id=build.__name__) for name in repairs.REPAIRS for build in MODELS[name]]


def built(build):
    objective, optimum = build(model := cp_model.CpModel())
    model.minimize(objective)
    return model, optimum


def solved(model, parameters, on_solution=lambda _: None):
    native = cp_model_helper.SatParameters()
    native.merge_text_format(f"num_workers:1 catch_sigint_signal:false {parameters}")
    copy = model.clone()
    return RepairedSolver(copy.proto, native).solve(on_solution)


def answers(model):
    """The optimum with presolve and without, and the number of solutions of a small model."""
    optima = [solved(model, f"cp_model_presolve:{presolves}") for presolves in ("true", "false")]
    model, found = without_objective(model), []
    solved(model, "enumerate_all_solutions:true", found.append)
    return {(response.status.name, response.objective_value) for response in optima}, len(found)


def without_objective(model):
    (model := model.clone()).clear_objective()
    for variable in model.proto.variables:
        variable.domain[1] = min(variable.domain[1], variable.domain[0] + 11)
    return model


@pytest.mark.parametrize(("name", "build"), CASES)
def test_a_model_is_right_with_its_repair_and_wrong_without(name, build, monkeypatch):
    (model, optimum), tree = built(build), {"strategies": "model", "runner": "thread", "cores": 1}
    assert bobpy.solve(model, **tree).objective == optimum
    best = ("INFEASIBLE", 0) if optimum is None else ("OPTIMAL", optimum)
    expected = {best}, bobpy.count(without_objective(model), **tree).count
    assert answers(model) == expected
    monkeypatch.delitem(repairs.REPAIRS, name)
    # In a child, as CP-SAT aborts when it finds its own solution wrong.
    assert list(in_child(answers, [model])) != [expected]


@pytest.mark.parametrize(
    ("source", "count"),
    [("cp_model", 640), ("translated", 200), ("flatzinc", 150), ("xcsp", 100), ("floats", 200)],
)
def test_cpsat_alone_and_on_subtrees_agrees_with_brute_force(source, count):
    labels = sweep(source, range(count))
    assert [label for label in labels if label.startswith("wrong")] == []
    assert labels["feasible"] > count / 4 and labels["cut"] > count / 4 > 2 * labels["unproved"]


def test_after_an_abort_it_goes_on_without_presolve(monkeypatch, forking):
    solve, (model, optimum) = RepairedSolver.solve, built(sum_with_holes)

    def aborting(solver, on_solution):
        return (
            os.kill(os.getpid(), signal.SIGSEGV)
            if solver.parameters.cp_model_presolve
            else solve(solver, on_solution)
        )

    monkeypatch.setattr(RepairedSolver, "solve", aborting)
    result = bobpy.solve(model, strategies="cpsat", cores=1)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert "goes on without presolve" in result.notes[0]
    with pytest.warns(RuntimeWarning, match="went on without presolve"):
        assert (solver := bobpy.CpSolver()).solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == optimum


def test_a_solution_that_presolve_has_spoilt_is_withheld(monkeypatch, forking):
    m = cp_model.CpModel()
    x, y, z, at, most = (m.new_int_var(-(k != 3), 3, "") for k in range(5))
    m.add_max_equality(most, [x, y, z])
    for operand, least in ((y, 2), (z, 3)):
        m.add(operand != most).only_enforce_if(~(is_most := m.new_bool_var("")))
        m.add(at >= least).only_enforce_if(is_late := m.new_bool_var(""))
        m.add_bool_or(is_late, ~is_most)
    m.add(x == z).only_enforce_if(same := m.new_bool_var(""))
    m.add(x != z).only_enforce_if(~same)
    m.add(2 * x + y - z + at == (cost := m.new_int_var(-6, 13, "")))
    m.add(at <= 1)
    m.minimize(cost)
    alone = {"strategies": bobpy.strategy("cpsat", parameters={"random_seed": 1}), "cores": 1}
    result = bobpy.solve(m, **alone)
    assert (result.status, result.objective) == ("optimal", 0) and "without presolve" in result.notes[0]
    with pytest.warns(RuntimeWarning, match="without presolve"):
        (solver := bobpy.CpSolver()).parameters.num_workers = 1
        assert (solver.solve(m), solver.objective_value) == (cp_model.OPTIMAL, 0)
    monkeypatch.delitem(repairs.REPAIRS, "circular maximum")
    assert "gave a wrong solution" in bobpy.solve(m, **alone).notes[0]


@pytest.mark.parametrize(
    ("source", "seed"),
    [
        pytest.param("floats", 340, id="presolve multiplies a bound past a float"),
        pytest.param("floats", 811, id="presolve makes a sum too large"),
        pytest.param("cp_model", 21863, id="a box's size cancels its position"),
    ],
)
def test_rare_models_agree_with_brute_force(source, seed):
    assert [label for label in check(source, seed) if label.startswith("wrong")] == []


def test_a_wrong_solution_drops_only_cpsat(monkeypatch, forking):
    monkeypatch.setattr(Reply, "_values", lambda reply, _: [0] * reply.request.variables)
    result = bobpy.solve(
        parse(golomb(9)), strategies="cpsat,max", cores=2, mode="n-to-n", progress=lambda r: bool(r.notes)
    )
    assert "'cpsat' is dropped: it gave a wrong solution" in result.notes[0]


def test_a_model_whose_repair_would_overflow_gets_no_proof():
    model = cp_model.CpModel()
    on, x, y = model.new_bool_var(""), model.new_int_var(-(2**59), 2**59, ""), model.new_int_var(1, 9, "")
    for at in range(9):
        model.add_division_equality(y, x + at, y).only_enforce_if(on)
    with pytest.raises(OverflowError):
        RepairedSolver(model.clone().proto, cp_model_helper.SatParameters())
    with pytest.warns(RuntimeWarning, match="too large to repair"):
        assert bobpy.CpSolver().solve(model) == cp_model.OPTIMAL


def test_a_false_bound_that_a_solution_refutes_drops_only_that_strategy(monkeypatch):
    def search(member):
        member.link.proved(30)
        while True:
            yield None

    monkeypatch.setattr(CpSatMember, "search", search)
    given = {f"m{at}": mark for at, mark in enumerate([0, 1, 3, 8, 12, 22, 28])}
    result = bobpy.solve(
        parse(golomb(7)), strategies="cpsat,max", cores=2, mode="n-to-n", runner="thread", initial=given
    )
    assert (result.status, result.objective, result.statistics.winner) == ("optimal", 25, "max")
    assert result.notes[1:] == ("strategy 'cpsat' is dropped: a checked solution refutes its bound",)


def test_a_parameter_that_would_void_a_count_or_a_proof_is_refused():
    inputs = ROOT / "tests" / "inputs"
    done = run("solve", inputs / "loose.fzn", "--count", "--strategies", inputs / "drops_solutions.toml")
    assert done.returncode == 2 and "keep_all_feasible_solutions_in_presolve" in done.stderr
    assert run("solve", inputs / "loose.fzn", "--count", "--strategies", "cpsat").stdout == "32\n"
    with pytest.raises(bobpy.InputError, match="use_optional_variables"):
        bobpy.strategy("cpsat", parameters={"subsolver_params": [{"use_optional_variables": True}]})
