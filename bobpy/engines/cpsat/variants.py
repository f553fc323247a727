"""CP-SAT's parameters for each search: single kinds, copies on other hosts, and deterministic stages."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

#: CP-SAT runs all its kinds of search only from this many workers, and does better so even on 2 cores.
FULL_PORTFOLIO = 8

#: Presolve has one thread, and comes again at each restart. Only the first copy spends long on it.
SHORT_PRESOLVE = {
    "max_presolve_iterations": 1,
    "probing_deterministic_time_limit": 0.01,
    "presolve_probing_deterministic_time_limit": 0.01,
    "symmetry_detection_deterministic_time_limit": 0.1,
    "merge_at_most_one_work_limit": 1e7,
}

#: The kinds of search that one thread can run, with the settings of CP-SAT's own subsolvers.
KINDS: dict[str, dict[str, Any]] = {
    "no-lp": {"linearization_level": 0},
    "lp": {"linearization_level": 1},
    "core": {"optimize_with_core": True, "linearization_level": 0},
    "full-lp": {"linearization_level": 2, "add_lp_constraints_lazily": False},
    "fixed": {"search_branching": "FIXED_SEARCH", "linearization_level": 0},
}

#: A search for first solutions, which starts at once: clause learning and local search, with no presolve.
SCOUT = (
    "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0 use_lns:false "
    'num_full_subsolvers:1 subsolvers:"quick_restart_no_lp"'
)

#: CP-SAT's own splitting of the tree, which it would turn on only from 32 threads.
_SHARED_TREE = {"num_full_subsolvers": 1, "linearization_level": 0}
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
    _SHARED_TREE,
    # The other threads run CP-SAT's LNS.
    {"num_full_subsolvers": 2},
    {},
)


def variant(copy: int, threads: int) -> dict[str, Any]:
    """The first copy is CP-SAT as it comes."""
    if not copy:
        return {}
    chosen = _VARIANTS[(copy - 1) % len(_VARIANTS)]
    sharing = {"shared_tree_num_workers": 3 * threads // 4} if chosen is _SHARED_TREE else {}
    return {**chosen, **sharing, **SHORT_PRESOLVE, "permute_variable_randomly": True}


class Stage(NamedTuple):
    """One kind of search, by CP-SAT's parameters."""

    parameters: Mapping[str, Any]
    #: Roughly so many seconds of search.
    seconds: float


#: Presolve is repeated at each stage, and by default it can probe for several seconds.
QUICK_PRESOLVE = {
    "probing_deterministic_time_limit": 0.05,
    "presolve_probing_deterministic_time_limit": 0.1,
    "symmetry_detection_deterministic_time_limit": 0.2,
    "merge_at_most_one_work_limit": 1e7,
}
#: Each suits other problems: raising the bound by unsatisfiable cores, the full linear relaxation, and
#: clause learning alone with frequent restarts.
ALTERNATIVES: tuple[dict[str, Any], ...] = (
    {"optimize_with_core": True, "linearization_level": 0},
    {"linearization_level": 2, "add_lp_constraints_lazily": False},
    {"search_branching": "PORTFOLIO_WITH_QUICK_RESTART_SEARCH", "linearization_level": 0},
)
FIRST_SECONDS = 1.75
#: Each cycle is this many times as long as the one before.
GROWTH = 4


def stages() -> Iterator[Stage]:
    """A quick look at each search; then ever longer cycles, of which the default search has half.

    On many threads its strength is that different searches run at once; on one it runs only its default. Its
    own `interleave_search` cannot cut a search short, and one search can then keep the thread for ever.
    """
    for parameters in ({}, *ALTERNATIVES):
        yield Stage(QUICK_PRESOLVE | parameters, FIRST_SECONDS)
    for cycle in count(1):
        seconds = FIRST_SECONDS * GROWTH**cycle
        yield Stage({}, seconds * len(ALTERNATIVES))
        yield from (Stage(parameters, seconds) for parameters in ALTERNATIVES)
