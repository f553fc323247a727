"""CP-SAT's parameters: those that bobpy needs, the user's, and their text form."""

import json
import re
from collections.abc import Mapping
from typing import Any

from bobpy.errors import InputError
from bobpy.search.engine import StrategyError

#: bobpy sets these itself, or they would make CP-SAT claim what it has not proved.
RESERVED = {
    "num_workers": "its threads come from --cores",
    "num_search_workers": "its threads come from --cores",
    "log_search_progress": "bobpy reads the log itself",
    "enumerate_all_solutions": "use -a",
    "absolute_gap_limit": "the answer would be called optimal without a proof",
    "relative_gap_limit": "the answer would be called optimal without a proof",
    "fix_variables_to_their_hinted_value": "solutions would be lost",
}
_FALSE_PROOFS, _LOST = "CP-SAT's proofs can then be false", "solutions would be lost"
#: The one value that each may have, by `sat_parameters.proto` and by trying each on random models.
UNSOUND: dict[str, tuple[Any, str]] = {
    "use_optional_variables": (False, _FALSE_PROOFS),
    "use_pb_resolution": (False, _FALSE_PROOFS),
    "use_exact_lp_reason": (True, _FALSE_PROOFS),
    "debug_max_num_presolve_operations": (0, _FALSE_PROOFS),
    "disable_constraint_expansion": (False, "some constraints would be ignored"),
    "expand_reservoir_using_circuit": (False, "it changes what a reservoir means"),
    "instantiate_all_variables": (True, "a solution could leave variables open"),
}
UNSOUND_IN_LISTINGS: dict[str, tuple[Any, str]] = {
    "keep_all_feasible_solutions_in_presolve": (True, _LOST),
}


def required(threads: int, seed: int) -> dict[str, Any]:
    return {
        "num_workers": threads,
        "random_seed": seed % (1 << 31),
        "catch_sigint_signal": False,
        # With a gap limit, CP-SAT compares costs as floats and calls a large one optimal too early.
        "absolute_gap_limit": 0,
    }


def as_text(parameters: Mapping[str, Any]) -> str:
    """For bobpy's own, in which a string in capitals is an enum's value. Loading protobuf takes time."""
    return " ".join(f"{name}:{_value(value)}" for name, value in parameters.items())


def _value(value: Any) -> str:
    return value if isinstance(value, str) and value.isupper() else json.dumps(value)


def message_of(parameters: Mapping[str, Any]) -> Any:
    """The user's parameters as a `SatParameters` message."""
    from ortools.sat.sat_parameters_pb2 import SatParameters

    message = SatParameters()
    for name, value in parameters.items():
        try:
            is_one = SatParameters.DESCRIPTOR.fields_by_name[name].is_repeated and isinstance(value, str)
            message.MergeFrom(SatParameters(**{name: [value] if is_one else value}))
        except (KeyError, TypeError, ValueError):
            raise StrategyError(f"CP-SAT has no such parameter or value: {name}:{value!s:.200}") from None
    return message


def unsound(parameters: Mapping[str, Any], listing: bool) -> dict[str, str]:
    """Those that would void a proof or a count, also among the parameters of a subsolver, and why."""
    table = UNSOUND | (UNSOUND_IN_LISTINGS if listing else {})
    found = {
        name: table[name][1]
        for name, value in parameters.items()
        if name in table and value != table[name][0]
    }
    inner = parameters.get("subsolver_params", ())
    for own in inner if isinstance(inner, list | tuple) else [inner]:
        found |= unsound(own, listing) if isinstance(own, Mapping) else {}
    return found


def refuse_unsound(parameters: Mapping[str, Any], listing: bool) -> None:
    for name, reason in unsound(parameters, listing).items():
        raise InputError(f"the CP-SAT parameter '{name}' cannot be changed: {reason}")


def check_parameters(parameters: Any) -> None:
    """Check the form. Only CP-SAT knows the names, and loading it takes time."""
    if not isinstance(parameters, Mapping):
        raise InputError("'parameters' must be a table of CP-SAT parameters")
    for name, value in parameters.items():
        if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]*", name)):
            raise InputError(f"{name!r} is not the name of a CP-SAT parameter")
        if name in RESERVED:
            raise InputError(f"the CP-SAT parameter '{name}' cannot be set: {RESERVED[name]}")
        for entry in value if isinstance(value, list | tuple) else [value]:
            if isinstance(entry, Mapping):
                check_parameters(entry)
            elif not isinstance(entry, int | float | str):
                raise InputError(f"the CP-SAT parameter '{name}' must be a number, boolean, string or list")
    refuse_unsound(parameters, listing=False)
