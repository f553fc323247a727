"""Static features against plain-Python arithmetic on tables that are read off three small models."""

import math
import random
import re
import subprocess
import sys
from collections import Counter
from itertools import combinations
from statistics import fmean, pstdev

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bobpy.errors import InputError
from bobpy.formats.flatzinc.parser import parse
from bobpy.selection.features import GROUPS, extract, graphs
from bobpy.selection.features.static import GLOBAL_CLASSES

STATIC = [group for group in GROUPS if group != "dynamic"]

CHAIN = """
var 1..4: a; var {1,3,5}: b; var 0..7: c :: is_defined_var :: var_is_introduced; var 1..2: lonely;
var 1..9: k = 3; var 1..4: again = a;
constraint int_lt(again, b) :: domain;
constraint int_lin_eq([1,1,1,-1], [b,b,k,c], 0) :: bounds;
constraint int_le(k, 5);
solve :: int_search([a,b,k], first_fail, indomain_max, complete) maximize c;
"""
MIXED = """
var bool: p; var bool: q; var 0..1: n; var set of 1..3: s; var 1..5: i;
constraint bool_clause([p], [q]);
constraint bool2int(p, n) :: priority(2);
constraint set_in_reif(i, s, q);
constraint array_bool_or([p, q], true);
solve :: seq_search([bool_search([p,q], input_order, indomain_min, complete),
    seq_search([set_search([s], smallest, indomain_min, complete),
    bool_search([p], input_order, indomain, complete)])]) satisfy;
"""
GLOBAL = """
var 1..3: u; var 1..3: v; var 1..3: w; var 1..6: top; var 1..6: y; var 1..6: z;
constraint all_different_int([u, v, w]);
constraint bobpy_table([u, v], [1, 2, 2, 3]);
constraint array_int_maximum(top, [v, w]);
constraint int_ne(u, w);
constraint int_ne(y, z);
solve minimize top;
"""
# The text; each variable's domain size; each constraint's variables; the objective; counts that are not 0.
MODELS = [
    (CHAIN, {"a": 4, "b": 3, "c": 8, "lonely": 2}, ["a b", "b b c"], "c",
     "v_num_consts=1 v_num_aliases=1 v_def_vars=1 v_intro_vars=1 d_int_vars=4 d_int_cons=2 c_domain=1 "
     "c_bounds_z=1 s_goal=3 s_labeled_vars=2 s_int_search=1 s_first_fail=1 s_indomain_max=1"),
    (MIXED, {"p": 2, "q": 2, "n": 2, "s": 8, "i": 5}, ["p q", "p n", "i s q", "p q"], None,
     "d_bool_vars=2 d_int_vars=2 d_set_vars=1 d_bool_cons=2 d_set_cons=1 d_array_cons=1 c_priority=1 "
     "s_goal=1 s_labeled_vars=3 s_bool_search=2 s_set_search=1 s_input_order=2 s_other_var=1 "
     "s_indomain_min=2 s_other_val=1"),
    (GLOBAL, {"u": 3, "v": 3, "w": 3, "top": 6, "y": 6, "z": 6}, ["u v w", "u v", "top v w", "u w", "y z"],
     "top", "d_int_vars=6 d_int_cons=2 gc_global_cons=3 gc_all_diff=1 gc_table=1 gc_max_min_int=1 s_goal=2"),
]  # fmt: skip


def five(prefix, subject, values, binned=lambda value: math.floor(value + 0.5)):
    shares = [count / len(values) for count in Counter(map(binned, values)).values()]
    spread = pstdev(values) / fmean(values) if any(values) else 0
    figures = (min(values), max(values), fmean(values), spread, -sum(p * math.log2(p) for p in shares))
    return {f"{prefix}_{name}_{subject}": v for name, v in zip(("min", "max", "avg", "cv", "ent"), figures)}


def variable_graph(variables, scopes):
    return {v: {other for scope in scopes if v in scope for other in scope} - {v} for v in variables}


def eccentricity(graph, node):
    seen, level, depth = {node}, {node}, -1
    while level:
        level = {other for each in level for other in graph[each]} - seen
        seen, depth = seen | level, depth + 1
    return depth


def graph_features(variables, scopes):
    primal = variable_graph(variables, scopes)
    dual = [
        {j for j, other in enumerate(scopes) if j != i and scope & other} for i, scope in enumerate(scopes)
    ]
    linked = [[b in dual[a] for a, b in combinations(around, 2)] for around in dual]
    return (
        five("gr", "deg_vg", [len(around) for around in primal.values()])
        | five("gr", "diam_vg", [eccentricity(primal, node) for node in primal])
        | five("gr", "deg_cg", [len(around) for around in dual])
        | five("gr", "clust_cg", [fmean(pairs) if pairs else 0 for pairs in linked])
    )


def worked_out(sizes, written, objective, counts):
    scopes = [set(scope.split()) for scope in written]
    degree = {v: sum(v in scope for scope in scopes) for v in sizes}
    doms, degs, n, m = list(sizes.values()), list(degree.values()), len(sizes), len(scopes)
    domdegs = [sizes[v] / degree[v] for v in sizes if degree[v]]
    spaces = [math.log2(math.prod(sizes[v] for v in scope)) for scope in scopes]
    widths = [len(scope) for scope in scopes]
    quotients = [space / width for space, width in zip(spaces, widths)]
    f = {name: -1 if group == "objective" else 0 for group in STATIC for name in GROUPS[group]}
    f |= {name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", counts)}
    for name in [name for name in GROUPS["domains"] if "ratio" in name]:
        f[name] = f[name.replace("ratio_", "")] / (n if name.endswith("vars") else m)
    f |= five("v", "dom_vars", doms) | five("v", "deg_vars", degs) | five("v", "domdeg_vars", domdegs)
    f |= (
        five("c", "dom_cons", spaces, float)
        | five("c", "deg_cons", widths)
        | five("c", "domdeg_cons", quotients)
    )
    f |= {"v_num_vars": n, "c_num_cons": m, "v_ratio_vars": n / m, "c_ratio_cons": m / n}
    f |= {"v_sum_dom_vars": sum(doms), "v_sum_deg_vars": sum(degs), "v_sum_domdeg_vars": sum(domdegs)}
    f |= {"c_sum_dom_cons": sum(spaces), "c_sum_domdeg_cons": sum(quotients)}
    f["c_sum_ari_cons"] = len(" ".join(written).split())
    f["v_ratio_bounded"] = (f["v_num_consts"] + f["v_num_aliases"]) / n
    f["gc_ratio_globs"] = f["gc_global_cons"] / m
    products = {
        "v_%s_dom_vars": doms,
        "v_%s_deg_vars": degs,
        "c_%s_dom_cons": spaces,
        "c_%s_deg_cons": widths,
    }
    f |= {name % "logprod": math.log2(math.prod(filter(None, values))) for name, values in products.items()}
    if objective:
        dom, deg, primal = sizes[objective], degree[objective], variable_graph(sizes, scopes)
        de, di = len(primal[objective]), eccentricity(primal, objective)
        f |= {"o_dom": dom, "o_dom_avg": dom / fmean(doms), "o_dom_std": (dom - fmean(doms)) / pstdev(doms)}
        f |= {"o_deg": deg, "o_deg_avg": deg / fmean(degs), "o_deg_std": (deg - fmean(degs)) / pstdev(degs)}
        f |= {"o_dom_deg": dom / deg, "o_deg_cons": deg / m, "o_de": de, "o_di": di}
        f |= {"o_de_di": de / di, "o_di_de": di / de}
    return f | graph_features(sizes, scopes)


@pytest.mark.parametrize("model", MODELS, ids=["chain", "mixed", "global"])
def test_every_static_feature_of_a_small_model(model):
    assert extract(parse(model[0]), STATIC) == pytest.approx(worked_out(*model[1:]), abs=1e-8)


def test_the_groups_have_the_sizes_of_the_paper():
    assert [len(names) for names in GROUPS.values()] == [27, 18, 27, 29, 20, 11, 12, 11]
    assert len({name for names in GROUPS.values() for name in names}) == 155


def test_every_class_of_globals_is_a_feature():
    assert {f"gc_{name}" for name in GLOBAL_CLASSES.values()} <= set(GROUPS["globals"])


def sums(sizes, scopes, name=lambda v: f"x{v}"):
    lines = [f"var 1..{size}: {name(v)};" for v, size in sizes]
    lines += [f"constraint int_lin_le({[1] * len(s)}, [{','.join(map(name, s))}], 9);" for s in scopes]
    return parse("\n".join(lines) + f"solve minimize {name(0)};")


def random_scopes(chance, count):
    widest = chance.randint(1, min(count, 6))
    return [chance.sample(range(count), chance.randint(1, widest)) for _ in range(chance.randint(1, 60))]


@settings(max_examples=40)
@given(st.integers(0, 1 << 30))
def test_names_and_order_change_nothing(seed):
    chance = random.Random(seed)
    sizes = [(v, chance.randint(2, 99)) for v in range(chance.randint(1, 80))]
    scopes = random_scopes(chance, len(sizes))
    before = extract(sums(sizes, scopes), STATIC)
    for entries in (sizes, scopes, *scopes):
        chance.shuffle(entries)
    assert extract(sums(sizes, scopes, lambda v: f"other_{999 - v}"), STATIC) == before


@pytest.mark.parametrize(
    "tuning", [{}, {"_BLOCK": 64, "_DENSE_GAIN": 0, "_SHALLOW": 0}, {"_DENSE_GAIN": 1e9}]
)
@pytest.mark.parametrize("seed", range(12))
def test_each_way_to_measure_a_graph(seed, tuning, monkeypatch):
    for name, value in tuning.items():
        monkeypatch.setattr(graphs, name, value)
    chance = random.Random(seed)
    count = chance.randint(1, 150)
    scopes = random_scopes(chance, count)
    found = extract(sums([(v, 2) for v in range(count)], scopes), ["graphs"])
    assert found == pytest.approx(graph_features(range(count), list(map(set, scopes))))


def test_graphs_past_the_time_limit_are_missing(monkeypatch):
    monkeypatch.setattr(graphs, "TIME_LIMIT", -1)
    assert set(extract(parse(GLOBAL), ["graphs"]).values()) == {-1}


def test_a_graph_past_the_memory_limit_costs_only_what_needs_it_whole(monkeypatch):
    monkeypatch.setattr(graphs, "ENTRY_LIMIT", 5)
    missing = {name for name, value in extract(parse(GLOBAL), ["graphs"]).items() if value == -1}
    assert missing == {name for name in GROUPS["graphs"] if "clust" in name}


def test_groups_are_chosen_by_name():
    assert list(extract(parse(CHAIN), ["solving", "domains"])) == [*GROUPS["domains"], *GROUPS["solving"]]
    with pytest.raises(InputError, match="did you mean 'graphs'"):
        extract(parse(CHAIN), ["graph"])


def test_the_names_are_known_without_numpy():
    code = "import sys, bobpy.selection.features; print('numpy' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
