"""CP-SAT's single searches on subtrees from the global priority queue. Importing this loads no OR-Tools."""

from collections.abc import Mapping
from typing import Any

from bobpy.engines import check_common
from bobpy.engines.cpsat.parameters import check_parameters
from bobpy.errors import InputError, unknown
from bobpy.search.standings import KINDS, WAYS


def check_options(options: Mapping[str, Any]) -> None:
    check_common(options, ("parameters", "search", "split"))
    check_parameters(options.get("parameters", {}))
    for key, names in (("search", KINDS), ("split", WAYS)):
        if key in options and options[key] not in names:
            raise InputError(unknown(key, str(options[key]), names))
