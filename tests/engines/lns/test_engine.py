import subprocess
import sys
from itertools import permutations
from random import Random

import pytest
from scipy.optimize import linear_sum_assignment

from bobpy.engines import strategy_on
from bobpy.engines.cpsat import local
from bobpy.engines.lns.engine import LnsEngine
from bobpy.engines.lns.moves import MOVES
from bobpy.engines.lns.solvers import TreeSolver
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.checker import violation
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job, Solution, StrategyError
from bobpy.search.node import Node
from tests.support import brute
from tests.support.links import Recorder
from tests.support.random_models import queens, random_problem


def assignment(size, annotation=""):
    """An assignment problem as FlatZinc, and its prices."""
    random = Random(size)
    prices = [[random.randint(1, 99) for _ in range(size)] for _ in range(size)]
    xs, ps = (", ".join(f"{letter}{k}" for k in range(size)) for letter in "xp")
    lines = [f"var 1..{size}: x{k} :: output_var; var 1..99: p{k} :: is_defined_var;" for k in range(size)]
    lines.append(f"var 0..9999: cost :: is_defined_var :: output_var; constraint all_different_int([{xs}]);")
    lines += [f"constraint array_int_element(x{k}, {row}, p{k});" for k, row in enumerate(prices)]
    lines.append(f"constraint int_lin_eq({[1] * size + [-1]}, [{ps}, cost], 0);")
    return "\n".join([*lines, f"solve {annotation} minimize cost;"]), prices


SMALL, PRICES = assignment(6)
OPTIMUM = min(sum(row[at] for row, at in zip(PRICES, order)) for order in permutations(range(6)))
LARGE = assignment(20)[0]


def search(problem, options, link=None, pauses=10**6, seed=0, between=lambda link: None):
    """Runs by work and not by the clock. Returns the link, the costs found, and whether the search ended."""
    problem = parse(problem) if isinstance(problem, str) else problem
    flat, link = flatten(problem), link or Recorder(pause_rate=0.05)
    task = "decide" if flat.cost is None else "optimise"
    engine = LnsEngine(
        Job(flat, task, (strategy_on("lns", options=options),), problem, seed, deterministic=True)
    )
    node = Node(0)
    for _ in range(pauses):
        node = engine.explore(node, link)
        if node is None:
            break
        assert node == Node(0)
        between(link)
    engine.close()
    assert all(violation(problem, flat.expand(solution.values)) is None for solution in link.samples)
    costs = [solution.cost for solution in link.samples]
    assert task == "decide" or costs == sorted(set(costs), reverse=True)
    return link, costs, node is None


@pytest.mark.parametrize("seed", range(48))
def test_on_a_random_model_it_ends_at_the_optimum(seed):
    problem = random_problem(seed, goal=("minimize", "maximize")[seed % 2], with_globals=True)
    flat = flatten(problem)
    found = None
    if not flat.infeasible:
        link, _, ended = search(problem, {"repair": ("auto", "tree", "cpsat")[seed % 3]})
        assert ended
        found = link.incumbent and flat.expand(link.incumbent.values)[problem.objective]
    assert found == brute.optimum(problem)


@pytest.mark.parametrize("start_by", ["random", "propagation"])
@pytest.mark.parametrize("move", MOVES)
def test_each_move_finds_the_optimum_and_the_limits_end_it(move, start_by):
    options = {"move": move, "percent": 50, "steps": 8, "restarts": 1, "start_by": start_by}
    options["repeats"] = 30 if move == "labelling" else 3
    link, costs, ended = search(SMALL, options)
    assert ended and costs[0] > costs[-1] == OPTIMUM and not link.notes


def test_the_directive_sets_the_search():
    link, costs, ended = search(assignment(6, ":: lns(100, 1, 64, 1, Complete, 0, 600)")[0], {})
    assert ended and costs[-1] == OPTIMUM and link.failures <= 6


def test_the_time_limit_ends_it():
    _, costs, ended = search(LARGE, {"move": "exchange", "seconds": 0.1})
    assert ended and costs[-1] < costs[0] / 2


def test_complete_exploration_says_when_it_frees_fewer():
    link, _, _ = search(LARGE, {"move": "complete", "seconds": 0.05})
    assert "fewer variables than asked" in link.notes[0]


@pytest.mark.parametrize("options", [{"repair": "none"}, {"repair": "tree"}, {"move": "exchange"}])
def test_pauses_change_nothing_but_the_seed_does(options):
    options = {**options, "seconds": 0.05}
    runs = [search(LARGE, options, Recorder(rate), seed=seed)[1] for rate, seed in ((0, 1), (0.5, 1), (0, 2))]
    assert runs[0] == runs[1] != runs[2] and len(runs[0]) > 3


@pytest.mark.parametrize("shape", ["random", "contiguous", "connected", "similar"])
@pytest.mark.parametrize("solver", ["tree", "cpsat"])
def test_each_repair_finds_the_optimum(solver, shape):
    _, costs, ended = search(SMALL, {"move": "none", "repair": solver, "shape": shape})
    assert ended and costs[-1] == OPTIMUM


@pytest.mark.parametrize("options", [{"move": "none", "repair": "tree"}, {"move": "exchange"}])
def test_it_goes_on_from_anyones_incumbent(options):
    problem = parse(LARGE)
    flat, prices = flatten(problem), assignment(20)[1]
    order = linear_sum_assignment(prices)[1].tolist()
    optimum = sum(row[at] for row, at in zip(prices, order))
    order[:2] = order[1::-1]
    written = [value for row, at in zip(prices, order) for value in (at + 1, row[at])]
    given = flat.contract([*written, sum(written[1::2])])
    nearly = Solution(tuple(given.get(v, d.min) for v, d in enumerate(flat.domains)), given[flat.cost])

    def hand_over(link):
        if len(link.samples) == 2 and link.incumbent.cost > nearly.cost:
            link.incumbent = nearly

    _, costs, _ = search(problem, {**options, "seconds": 0.1}, Recorder(1.0), between=hand_over)
    assert costs[1] > nearly.cost > costs[2] and costs[-1] == optimum


def test_a_given_solution_is_the_first():
    link = Recorder()
    link.incumbent = best = search(SMALL, {})[0].incumbent
    assert isinstance(best, Solution) and search(SMALL, {}, link)[1:] == ([], True)


def test_relax_and_reconstruct_keeps_its_share_of_its_variables(monkeypatch):
    array, start = f"[{', '.join(f'x{k}' for k in range(10))}]", list(range(10, 0, -1))
    problem = parse(assignment(12, f":: relax_and_reconstruct({array}, 70, {start})")[0])
    flat, kept, improve = flatten(problem), [], TreeSolver.improve

    def spy(solver, fixed, sideways):
        kept.append(set(fixed))
        return improve(solver, fixed, sideways)

    monkeypatch.setattr(TreeSolver, "improve", spy)
    link, costs, _ = search(problem, {"seconds": 0.02})
    named = [flat.images[2 * k] for k in range(10)]
    assert [link.samples[0].values[v] for v in named] == start
    assert {len(fixed) for fixed in kept} == {7} and set().union(*kept) == set(named) and len(costs) > 1


def test_a_model_that_moves_cannot_evaluate_is_repaired_with_a_note():
    text = """var 1..9: x; var 1..9: y; var 1..30: end; constraint int_ne(x, y);
        constraint int_lin_le([1, 2, -1], [x, y, end], 0);
        solve :: int_search([x, y], input_order, indomain_max, complete) minimize end;"""
    link, costs, _ = search(text, {"move": "gibbs"})
    assert costs[-1] == 4
    assert link.notes == [
        "lns uses only repair, as its moves cannot evaluate this model: no constraint computes the objective"
    ]


def test_cpsat_finds_the_first_solution_when_the_tree_engine_is_stuck():
    """Every b must be 1, which follows from the two sums together and from neither alone."""
    count = 70
    names = ", ".join(f"x{k}" for k in range(count))
    lines = [f"var 0..1: b{k};" for k in range(30)] + [f"var 0..1: x{k};" for k in range(count)]
    switches = ", ".join(f"b{k}" for k in range(30))
    weights = [10 + k % 2 for k in range(count)]
    lines.append(f"constraint int_lin_le({weights + [-1] * 30}, [{names}, {switches}], 300);")
    lines.append(f"constraint int_lin_le({[-10] * count + [-1] * 30}, [{names}, {switches}], -360);")
    link, _, ended = search("\n".join([*lines, "solve satisfy;"]), {}, Recorder())
    assert ended and len(link.samples) == 1 and link.failures > 1000


def test_it_refuses_to_enumerate():
    problem = parse(queens(4))
    with pytest.raises(StrategyError, match="cannot list"):
        LnsEngine(Job(flatten(problem), "enumerate", (strategy_on("lns"),))).explore(Node(0), Recorder())


def test_opencl_ends_where_numpy_does(cpu):
    options = {"move": "exchange", "steps": 5, "restarts": 1}
    on_arrays, on_device = (search(LARGE, options | more)[0] for more in ({}, {"device": "cpu"}))
    assert on_device.incumbent.cost == on_arrays.incumbent.cost and not on_device.notes


def solve(tmp_path, text, *flags):
    (tmp_path / "model.fzn").write_text(text)
    command = [
        sys.executable,
        "-m",
        "bobpy",
        "solve",
        tmp_path / "model.fzn",
        "-p",
        "2",
        "--strategies",
        "lns",
    ]
    return subprocess.run([*command, *flags], capture_output=True, text=True, check=True)


@pytest.mark.parametrize("runner", ["process", "thread"])
def test_alone_it_claims_nothing(tmp_path, runner):
    assert solve(tmp_path, SMALL, "--runner", runner).stdout.endswith(f"cost = {OPTIMUM};\n----------\n")
    assert solve(tmp_path, queens(3), "--runner", runner).stdout == "=====UNKNOWN=====\n"


def test_forked_workers_use_opencl(tmp_path, cpu):
    run = solve(
        tmp_path, SMALL, *(f"--lns={o}" for o in ("device=cpu", "move=permutation", "restarts=0", "steps=50"))
    )
    assert run.stdout.endswith(f"cost = {OPTIMUM};\n----------\n") and not run.stderr


def test_it_can_be_paused_while_it_loads_cpsat(monkeypatch):
    """Else a large model would keep the core for seconds from a tree that is about to finish."""
    monkeypatch.setattr(local, "CHARACTERS_PER_STEP", 1)
    load, loading, pauses = local.load_in_steps, [], []

    def watched(flat):
        loading.append(True)
        model = yield from load(flat)
        loading.clear()
        return model

    monkeypatch.setattr(local, "load_in_steps", watched)
    options = {"repair": "cpsat", "move": "none"}
    _, costs, _ = search(
        SMALL, options, Recorder(pause_rate=1), 400, between=lambda _: pauses.extend(loading)
    )
    assert len(pauses) > 10
    assert costs[-1] == OPTIMUM
