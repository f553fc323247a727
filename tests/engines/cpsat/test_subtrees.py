import pytest

import bobpy
from bobpy.api.options import Options
from bobpy.api.problem_instance import ProblemInstance
from bobpy.api.session import Session
from bobpy.engines.cpsat import subtrees
from bobpy.engines.cpsat.local import LocalSolver
from bobpy.engines.cpsat.subtrees import SubtreeEngine
from bobpy.engines.cpsat.trust import distrust
from bobpy.formats.checkpoint import read_checkpoint
from bobpy.formats.flatzinc.parser import parse
from bobpy.runners.simulated import SimulatedTransport
from bobpy.scheduler import scheduler
from bobpy.search.messages import Report
from bobpy.search.node import Decision, Node
from tests.support.forcing import WitnessCheck
from tests.support.links import Recorder
from tests.support.members import golomb, job_of
from tests.support.planted_models import PlantedModel
from tests.support.random_models import queens


def followed(instance, hosts, witness, **options):
    """A simulated run under the witness check."""
    session = Session(instance, "optimise", Options(**options))
    session.connect = lambda job: SimulatedTransport(job, 2 * hosts, 0, hosts)
    session.observers.append(WitnessCheck(witness, witness[instance.flat.cost]))
    return session


@pytest.fixture
def ruler():
    instance = ProblemInstance(parse(golomb(6)))
    return instance, dict(enumerate(LocalSolver(instance.flat).solve().values))


@pytest.mark.parametrize("mode", ["auto", "static", "dynamic", "adaptive"])
def test_hosts_share_the_subtrees_in_each_mode(ruler, mode):
    session = followed(ruler[0], 2, ruler[1], strategies="cpsat-tree", mode=mode)
    list(session.batches())
    assert (session.result().status, session.result().objective) == ("optimal", 17)
    assert session.result().statistics.splits > 0 and len(session.scheduler.state.members[0].copies) == 2


def test_random_models_agree_with_brute_force():
    splits = 0
    for model in map(PlantedModel, range(0, 120, 2)):
        instance, goal = ProblemInstance(model.problem), model.problem.objective
        if goal is None or not model.rows or distrust(instance.flat):
            continue
        best = min(model.rows, key=lambda row: instance.objective(row[goal]))
        witness = instance.flat.contract(best) | {instance.flat.cost: instance.objective(best[goal])}
        session = followed(instance, 3, witness, strategies="cpsat-tree", mode="dynamic")
        list(session.batches())
        assert (session.result().status, session.result().objective) == ("optimal", best[goal])
        splits += session.result().statistics.splits
    assert splits > 4


@pytest.mark.parametrize(("relation", "value"), [("==", 7), ("!=", 1), (">=", 8), ("<=", 0)])
def test_a_path_restricts_the_solve(relation, value):
    job = job_of(golomb(5))
    node, link = Node(0, (Decision(job.model.shown[0], relation, value),)), Recorder()
    engine = SubtreeEngine(job)
    try:
        assert engine.explore(node, link) is None
    finally:
        engine.close()
    fixed = LocalSolver(job.model)
    outcomes = [fixed.solve({node.path[0].variable: v}) for v in range(13) if node.path[0].allows(v)]
    costs = [outcome.values[job.model.cost] for outcome in outcomes if outcome.values]
    assert (link.incumbent and link.incumbent.cost) == min(costs, default=None)


def test_runs_that_each_close_one_subtree_finish_the_proof(ruler, tmp_path, monkeypatch):
    """The first run's budget is nothing, so it cuts the root."""

    class OneSubtree:
        def observe(self, scheduler, event, orders, now):
            if isinstance(event, Report) and (
                event.state == "closed" or (not runs and scheduler.state.splits > 1)
            ):
                session.stop()

        def finish(self, scheduler, now):
            pass

    path, runs, (instance, witness) = tmp_path / "saved", [], ruler
    while not runs or not runs[-1].complete:
        with monkeypatch.context() as patches:
            if not runs:
                patches.setattr(scheduler, "_budget", lambda state: 0)
                patches.setattr(subtrees, "LEAST_LIFE", 0)
            files = {"checkpoint": path, "resume": path if runs else None}
            session = followed(instance, 1, witness, strategies="cpsat-tree", **files)
            session.observers.append(OneSubtree())
            list(session.batches())
        runs.append(read_checkpoint(path))
    assert session.result().objective == 17 and len(runs[0].nodes["cpsat-tree"]) == 3 and len(runs) > 2


@pytest.mark.parametrize("deterministic", [False, True])
def test_every_task_on_real_workers(deterministic):
    settings = {"strategies": "cpsat-tree", "cores": 2, "deterministic": deterministic}
    assert bobpy.solve(parse(golomb(6)), **settings).objective == 17
    assert bobpy.solve(parse(queens(3)), **settings).status == "unsatisfiable"
    assert bobpy.count(parse(queens(6)), **settings).count == 4


def test_the_first_closed_subtree_says_how_large_the_next_may_be():
    experience = subtrees.Experience(job_of(golomb(5)))
    experience.closed(share=1 / 64, part_of_budget=0.25)
    assert experience.largest_share == 1 / 32
    experience.closed(share=1 / 256, part_of_budget=1)
    assert experience.largest_share == 1 / 32
