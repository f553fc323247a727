"""The groups that count and summarise what is written: variables, domains, constraints, globals, solving."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Annotation, Reference
from bobpy.selection.features.incidence import Incidence, logarithms, ratio, summary, total
from bobpy.selection.features.names import CONSTRAINT_TYPES, GROUPS, VARIABLE_TYPES

#: The paper's class of each constraint that it counts as global.
GLOBAL_CLASSES = {
    "all_different": "all_diff",
    "all_different_except_0": "all_diff",
    "array_int_maximum": "max_min_int",
    "array_int_minimum": "max_min_int",
    "bin_packing_load": "bin_packing",
    **{f"bool_lin_{relation}": "bool_lin" for relation in ("eq", "ne", "le", "lt", "ge", "gt")},
    "circuit": "circuit",
    "count": "count",
    "cumulative": "cumulative",
    "diffn": "diffn",
    "disjunctive": "schedule",
    "disjunctive_strict": "schedule",
    "global_cardinality": "global_card",
    "inverse": "inverse",
    "lex_less": "array_int",
    "lex_lesseq": "array_int",
    "regular": "regular",
    "subcircuit": "circuit",
    "table": "table",
}
_NOTES = {
    "c_bounds_z": {"bounds", "boundsZ", "bounds_propagation"},
    "c_bounds_r": {"boundsR"},
    "c_bounds_d": {"boundsD"},
    "c_domain": {"domain", "domain_propagation"},
    "c_priority": {"priority"},
}
_GOALS = {"satisfy": 1, "minimize": 2, "maximize": 3}
_SEARCHES = ("bool_search", "int_search", "set_search")


def variables_features(incidence: Incidence) -> dict[str, float]:
    sizes, degrees, count = incidence.sizes, incidence.variable_degrees, len(incidence.variables)
    named = [variable for variable in incidence.problem.variables if variable.name]
    constants, aliases = len(named) - count, len(incidence.problem.aliases)
    quotients = sizes[degrees > 0] / degrees[degrees > 0]
    return {
        "v_num_vars": count,
        "v_num_consts": constants,
        "v_num_aliases": aliases,
        "v_ratio_bounded": ratio(constants + aliases, count),
        "v_ratio_vars": ratio(count, len(incidence.constraints)),
        "v_def_vars": sum([variable.defined for variable in named]),
        "v_intro_vars": sum([variable.introduced for variable in named]),
        "v_logprod_dom_vars": total(logarithms(sizes)),
        "v_logprod_deg_vars": total(logarithms(degrees)),
        "v_sum_dom_vars": total(sizes),
        "v_sum_deg_vars": len(incidence.columns),
        "v_sum_domdeg_vars": total(quotients),
        **summary("v", "dom_vars", sizes),
        **summary("v", "deg_vars", degrees),
        **summary("v", "domdeg_vars", quotients),
    }


def domains_features(incidence: Incidence) -> dict[str, float]:
    kinds: Counter[str] = Counter([variable.kind for variable in incidence.variables])
    names = _constraint_names(incidence)
    features: dict[str, float] = {}
    for kind in VARIABLE_TYPES:
        features[f"d_{kind}_vars"] = kinds[kind]
        features[f"d_ratio_{kind}_vars"] = ratio(kinds[kind], len(incidence.variables))
    for kind in CONSTRAINT_TYPES:
        count = sum(names[name] for name in names if name.startswith(kind) and name not in GLOBAL_CLASSES)
        features[f"d_{kind}_cons"] = count
        features[f"d_ratio_{kind}_cons"] = ratio(count, len(incidence.constraints))
    return features


def constraints_features(incidence: Incidence) -> dict[str, float]:
    degrees, count = incidence.constraint_degrees, len(incidence.constraints)
    spaces = np.bincount(incidence.rows, logarithms(incidence.sizes)[incidence.columns], count)
    notes = Counter([constraint.notes for constraint in incidence.constraints])
    return {
        "c_num_cons": count,
        "c_ratio_cons": ratio(count, len(incidence.variables)),
        **{
            feature: sum(uses for given, uses in notes.items() if not spellings.isdisjoint(given))
            for feature, spellings in _NOTES.items()
        },
        "c_logprod_dom_cons": total(logarithms(spaces)),
        "c_logprod_deg_cons": total(logarithms(degrees)),
        "c_sum_dom_cons": total(spaces),
        "c_sum_ari_cons": incidence.occurrences,
        "c_sum_domdeg_cons": total(spaces / degrees),
        **summary("c", "dom_cons", spaces, decimals=4),
        **summary("c", "deg_cons", degrees),
        **summary("c", "domdeg_cons", spaces / degrees),
    }


def globals_features(incidence: Incidence) -> dict[str, float]:
    features = dict.fromkeys(GROUPS["globals"], 0.0)
    for name, count in _constraint_names(incidence).items():
        if name in GLOBAL_CLASSES:
            features[f"gc_{GLOBAL_CLASSES[name]}"] += count
        if name in GLOBAL_CLASSES or name in GLOBALS:  # mzn2feat has no class for some.
            features["gc_global_cons"] += count
    features["gc_ratio_globs"] = ratio(features["gc_global_cons"], len(incidence.constraints))
    return features


def solving_features(incidence: Incidence) -> dict[str, float]:
    features = dict.fromkeys(GROUPS["solving"], 0.0)
    labelled: set[int] = set()
    for search in _searches(incidence.problem.annotations):
        variables, variable_rule, value_rule = search.args[:3]
        listed = variables if isinstance(variables, list) else [variables]
        labelled.update(entry.variable for entry in listed if isinstance(entry, Reference))
        features[f"s_{search.name}"] += 1
        features[_rule(variable_rule, ("input_order", "first_fail"), "other_var")] += 1
        features[_rule(value_rule, ("indomain_min", "indomain_max"), "other_val")] += 1
    features["s_labeled_vars"] = int((incidence.places[list(labelled)] >= 0).sum())
    features["s_goal"] = _GOALS[incidence.problem.goal]
    return features


def _constraint_names(incidence: Incidence) -> Counter[str]:
    return Counter([constraint.name for constraint in incidence.constraints])


def _searches(value: Any) -> Iterator[Annotation]:
    """The search annotations, however deep inside others."""
    if isinstance(value, Annotation) and value.name in _SEARCHES and len(value.args) >= 3:
        yield value
    elif isinstance(value, Annotation | list):
        for inner in value.args if isinstance(value, Annotation) else value:
            yield from _searches(inner)


def _rule(rule: Any, counted: tuple[str, ...], other: str) -> str:
    return f"s_{rule.name if isinstance(rule, Annotation) and rule.name in counted else other}"
