"""Forecasts how long each strategy still needs, and how far that justifies moving cores."""

from bisect import bisect_right
from collections.abc import Mapping
from math import inf, log
from typing import NamedTuple

from bobpy.scheduler.modes import tuning
from bobpy.scheduler.modes.tuning import DISTRUST, GRACE, LEAST_EVIDENCE, PROMISING, WINDOW
from bobpy.scheduler.state import Member, State
from bobpy.search.strategy import Kind


class _Sample(NamedTuple):
    seconds: float
    share_left: float
    #: The seconds left at the rate of that moment.
    forecast: float


class TimeEstimate:
    """The forecast of the core-seconds that one strategy needs to close its tree."""

    def __init__(self) -> None:
        #: Core-seconds to finish. Shares close in jumps, so the second is the worst of the recent forecasts.
        self.seconds_left = self.seconds_at_worst = inf
        self._samples: list[_Sample] = []
        self._promised, self._distrusted_until = inf, 0.0

    def update(self, seconds: float, share_left: float) -> None:
        """`seconds` are the core-seconds that the strategy has had."""
        samples = self._samples
        if seconds < LEAST_EVIDENCE or (samples and seconds <= samples[-1].seconds):
            return
        del samples[: max(0, bisect_right(samples, ((1 - WINDOW) * seconds, inf)) - 1)]
        then = samples[0] if samples else _Sample(0, share_left, inf)
        elapsed, closed = seconds - then.seconds, then.share_left - share_left
        forecast = share_left * elapsed / closed if closed > 0 else inf
        samples.append(_Sample(seconds, share_left, forecast))
        if seconds > self._promised:
            self._promised, self._distrusted_until = inf, DISTRUST * seconds
        if seconds < self._distrusted_until or then.forecast == inf:
            self.seconds_at_worst = inf
            self.seconds_left = inf if then.forecast == inf else max(forecast, PROMISING * seconds)
            return
        # Some trees recede as they are searched, and those of a branch and bound shrink. Either is likely
        # to go on, so only a forecast of the total time that holds still is taken as it is.
        drift = (seconds + forecast) / (then.seconds + then.forecast)
        if drift < 1:
            self.seconds_left = _with_shrinking(seconds, forecast, drift)
        else:
            self.seconds_left = forecast * drift * drift
        self.seconds_at_worst = max(self.seconds_left, *(sample.forecast for sample in samples))
        self._promised = min(self._promised, seconds + GRACE * max(forecast, seconds / 4))


def _with_shrinking(seconds: float, forecast: float, drift: float) -> float:
    """The seconds left if the forecast of the total shrinks by `drift` in each window to come.

    A false hope is cheap: it lasts for one window, which is no more than the strategy has had already.
    """
    growth = 1 / (1 - WINDOW)
    windows = log(1 + forecast / seconds) / log(growth / drift)
    return seconds * (growth**windows - 1)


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
    if not subtrees or (is_alone and spent < tuning.SUBTREES_HEAD_START and not state.is_in_chain):
        return Outlook(tree_seconds, inf, is_promising, False, False, 0.0)
    sampled = sum(member.processor_seconds for member in subtrees) / state.core_count
    is_sampling = sampled < tuning.SAMPLE_SECONDS + tuning.SAMPLE_PART * state.now
    if state.is_in_chain:  # Only closed subtrees are saved, and such a run is likely to be resumed again.
        earned = 1.0
    elif seconds < tuning.HOPELESS * seconds_to_come(state) and spent:
        earned = 1 / (1 + (seconds / (tuning.EVEN_FORECAST * spent)) ** tuning.SHARPNESS)
    else:
        earned = 0.0
    return Outlook(tree_seconds, seconds, is_promising, True, is_sampling, earned)


def seconds_to_come(state: State) -> float:
    """The core-seconds that the search has left. A chain of runs is likely to go on."""
    unlimited = tuning.LONG_RUN_FACTOR * state.now if state.now > tuning.LONG_RUN_SECONDS else inf
    return state.core_count * min(inf if state.is_in_chain else state.deadline - state.now, unlimited)
