"""A branching rule written by the user in Python."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any

from bobpy.engines.dfs.space import Expression, Space
from bobpy.errors import PLUGIN_PLACE
from bobpy.search.node import Decision


class VariableView:
    """What a plug-in sees of a variable: its name and what is left of its domain."""

    def __init__(self, index: int, name: str, variable: Expression) -> None:
        self.name, self._index, self._variable = name, index, variable

    @property
    def min(self) -> int:
        return self._variable.Min()

    @property
    def max(self) -> int:
        return self._variable.Max()

    @property
    def size(self) -> int:
        return self._variable.Size()

    def __contains__(self, value: int) -> bool:
        return self._variable.Contains(value)

    def __repr__(self) -> str:
        return f"{self.name} in {self.min}..{self.max}"


class Plugin:
    """Calls the user's function at a node, and checks that its decision splits a domain."""

    def __init__(
        self, branch: Callable[..., Any], space: Space, names: dict[int, str], variables: Sequence[int]
    ):
        self._branch = branch
        self._views = [VariableView(v, names.get(v, ""), space.variables[v]) for v in variables]

    def decide(self) -> Decision | None:
        try:
            return self._decide()
        except Exception as error:
            code = getattr(self._branch, "__code__", None)
            file, line = (code.co_filename, code.co_firstlineno) if code else (repr(self._branch), 0)
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file
            ]
            error.add_note(f"{PLUGIN_PLACE}{file}:{lines[-1] if lines else line}")
            raise

    def _decide(self) -> Decision | None:
        unfixed = [view for view in self._views if not view._variable.Bound()]
        choice = self._branch(unfixed) if unfixed else None
        match choice:
            case None:
                return None
            case (VariableView() as view, "==" | "!=" | "<=" | ">=" as relation, value) if _splits(*choice):
                share = {"==": 1 / view.size, "!=": 1 - 1 / view.size}.get(relation, 0.5)
                return Decision(view._index, relation, int(value), share)
        raise ValueError(
            f"a branch function must return None or (variable, relation, value) with a relation among "
            f"==, !=, <= and >= that some of the variable's values meet and some do not; got {choice!r}"
        )


def _splits(view: VariableView, relation: str, value: Any) -> bool:
    if not hasattr(value, "__index__") or not view.min <= value <= view.max:
        return False
    if relation in ("==", "!="):
        return view.size > 1 and int(value) in view
    return value < view.max if relation == "<=" else value > view.min
