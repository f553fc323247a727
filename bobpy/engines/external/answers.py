"""Reads what a FlatZinc solver prints for a file from our writer."""

import re
from typing import Literal

from bobpy.processes.program import excerpt
from bobpy.search.engine import StrategyError

_ASSIGNMENT = re.compile(rb"values\s*=\s*(?:array1d\s*\([^\[]*+)?\[([-\d,\s]*+)\]\s*\)?\s*;")
_COMPLETE, _UNSATISFIABLE = b"==========", b"=====UNSATISFIABLE====="
#: Room for a 64-bit value, a comma and indentation.
_BYTES_PER_VALUE = 40


class AnswerReader:
    """Collects a solver's lines into solutions and a final status."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        #: No solution takes more bytes than this, so a program that prints without end is not stored.
        self.longest = (1 << 20) + variables * _BYTES_PER_VALUE
        self._pending = bytearray()
        self._solved = False

    def feed(self, line: bytes) -> list[int] | Literal["proved"] | None:
        """A solution's values at its last line; "proved" if the search was complete; otherwise None."""
        line = line.strip()
        # The cause of an error is on standard error, which is shown when the program has ended.
        if not line or line.startswith(b"%") or line == b"=====ERROR=====":
            return None
        if line == b"----------":
            self._solved = True
            return self._solution()
        if line.startswith(b"====="):
            if line not in (_COMPLETE, _UNSATISFIABLE):
                raise StrategyError(f"it gave up with {excerpt(line)}")
            if line == _UNSATISFIABLE and self._solved:
                raise StrategyError("it says unsatisfiable, which contradicts its own solution")
            if not self._pending:
                return "proved"
        elif self._pending or line.startswith(b"values"):
            self._pending += line + b" "
            if len(self._pending) <= self.longest:
                return None
        raise garbage(bytes(self._pending) or line)

    def _solution(self) -> list[int]:
        text = bytes(self._pending).strip()
        self._pending.clear()
        if not text and not self.variables:
            return []
        match = _ASSIGNMENT.fullmatch(text)
        try:
            values = list(map(int, match[1].replace(b",", b" ").split())) if match else None
        except ValueError:
            values = None
        if values is None or len(values) != self.variables:
            raise garbage(text or b"----------")
        return values


def garbage(output: bytes) -> StrategyError:
    return StrategyError(f"it printed something that is not a solution: {excerpt(output)}")
