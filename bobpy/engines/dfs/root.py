"""Keeps a solver at its propagated root, so that each search starts without posting the model again."""

import threading
from typing import Any

from ortools.constraint_solver import pywrapcp

from bobpy.processes.supervisor import Sleeper


class Root(pywrapcp.PyDecisionBuilder):
    """OR-Tools posts and propagates every constraint at the start of a search, except of one nested in
    another. So a thread opens an outer search and sleeps inside it, and all later searches are nested.
    """

    def __init__(self, solver: Any, limit: Any) -> None:
        """Returns when the first propagation has ended. `limit` is asked during all propagation."""
        super().__init__()
        self.feasible = False
        self._reached, self._released, self._limit = threading.Event(), threading.Event(), limit
        self._thread = Sleeper(target=self._hold, args=(solver,), name="bobpy-root", daemon=True)
        self._thread.start()
        self._reached.wait()

    def close(self) -> None:
        self._released.set()
        self._thread.join()

    def _hold(self, solver: Any) -> None:
        try:
            solver.Solve(self, [self._limit])
        finally:
            self._reached.set()

    def Next(self, solver: Any) -> None:
        self.feasible = True
        self._reached.set()
        self._released.wait()
