"""The features of Amadini, Gabbrielli and Mauro's mzn2feat, by group. docs/features.md defines each."""

from collections.abc import Iterable

from bobpy.errors import InputError, unknown

#: The value of a feature that is undefined, or that was not computed within its limits.
MISSING = -1.0

STATISTICS = ("min", "max", "avg", "cv", "ent")
VARIABLE_TYPES = ("bool", "float", "int", "set")
CONSTRAINT_TYPES = ("array", *VARIABLE_TYPES)

_MEASURES = ("dom", "deg", "domdeg")
_GLOBAL_CLASSES = """
    all_diff all_equal among array_int array_set at_least_most bin_packing bool_lin circuit count cumulative
    decr_inc diffn disjoint global_card inverse link_set max_min_int member nvalue precede range regular
    schedule set_weights sort table
"""


def _names(prefix: str, words: str) -> tuple[str, ...]:
    return tuple(f"{prefix}_{word}" for word in words.split())


def _summaries(prefix: str, subjects: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{prefix}_{statistic}_{subject}" for subject in subjects for statistic in STATISTICS)


GROUPS: dict[str, tuple[str, ...]] = {
    "variables": (
        *_names("v", "num_vars num_consts num_aliases ratio_bounded ratio_vars def_vars intro_vars"),
        *_names("v", "logprod_dom_vars logprod_deg_vars sum_dom_vars sum_deg_vars sum_domdeg_vars"),
        *_summaries("v", (f"{measure}_vars" for measure in _MEASURES)),
    ),
    "domains": (
        *(f"d_{ratio}{kind}_vars" for kind in VARIABLE_TYPES for ratio in ("", "ratio_")),
        *(f"d_{ratio}{kind}_cons" for kind in CONSTRAINT_TYPES for ratio in ("", "ratio_")),
    ),
    "constraints": (
        *_names("c", "num_cons ratio_cons bounds_z bounds_r bounds_d domain priority"),
        *_names("c", "logprod_dom_cons logprod_deg_cons sum_dom_cons sum_ari_cons sum_domdeg_cons"),
        *_summaries("c", (f"{measure}_cons" for measure in _MEASURES)),
    ),
    "globals": _names("gc", "global_cons ratio_globs" + _GLOBAL_CLASSES),
    "graphs": _summaries("gr", ("deg_cg", "clust_cg", "deg_vg", "diam_vg")),
    "solving": (
        *_names("s", "labeled_vars goal bool_search int_search set_search"),
        *_names("s", "input_order first_fail other_var indomain_min indomain_max other_val"),
    ),
    "objective": _names("o", "dom dom_avg dom_std dom_deg deg deg_avg deg_std deg_cons de di de_di di_de"),
    "dynamic": (
        *_names("dy", "sols props ratio_props nodes fails ratio_nodes depth peak"),
        *_names("dy", "fzn_time static_time tot_time"),
    ),
}


def choose(groups: Iterable[str] | None) -> list[str]:
    """The wanted groups in their standard order. A string may list several, separated by commas."""
    if groups is None:
        return list(GROUPS)
    wanted = [name.strip() for name in groups.split(",")] if isinstance(groups, str) else list(groups)
    for name in wanted:
        if name not in GROUPS:
            raise InputError(unknown("feature group", str(name), GROUPS))
    return [name for name in GROUPS if name in wanted]
