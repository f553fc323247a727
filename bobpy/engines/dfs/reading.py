"""Reads a native decision from its description, which is all that pywrapcp shows of it.

The result must allow exactly the values that the decision allowed, or a stolen path would lose a part of
the tree. So nothing is inferred: a description of any other form is an error.
"""

import re

from bobpy.errors import SolverError
from bobpy.search.node import Decision

_DECISION = re.compile(r"\[v(\d+)\(([-\d. ]+)\) (==|<=|>=) (-?\d+)\]")
_SPAN = re.compile(r"(-?\d+)(?: ?\.\. ?(-?\d+))?")
#: The share of a branch that holds no value.
_EMPTY = 1e-9


def read_decision(text: str) -> Decision:
    """From a description such as "[v7(1..3 6) == 1]", which has the variable's domain before the decision."""
    match = _DECISION.match(text)
    if match is None:
        raise SolverError(f"internal error: cannot read the decision {text[:200]}; please report it")
    variable, relation, value = int(match[1]), match[3], int(match[4])
    spans = [(int(low), int(high or low)) for low, high in _SPAN.findall(match[2])]
    size = sum(high - low + 1 for low, high in spans)
    up_to = sum(min(high, value) - low + 1 for low, high in spans if low <= value)
    if relation == "<=":
        return Decision(variable, "<=", value, up_to / size)
    if relation == ">=":  # OR-Tools describes the upper half x > v as "x >= v".
        return Decision(variable, ">=", value + 1, 1 - up_to / size)
    # At a bound, == is written as an inequality, so that a run of refuted values is one decision.
    if value in (spans[0][0], spans[-1][1]):
        return Decision(variable, "<=" if value == spans[0][0] else ">=", value, 1 / size)
    # On a sparse domain the random rule may choose 0, whether or not the variable has it.
    possible = any(low <= value <= high for low, high in spans)
    return Decision(variable, "==", value, 1 / size if possible else _EMPTY)
