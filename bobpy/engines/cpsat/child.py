"""The process in which CP-SAT runs, as it can abort or ignore its limit.

The argument is a file: one line of JSON with the `Request`, then the model's text. It prints JSON lines:

    ["solution", values, details]                     ["bound", best possible objective]
    ["row", shown values, values or null, details]    ["presolved"]    ["log", text]
    ["final", the listed solution that is in the response]
    ["end", status, explanation, branches, conflicts, the response's text without its solution]

For a simulation, each line starts with the processor time so far, and ["tick"] lines show that time passing.
SIGUSR1 asks it to stop and answer.
"""

import json
import os
import signal
import threading
import time
from collections.abc import Sequence
from typing import Any, TextIO, TypeVar

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat.repaired import RepairedSolver
from bobpy.engines.cpsat.request import DETAILS, Request

#: Under enumeration, one solution in this many is sent whole, for the checker.
SAMPLE_EVERY = 64
TICK_SECONDS = 0.02


class Reply:
    """Answers one request, and prints its messages."""

    def __init__(self, request: Request, output: TextIO) -> None:
        self.request, self._output, self._lock = request, output, threading.Lock()
        self.branches = self.conflicts = 0
        self._solver: RepairedSolver | None = None
        self.stopped = self.presolved = False

    def send(self, *message: Any) -> None:
        stamp = f"{time.process_time():.4f} " if self.request.stamped else ""
        line = f"{stamp}{json.dumps(message, separators=(',', ':'))}\n"
        with self._lock:
            self._output.write(line)
            self._output.flush()

    def tick(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            self.send("tick")

    def stop(self, *_: object) -> None:
        self.stopped = True
        if self._solver:
            self._solver.stop()

    def refuse(self, status: str, explanation: str) -> None:
        self.send("end", status, explanation, 0, 0, "")

    def answer(self, model: Any) -> None:
        if solver := self.solver_for(model):
            self.run(solver)

    def parameters_of(self, texts: Sequence[str]) -> Any:
        """None, once that has been said, if they cannot be read."""
        parameters = sat.SatParameters()
        for text in texts:
            if not parameters.merge_text_format(text):
                return self.refuse("MODEL_INVALID", f"the parameters {text} cannot be read")
        return parameters

    def solver_for(self, model: Any) -> RepairedSolver | None:
        """The same."""
        request = self.request
        if (parameters := self.parameters_of(request.parameters)) is None:
            return None
        if not model.merge_text_format(request.additions):
            self.refuse("MODEL_INVALID", "a number does not fit in 64 bits")
            return None
        if request.hint:
            model.clear_solution_hint()
            model.solution_hint.vars.extend(range(len(request.hint)))
            model.solution_hint.values.extend(request.hint)
        try:
            return RepairedSolver(model, parameters)
        except OverflowError:
            self.refuse("UNREPAIRED", "")
            return None

    def run(self, solver: RepairedSolver) -> None:
        request, self._solver = self.request, solver
        if self.stopped:
            solver.stop()
        solver.on_log = self.read_log
        solver.on_bound = (lambda bound: self.send("bound", bound)) if request.bounds else None
        self.end(self._optimise(solver) if request.shown is None else self._enumerate(solver, request.shown))

    def read_log(self, text: str) -> None:
        if self.request.logs:
            self.send("log", text)
        if not self.presolved and "Starting search at" in text:
            self.presolved = True
            self.send("presolved")

    def _values(self, response: Any) -> list[int]:
        return list(map(response.solution.__getitem__, range(self.request.variables)))

    def _details(self, response: Any) -> list[Any] | None:
        return [getattr(response, name) for name in DETAILS] if self.request.detailed else None

    def _solve(self, solver: RepairedSolver, on_solution: Any) -> Any:
        response = solver.solve(on_solution)
        self.branches += response.num_branches
        self.conflicts += response.num_conflicts
        return response

    def _optimise(self, solver: RepairedSolver) -> Any:
        latest = None

        def hand_in(response: Any) -> None:
            nonlocal latest
            if (values := self._values(response)) != latest:
                self.send("solution", latest := values, self._details(response))

        response = self._solve(solver, lambda found: hand_in(found.Response()))
        if response.status.name in ("OPTIMAL", "FEASIBLE"):
            hand_in(response)
        return response

    def _enumerate(self, solver: RepairedSolver, shown: list[int]) -> Any:
        """CP-SAT tells solutions apart by all variables, we by the first shown ones. When it brings mostly
        repeats, which can go on for ever, it starts again with the known rows forbidden."""
        seen: set[tuple[int, ...]] = set()
        fresh: list[tuple[int, ...]] = []
        request, patience, width = self.request, 0, self.request.distinguishing

        def on_solution(found: Any) -> None:
            nonlocal patience
            row = tuple(map(found.SolutionIntegerValue, shown))
            if (key := row[:width]) in seen:
                patience -= 1
                if patience < 0:
                    found.StopSearch()
                return
            sampled = not request.detailed and (request.verify or len(seen) % SAMPLE_EVERY == 0)
            response = found.Response() if sampled or request.detailed else None
            self.send("row", row, self._values(response) if sampled else None, self._details(response))
            seen.add(key)
            fresh.append(key)
            patience += 20

        while True:
            # About as many repeats as starting again would cost.
            patience = 50 + len(seen) * len(shown) // 4
            response = self._solve(solver, on_solution)
            if seen and (response.status.name == "INFEASIBLE" or not width):
                response.status = sat.CpSolverStatus.OPTIMAL
            if patience >= 0 or response.status.name == "OPTIMAL":
                if request.detailed and len(response.solution):
                    self.send("final", self._values(response))
                return response
            columns = " ".join(f"exprs{{vars:{variable} coeffs:1}}" for variable in shown[:width])
            cells = [cell for key in fresh for cell in key]
            solver.model.merge_text_format(f"constraints{{table{{{columns} values:{cells} negated:true}}}}")
            fresh.clear()

    def end(self, response: Any) -> None:
        response.solution.clear()
        text = str(response) if self.request.detailed else ""
        self.send("end", response.status.name, response.solution_info, self.branches, self.conflicts, text)


def keep_to(cores: int) -> None:
    """CP-SAT may have more threads than it was given cores. Other runs choose theirs at random too."""
    if hasattr(os, "sched_setaffinity") and 0 < cores < len(usable := sorted(os.sched_getaffinity(0))):
        first = os.getpid() % len(usable)
        os.sched_setaffinity(0, (usable * 2)[first : first + cores])


_Reply = TypeVar("_Reply", bound=Reply)


def set_up(path: str, kind: type[_Reply]) -> _Reply:
    with open(path, encoding="utf-8") as file:
        request = Request.read(file)
    reply = kind(request, os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)  # Nothing that native code prints may mix with the messages.
    signal.signal(signal.SIGUSR1, reply.stop)
    keep_to(request.cores)
    os.nice(request.niceness)
    return reply


def main(path: str, model: Any = None) -> None:
    """A fork is given the model that its parent holds, and changes only its own copy."""
    reply = set_up(path, Reply)
    if reply.request.stamped:
        threading.Thread(target=reply.tick, daemon=True).start()
    # Only the main thread runs signal handlers, and it could not while it was in a solve.
    solving = threading.Thread(target=reply.answer, args=(sat.CpModelProto() if model is None else model,))
    solving.start()
    solving.join()
    os._exit(0)  # Taking a large model apart would only keep its cores busy.
