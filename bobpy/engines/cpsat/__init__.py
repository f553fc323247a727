"""OR-Tools' CP-SAT as a strategy. Importing this package does not load OR-Tools."""

from collections.abc import Mapping
from typing import Any

from bobpy.engines import check_common
from bobpy.engines.cpsat.parameters import check_parameters


def check_options(options: Mapping[str, Any]) -> None:
    check_common(options, ("parameters",))
    check_parameters(options.get("parameters", {}))
