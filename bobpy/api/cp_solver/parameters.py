"""Sorts CP-SAT's parameters into bobpy's options, those that go on to CP-SAT, and those that are refused."""

from math import isfinite
from typing import Any, NamedTuple

from google.protobuf import text_format
from ortools.sat import sat_parameters_pb2

from bobpy.api.gap import Gap
from bobpy.errors import InputError

_WORK_LIMIT = "the other strategies do not count CP-SAT's work; use max_time_in_seconds"
_EARLY_STOP = "the other strategies would go on"
_ONE_RESPONSE = "no single CP-SAT solve gives the answer"
_REFUSED = {
    "max_deterministic_time": _WORK_LIMIT,
    "max_num_deterministic_batches": _WORK_LIMIT,
    "max_number_of_conflicts": _WORK_LIMIT,
    "stop_after_presolve": _EARLY_STOP,
    "stop_after_root_propagation": _EARLY_STOP,
    "fill_additional_solutions_in_response": _ONE_RESPONSE,
    "fill_tightened_domains_in_response": _ONE_RESPONSE,
    "instantiate_all_variables": "every solution is checked, so it must be whole",
}


class SolverSettings(NamedTuple):
    """What a `CpSolver`'s parameters ask of bobpy and of CP-SAT."""

    #: Fields of `Options`.
    options: dict[str, Any]
    lists: bool
    fixes_hints: bool
    logs: bool
    logs_to_stdout: bool
    logs_to_response: bool
    catches_interrupt: bool


def settings_of(native: Any) -> SolverSettings:
    message = text_format.Parse(str(native), sat_parameters_pb2.SatParameters())
    changed = {
        field.name: _plain(field, value)
        for field, value in message.ListFields()
        if value != field.default_value
    }
    for name in sorted(changed.keys() & _REFUSED.keys()):
        raise InputError(f"bobpy cannot honour the CP-SAT parameter '{name}': {_REFUSED[name]}")

    def take(name: str) -> Any:
        changed.pop(name, None)
        return getattr(message, name)

    options: dict[str, Any] = {"cpsat_parameters": changed}
    if isfinite(seconds := take("max_time_in_seconds")):
        options["time_limit"] = seconds
    if workers := max(take("num_workers"), take("num_search_workers")):
        options["cores"] = workers
    if "random_seed" in changed:
        options["seed"] = take("random_seed")
    if {"absolute_gap_limit", "relative_gap_limit"} & changed.keys():
        options["gap"] = Gap(take("absolute_gap_limit"), take("relative_gap_limit"))
    if take("stop_after_first_solution"):
        options["solution_limit"] = 1
    flags = "enumerate_all_solutions", "fix_variables_to_their_hinted_value", "log_search_progress"
    return SolverSettings(
        options, *map(take, (*flags, "log_to_stdout", "log_to_response", "catch_sigint_signal"))
    )


def _plain(field: Any, value: Any) -> Any:
    """In the form of a strategy's `parameters`."""
    if hasattr(value, "append"):
        return [_plain(field, entry) for entry in value]
    if field.message_type:
        return {inner.name: _plain(inner, entry) for inner, entry in value.ListFields()}
    return field.enum_type.values_by_number[value].name if field.enum_type else value
