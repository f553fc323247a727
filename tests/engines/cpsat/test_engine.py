import io
import os
import subprocess
import sys
from contextlib import closing

import pytest

import bobpy
from bobpy.engines.cpsat import check_options, client, engine
from bobpy.engines.cpsat.engine import CpSatEngine, CpSatMember
from bobpy.engines.cpsat.local import LocalSolver
from bobpy.engines.cpsat.request import Request
from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.domain import Domain
from bobpy.model.flat import Flat
from bobpy.model.problem import Constraint
from bobpy.search.engine import Place, Solution, StrategyError
from bobpy.search.node import Node
from tests.support import brute
from tests.support.links import enumerated, optimised
from tests.support.members import ScriptedLink, eventually, finish, golomb, job_of, state
from tests.support.random_flats import flat_solutions, random_flat
from tests.support.random_models import queens, random_problem

#: The shortest Golomb ruler with six marks.
SIX_MARKS = 17


@pytest.fixture
def launches(monkeypatch):
    """The parameters and the model of each start of CP-SAT."""
    seen, start = [], CpSatMember.start

    def recording(member, program, name, text):
        request = Request.read(io.StringIO(text))
        seen.append((" ".join(request.parameters).split(), request.additions))
        return start(member, program, name, text)

    monkeypatch.setattr(CpSatMember, "start", recording)
    return seen


@pytest.mark.parametrize("seed", range(4))
def test_each_task_agrees_with_brute_force(seed):
    flat = random_flat(seed)
    expected = flat_solutions(flat)
    rows = sorted({tuple(values[v] for v in flat.shown) for values in expected})
    links = {
        task: finish(CpSatEngine(job_of(flat, task, verify=True)), ScriptedLink(lambda _: seed % 2))
        for task in ("decide", "optimise", "enumerate", "count")
    }
    assert sorted(links["enumerate"].rows) == rows
    assert links["count"].count == len(links["count"].samples) == len(rows) and not links["count"].rows
    assert len(links["decide"].solutions) == bool(expected)
    assert all(s.values in expected for link in links.values() for s in link.solutions + link.samples)
    if expected:
        assert links["optimise"].incumbent.cost == min(values[flat.cost] for values in expected)


def test_random_models_agree_with_brute_force():
    member = bobpy.strategy("cpsat")
    for seed in range(int(os.environ.get("BOBPY_TEST_SEEDS", 10))):
        problem = random_problem(seed, goal="satisfy", with_globals=True)
        assert enumerated(problem, member, pause_rate=0.1) == brute.solutions(problem), seed
        problem = random_problem(seed, goal="maximize", with_globals=True)
        assert optimised(problem, member) == brute.optimum(problem), seed


@pytest.mark.parametrize("runner", ["process", "thread"])
@pytest.mark.parametrize("deterministic", [False, True])
def test_a_whole_run(runner, deterministic):
    settings = {"cores": 2, "runner": runner, "deterministic": deterministic}
    result = bobpy.solve(parse(golomb(6)), strategies="cpsat", **settings)
    assert (result.status, result.objective) == ("optimal", SIX_MARKS)


@pytest.mark.parametrize("shown", [(), (0,), (39, 3)])
def test_hidden_variables_do_not_multiply_the_work_of_listing(shown):
    flat = Flat(
        [Domain.range(0, 2)] * 40, [Constraint("lin_le", ((1,) * 40, tuple(range(40)), 50))], shown=shown
    )
    rows = finish(CpSatEngine(job_of(flat, "enumerate"))).rows
    assert len(rows) == len(set(rows)) == 3 ** len(shown)


@pytest.mark.parametrize("threads", [1, 9])
def test_solutions_improve_and_bounds_are_true(threads):
    link = finish(CpSatEngine(job_of(golomb(6))), ScriptedLink(threads=threads))
    costs = [solution.cost for solution in link.solutions]
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == SIX_MARKS
    assert link.bounds and max(link.bounds) <= SIX_MARKS


def test_costs_that_floats_cannot_tell_apart_are_optimised():
    base = 1 << 57
    domains = [Domain.range(0, 30), Domain.range(0, 30), Domain.range(base, base + 60)]
    constraints = [
        Constraint("lin_eq", ((1, 1, -1), (0, 1, 2), -base)),
        Constraint("lin_le", ((-3, -5), (0, 1), -61)),
    ]
    link = finish(CpSatEngine(job_of(Flat(domains, constraints, cost=2))))
    assert link.incumbent.cost == base + 13 and link.bounds == [base + 13]


def test_an_optimal_incumbent_is_proved_and_not_handed_in_again():
    job = job_of(golomb(6))
    best = Solution(LocalSolver(job.model).solve().values, SIX_MARKS)
    assert finish(CpSatEngine(job), ScriptedLink(incumbent=best)).solutions == []


def test_it_sleeps_while_paused_and_is_gone_when_stopped(launches):
    with closing(
        CpSatEngine(job_of(golomb(14), options={"parameters": {"linearization_level": 0}}))
    ) as solver:
        link = ScriptedLink(lambda link: bool(link.bounds))
        assert solver.explore(Node(0), link) == Node(0)
        guard = solver._members[0].program._guard.pid
        child = int(subprocess.check_output(["pgrep", "-P", str(guard)]))
        eventually(lambda: state(child) == "T")
        link.stopped = True
        solver.explore(Node(0), link)
        assert state(child) == "" and len(launches) == 1


def test_a_change_of_threads_is_followed(launches):
    with closing(CpSatEngine(job_of(golomb(14)))) as solver:
        for threads in (10, 2, 12):
            before = len(launches)
            solver.explore(Node(0), ScriptedLink(lambda _, n=before: len(launches) > n, threads=threads))
            assert f"num_workers:{max(threads, 8)}" in launches[-1][0]


def test_a_better_incumbent_arrives_as_bound_and_hint(launches):
    job = job_of(golomb(7), options={"restart_after": 0, "parameters": {"linearization_level": 0}})
    best = Solution(LocalSolver(job.model).solve().values, 25)

    def overtake(link):
        link.incumbent = best if launches else None

    assert finish(CpSatEngine(job), ScriptedLink(overtake)).solutions == []
    assert ["solution_hint" in model and ", 25]" in model for _, model in launches] == [False, True]


def test_a_deterministic_run_takes_the_searches_in_turn(launches, monkeypatch):
    monkeypatch.setattr(client, "UNITS_PER_SECOND", 0.001)
    with closing(CpSatEngine(job_of(golomb(12), deterministic=True))) as solver:
        solver.explore(Node(0), ScriptedLink(lambda _: len(launches) == 5))
    assert len({tuple(parameters) for parameters, _ in launches}) == 5


def test_copies_differ_and_each_is_a_complete_solver(launches):
    for copy in range(6):
        link = finish(CpSatEngine(job_of(golomb(6))), ScriptedLink(place=Place(copy), bound=10))
        assert link.incumbent.cost == link.bounds[-1] == SIX_MARKS
        assert (
            len(finish(CpSatEngine(job_of(queens(8), "decide")), ScriptedLink(place=Place(copy))).solutions)
            == 1
        )
    assert len({tuple(parameters) for parameters, _ in launches}) == 6
    assert ["domain:[10, " in model for _, model in launches[::2]] == [False, *[True] * 5]


@pytest.mark.parametrize("copy", [0, 1])
def test_only_a_further_copy_starts_again_when_it_is_behind(launches, monkeypatch, copy):
    monkeypatch.setattr(engine, "LAG_SECONDS", 0)
    job = job_of(golomb(14))
    with closing(CpSatEngine(job)) as solver:

        def overtake(link):
            member = solver._members[0]
            link.incumbent = Solution((0,) * len(job.model.domains), 127) if launches else None
            return len(launches) > 1 or (member.presolved_at and member.age > 4 * member.presolved_at)

        solver.explore(Node(0), ScriptedLink(overtake, place=Place(copy)))
    assert len(launches) == 1 + copy


def test_a_deterministic_run_repeats_itself_whatever_the_pauses(monkeypatch):
    monkeypatch.setattr(client, "UNITS_PER_SECOND", 0.006)

    def history(pausing):
        events = {}

        def watch(link):
            events[link.nodes] = link.incumbent
            return pausing

        finish(CpSatEngine(job_of(golomb(7), deterministic=True)), ScriptedLink(watch, threads=2))
        return events

    events = history(False)
    assert events == history(True) and events[max(events)].cost == 25


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"linearisation_level": 2}, "no such parameter or value: linearisation_level:2"),
        ({"search_branching": "BEST"}, "no such parameter or value"),
        ({"subsolvers": ["nonsense"]}, "rejects the model or its parameters"),
        ({"max_number_of_conflicts": 1}, "without a proof"),
    ],
)
def test_parameters_that_prevent_an_answer_drop_it(parameters, message):
    with pytest.raises(StrategyError, match=message):
        finish(CpSatEngine(job_of(golomb(9), options={"parameters": parameters})))


def test_a_rejected_model_or_too_little_memory_drops_it():
    with pytest.raises(StrategyError, match="rejects the model"):
        finish(CpSatEngine(job_of(Flat([Domain.range(0, (1 << 62) - 1)] * 4), "decide")))
    with pytest.raises(StrategyError, match="memory limit of 20 MiB"):
        finish(CpSatEngine(job_of(golomb(14), memory_limit=20 << 20)))


@pytest.mark.parametrize(
    "options",
    [
        {"restart": 1},
        {"restart_after": True},
        {"restart_after": -1},
        {"restart_after": float("nan")},
        {"parameters": "symmetry_level:0"},
        {"parameters": {"a:1 num_workers": 9}},
        {"parameters": {"symmetry_level": None}},
        {"parameters": {"subsolver_params": [{"name": "loose", "relative_gap_limit": 0.1}]}},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        check_options(options)


def test_the_worker_never_loads_ortools_for_it():
    code = "import sys, bobpy.engines.cpsat.engine as e; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
