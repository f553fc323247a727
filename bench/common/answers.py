"""The corpus as MiniZinc models, and how MiniZinc's answers compare with its references."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from bench.common.harness import Instance

#: With these, MiniZinc prints a solution as data, and its objective as `_objective`.
OBJECTIVE_FLAGS = ("--output-mode", "dzn", "--output-objective")
_OBJECTIVE = re.compile(r"^_objective = (-?\d+);$", re.MULTILINE)


class Answer(NamedTuple):
    closed: bool
    #: The last solution, as data for the model.
    solution: str | None = None
    objective: int | None = None


def files_of(instance: Instance) -> list[Path]:
    return [file for file in (instance.model, instance.data) if file]


def as_cost(instance: Instance, objective: int | None) -> float:
    """Lower is better, and having no solution is worst."""
    if objective is None:
        return float("inf")
    return -objective if instance.goal == "max" else objective


def read_answer(output: str, goal: str) -> Answer:
    *solutions, ending = output.split("----------\n")
    if not solutions:
        return Answer("=====UNSATISFIABLE=====" in ending)
    objective = _OBJECTIVE.search(solutions[-1])
    closed = goal == "sat" or "==========" in ending
    return Answer(closed, _OBJECTIVE.sub("", solutions[-1]), int(objective[1]) if objective else None)


def read_json_answer(output: str, goal: str) -> tuple[Answer, dict]:
    """From bobpy's --json, with its statistics. Of a solution it keeps only that there is one."""
    result = json.loads(output.splitlines()[-1])
    solved = bool(result["count"])
    closed = result["status"] in ("optimal", "unsatisfiable") or (solved and goal == "sat")
    return Answer(closed, "" if solved else None, result["objective"]), result["statistics"]


def contradiction(instance: Instance, answer: Answer) -> str | None:
    """How the answer disagrees with the reference, if it does."""
    if answer.solution is None:
        solvable = instance.status in ("sat", "optimal", "open")
        return "unsatisfiable, but a solution is known" if answer.closed and solvable else None
    if instance.status == "unsat":
        return "a solution, but there is none"
    if instance.objective is None or answer.objective is None:
        return None
    excess = as_cost(instance, answer.objective) - as_cost(instance, instance.objective)
    if (excess > 0 and answer.closed) or (excess < 0 and instance.status == "optimal"):
        return f"objective {answer.objective}, but the reference is {instance.objective}"
    return None
