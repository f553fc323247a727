"""The searches that CP-SAT takes in turn in a deterministic run, where it has one thread.

On many threads its strength is that different searches run at once; on one it runs only its default.
Its own `interleave_search` cannot cut a search short, and one search can then keep the thread for ever.
"""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple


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
    """A quick look at each search; then ever longer cycles, of which the default search has half."""
    for parameters in ({}, *ALTERNATIVES):
        yield Stage(QUICK_PRESOLVE | parameters, FIRST_SECONDS)
    for cycle in count(1):
        seconds = FIRST_SECONDS * GROWTH**cycle
        yield Stage({}, seconds * len(ALTERNATIVES))
        yield from (Stage(parameters, seconds) for parameters in ALTERNATIVES)
