"""Estimates how long a tree strategy still needs, from the share of its tree that it has been closing."""

from bisect import bisect_right
from math import inf, log
from typing import NamedTuple

from bobpy.scheduler.modes.tuning import DISTRUST, GRACE, LEAST_EVIDENCE, PROMISING, WINDOW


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
