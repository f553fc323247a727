"""Works out from CP-SAT's parameters and bobpy's options what kind of solve is wanted."""

from math import inf, isfinite
from typing import Any, NamedTuple

from google.protobuf import text_format
from ortools.sat.python import cp_model_helper as sat
from ortools.sat.sat_parameters_pb2 import SatParameters

from bobpy.engines.cpsat.parameters import unsound
from bobpy.run.options import CORE_LIMIT, Options

#: Only one solve of CP-SAT can honour these.
_CPSAT_ONLY = {
    *("max_deterministic_time", "max_num_deterministic_batches", "max_number_of_conflicts"),
    *("stop_after_presolve", "stop_after_root_propagation", "instantiate_all_variables"),
    *("fill_additional_solutions_in_response", "fill_tightened_domains_in_response"),
    "fix_variables_to_their_hinted_value",
}
#: These say what to answer and how, and not how to search. bobpy honours them for the whole portfolio.
_GENERAL = {
    *("max_time_in_seconds", "num_workers", "num_search_workers", "random_seed", "name"),
    *("absolute_gap_limit", "relative_gap_limit", "stop_after_first_solution", "enumerate_all_solutions"),
    *("log_search_progress", "log_to_stdout", "log_to_response", "log_prefix", "catch_sigint_signal"),
}


class SolverSettings(NamedTuple):
    """What one call of `CpSolver.solve` is asked for."""

    #: The user's `SatParameters`, less any that would void the answer.
    parameters: Any
    options: Options
    #: The parameters ask for one particular search, so CP-SAT runs alone and just as they say.
    is_particular: bool
    #: CP-SAT runs as a child of the caller, and not as one more member of the portfolio.
    leads: bool
    notes: list[str]

    def allows_gap(self, objective: float, bound: float) -> bool:
        """By CP-SAT's formula. Its default absolute limit is only a tolerance for floats."""
        given, gap = self.parameters, abs(objective - bound)
        if given.HasField("absolute_gap_limit") and gap <= given.absolute_gap_limit > 0:
            return True
        return gap / max(1.0, abs(objective)) < given.relative_gap_limit


def fault_in(native: Any) -> str | None:
    """Why CP-SAT rejects these parameters, if it does. It has no other way to say so than a solve."""
    trial, solver = sat.SatParameters(), sat.SolveWrapper()
    trial.copy_from(native)
    trial.log_search_progress = trial.catch_sigint_signal = False
    trial.stop_after_presolve = True
    solver.set_parameters(trial)
    response = solver.solve(sat.CpModelProto())
    return response.solution_info if response.status.name == "MODEL_INVALID" else None


def settings_of(
    native: Any, keywords: dict[str, Any], has_objective: bool, has_callback: bool
) -> SolverSettings:
    """The parameters must be valid. Where an option and a parameter say the same thing, the option holds."""
    given = text_format.Parse(str(native), SatParameters())
    given.enumerate_all_solutions &= not has_objective or _asks_for_one_search(given, keywords)
    lists = given.enumerate_all_solutions and not has_objective
    notes = _drop_unsound(given, lists)
    changed = {f.name: _plain(f, value) for f, value in given.ListFields() if value != f.default_value}
    own: dict[str, Any] = {"seed": changed.get("random_seed", 0), "intermediate": has_callback}
    if isfinite(given.max_time_in_seconds):
        own["time_limit"] = given.max_time_in_seconds
    if workers := max(given.num_workers, given.num_search_workers):
        own["cores"] = min(workers, CORE_LIMIT)
    if given.stop_after_first_solution:
        own["solution_limit"] = 1
    searching = {name: value for name, value in changed.items() if name not in _GENERAL | _CPSAT_ONLY}
    options = Options(**own | keywords, cpsat_parameters=searching)
    if "seed" in keywords:
        given.random_seed = options.seed % (1 << 31)
    given.max_time_in_seconds = inf

    is_stored = options.checkpoint is not None or options.resume is not None
    is_ordinary = options.has_default_portfolio and options.mode == "auto" and not options.deterministic
    if cpsat_only := sorted(changed.keys() & _CPSAT_ONLY):
        if is_stored and (lists or "fix_variables_to_their_hinted_value" in cpsat_only):
            notes.append(f"a solve with the parameter '{cpsat_only[0]}' is neither saved nor resumed")
            options.checkpoint = options.resume = None
        if not is_ordinary:
            notes.append(f"the parameter '{cpsat_only[0]}' needs CP-SAT alone, so no other strategy runs")
        return SolverSettings(given, options, True, True, notes)
    # Only a tree can save a listing.
    may_lead = is_ordinary and not (lists and (is_stored or options.trace is not None))
    is_particular = may_lead and _asks_for_one_search(given, keywords)
    leads = is_particular or (may_lead and options.runner in (None, "process"))
    return SolverSettings(given, options, is_particular, leads, notes)


def _asks_for_one_search(given: Any, keywords: dict[str, Any]) -> bool:
    one_worker = max(given.num_workers, given.num_search_workers) == 1
    return (
        (one_worker and keywords.get("cores") in (None, 1) and keywords.get("runner") not in ("mpi", "ray"))
        or given.search_branching == SatParameters.FIXED_SEARCH
        or given.interleave_search
    )


def _drop_unsound(given: Any, lists: bool) -> list[str]:
    """CP-SAT accepts them, so we do. The answer is then the one that it gives without them."""
    reasons = unsound({field.name: _plain(field, value) for field, value in given.ListFields()}, lists)
    reasons.pop("instantiate_all_variables", None)  # The checker sees a solution that this has spoilt.
    for message in (given, *given.subsolver_params):
        for name in reasons:
            message.ClearField(name)
    return [f"the parameter '{name}' is ignored: {reason}" for name, reason in reasons.items()]


def _plain(field: Any, value: Any) -> Any:
    """In the form of a strategy's `parameters`."""
    if hasattr(value, "append"):
        return [_plain(field, entry) for entry in value]
    if field.message_type:
        return {inner.name: _plain(inner, entry) for inner, entry in value.ListFields()}
    return value
