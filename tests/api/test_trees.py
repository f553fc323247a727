import itertools
import time
import traceback

import pytest

import bobpy
from bobpy.report.reader import read_trace
from tests.support.resuming import found_in, part_way

QUEENS_8, QUEENS_10 = 92, 724


def queens(n, **more):
    def forward(rows):
        for row in range(n):
            if all(abs(row - other) not in (0, len(rows) - at) for at, other in enumerate(rows)):
                yield (*rows, row)

    orders = {"forward": forward, "backward": lambda rows: reversed(list(forward(rows)))}
    return bobpy.Tree((), orders, is_solution=lambda rows: len(rows) == n, **more)


def lean(rows):
    return sum(at * row for at, row in enumerate(rows[:5]))


@pytest.mark.parametrize("mode", ["auto", "n-to-n", "static", "dynamic", "threshold", "adaptive"])
@pytest.mark.parametrize("runner", ["process", "thread"])
def test_every_task_in_every_mode(mode, runner):
    options = {"mode": mode, "runner": runner, "cores": 3}
    found = list(bobpy.solutions(queens(8), **options))
    assert len(found) == len(set(found)) == bobpy.count(queens(8), **options).count == QUEENS_8
    assert bobpy.solve(queens(8), **options).solution in found
    best = bobpy.solve(queens(8, maximize=lean), **options)
    assert (best.status, best.objective, lean(best.solution)) == ("optimal", *[max(map(lean, found))] * 2)
    assert bobpy.solve(queens(3), **options).status == "unsatisfiable"


@pytest.mark.parametrize("size", [None, lambda rows: 8 ** (8 - len(rows))])
@pytest.mark.parametrize("mode", ["threshold", "adaptive"])
def test_threshold_modes_split(mode, size):
    result = bobpy.count(queens(8, size=size), cores=2, mode=mode, deterministic=True)
    assert result.count == QUEENS_8 and result.statistics.splits > 0


def test_deterministic_runs_agree_across_runners():
    runs = [bobpy.solutions(queens(8), cores=3, deterministic=True, runner=r) for r in ("process", "thread")]
    assert list(runs[0]) == list(runs[1])
    assert runs[0].result.statistics.nodes == runs[1].result.statistics.nodes == 2057


def test_a_listing_goes_on_from_its_checkpoint(tmp_path):
    path, found = tmp_path / "run.ckpt", []
    with bobpy.solutions(queens(10), cores=2, checkpoint=path) as search:
        for rows in search:
            found.append(rows)
            search.stop()
    assert search.result.status == "satisfied"
    with pytest.raises(bobpy.InputError, match="another problem"):
        bobpy.count(queens(9), resume=path)
    with pytest.raises(bobpy.InputError, match="child order 'forward'"):
        bobpy.count(queens(10), resume=path, strategies="backward")
    first = part_way(path)
    found += bobpy.solutions(queens(10), cores=3, resume=path, trace=tmp_path / "trace")
    assert found_in(tmp_path / "trace") == QUEENS_10 - first.solutions
    assert len(found) == len(set(found)) == QUEENS_10


def test_an_optimisation_goes_on_from_its_checkpoint(tmp_path):
    path, tree = tmp_path / "run.ckpt", queens(10, minimize=lambda rows: lean(rows) / 2)
    with bobpy.solutions(tree, cores=2, checkpoint=path, deterministic=True) as search:
        next(search)
    part_way(path)
    alone = {"cores": 1, "strategies": 1, "deterministic": True}
    resumed = bobpy.solve(tree, resume=path, trace=tmp_path / "trace", **alone)
    assert read_trace(tmp_path / "trace").nodes < bobpy.solve(tree, **alone).statistics.nodes
    assert (resumed.status, resumed.objective) == ("optimal", min(map(lean, bobpy.solutions(queens(10)))) / 2)


def test_a_tree_deeper_than_the_recursion_limit():
    tree = bobpy.Tree(0, lambda n: [n + 1, -n - 1] if 0 <= n < 5000 else [], is_solution=lambda n: n == 5000)
    assert bobpy.solve(tree, cores=2).solution == 5000
    assert bobpy.count(tree, cores=2).statistics.nodes == 10001


def test_endless_children():
    tree = bobpy.Tree(0, lambda n: () if n else itertools.count(1), is_solution=lambda n: n == 100_000)
    assert bobpy.solve(tree, cores=2).solution == 100_000


def test_the_time_limit_holds_while_user_code_is_stuck():
    tree = bobpy.Tree(0, lambda _: time.sleep(1000), is_solution=bool)
    assert bobpy.solve(tree, cores=1, time_limit=0.1).status == "unknown"


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_an_exception_reaches_the_caller_with_its_traceback(runner):
    class Unlucky(Exception):
        pass

    def superstitious(n):
        if n == 13:
            raise Unlucky(n)
        yield n + 1

    with pytest.raises(Unlucky) as caught:
        bobpy.count(bobpy.Tree(0, superstitious), cores=2, runner=runner)
    assert "in superstitious" in "".join(traceback.format_exception(caught.value))


def test_a_forgotten_return_is_explained():
    with pytest.raises(TypeError) as caught:
        bobpy.count(bobpy.Tree(0, lambda n: [n + 1] if n < 3 else None), cores=1)
    assert "such as () at a leaf" in caught.value.__notes__[0]


@pytest.mark.parametrize(("goal", "sign"), [("maximize", 1), ("minimize", -1)])
def test_a_bound_that_a_solution_beats_proves_nothing(goal, sign):
    def solved(bound):
        return bobpy.solve(queens(6, **{goal: lambda rows: sign * sum(rows) / 10}, bound=bound), cores=1)

    wrong = solved(lambda rows: sign * len(rows) / 10)
    assert (wrong.status, wrong.bound) == ("satisfied", None) and "nothing is proven" in wrong.notes[0]
    assert solved(lambda rows: sign * (1.5 - 1e-15)).status == "optimal"


def in_place(path):
    for step in range(2 * (len(path) < 3)):
        path.append(step)
        yield path
        path.pop()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: bobpy.Tree(0, [1, 2]), "must be a function"),
        (lambda: bobpy.Tree(0, range, minimize=abs, maximize=abs), "not both"),
        (lambda: bobpy.Tree(0, range, bound=abs), "needs 'minimize'"),
        (lambda: bobpy.solve(bobpy.Tree(0, range, minimize=lambda _: float("nan")), cores=1), "not nan"),
        (lambda: bobpy.solve(queens(4), strategies="backwards"), "did you mean 'backward'"),
        (lambda: bobpy.count(bobpy.Tree([], in_place), cores=1), "in place"),
        (lambda: bobpy.count(bobpy.Tree(([],), lambda n: zip(in_place(n[0]))), cores=1), "in place"),
        (lambda: bobpy.solve(queens(4), trace=True), "'trace' must be a path"),
        (lambda: bobpy.solve(queens(4), strategies=3), "child orders"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(bobpy.InputError, match=message):
        attempt()
