"""Sums and summaries that come out the same, to the last bit, whatever the order of the values."""

import numpy as np

from bobpy.selection.features.incidence import Array
from bobpy.selection.features.names import MISSING, STATISTICS

#: Logarithms are multiples of this, so that adding them is exact.
_GRAIN = 2.0**-32


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else MISSING


def total(values: Array) -> float:
    return float(np.sort(values).sum())


def logarithms(values: Array) -> Array:
    """To base 2. That of zero counts as zero."""
    return np.rint(np.log2(values, out=np.zeros(len(values)), where=values > 0) / _GRAIN) * _GRAIN


def moments(values: Array) -> tuple[float, float]:
    """The mean and the standard deviation of the population."""
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:  # Rounding must not invent a spread.
        return float(ordered[0]), 0.0
    mean = ordered.sum() / len(ordered)
    return float(mean), float(np.sqrt(np.square(ordered - mean).sum() / len(ordered)))


def summary(prefix: str, subject: str, values: Array, decimals: int = 0) -> dict[str, float]:
    """The five statistics, or none if there are no values. Entropy tells values apart up to `decimals`."""
    if not len(values):
        return {}
    ordered = np.sort(values)
    mean, deviation = moments(ordered)
    bins = np.floor(ordered * 10.0**decimals + 0.5)
    starts = np.flatnonzero(bins[1:] != bins[:-1]) + 1
    shares = np.diff(np.concatenate(([0], starts, [len(bins)]))) / len(bins)
    entropy = abs((shares * np.log2(shares)).sum())
    figures = (ordered[0], ordered[-1], mean, deviation / mean if deviation else 0.0, entropy)
    return {f"{prefix}_{name}_{subject}": figure for name, figure in zip(STATISTICS, figures)}
