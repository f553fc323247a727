from itertools import combinations, islice

import pytest

import bobpy
from bobpy.engines.dfs.branching import cutoffs
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.engines.dfs.trail import read_decision
from bobpy.formats.flatzinc.parser import parse
from bobpy.model.annotations import VALUE_RULES, VARIABLE_RULES
from bobpy.model.flat import Restarts
from bobpy.model.simplify import flatten
from bobpy.run.portfolio import BUILT_IN, resolve
from bobpy.search.engine import Job
from bobpy.search.node import Decision, Node
from bobpy.search.strategy import Kind
from tests.support import brute, links
from tests.support.random_models import queens, random_problem
from tests.support.runs import INSTANCES, ROOT


def not_the_largest(variables):
    return variables[-1], "!=", variables[-1].max


TREES = [strategy for strategy in BUILT_IN.values() if strategy.kind is Kind.TREE]
TREES += [resolve(ROOT / "strategies" / "plugins.py")[0], bobpy.strategy("unequal", branch=not_the_largest)]
every_tree = pytest.mark.parametrize("strategy", TREES, ids=lambda strategy: strategy.name)


@every_tree
@pytest.mark.parametrize("pause_rate", [0.1, 0.5, 1.0])
def test_pausing_and_donating_every_few_nodes_changes_no_solution(strategy, pause_rate):
    problem = parse(queens(7))
    sequential = links.enumerated(problem, strategy)
    assert len(sequential) == 40
    assert links.enumerated(problem, strategy, pause_rate=pause_rate) == sequential


@pytest.mark.parametrize("value", VALUE_RULES)
@pytest.mark.parametrize("variable", VARIABLE_RULES)
def test_every_native_rule_is_read_as_it_acts(variable, value):
    problem = parse(queens(6).replace("input_order, indomain_min", f"{variable}, {value}"))
    assert links.enumerated(problem, BUILT_IN["model"], pause_rate=0.7) == brute.solutions(problem)


@every_tree
def test_random_models_under_pauses(strategy):
    for seed in range(60):
        problem = random_problem(seed, names=["int_lin_ne", "int_le_reif", "set_in_reif", "int_lin_le"])
        assert links.enumerated(problem, strategy, pause_rate=0.4, seed=seed) == brute.solutions(problem)
        if problem.goal != "satisfy":
            assert links.optimised(problem, strategy, pause_rate=0.4, seed=seed) == brute.optimum(problem)


@pytest.mark.parametrize("restart", ["restart_constant(2)", "restart_luby(3)", "restart_geometric(1.5, 2)"])
@pytest.mark.parametrize("pause_rate", [0.001, 0.2])
def test_a_restarting_search_stays_complete_under_stealing(restart, pause_rate):
    text = queens(7).replace(
        "input_order, indomain_min, complete)", f"random_order, indomain_random) :: {restart}"
    )
    problem = parse(text.replace("satisfy", "maximize q3").replace("var 1..7: q3", "var {1,2,4,6}: q3"))
    assert links.optimised(problem, BUILT_IN["model"], pause_rate=pause_rate) == brute.optimum(problem)


def test_restarts_do_happen():
    def nodes(annotation):
        flat = flatten(parse(queens(8).replace("satisfy", f"{annotation} minimize q7")))
        with links.restless():
            return links.exhaust(Job(flat, "optimise", (BUILT_IN["model"],)), links.Recorder()).nodes

    assert nodes(":: restart_constant(1)") > 2 * nodes("")


def test_the_luby_sequence():
    assert list(islice(cutoffs(Restarts("luby", 10)), 9)) == [10, 10, 20, 10, 10, 20, 40, 10, 10]


def test_a_warm_start_is_tried_first():
    text = queens(6).replace("satisfy", ":: warm_start(q, [5,3,1,6,4,2]) satisfy")
    assert links.checked(parse(text), BUILT_IN["model"], "decide")[0][:6] == [5, 3, 1, 6, 4, 2]


@pytest.mark.parametrize(("name", "nodes"), [("min", 2), ("max", 6)])
def test_the_papers_example(name, nodes):
    """X / Y = Y. The paper counts the assignments of a search that only tests; propagation needs fewer."""
    problem = bobpy.load(INSTANCES / "paper-example.fzn")
    pairs = sorted([(x, y) for x in (9, 18) for y in (3, 6)], reverse=name == "max")
    tried = pairs[: 1 + [x == y * y for x, y in pairs].index(True)]
    assert len(tried) + len({x for x, _ in tried}) == nodes
    result = bobpy.solve(problem, strategies=name, cores=1)
    assert result.solution == {"X": 9, "Y": 3}
    assert result.statistics.nodes <= nodes


@pytest.mark.parametrize(
    ("text", "decision"),
    [
        ("[v7(1..4) == 1]", (7, "<=", 1, 1 / 4)),
        ("[v7(1..4) == 4]", (7, ">=", 4, 1 / 4)),
        ("[v2(-3 0..2) == 1]", (2, "==", 1, 1 / 4)),
        ("[v0(0 .. 1) == 0]", (0, "<=", 0, 1 / 2)),
        ("[v3(-4..-1) <= -2]", (3, "<=", -2, 3 / 4)),
        ("[v3(1..4) >= 2]", (3, ">=", 3, 1 / 2)),
        ("[v3(11 53 97) == 0] or [v3(11 53 97) != 0]", (3, "==", 0, 1e-9)),
        ("[v3(-97 -53 -11) == 0]", (3, "==", 0, 1e-9)),
    ],
)
def test_a_native_decision_is_read(text, decision):
    assert read_decision(text) == Decision(*decision)


def test_measure_gives_the_papers_two_sizes():
    engine = DfsEngine(Job(flatten(parse(queens(6))), "decide", (BUILT_IN["model"],)))
    try:
        assert engine.measure(Node(0))[:2] == (100, 36)
        # A queen in the corner leaves each other row 4 columns.
        assert engine.measure(Node(0, (Decision(0, "==", 1),)))[:2] == (100 * 5 / 6, 20)
        assert engine.measure(Node(0, (Decision(0, "==", 1), Decision(1, "==", 2)))) is None
    finally:
        engine.close()


def test_a_plugin_that_does_not_split_is_an_error_and_not_a_loop():
    stuck = bobpy.strategy("stuck", branch=lambda variables: (variables[0], "<=", variables[0].max))
    with pytest.raises(ValueError, match="some of the variable's values meet"):
        bobpy.solve(parse(queens(5)), strategies=stuck, cores=1)


def test_a_decision_of_an_unknown_form_is_an_error_and_not_a_guess():
    with pytest.raises(bobpy.SolverError, match="cannot read the decision"):
        read_decision("[v3(1..4) < 2]")


@pytest.mark.parametrize(
    ("strategy", "annotation"),
    [("dom-w-deg", ""), ("model", ""), ("model", ":: int_search(all, dom_w_deg, indomain_min, complete)")],
)
def test_a_rule_that_learns_finds_a_small_conflict_behind_many_free_choices(strategy, annotation):
    """The free variables have the smaller domains and the more constraints: 3^20 ways to miss the pigeons."""
    free, pigeons = [f"f{at}" for at in range(20)], [f"p{at}" for at in range(5)]
    lines = [f"var 1..3: {name};" for name in free] + [f"var 1..4: {name};" for name in pigeons]
    lines.append(f"array [1..25] of var int: all = [{','.join(free + pigeons)}];")
    lines += [f"constraint int_lin_ne([1,1,1],[{a},{b},p0],9);" for a, b in combinations(free, 2)]
    lines += [f"constraint int_ne({a},{b});" for a, b in combinations(pigeons, 2)]
    flat = flatten(parse("\n".join([*lines, f"solve {annotation} satisfy;"])))
    link = links.exhaust(Job(flat, "decide", (BUILT_IN[strategy],), deterministic=True), links.Recorder())
    assert link.solutions == 0
    assert link.failures < 20_000


@pytest.mark.parametrize("rule", ["indomain_middle", "indomain_median", "indomain_random"])
def test_a_wide_variable_that_follows_a_sparse_one_is_not_tried_value_by_value(rule):
    text = f"""var {{0, 5000000, 6000000}}: a :: output_var; var 0..6000001: b :: output_var;
    constraint int_le(a, b); constraint int_lin_le([1,-1], [b,a], 1);
    solve :: int_search([b,a], input_order, {rule}, complete) satisfy;"""
    link = links.exhaust(Job(flatten(parse(text)), "count", (BUILT_IN["model"],)), links.Recorder())
    assert (link.solutions, link.nodes < 50) == (6, True)


@pytest.mark.parametrize("intermediate", [False, True])
def test_a_dive_goes_on_from_a_solution_instead_of_starting_again(intermediate):
    """Each leaf improves on the last, so a search that repeats nothing takes 254 branches."""
    bits = range(7)
    text = "".join(f"var 0..1: x{bit};" for bit in bits) + "var 0..127: total :: is_defined_var;"
    text += f"constraint int_lin_eq({[64 >> bit for bit in bits] + [-1]}, [x0,x1,x2,x3,x4,x5,x6,total], 0);"
    flat = flatten(parse(text + "solve maximize total;"))
    job = Job(flat, "optimise", (BUILT_IN["model"],), deterministic=True, intermediate=intermediate)
    link = links.exhaust(job, links.Recorder())
    assert link.incumbent.cost == -127 and link.nodes < 1.3 * 254
    assert (link.solutions == 128) == intermediate
