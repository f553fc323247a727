"""`CpSolver`, which runs a CP-SAT program on bobpy. Importing this package loads OR-Tools' `cp_model`."""

from bobpy.api.cp_solver.solver import CpSolver

__all__ = ["CpSolver"]
