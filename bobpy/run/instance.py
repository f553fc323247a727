"""What a session needs to know about the thing that it searches: a constraint problem or a Python tree."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from bobpy.run.options import Options
from bobpy.scheduler.witness import Values
from bobpy.search.engine import Solution, Task
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy


class Instance(Protocol):
    """Implemented by `ProblemInstance` and `TreeInstance`."""

    #: A name for messages.
    source: str
    #: `Job.model` and `Job.problem`.
    payload: Any
    problem: Any
    #: The files that it was read from.
    files: Sequence[str]
    optimises: bool
    #: It is known without search that there is no solution.
    infeasible: bool

    def portfolio(self, options: Options, task: Task) -> tuple[Strategy, ...]:
        """The strategies that the options name, or the default ones."""

    def fault_in(self, solution: Solution) -> str | None:
        """What is wrong with a solution, if anything."""

    def values_of(self) -> Callable[[Solution], Values] | None:
        """What gives a solution's values by the variables of paths, if paths are over variables."""

    def row_of(self, solution: Solution) -> Any:
        """The solution in the form in which the engine lists solutions."""

    def present(self, row: Any) -> Any:
        """That form as the caller gets it."""

    def objective(self, cost: float) -> float: ...

    def caveat(self, best: Solution | None, task: Task) -> str | None:
        """Why a search that ran to its end still proves nothing, if so."""

    def start_from(self, given: Any) -> tuple[Solution | None, str]:
        """The solution in `Options.initial` if it is valid, and a line that says what becomes of it."""

    def fingerprint(self) -> str:
        """The same for the same problem, in every release."""

    def save_node(self, node: Node) -> Any:
        """As JSON data that later releases can read."""

    def load_node(self, strategy: int, saved: Any) -> Node: ...

    def save_solution(self, solution: Solution) -> Any: ...

    def save_answer(self, solution: Solution) -> dict[str, Any]:
        """The fields of a checkpoint that hold the solution by the user's names, if it has any."""

    def load_solution(self, saved: Any) -> Solution: ...

    def save_row(self, row: Any) -> Any: ...

    def load_row(self, saved: Any) -> Any: ...
