"""Importing this module makes `model.solve(solver="bobpy")` and `solveAll` work in CPMpy."""

from typing import Any

from bobpy.api.cp_solver import CpSolver, options_added
from bobpy.errors import missing_extra
from bobpy.run.options import Keywords

try:
    from cpmpy.solvers.ortools import CPM_ortools
    from cpmpy.solvers.utils import SolverLookup
except ModuleNotFoundError:
    raise ImportError(str(missing_extra("CPMpy's solver 'bobpy'", "cpmpy"))) from None

__all__: list[str] = []


class _Solver(CPM_ortools):
    """CPMpy's own translation to CP-SAT. A keyword is one of bobpy's options, or else a CP-SAT parameter."""

    def __init__(self, cpm_model: Any = None, subsolver: Any = None) -> None:
        super().__init__(cpm_model, subsolver)
        self.name, self.ort_solver = "bobpy", CpSolver()

    @staticmethod
    def version() -> str:
        from bobpy import __version__

        return __version__

    def solve(self, time_limit: float | None = None, *arguments: Any, **keywords: Any) -> bool:
        own = {name: keywords.pop(name) for name in keywords.keys() & Keywords.__annotations__}
        with options_added(self.ort_solver, own):
            return bool(super().solve(time_limit, *arguments, **keywords))


def _register() -> None:
    others = SolverLookup.base_solvers
    SolverLookup.base_solvers = classmethod(lambda _: [*others(), ("bobpy", _Solver)])


_register()
