"""Describes a problem by 155 numbers. Importing this package loads neither NumPy nor SciPy. Private."""

import importlib
import time
from collections.abc import Iterable, Sequence
from types import ModuleType

from bobpy.formats.load import load
from bobpy.formats.text import FilePath
from bobpy.model.problem import Problem
from bobpy.selection.features.names import GROUPS, MISSING, choose

__all__ = ["GROUPS", "MISSING", "extract", "extract_file"]

#: The module of each group. It has a function GROUP_features; what that leaves out is MISSING.
_MODULES = dict.fromkeys(GROUPS, "static") | {
    "graphs": "graphs",
    "objective": "graphs",
    "dynamic": "dynamic",
}


def extract(problem: Problem, groups: Iterable[str] | None = None, read_time: float = 0) -> dict[str, float]:
    """The features of the groups, in the order of `GROUPS`. `read_time` is what loading the problem took."""
    from bobpy.selection.features.incidence import Incidence

    modules = modules_of(choose(groups))
    start = time.thread_time()
    incidence = Incidence(problem)
    found: dict[str, float] = {}
    for group, module in modules.items():
        if group == "dynamic":
            found["dy_fzn_time"], found["dy_static_time"] = read_time, time.thread_time() - start
        found |= getattr(module, f"{group}_features")(incidence)
    found["dy_tot_time"] = read_time + time.thread_time() - start
    return {name: float(found.get(name, MISSING)) for group in modules for name in GROUPS[group]}


def extract_file(
    path: FilePath, data: Sequence[FilePath] = (), groups: Iterable[str] | None = None
) -> dict[str, float]:
    chosen = choose(groups)
    start = time.perf_counter()  # The wall clock, as MiniZinc compiles in another process.
    problem = load(path, data)
    return extract(problem, chosen, time.perf_counter() - start)


def modules_of(groups: Iterable[str]) -> dict[str, ModuleType]:
    """Import what the groups need, so that importing is no part of any time limit."""
    return {group: importlib.import_module(f"{__name__}.{_MODULES[group]}") for group in groups}
