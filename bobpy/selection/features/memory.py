"""Peak memory, for the feature `dy_peak` and the statistic `peakMem`."""

import resource
import sys


def peak_kibibytes(children: bool = False) -> float:
    """Of this process, or of the largest child that it has waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
