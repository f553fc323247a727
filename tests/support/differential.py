"""Whole runs on random models against brute force, with forced splits and under the witness check.

python -m tests.support.differential COUNT [FIRST_SEED]
"""

import faulthandler
import os
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from bobpy.engines.cpsat.local import LocalSolver
from bobpy.engines.cpsat.trust import distrust
from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.run.options import Options
from bobpy.run.portfolio import BUILT_IN
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.runners.simulated import SimulatedTransport
from bobpy.scheduler.modes import MODES
from bobpy.search.engine import StrategyError
from bobpy.search.strategy import Kind
from tests.support import brute
from tests.support.forcing import ForcedTransport, StopAfter, WitnessCheck, checking_walkers
from tests.support.links import restless
from tests.support.planted_models import PlantedModel
from tests.support.random_models import random_text

TREES = [name for name, strategy in BUILT_IN.items() if strategy.kind is Kind.TREE]
#: A model that takes this long has stalled.
_STALL_SECONDS = 30


class Outcome(NamedTuple):
    label: str
    split: bool = False


def check(seed, plain=False):
    """Fails with the model's text on any disagreement."""
    rng = random.Random(seed)
    if rng.random() < 0.08:  # These have sets, every builtin and every global, but often end unsplit.
        model = random_text(seed, with_globals=seed % 3 == 0)
        problem = parse(model)
        solutions = list(brute.assignments(problem))
    else:
        model = PlantedModel(seed, plain)
        problem, solutions = model.problem, model.rows
    try:
        return _compare(seed, rng, problem, solutions)
    except InputError as error:
        assert "2^62" in str(error), str(model)
        return Outcome("refused")
    except Exception as error:
        error.add_note(f"seed {seed}:\n{model}")
        raise


def _compare(seed, rng, problem, solutions):
    instance = ProblemInstance(problem)
    task = "optimise" if instance.optimises else rng.choices(["decide", "enumerate", "count"], [1, 6, 3])[0]
    if task == "optimise":
        solutions = sorted(
            solutions, key=lambda row: row[problem.objective], reverse=problem.goal == "maximize"
        )
    known = solutions and (solutions[0] if task == "optimise" else rng.choice(solutions))
    # Processes take far longer to start than these models take to solve.
    way = rng.choices(["forced", "resumed", "simulated", "thread", "process"], [860, 90, 25, 22, 3])[0]
    settings = _settings(rng, way, task, seed)
    with restless(), checking_walkers():
        if way == "resumed":
            rows, result, splits = _chain(instance, task, settings, rng, known)
        else:
            session = _session(instance, task, Options(**settings), way, known, None)
            rows, result = [row for batch in session.batches() for row in batch], session.result()
            splits = result.statistics.splits
    assert _answer(instance, task, rows, result) == _expected(problem, task, solutions), (way, settings)
    assert not result.notes or "lns" in settings["strategies"], result.notes
    if rng.random() < 0.25 and not instance.infeasible and not distrust(instance.flat):
        _compare_cpsat(instance, known)
    return Outcome(f"{task}, {way}", splits > 0)


def _settings(rng, way, task, seed):
    # The model's own annotation has the rules that are being crossed.
    strategies = rng.sample(TREES, rng.choice([1, 1, 2, 3]))
    strategies = list(dict.fromkeys(["model"] * (rng.random() < 0.6) + strategies))[: len(strategies)]
    return {
        "cores": rng.choice([1, 2, 3, 5]),
        "strategies": ["lns"] * (way == "thread" and task == "optimise") + strategies,
        "mode": rng.choice(list(MODES)),
        "alpha": rng.choice([None, None, 0, "auto"]),
        "runner": "process" if way == "process" else "thread",
        "deterministic": way == "thread" and rng.random() < 0.3,
        "seed": seed,
        "verify": rng.random() < 0.2,
    }


def _session(instance, task, options, way, known, engines):
    session = Session(instance, task, options)
    if way in ("forced", "resumed"):
        session.connect = lambda job: ForcedTransport(job, options.workers, options.seed, engines=engines)
    elif way == "simulated":
        session.connect = lambda job: SimulatedTransport(job, options.workers, latency=0)
    if known and task != "count" and not (instance.infeasible or options.deterministic):
        values, cost, flat = instance.flat.contract(known), None, instance.flat
        if task == "optimise":
            cost = values[flat.cost] = instance.objective(known[instance.problem.objective])
        row = tuple(values[variable] for variable in flat.shown) if task == "enumerate" else None
        session.observers.append(WitnessCheck(values, cost, row))
    return session


def _chain(instance, task, settings, rng, known):
    """Runs that each go on from the last one's checkpoint, and end after a few reports or solutions."""
    rows, splits, engines = [], 0, {}
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(os, "fsync"):
        path = Path(folder, "saved")
        try:
            while True:
                limit = rng.choice([None, None, 1, 9]) if task in ("enumerate", "optimise") else None
                limit = limit and limit + len(rows) * (task == "optimise")
                resume = path if path.exists() else None
                options = Options(**settings, checkpoint=path, resume=resume, solution_limit=limit)
                options.seed, options.intermediate = rng.getrandbits(30), True
                session = _session(
                    instance, task, options, "resumed", known if task == "optimise" else None, engines
                )
                session.observers.append(StopAfter(session, rng.randint(1, 6)))
                rows += [row for batch in session.batches() for row in batch]
                result = session.result()
                splits += result.statistics.splits
                if result.status not in ("unknown", "satisfied") or (task == "decide" and rows):
                    return rows, result, splits
        finally:
            for engine in engines.values():
                engine.close()


def _compare_cpsat(instance, known):
    try:
        outcome = LocalSolver(instance.flat).solve(parameters={"max_time_in_seconds": 5})
    except StrategyError:  # It declines some models with very large numbers.
        return
    if not outcome.complete:  # It steps through a wide remainder value by value, and so claims nothing.
        assert any(c.name == "mod" for c in instance.flat.constraints), "CP-SAT stalls"
        return print("CP-SAT gave no answer in time")
    assert (outcome.values is not None) == bool(known), "CP-SAT disagrees"
    if known and instance.optimises:
        assert instance.objective(outcome.values[instance.flat.cost]) == known[instance.problem.objective]


def _answer(instance, task, rows, result):
    if task == "enumerate":
        return result.status, result.count, len(rows), len(set(rows))
    return result.status, {"decide": None, "optimise": result.objective, "count": result.count}[task]


def _expected(problem, task, solutions):
    count = len({brute.shown(problem, values) for values in solutions})
    status = (
        {"decide": "satisfied", "optimise": "optimal"}.get(task, "complete") if count else "unsatisfiable"
    )
    if task == "enumerate":
        return status, count, count, count
    best = solutions[0][problem.objective] if solutions and task == "optimise" else None
    return status, count if task == "count" else best


def main(count, first_seed=0):
    labels, split = Counter(), 0
    for seed in range(first_seed, first_seed + count):
        print(seed, end="\r", file=sys.stderr)
        faulthandler.dump_traceback_later(_STALL_SECONDS, exit=True)
        outcome = check(seed)
        labels[outcome.label] += 1
        split += outcome.split
    print(
        f"{count} models, no disagreement, {split} split ({split / count:.1%}):", dict(sorted(labels.items()))
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
