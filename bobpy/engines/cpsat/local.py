"""CP-SAT in the caller's process, on one thread: for many short solves of one model."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat.parameters import as_text, required
from bobpy.engines.cpsat.translation import CHARACTERS_PER_STEP, at_once, goal, translate_in_steps
from bobpy.model.flat import Flat
from bobpy.search.engine import StrategyError

POLL_SECONDS = 0.003


class SolveOutcome(NamedTuple):
    """How one short solve ended."""

    #: The best solution found: a value for each variable of the `Flat`.
    values: tuple[int, ...] | None
    #: There is no better solution with these fixed values and this limit on the cost.
    complete: bool
    #: CP-SAT's deterministic time, in units of very roughly a second.
    work: float
    branches: int
    conflicts: int


def load_in_steps(flat: Flat) -> Generator[None, None, Any]:
    """Returns CP-SAT's model. A large one takes seconds, so this yields often, for the caller to poll."""
    text, model, start = (yield from translate_in_steps(flat)), sat.CpModelProto(), 0
    while start < len(text):
        end = text.find("\n", start + CHARACTERS_PER_STEP) + 1 or len(text)
        if not model.merge_text_format(text[start:end]):
            raise StrategyError("CP-SAT cannot read the model")
        start = end
        yield
    return model


class LocalSolver:
    """Solves one `Flat` again and again, with other variables fixed each time."""

    def __init__(self, flat: Flat, model: Any = None) -> None:
        """`model` is the result of `load_in_steps`, if the caller has it."""
        self.flat, self.model = flat, at_once(load_in_steps(flat)) if model is None else model

    def solve(
        self,
        fixed: Mapping[int, int] | None = None,
        *,
        cost_at_most: int | None = None,
        hints: Mapping[int, int] | None = None,
        work: float | None = None,
        seed: int = 0,
        parameters: Mapping[str, Any] | None = None,
        interrupted: Callable[[], bool] | None = None,
    ) -> SolveOutcome:
        """Minimise the cost, or find one solution, within `work`. The same call gives the same outcome.

        `interrupted` is called in the caller's thread every few milliseconds; True ends the solve.
        """
        model = sat.CpModelProto()
        model.copy_from(self.model)
        variables = model.variables
        for variable, value in (fixed or {}).items():
            if value not in self.flat.domains[variable]:
                return SolveOutcome(None, True, 0.0, 0, 0)
            domain = variables[variable].domain
            domain.clear()
            domain.extend((value, value))
        model.merge_text_format(goal(self.flat.cost, cost_at_most, hints or {}))

        chosen = required(1, seed)
        if work is not None:
            chosen["max_deterministic_time"] = work
        settings, solver = sat.SatParameters(), sat.SolveWrapper()
        if not settings.parse_text_format(as_text({**chosen, **(parameters or {})})):
            raise StrategyError(f"CP-SAT does not accept the parameters {as_text(parameters or {})}")
        solver.set_parameters(settings)
        response = _solve_polling(solver, model, interrupted) if interrupted else solver.solve(model)

        status = response.status.name
        if status == "MODEL_INVALID":
            raise StrategyError(f"CP-SAT rejects the model: {' '.join(response.solution_info.split())[:200]}")
        solved = status in ("OPTIMAL", "FEASIBLE")
        return SolveOutcome(
            tuple(response.solution)[: len(self.flat.domains)] if solved else None,
            status in ("OPTIMAL", "INFEASIBLE"),
            response.deterministic_time,
            response.num_branches,
            response.num_conflicts,
        )


def _solve_polling(solver: Any, model: Any, interrupted: Callable[[], bool]) -> Any:
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        try:
            while not wait([solving], POLL_SECONDS).done and not interrupted():
                pass
        finally:
            solver.stop_search()
        return solving.result()
