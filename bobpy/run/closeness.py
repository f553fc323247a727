"""The problem of `--stay-close`: change the fewest values of an earlier answer, and then do best."""

from dataclasses import replace
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.output import Change
from bobpy.model.domain import Domain
from bobpy.model.flat import MAGNITUDE_LIMIT
from bobpy.model.problem import Problem, ProblemBuilder, Value
from bobpy.run.initial import InitialAnswer
from bobpy.run.problem_instance import ProblemInstance
from bobpy.search.engine import Solution, Task

_BIT = Domain.range(0, 1)


class CloseInstance(ProblemInstance):
    """One change costs more than the objective can vary, so one search minimises both in that order."""

    def __init__(self, problem: Problem, given: Any) -> None:
        self._initial, self._plain = InitialAnswer(problem, given), ProblemInstance(problem)
        if not self._initial.given:
            raise self._initial.refusal()
        if problem.cpsat and problem.cpsat.rounding:
            raise InputError("staying close needs an objective whose weights are exact", problem.source)
        flat = self._plain.flat
        costs = _BIT if flat.cost is None or flat.infeasible else flat.domains[flat.cost]
        self._least, self._step = costs.min, costs.max - costs.min + 1 if self._plain.optimises else 1
        if self._step * (len(self._initial.chosen) + 1) >= MAGNITUDE_LIMIT >> 2:
            raise InputError("to stay close, the objective needs a narrower domain", problem.source)
        super().__init__(self._weighted(problem))
        self._start = self._take(self._initial)

    def _weighted(self, given: Problem) -> Problem:
        lists = {name: getattr(given, name).copy() for name in ("variables", "constraints", "_constants")}
        builder = ProblemBuilder(problem := replace(given, **lists, cpsat=None, goal="minimize"))
        wishes = [self._initial.pins[place] for place in self._initial.chosen]
        kept = [_all_hold(builder, pins) for pins in wishes if pins]
        most = len(kept) + wishes.count(None)
        changes = builder.auxiliary(Domain.range(most - len(kept), most))
        builder.post("int_lin_eq", (1,) * (len(kept) + 1), (*kept, changes), most, defines=changes)
        if given.objective is None or self._plain.infeasible:
            problem.objective = changes
            return problem
        sign, variable = -1 if given.goal == "maximize" else 1, given.variables[given.objective]
        ends = sorted(sign * cost for cost in (self._least, self._least + self._step - 1))
        problem.variables[given.objective] = replace(variable, domain=variable.domain & Domain.range(*ends))
        total = problem.objective = builder.auxiliary(Domain.range(0, self._step * (most + 1) - 1))
        terms = changes, given.objective, total
        builder.post("int_lin_eq", (self._step, sign, -1), terms, self._least, defines=total)
        return problem

    def objective(self, cost: float) -> float:
        """Without one of its own, a problem has the number of changes."""
        if not self._plain.optimises:
            return int(cost)
        return self._plain.objective(int(cost) % self._step + self._least)

    def bounds_objective(self, bound: float, best: Solution | None) -> bool:
        """A bound says nothing of the objective while fewer changes may do."""
        return not self._plain.optimises or (
            best is not None and int(bound) // self._step == int(best.cost or 0) // self._step
        )

    def changes(self, solution: Solution) -> tuple[Change, ...]:
        initial = self._initial
        given = {place: initial.given[place] for place in initial.chosen}
        return tuple(initial.cells.changes(given, self.flat.expand(solution.values)))

    def caveat(self, best: Solution | None, task: Task) -> str | None:
        return self._plain.caveat(None, task) or super().caveat(best, task)


def _all_hold(builder: ProblemBuilder, pins: dict[int, Value]) -> int:
    """A variable that is 1 if they do, and otherwise 0."""
    tests = []
    for variable, value in pins.items():
        kind = builder.problem.variables[variable].kind
        tests.append(test := builder.auxiliary(_BIT, "bool"))
        constant = builder.problem.constant(bool(value) if kind == "bool" else value)
        builder.post(f"{kind}_eq_reif", variable, constant, test, defines=test)
    if len(tests) > 1:
        builder.post("array_bool_and", tuple(tests), test := builder.auxiliary(_BIT, "bool"), defines=test)
    builder.post("bool2int", test, number := builder.auxiliary(_BIT), defines=number)
    return number
