"""Puts `bobpy.CpSolver` in the place of OR-Tools' class, for programs and libraries that are not changed."""

import functools
import inspect
import os
import pickle
import sys
from multiprocessing import spawn
from typing import Any, Unpack

from ortools.sat.python import cp_model

from bobpy.api.cp_solver import CpSolver
from bobpy.processes.wire import encode
from bobpy.run.options import Keywords, Options

_ORIGINAL = cp_model.CpSolver
_construct = CpSolver.__init__
_preparation_data = spawn.get_preparation_data
#: Those of the latest call.
_options: dict[str, Any] = {}


def replace_cp_solver(**options: Unpack[Keywords]) -> None:
    """Make `cp_model.CpSolver` mean `bobpy.CpSolver` from now on, also in libraries already imported.

    Every solver made afterwards has these options, unless it is given others. Another call replaces them.
    """
    Options.of(options)
    _options.clear()
    _options.update(options)
    CpSolver.__init__ = _construct_with_options  # type: ignore[method-assign]
    for module in list(sys.modules.values()):
        # A plain getattr would make a lazy module load itself.
        if inspect.getattr_static(module, "CpSolver", None) is _ORIGINAL:
            module.CpSolver = CpSolver  # type: ignore[attr-defined]
    spawn.get_preparation_data = _preparation_data_with_replacement


@functools.wraps(_construct)
def _construct_with_options(self: CpSolver, **options: Any) -> None:
    _construct(self, **{**_options, **options})


def _preparation_data_with_replacement(name: str) -> dict[str, Any]:
    """multiprocessing has no hook for the start of a process that it spawns. But that process unpickles this
    data before it imports the program, and ignores a key that it does not know.
    """
    return {**_preparation_data(name), "bobpy": _ReplacesWhenUnpickled()}


class _ReplacesWhenUnpickled:
    def __reduce__(self) -> tuple[Any, ...]:
        return _replace_in_spawned, (sys.path, encode(_options))


def _replace_in_spawned(path: list[str], pickled_options: bytes) -> None:
    sys.path[:] = path  # An option may hold a function from one of the program's modules.
    replace_cp_solver(**pickle.loads(pickled_options))
    _leave_mpi()


def _leave_mpi() -> None:
    """A child process is no rank of the MPI job, so it solves on its own machine."""
    if _options.get("runner") == "mpi":
        _options["runner"] = "process"


os.register_at_fork(after_in_child=_leave_mpi)
