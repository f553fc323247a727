"""What `auto` concludes from the forecasts: who may finish soon, and how far that justifies moving cores."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from bobpy.scheduler.modes import tuning
from bobpy.scheduler.modes.estimate import TimeEstimate
from bobpy.scheduler.state import Member, State
from bobpy.search.strategy import Kind


class Outlook(NamedTuple):
    """Subtrees are those of CP-SAT's single searches, and a tree is a depth-first search."""

    #: The least forecast of each, in processor seconds.
    tree_seconds: float
    subtree_seconds: float
    #: A tree is forecast to finish soon enough for CP-SAT to yield to it.
    tree_is_promising: bool
    subtrees_have_begun: bool
    #: They have not yet had enough time for their forecast to count against them.
    is_sampling: bool
    #: The part of the machine that their forecast justifies.
    earned: float


def outlook_of(state: State, estimates: Mapping[Member, TimeEstimate]) -> Outlook:
    """There is an estimate for each strategy that splits."""
    subtrees = [member for member in estimates if member.strategy.kind is Kind.SUBTREES]
    tree_seconds = min((e.seconds_left for m, e in estimates.items() if m not in subtrees), default=inf)
    # Where cuts only leave a part that is as hard as the whole, shares close and the end comes no nearer.
    seconds = min((estimates[m].seconds_left for m in subtrees if m.loss < tuning.MOST_LOSS), default=inf)
    # CP-SAT cannot say how far it has got, so a forecast is set against the time that it has used.
    by_programs = sum(member.seconds for member in state.members if member.strategy.is_program)
    is_promising = tree_seconds < min(tuning.PROMISING * by_programs, seconds_to_come(state), seconds * 2)
    spent, is_alone = state.now * state.core_count, len(state.host_sizes) == 1
    if not subtrees or (is_alone and spent < tuning.SUBTREES_HEAD_START and not state.resumed):
        return Outlook(tree_seconds, inf, is_promising, False, False, 0.0)
    sampled = sum(member.processor_seconds for member in subtrees) / state.core_count
    is_sampling = sampled < tuning.SAMPLE_SECONDS + tuning.SAMPLE_PART * state.now
    if state.resumed:  # Only closed subtrees are saved, and such a run is likely to be resumed again.
        earned = 1.0
    elif seconds < tuning.HOPELESS * seconds_to_come(state) and spent:
        earned = 1 / (1 + (seconds / (tuning.EVEN_FORECAST * spent)) ** tuning.SHARPNESS)
    else:
        earned = 0.0
    return Outlook(tree_seconds, seconds, is_promising, True, is_sampling, earned)


def seconds_to_come(state: State) -> float:
    """The core-seconds that the search has left. One that was resumed is likely to be resumed again."""
    unlimited = tuning.LONG_RUN_FACTOR * state.now if state.now > tuning.LONG_RUN_SECONDS else inf
    return state.core_count * min(inf if state.resumed else state.deadline - state.now, unlimited)
