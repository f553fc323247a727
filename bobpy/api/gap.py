"""How near the bound must come to the objective for a search to stop."""

from math import isfinite, nan
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.report.wording import relative_gap


class Gap(NamedTuple):
    """A distance between the objective and the bound at which a search may stop."""

    absolute: float = 0.0
    relative: float = 0.0

    @staticmethod
    def of(given: Any) -> "Gap":
        """From a percentage such as "1%", or from a number in the objective's own units."""
        if isinstance(given, Gap):
            return given
        is_relative = isinstance(given, str) and given.strip().endswith("%")
        try:
            size = float(given.strip().removesuffix("%") if isinstance(given, str) else given)
        except (TypeError, ValueError, OverflowError):
            size = nan
        if isinstance(given, bool) or not (isfinite(size) and size >= 0):
            raise InputError(
                f"the gap must be a percentage such as '1%', or a number such as 5, not {given!r}"
            )
        return Gap(relative=size / 100) if is_relative else Gap(absolute=size)

    def allows(self, objective: float, bound: float) -> bool:
        return abs(objective - bound) <= self.absolute or relative_gap(objective, bound) <= self.relative
