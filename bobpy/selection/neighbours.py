"""Scales features and finds the known instances nearest to a new one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bobpy.selection.metrics import Floats, Indices

#: Distances are computed for this many pairs at a time, which bounds the memory.
_BLOCK = 1 << 21


class Scaler:
    """Drops the features that are constant in training, and maps the others to [-1, 1].

    A missing value becomes the median of its feature. With `logarithmic`, sizes are compared by
    their ratio, so that one huge instance does not make all the others look alike.
    """

    def __init__(self, training: Floats, logarithmic: bool = False) -> None:
        self._logarithmic = logarithmic
        values = self._warp(training)
        low = np.fmin.reduce(values, axis=0, initial=np.inf)
        high = np.fmax.reduce(values, axis=0, initial=-np.inf)
        self.kept = np.flatnonzero(low < high)
        self._low, self._range = low[self.kept], high[self.kept] - low[self.kept]
        kept = values[:, self.kept]
        self._median = np.nanmedian(kept, axis=0) if kept.size else np.empty(0)

    def __call__(self, features: Floats) -> Floats:
        values = self._warp(features)[:, self.kept]
        values = np.where(np.isnan(values), self._median, values)
        return np.clip(values - self._low, 0, self._range) / self._range * 2 - 1

    def _warp(self, features: Floats) -> Floats:
        values = np.where(np.isfinite(features), features, np.nan)
        # A quarter, so that no difference of two values overflows.
        return np.sign(values) * np.log1p(np.abs(values)) if self._logarithmic else values / 4


class Neighbours(NamedTuple):
    """The known instances that are nearest to one new instance."""

    #: Rows of the training table, nearest first.
    rows: Indices
    distances: Floats


class NeighbourIndex:
    """The scaled features of the known instances, to be searched for neighbours."""

    def __init__(self, training: Floats, logarithmic: bool = False) -> None:
        self._scaler = Scaler(training, logarithmic)
        self._points = self._scaler(training)
        self._squares = (self._points**2).sum(axis=1)

    def nearest(self, features: Floats, k: int) -> Iterator[Neighbours]:
        """For each row its `k` nearest by Euclidean distance; all of them if it has no usable feature."""
        known = len(self._points)
        k, step = min(k, known), max(1, _BLOCK // known)
        for start in range(0, len(features), step):
            block = features[start : start + step]
            points = self._scaler(block)
            squares = self._squares - 2 * points @ self._points.T + (points**2).sum(axis=1, keepdims=True)
            # Rounded, so that ties go to the earlier instance whatever the floating-point library.
            squares = np.round(np.maximum(squares, 0), 10)
            for usable, row in zip(np.isfinite(block[:, self._scaler.kept]), squares):
                if not usable.any():
                    yield Neighbours(np.arange(known), np.zeros(known))
                    continue
                close = np.flatnonzero(row <= np.partition(row, k - 1)[k - 1])
                rows = close[np.argsort(row[close], kind="stable")[:k]]
                yield Neighbours(rows, np.sqrt(row[rows]))
