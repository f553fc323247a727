"""How the copies of CP-SAT on different hosts differ, beyond their seeds."""

from typing import Any

#: CP-SAT runs all its kinds of search only from this many workers, and does better so even on 2 cores.
FULL_PORTFOLIO = 8

#: Each gives most of its threads to one family of searches, of which the default portfolio has one or two.
_VARIANTS: tuple[dict[str, Any], ...] = (
    {
        "subsolvers": [
            "core",
            "no_lp",
            "quick_restart_no_lp",
            "fixed",
            "objective_shaving_no_lp",
            "probing_no_lp",
        ]
    },
    {
        "subsolvers": [
            "max_lp",
            "lb_tree_search",
            "objective_lb_search",
            "reduced_costs",
            "pseudo_costs",
            "default_lp",
        ]
    },
    {"num_full_subsolvers": 2},
    {},
)


def variant(copy: int) -> dict[str, Any]:
    """The first copy is CP-SAT as it comes."""
    return {**_VARIANTS[(copy - 1) % len(_VARIANTS)], "permute_variable_randomly": True} if copy else {}
