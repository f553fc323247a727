"""What a search returns."""

from dataclasses import dataclass
from typing import Any, Literal

from bobpy.errors import abridged
from bobpy.formats.output import Change
from bobpy.report.wording import relative_gap

Status = Literal["optimal", "complete", "satisfied", "unsatisfiable", "unknown"]


@dataclass(frozen=True)
class Statistics:
    """The effort of a search, summed over all workers. Times are in seconds."""

    nodes: int = 0
    failures: int = 0
    #: Subtrees that one core gave to another.
    splits: int = 0
    #: The strategy that ended the search, else the one that found the last solution.
    winner: str | None = None
    cores: int = 0
    idle_percent: float = 0.0
    #: Seconds of reading and simplifying, and seconds from then on.
    init_time: float = 0.0
    solve_time: float = 0.0


@dataclass(frozen=True)
class Result:
    """What a search has found and what it has proved."""

    #: "complete" means that all solutions were found; "satisfied" that some were, with no further claim.
    status: Status
    #: The last (when optimising, the best) solution: values by name, or a tree's own node. None without one.
    solution: Any
    objective: float | None
    #: No solution is better than this.
    bound: float | None
    #: The solutions found; when optimising, the improving ones that were passed on.
    count: int
    statistics: Statistics
    #: Warnings, such as a replaced worker or a dropped strategy.
    notes: tuple[str, ...] = ()
    #: With `stay_close`: the initial values that changed, each with `name`, `before` and `after`.
    changes: tuple["Change", ...] | None = None

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, over the objective's size: 0.01 is 1%."""
        return (
            None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)
        )

    def _repr_html_(self) -> str:
        from html import escape

        rows = {
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": None if self.gap is None else f"{self.gap:.2%}",
            "solutions": self.count,
            "time": f"{self.statistics.init_time + self.statistics.solve_time:.2f} s",
            "winner": self.statistics.winner,
            "solution": self.solution,
            "notes": "; ".join(self.notes) or None,
        }
        cells = (
            (name, escape(abridged(str(value), 400, " … ")))
            for name, value in rows.items()
            if value is not None
        )
        return (
            "<table>"
            + "".join(f"<tr><th>{name}</th><td>{text}</td></tr>" for name, text in cells)
            + "</table>"
        )
