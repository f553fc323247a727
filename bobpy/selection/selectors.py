"""The selectors by name. A new one is a class like `SunnySelector` and a line here.

Naming one loads no NumPy.
"""

from __future__ import annotations

import importlib
import importlib.util
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bobpy.errors import InputError, missing_extra, unknown

if TYPE_CHECKING:
    from bobpy.selection.metrics import Table
    from bobpy.selection.schedule import Selector

#: The module and the class of each.
SELECTORS = {
    "sunny": ("sunny", "SunnySelector"),
    "greedy": ("greedy", "Greedy"),
    "forest": ("classifiers", "Forest"),
    "svm": ("classifiers", "Svm"),
}


def check_selector(name: str) -> None:
    if name not in SELECTORS:
        raise InputError(unknown("selector", name, SELECTORS))
    if SELECTORS[name][0] == "classifiers" and importlib.util.find_spec("sklearn") is None:
        raise missing_extra(f"the selector '{name}'", "learn")


def check_backup(name: str | None, members: Sequence[str]) -> None:
    if name is not None and name not in members:
        raise InputError(unknown("backup solver", name, members))


def backup_of(table: Table, name: str | None) -> int:
    """Unless one is named, the backup solver is the best member over the whole table."""
    return table.ranking()[0] if name is None else table.members.index(name)


def fit(name: str, table: Table, k: int | None, backup: int) -> Selector:
    """By the paper's rule, `k` is the square root of the number of instances unless it is given."""
    module, kind = SELECTORS[name]
    make = getattr(importlib.import_module(f"bobpy.selection.{module}"), kind)
    return make(table, k or round(math.sqrt(len(table.instances))), backup)
