"""The witness check on the optimisation instances of the `quick` and `speed` sets, under forced splits.

The witness is an optimal solution from Gecode. Each tree strategy then searches alone on 4 workers, which
donate, pause or report every 1 to 20 nodes, until it has closed the problem or used --seconds. A strategy
that is slow on an instance would never come near the witness in that time, so each also searches the subtree
in which the first half of the search variables have the witness's values.
"""

from collections import Counter
from dataclasses import replace

from bench.common.harness import arguments, instances, timed
from bobpy.formats.load import load
from bobpy.run.options import Options
from bobpy.run.portfolio import first
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.scheduler.scheduler import Snapshot
from bobpy.search.node import Decision, Node
from tests.support.forcing import ForcedTransport, WitnessCheck
from tests.support.links import restless


def follow(loaded, witness, name, engines, path, seconds):
    session = Session(loaded, "optimise", Options(strategies=name, mode="dynamic", time_limit=seconds))
    check = WitnessCheck(dict(enumerate(witness.values)), witness.cost)

    def connect(job):
        for engine in engines.values():  # Building it again for each strategy would be most of the time.
            engine._job = replace(engine._job, strategies=job.strategies)
        return ForcedTransport(job, 4, seed=0, engines=engines)

    session.connect = connect
    session.scheduler.restore(Snapshot(complete=False, nodes={0: [Node(0, path)]}))
    session.observers.append(check)
    with restless():
        list(session.batches())
    result = session.result()
    assert result.status != "optimal" or result.objective == loaded.objective(witness.cost)
    return Counter(
        runs=1,
        checks=check.witness.checks,
        splits=result.statistics.splits,
        closed=result.status == "optimal",
    )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=0.3)
    given, total = parser.parse_args(), Counter()
    for instance in instances(given.corpus, ("quick", "speed"), given.only):
        if instance.status != "optimal":
            continue
        loaded, answer = ProblemInstance(load(instance.flatzinc())), instance.flatzinc().with_suffix(".out")
        answer.write_text(timed(["fzn-gecode", instance.flatzinc()]).out)
        witness, engines, tally = loaded.start_from(answer)[0], {}, Counter(instances=1)
        assert loaded.objective(witness.cost) == instance.objective
        variables = loaded.flat.search_variables
        near = tuple(Decision(v, "==", witness.values[v]) for v in variables[: len(variables) // 2])
        for strategy in first(7):
            for path in ((), near):
                tally += follow(loaded, witness, strategy.name, engines, path, given.seconds)
        for engine in engines.values():
            engine.close()
        print(instance.name, dict(tally), flush=True)
        total += tally
    print("The witness was never lost:", dict(total))
