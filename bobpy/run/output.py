"""What `solve` and `simulate` write to standard output: the FlatZinc protocol, JSON lines or a count."""

import io
from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any, TextIO

from bobpy.errors import printable
from bobpy.formats.output import COMPLETE, UNKNOWN, UNSATISFIABLE, json_set
from bobpy.run.result import Result

_CLOSING = {"optimal": COMPLETE, "complete": COMPLETE, "unsatisfiable": UNSATISFIABLE, "unknown": UNKNOWN}


class TextAnswer:
    """Writes solutions, and at the end a status line, as the FlatZinc standard has them."""

    def __init__(self, stream: TextIO, counting: bool, statistics: bool, warn: Callable[[str], None]) -> None:
        self._warn = warn
        #: Those of the arrays, for a form that has only their entries.
        self.indices: dict[str, Any] = {}
        self._stream, self._counting, self._statistics = stream, counting, statistics

    def solutions(self, rows: Sequence[Any], presenter: Any) -> None:
        self._write(presenter.printed(rows))

    def text(self, rows: Sequence[Any], presenter: Any) -> str:
        return "".join(map(presenter.text, rows))

    def close(self, result: Result, **more: Any) -> None:
        if result.changes is not None:
            changes = "".join(f"%   {printable(str(change))}\n" for change in result.changes)
            self._write(f"% {len(result.changes)} of the initial values changed\n{changes}")
        if not self._counting:
            self._write(_CLOSING.get(result.status, ""))
        elif result.status in ("complete", "unsatisfiable"):
            self._write(f"{result.count}\n")
        else:  # A bare number would pass for the answer.
            self._write(UNKNOWN)
            self._warn(f"the count is not complete; there are at least {result.count} solutions")
        if self._statistics:
            lines = (
                f"%%%mzn-stat: {name}={_json(value)}\n" for name, value in (statistics(result) | more).items()
            )
            self._write("".join(lines) + "%%%mzn-stat-end\n")

    def _write(self, text: str) -> None:
        raw = getattr(self._stream, "buffer", None)
        if isinstance(raw, io.RawIOBase):
            # Under PYTHONUNBUFFERED, Python would drop the rest of a write that a signal cuts short.
            data = memoryview(text.encode(self._stream.encoding, self._stream.errors or "strict"))
            while data:
                data = data[raw.write(data) or 0 :]
            return
        self._stream.write(text)
        self._stream.flush()


class JsonAnswer(TextAnswer):
    """Writes a line of JSON for each solution, and one for the result."""

    def solutions(self, rows: Sequence[Any], presenter: Any) -> None:
        self._write(self.text(rows, presenter))

    def text(self, rows: Sequence[Any], presenter: Any) -> str:
        return "".join(
            _json({"type": "solution", "values": presenter.json_values(row)}) + "\n" for row in rows
        )

    def close(self, result: Result, **more: Any) -> None:
        record: dict[str, Any] = {
            "type": "result",
            "status": result.status,
            "objective": result.objective,
            "count": result.count,
        }
        if result.changes is not None:
            record["changes"] = [change._asdict() for change in result.changes]
        if self.indices:
            record["indices"] = self.indices
        self._write(_json({**record, "statistics": statistics(result) | more}) + "\n")


def statistics(result: Result) -> dict[str, Any]:
    """Under the names of the FlatZinc standard, where it has one."""
    numbers = result.statistics
    named = {
        "objective": result.objective,
        "objectiveBound": result.bound,
        "gap": result.gap if result.gap is not None and isfinite(result.gap) else None,
        "changes": None if result.changes is None else len(result.changes),
        "solutions": result.count,
        "nodes": numbers.nodes,
        "failures": numbers.failures,
        "splits": numbers.splits,
        "winner": numbers.winner,
        "cores": numbers.cores,
        "idlePercent": round(numbers.idle_percent, 2),
        "initTime": round(numbers.init_time, 4),
        "solveTime": round(numbers.solve_time, 4),
        "peakMem": _peak_megabytes(),
    }
    return {name: value for name, value in named.items() if value is not None}


def _peak_megabytes() -> float:
    """Of the largest single process on this machine."""
    from bobpy.processes.supervisor import peak_kibibytes

    return round(max(peak_kibibytes(), peak_kibibytes(children=True)) / 1024, 1)


def _json(value: Any) -> str:
    import json

    return json.dumps(value, default=json_set)
