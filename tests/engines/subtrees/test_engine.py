import io
import itertools
import json

import pytest

import bobpy
from bobpy.engines.cpsat.local import LocalSolver
from bobpy.engines.cpsat.trust import distrust
from bobpy.engines.subtrees import engine, tuning
from bobpy.engines.subtrees.solver import SubtreeSolver
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.report.status import PlainStatus
from bobpy.run.options import Options
from bobpy.run.portfolio import resolve
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.runners.simulated import SimulatedTransport
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.messages import Tick
from bobpy.search.node import Decision
from bobpy.search.standings import KINDS, WAYS, Duel, after, leader
from tests.support.forcing import StopAfter, WitnessCheck
from tests.support.members import golomb
from tests.support.planted_models import PlantedModel
from tests.support.random_models import queens
from tests.support.runs import run


def followed(instance, hosts, witness, **options):
    """A simulated run under the witness check."""
    session = Session(instance, "optimise", Options(**options))
    session.connect = lambda job: SimulatedTransport(job, 2 * hosts, 0, hosts)
    if witness:
        session.observers.append(WitnessCheck(witness, witness[instance.flat.cost]))
    return session


@pytest.fixture
def ruler():
    instance = ProblemInstance(parse(golomb(6)))
    return instance, dict(enumerate(LocalSolver(instance.flat).solve().values))


@pytest.mark.parametrize("mode", ["auto", "n-to-n", "static", "dynamic", "threshold", "adaptive"])
def test_the_kinds_race_and_share_their_subtrees_in_each_mode(ruler, mode):
    session = followed(ruler[0], 3, ruler[1], strategies="cpsat-no-lp,cpsat-core,cpsat-fixed", mode=mode)
    list(session.batches())
    assert (session.result().status, session.result().objective) == ("optimal", 17)
    assert sum(bool(member.splits) for member in session.scheduler.state.members) > 1


def test_more_kinds_than_cores_take_turns():
    result = bobpy.solve(parse(golomb(7)), strategies=[f"cpsat-{k}" for k in KINDS], cores=2, mode="dynamic")
    assert (result.status, result.objective, result.notes) == ("optimal", 25, ())


@pytest.mark.parametrize("kind", KINDS)
def test_random_models_agree_with_brute_force_and_keep_their_witness(kind):
    splits = 0
    for seed in range(KINDS.index(kind), 150, len(KINDS)):
        model = PlantedModel(seed)
        instance, goal = ProblemInstance(model.problem), model.problem.objective
        if goal is None or not model.rows or distrust(instance.flat):
            continue
        best = min(model.rows, key=lambda row: instance.objective(row[goal]))
        witness = instance.flat.contract(best) | {instance.flat.cost: instance.objective(best[goal])}
        member = bobpy.strategy(f"cpsat-{kind}", split=WAYS[seed % len(WAYS)])
        session = followed(instance, 1, witness, strategies=member, mode="dynamic")
        list(session.batches())
        assert (session.result().status, session.result().objective) == ("optimal", best[goal])
        splits += session.result().statistics.splits
    assert splits > 10


@pytest.mark.parametrize(("relation", "value"), [("==", 7), ("!=", 1), (">=", 8), ("<=", 0)])
def test_a_path_restricts_the_solve(relation, value, monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_SHARE", 1)
    instance = ProblemInstance(parse(golomb(5)))
    session, flat = Session(instance, "optimise", Options(strategies="cpsat-tree", cores=1)), instance.flat
    decision, queue = Decision(flat.shown[0], relation, value), session.scheduler.state.queue
    queue.push(queue.pop(0)._replace(path=(decision,)))
    list(session.batches())
    outcomes = [LocalSolver(flat).solve({decision.variable: v}) for v in range(26) if decision.allows(v)]
    costs = [outcome.values[flat.cost] for outcome in outcomes if outcome.values]
    assert session.result().objective == min(costs, default=None)


@pytest.fixture
def staged(monkeypatch):
    """Every solve takes a second by the record, but one of `core` takes a tenth."""
    attempt = SubtreeSolver.attempt

    def timed(solver, path, kind, _, below):
        outcome = yield from attempt(solver, path, kind, float("inf"), below)
        return outcome._replace(seconds=0.1 if kind == "core" else 1.0, start_seconds=0.001)

    monkeypatch.setattr(SubtreeSolver, "attempt", timed)
    monkeypatch.setattr(tuning, "DUEL_PART", 1)


def test_duels_find_the_fastest_kind_and_compare_the_ways(staged):
    session = followed(ProblemInstance(parse(golomb(7))), 1, {}, strategies="cpsat-tree")
    list(session.batches())
    standings = session.scheduler.state.members[0].standings
    assert leader(standings, KINDS) == "core" and standings.keys() >= {*KINDS}
    assert len(standings.keys() & WAYS) > 1 and session.result().objective == 25


def test_short_runs_finish_the_proof_and_keep_the_choice_of_kind(staged, tmp_path):
    path, runs, instance = tmp_path / "saved", [], ProblemInstance(parse(golomb(7)))
    witness = dict(enumerate(LocalSolver(instance.flat).solve().values))
    while not runs or not runs[-1].complete:
        files = {"checkpoint": path, "resume": path if runs else None}
        session = followed(instance, 1, witness, strategies="cpsat-tree", **files)
        assert {name: list(s) for name, s in session.scheduler.state.members[0].standings.items()} == (
            runs[-1].standings.get("cpsat-tree", {}) if runs else {}
        )
        session.observers.append(StopAfter(session, 60))
        list(session.batches())
        runs.append(read_checkpoint(path))
    assert session.result().objective == 25 and len(runs) > 1 and "core" in runs[-1].standings["cpsat-tree"]


def test_a_subtree_that_outlasts_its_budget_is_cut(monkeypatch, ruler):
    attempt, depths = SubtreeSolver.attempt, []

    def failing(solver, path, *rest):
        depths.append(sum(decision.share < 1 for decision in path))
        outcome = yield from attempt(solver, path, *rest)
        return outcome._replace(ending="limit") if depths[-1] < 2 else outcome

    monkeypatch.setattr(SubtreeSolver, "attempt", failing)
    monkeypatch.setattr(tuning, "FIRST_SHARE", 1)
    monkeypatch.setattr(engine.SubtreeMember, "should_interrupt", lambda _: False)
    session = followed(ruler[0], 1, ruler[1], strategies="cpsat-no-lp", mode="n-to-n")
    list(session.batches())
    assert (session.result().status, session.result().objective, depths[0]) == ("optimal", 17, 0)
    assert max(depths) >= 2


def test_cpsat_gets_subtrees_even_if_propagation_refutes_every_small_one(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_SHARE", 2**-60)
    result = bobpy.solve(parse(golomb(7)), strategies="cpsat-no-lp", cores=1)
    assert result.objective == 25 and result.statistics.splits < 200


def test_the_forecast_is_traced(tmp_path):
    (problem := tmp_path / "ruler.fzn").write_text(golomb(9))
    flags = "--strategies", "cpsat-tree", "--cores", 2, "--trace", tmp_path / "trace", "-t", 2000
    assert run("simulate", problem, *flags).returncode == 0
    events = json.loads((tmp_path / "trace").read_text())
    assert any(event["name"] == "forecast" and event["args"]["seconds"] > 0 for event in events)
    assert any(event["name"] == "leader" and event["args"]["search"] in KINDS for event in events)


def test_an_unknown_kind_or_way_is_refused():
    for option in ("search", "split"):
        with pytest.raises(bobpy.InputError, match=f"unknown {option} 'best'"):
            bobpy.strategy("cpsat-tree", **{option: "best"})


@pytest.mark.parametrize("deterministic", [False, True])
def test_every_task_on_real_workers(deterministic):
    settings = {"strategies": "cpsat-tree", "cores": 2, "deterministic": deterministic}
    assert bobpy.solve(parse(golomb(6)), **settings).objective == 17
    assert bobpy.solve(parse(queens(3)), **settings).status == "unsatisfiable"
    assert bobpy.count(parse(queens(6)), **settings).count == 4


def test_the_status_shows_the_forecast_and_the_leading_kind():
    scheduler = Scheduler(resolve("cpsat-tree"), [0, 0], MODES["auto"](), "optimise")
    member, stream = scheduler.state.members[0], io.StringIO()
    member.standings = after({}, Duel("lp", "core", 0.5))
    scheduler.mode.forecasts = lambda: {member: 24.0}
    PlainStatus(stream, float, itertools.count().__next__).observe(scheduler, Tick(), [], 1.0)
    assert "~12 s left for cpsat-tree with core" in stream.getvalue()
