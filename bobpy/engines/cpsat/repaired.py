"""One solve by CP-SAT, in this process, with the repairs of `repairs.py`."""

import copy
import time
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat.editor import listed
from bobpy.engines.cpsat.repairs import REPAIRS, editor_of, repair, repairs_for


class _Callback(sat.SolutionCallback):
    def __init__(self, action: Callable[[Any], None]) -> None:
        super().__init__()
        self.action = action

    def OnSolutionCallback(self) -> None:
        self.action(self)


class RepairedSolver:
    """It changes the model and the parameters that it is given. Solutions may have variables of its own."""

    def __init__(self, model: Any, parameters: Any) -> None:
        """Raises OverflowError if a repair needs larger numbers than CP-SAT takes."""
        self._configure(model, parameters)
        self._editor = editor_of(model)
        self.repairs = repair(self._editor, sat.CpSatHelper.validate_model)

    def restricted(self, additions: str, parameters: Any) -> "RepairedSolver":
        """A solver for the repaired model with this text added. The two share their repairs."""
        part, model = copy.copy(self), sat.CpModelProto()
        model.copy_from(self.model)
        if not model.merge_text_format(additions):
            raise OverflowError
        for name in self.repairs:
            parameters.merge_text_format(REPAIRS[name].parameters)
        part._configure(model, parameters)
        return part

    def _configure(self, model: Any, parameters: Any) -> None:
        self._deadline = time.monotonic() + parameters.max_time_in_seconds
        self.model, self.parameters = model, parameters
        self.on_bound: Callable[[float], None] | None = None
        self.on_log: Callable[[str], None] = lambda _: None
        self._solver: Any = None
        self._stopped = False
        # Only the log tells which rules presolve has used, and when it is over.
        parameters.log_to_response &= parameters.log_search_progress
        parameters.log_search_progress, parameters.log_to_stdout = True, False

    def stop(self) -> None:
        """Safe in a signal handler or another thread."""
        self._stopped = True
        if self._solver:
            self._solver.stop_search()

    def solve(self, on_solution: Callable[[Any], None]) -> Any:
        """`on_solution` is given CP-SAT's callback object."""
        while (response := self._attempt(on_solution)) is None:
            pass
        core = response.sufficient_assumptions_for_infeasibility
        if not set(listed(core)) <= set(assumed := listed(self.model.assumptions)):
            # Presolve has put an equivalent literal in the place of an assumed one.
            self.parameters.cp_model_presolve = False
            again = self._attempt(lambda _: None)
            found = listed(again.sufficient_assumptions_for_infeasibility)
            core.clear()
            core.extend(
                found if again.status.name == "INFEASIBLE" and set(found) <= set(assumed) else assumed
            )
        return response

    def _attempt(self, on_solution: Callable[[Any], None]) -> Any:
        """None if presolve used a faulty rule. The parameters then keep it from doing so again."""
        solver, known, tests = sat.SolveWrapper(), len(self.repairs), []

        def read_log(text: str) -> None:
            self.on_log(text)
            for name in repairs_for(text, self._editor):
                if spoils := REPAIRS[name].spoils:
                    tests.append(spoils)
                elif name not in self.repairs:
                    self.parameters.merge_text_format(REPAIRS[name].parameters)
                    self.repairs.append(name)
                    solver.stop_search()

        def pass_on(found: Any) -> None:
            if any(spoils(self._editor, found.SolutionIntegerValue) for spoils in tests):
                solver.stop_search()
            else:
                on_solution(found)

        def while_sound(action: Callable[[Any], None]) -> Callable[[Any], None]:
            return lambda news: action(news) if len(self.repairs) == known else None

        if self._deadline < float("inf"):
            self.parameters.max_time_in_seconds = max(0.0, self._deadline - time.monotonic())
        solver.set_parameters(self.parameters)
        solver.add_solution_callback(callback := _Callback(while_sound(pass_on)))
        solver.add_log_callback(read_log)
        if self.on_bound:
            solver.add_best_bound_callback(while_sound(self.on_bound))
        self._solver = solver
        if self._stopped:
            solver.stop_search()
        response = solver.solve(self.model)
        del callback
        return response if len(self.repairs) == known else None
