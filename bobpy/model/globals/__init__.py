"""The global constraints. Each module here holds all that bobpy knows of one, with its close variants.

A module lists them in `DEFINED`, and is found by being in this folder. See `Global`.
"""

import importlib
import os

from bobpy.model.globals._definition import Global

# pkgutil would do the same, but importing it costs every start of bobpy several milliseconds.
_MODULES = sorted(file[:-3] for file in os.listdir(__path__[0]) if file.endswith(".py") and file[0] != "_")

GLOBALS: dict[str, Global] = {
    constraint.name: constraint
    for module in _MODULES
    for constraint in importlib.import_module(f"{__name__}.{module}").DEFINED
}
