"""bobpy races search strategies on one problem and moves the cores to the one that is winning.

The names in `__all__` are the public interface. Every submodule is private, but for `bobpy.cpmpy`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bobpy.api.cp_solver import CpSolver
    from bobpy.api.expressions import Condition, Expression
    from bobpy.api.functions import count, explain, features, load, plot, solutions, solve
    from bobpy.api.model import Model
    from bobpy.api.replacement import replace_cp_solver
    from bobpy.api.solutions import Solutions
    from bobpy.engines.tree.definition import Tree
    from bobpy.errors import InputError, SolverError
    from bobpy.model.problem import Problem
    from bobpy.run.explanation import Explanation
    from bobpy.run.portfolio import strategy
    from bobpy.run.result import Result, Statistics

__version__ = "0.2.0"
__all__ = [
    "Condition",
    "CpSolver",
    "Explanation",
    "Expression",
    "InputError",
    "Model",
    "Problem",
    "Result",
    "Solutions",
    "SolverError",
    "Statistics",
    "Tree",
    "count",
    "explain",
    "features",
    "load",
    "plot",
    "replace_cp_solver",
    "solutions",
    "solve",
    "strategy",
]

# Loaded on first use, since every worker and subcommand imports this package.
_NAMES_BY_MODULE = {
    "bobpy.api.cp_solver": ("CpSolver",),
    "bobpy.api.expressions": ("Condition", "Expression"),
    "bobpy.api.functions": ("count", "explain", "features", "load", "plot", "solutions", "solve"),
    "bobpy.api.model": ("Model",),
    "bobpy.run.portfolio": ("strategy",),
    "bobpy.api.replacement": ("replace_cp_solver",),
    "bobpy.run.result": ("Result", "Statistics"),
    "bobpy.api.solutions": ("Solutions",),
    "bobpy.engines.tree.definition": ("Tree",),
    "bobpy.run.explanation": ("Explanation",),
    "bobpy.errors": ("InputError", "SolverError"),
    "bobpy.model.problem": ("Problem",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'bobpy' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
