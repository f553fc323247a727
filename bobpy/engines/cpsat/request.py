"""What CP-SAT's process is asked, and how it is started. `child.py` lists its answers."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TextIO

PROGRAM = "bobpy.engines.cpsat.child"
#: The fields of CP-SAT's response that go with a solution, if the request is `detailed`.
DETAILS = (
    *("objective_value", "best_objective_bound", "solution_info"),
    *("deterministic_time", "num_booleans", "num_integers", "num_branches", "num_conflicts"),
    *("num_binary_propagations", "num_integer_propagations", "num_restarts", "num_lp_iterations"),
)
#: It aborts on some small models, in presolve or in the clauses that it makes of a reservoir.
AFTER_CRASH = "cp_model_presolve:false expand_reservoir_constraints:false"
UNREPAIRED = "the model has a shape that CP-SAT gets wrong, and its numbers are too large to repair that"


class Request(NamedTuple):
    """One solve."""

    #: A solution is the values of so many variables.
    variables: int
    #: `SatParameters` in text form. A later one overrides an earlier.
    parameters: Sequence[str]
    #: To list solutions: the variables of a row, and how many of them tell two rows apart.
    shown: list[int] | None = None
    distinguishing: int = 0
    #: Each listed solution is sent whole.
    verify: bool = False
    #: Whether to send the bounds, the log, and the rest of each response.
    bounds: bool = False
    logs: bool = False
    detailed: bool = False
    #: A whole solution, in place of the model's own hint.
    hint: Sequence[int] = ()
    #: The cores that its threads keep to, or 0 for all.
    cores: int = 0
    niceness: int = 0
    stamped: bool = False
    #: The model's text, or what to add to the model of a fork.
    additions: str = ""

    @staticmethod
    def read(file: TextIO) -> "Request":
        return Request(*json.loads(file.readline()))._replace(additions=file.read())

    def text(self) -> str:
        return f"{json.dumps(self[:-1])}\n{self.additions}"


class Order(NamedTuple):
    """One solve of a subtree, by a process that holds the model."""

    number: int
    #: The text to add to the model.
    aim: str
    parameters: Sequence[str]
    #: The processor seconds after which it is given up.
    seconds: float


def decoded(lines: Iterable[bytes]) -> list[Any]:
    """The messages. A crash may have cut the last line short."""
    messages = []
    for line in lines:
        try:
            messages.append(json.loads(line))
        except ValueError:
            break
    return messages
