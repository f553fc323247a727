"""The script that runs CP-SAT in a process of its own. It imports nothing of bobpy, to start quickly.

A fork of the worker calls `main` instead. The argument is a file: one line of JSON with the request, then
the model's text. It prints JSON lines:

    ["solution", values]                     ["bound", lowest possible cost]
    ["presolved"]
    ["row", shown values, values or null]    ["end", status, explanation, branches, conflicts]

For a simulation, each line starts with the processor time so far, and ["tick"] lines show that time passing.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model_helper as sat

#: Under enumeration, one solution in this many is sent whole, for the checker.
SAMPLE_EVERY = 64
TICK_SECONDS = 0.02


class Callback(sat.SolutionCallback):
    """Passes each of CP-SAT's solutions to a function."""

    def __init__(self, action: Callable[[Any], None]) -> None:
        super().__init__()
        self.action = action

    def OnSolutionCallback(self) -> None:
        self.action(self)


class Solve:
    """Answers one request, and prints its messages."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        self.model, self.parameters = sat.CpModelProto(), sat.SatParameters()
        self.branches = self.conflicts = 0
        # Nothing that native code prints may mix with the messages.
        self._output, self._lock = os.fdopen(os.dup(1), "w"), threading.Lock()
        os.dup2(2, 1)

    def send(self, *message: Any) -> None:
        with self._lock:
            stamp = [f"{time.process_time():.4f}"] if self.request["stamped"] else []
            print(*stamp, json.dumps(message, separators=(",", ":")), file=self._output, flush=True)

    def tick(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            self.send("tick")

    def end(self, status: str, explanation: str = "") -> None:
        self.send("end", status, explanation, self.branches, self.conflicts)

    def values(self, response: Any) -> list[int]:
        return list(response.solution)[: self.request["variables"]]

    def solve(self, on_solution: Callable[[Any], None]) -> Any:
        solver, callback = sat.SolveWrapper(), Callback(on_solution)
        solver.set_parameters(self.parameters)
        solver.add_solution_callback(callback)
        if self.request["bounds"]:
            solver.add_best_bound_callback(lambda bound: self.send("bound", round(bound)))
        solver.add_log_callback(self._read_log)
        response = solver.solve(self.model)
        self.branches += response.num_branches
        self.conflicts += response.num_conflicts
        return response

    def _read_log(self, text: str) -> None:
        if text.startswith("Starting search"):
            self.send("presolved")

    def optimise(self) -> None:
        # Only the log tells when presolve is over.
        self.parameters.log_search_progress, self.parameters.log_to_stdout = True, False
        response = self.solve(lambda found: self.send("solution", self.values(found.Response())))
        if response.status.name in ("OPTIMAL", "FEASIBLE"):
            self.send("solution", self.values(response))
        self.end(response.status.name, response.solution_info)

    def enumerate(self, shown: list[int]) -> None:
        """CP-SAT tells solutions apart by all variables, we by the first shown ones. When it brings mostly
        repeats, which can go on for ever, it starts again with the known rows forbidden."""
        seen: set[tuple[int, ...]] = set()
        fresh: list[int] = []
        patience, width = 0, self.request["distinguishing"]

        def on_solution(found: Any) -> None:
            nonlocal patience
            row = tuple(map(found.SolutionIntegerValue, shown))
            if row[:width] in seen:
                patience -= 1
                if patience < 0:
                    found.StopSearch()
                return
            sampled = self.request["verify"] or len(seen) % SAMPLE_EVERY == 0
            self.send("row", row, self.values(found.Response()) if sampled else None)
            seen.add(row[:width])
            fresh.extend(row[:width])
            patience += 20

        while True:
            # About as many repeats as starting again would cost.
            patience = 50 + len(seen) * len(shown) // 4
            response = self.solve(on_solution)
            if patience >= 0 or response.status.name == "OPTIMAL":
                return self.end(response.status.name, response.solution_info)
            if not width:
                return self.end("OPTIMAL")
            columns = " ".join(f"exprs{{vars:{variable} coeffs:1}}" for variable in shown[:width])
            self.model.merge_text_format(f"constraints{{table{{{columns} values:{fresh} negated:true}}}}")
            fresh.clear()


def keep_to(cores: int) -> None:
    """CP-SAT may have more threads than it was given cores. Other runs choose theirs at random too."""
    if hasattr(os, "sched_setaffinity") and 0 < cores < len(usable := sorted(os.sched_getaffinity(0))):
        first = os.getpid() % len(usable)
        os.sched_setaffinity(0, (usable * 2)[first : first + cores])


def main(path: str) -> None:
    with open(path, encoding="utf-8") as file:
        run = Solve(json.loads(file.readline()))
        keep_to(run.request["cores"])
        if run.request["stamped"]:
            threading.Thread(target=run.tick, daemon=True).start()
        readable = run.model.parse_text_format(file.read())
    refused = [text for text in run.request["parameters"] if not run.parameters.merge_text_format(text)]
    if refused:
        run.end("BAD_PARAMETER", refused[0])
    elif not readable:
        run.end("MODEL_INVALID", "a number does not fit in 64 bits")
    elif run.request["shown"] is None:
        run.optimise()
    else:
        run.enumerate(run.request["shown"])
    os._exit(0)  # Taking a large model apart would only keep its cores busy.


if __name__ == "__main__":
    main(sys.argv[1])
