"""Random `CpModel`s against brute force and CP-SAT.

python -m tests.support.cp_differential COUNT [FIRST_SEED]
"""

import sys

import pytest
from ortools.sat.python import cp_model

from bobpy.engines.cpsat.encoding import encoding_of
from bobpy.run.options import Options
from bobpy.run.preparation import load_and_simplify
from bobpy.run.session import Session
from bobpy.search.engine import Solution
from tests.support.cp_models import RandomCpModel
from tests.support.forcing import ForcedTransport


def check(seed):
    """Returns the number of solutions."""
    drawn = RandomCpModel(seed)
    expected, instance = drawn.solutions(), load_and_simplify(drawn.model)
    options = Options(cores=2, strategies="model", runner="thread", verify=True, seed=seed)
    session = Session(instance, "optimise" if drawn.objective else "enumerate", options)
    session.connect = lambda job: ForcedTransport(job, 2, seed)
    found = [tuple(instance.present(row).values()) for rows in session.batches() for row in rows]
    if drawn.objective and expected:
        assert session.result().objective == pytest.approx(drawn.best_of(map(drawn.objective, expected)))
        assert found[-1] in expected
    else:
        assert sorted(found) == expected
    encoding = encoding_of(instance.flat, instance.problem)
    for row in expected[:: 1 + len(expected) // 5]:  # As a solution from CP-SAT is completed and checked.
        values = tuple(encoding.values(row))
        assert (
            instance.fault_in(
                Solution(values, None if instance.flat.cost is None else values[instance.flat.cost])
            )
            is None
        )
    if drawn.kind != "reservoir":  # CP-SAT 9.15 aborts the process on about one of these in a hundred.
        _compare_cpsat(drawn, expected)
    return len(expected)


def _compare_cpsat(drawn, expected):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(drawn.model) == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), (
        "CP-SAT disagrees"
    )
    if expected:
        assert tuple(solver.response_proto.solution) in expected, "CP-SAT disagrees"
    if expected and drawn.objective:
        best = drawn.best_of(map(drawn.objective, expected))
        assert solver.objective_value == pytest.approx(best, abs=1e-4), "CP-SAT disagrees"


def main(count, first=0):
    for seed in range(first, first + count):
        print(seed, end="\r", file=sys.stderr)
        check(seed)
    print(f"{count} models, no disagreement")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
