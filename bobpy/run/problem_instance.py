"""A constraint problem as a session searches it: simplified, with its checker and its stored forms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import isfinite
from typing import TYPE_CHECKING, Any

from bobpy.errors import InputError, abridged
from bobpy.formats.load import cells_in
from bobpy.formats.output import Presenter, value_from_store, value_to_store
from bobpy.model.checker import violation
from bobpy.model.flat import value_of
from bobpy.model.problem import Problem
from bobpy.model.simplify import flatten
from bobpy.model.simplify.unbounded import clamp_is_harmless
from bobpy.run.options import Options
from bobpy.run.portfolio import BUILT_IN, resolve
from bobpy.scheduler.witness import Values
from bobpy.search.engine import Solution, Task
from bobpy.search.node import Decision, Node
from bobpy.search.strategy import Strategy

if TYPE_CHECKING:
    from bobpy.formats.minizinc.output import Printer
    from bobpy.run.initial import InitialAnswer

_MIRRORED = {"<=": ">=", ">=": "<="}


class ProblemInstance:
    """A `Problem` together with the `Flat` that the engines search."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.source = problem, problem.source
        self.files: Sequence[str] = problem.files
        self.payload = self.flat = flatten(problem)
        self.optimises, self.infeasible = problem.goal != "satisfy", self.flat.infeasible
        self._start: tuple[Solution | None, str] | None = None

    @cached_property
    def presenter(self) -> Presenter:
        if self.problem.minizinc is None or self.problem.minizinc.form == "text":
            return Presenter(self.problem, self.flat)
        from bobpy.formats.minizinc.values import ModelPresenter

        return ModelPresenter(self.problem, self.flat)

    def start_presenter(self) -> None:
        """That of a MiniZinc model is a process, which can get ready while the search starts."""
        if self.problem.minizinc is not None and not self.infeasible:
            _ = self.presenter

    def portfolio(self, options: Options, task: Task) -> tuple[Strategy, ...]:
        chosen: Any = options.strategies
        members = resolve(self._default(options, task) if options.has_default_portfolio else chosen)
        provers = {member.engine for member in members if member.proves}
        if provers and provers <= {"cpsat", "cpsat-tree"} and self._is_too_large_for_cpsat():
            members += (BUILT_IN["model"],)  # Someone must be able to end the search.
        if self.flat.phases and not options.free_search:
            members = tuple(replace(m, favoured=True) if m == BUILT_IN["model"] else m for m in members)
        if options.cpsat_parameters:
            members = tuple(_with_parameters(member, options.cpsat_parameters) for member in members)
        if options.cpsat_run_by_caller:
            own = {"run_by_caller": True}
            members = tuple(replace(m, options=own) if m.name == "cpsat" else m for m in members)
        if options.lns and not any(member.engine == "lns" for member in members):
            raise InputError("--lns needs the strategy lns in the portfolio, and an objective")
        return tuple(self._with_lns_options(m, options) if m.engine == "lns" else m for m in members)

    def _is_too_large_for_cpsat(self) -> bool:
        from bobpy.engines.cpsat.encoding import encoding_of
        from bobpy.engines.cpsat.translation import at_once

        return bool(at_once(encoding_of(self.flat, self.problem).judge()).caveat)

    def _default(self, options: Options, task: Task) -> list[str]:
        own = ["model"] if self.flat.phases and not options.free_search else ["first-fail", "model"]
        if task in ("enumerate", "count"):
            return own[:1]
        if not self.flat.phases:  # The model's own search is then the one that learns from failures.
            own.reverse()
        # Only auto leaves it out where it cannot gain. A deterministic run gives CP-SAT one thread in all.
        subtrees = ["cpsat-tree"] if options.mode == "auto" and not options.deterministic else []
        return [*own, "cpsat", *subtrees, *(["lns"] if task == "optimise" else [])]

    def _with_lns_options(self, member: Strategy, options: Options) -> Strategy:
        from bobpy.engines import lns

        try:
            lns.check_annotations(self.problem.annotations)
        except InputError as error:
            raise InputError(error.cause, self.source) from None
        member = replace(member, favoured=lns.requested(self.problem.annotations), eager=bool(self._start))
        if not options.lns:
            return member
        lns.check_options(merged := {**member.options, **options.lns})
        return replace(member, options=merged)

    def fault_in(self, solution: Solution) -> str | None:
        values = self.flat.expand(solution.values)
        goal = self.problem.objective
        if solution.cost is not None and goal is not None and self._signed(solution.cost) != values[goal]:
            return f"its objective is {values[goal]}, not {self._signed(solution.cost)}"
        return violation(self.problem, values)

    def values_of(self) -> Callable[[Solution], Values]:
        """Only those that the checker has seen."""
        checked = [*self._written, *(() if self.flat.cost is None else (self.flat.cost,))]
        return lambda solution: {variable: solution.values[variable] for variable in checked}

    def row_of(self, solution: Solution) -> tuple[int, ...]:
        return tuple([solution.values[variable] for variable in self.flat.shown])

    def cpsat_values(self, solution: Solution) -> list[int]:
        """For a problem from a CP-SAT model: the values of that model's own variables."""
        return self.cpsat_row(self.row_of(solution))

    def cpsat_row(self, row: Sequence[int]) -> list[int]:
        return [value if column is None else row[column] for column, value in self._cpsat_columns]

    @cached_property
    def _cpsat_columns(self) -> list[tuple[int | None, int]]:
        """Where each is in a row, or else its one value."""
        assert self.problem.cpsat is not None
        columns = {variable: column for column, variable in enumerate(self.flat.shown)}
        images: Any = self.flat.images[: self.problem.cpsat.variable_count]
        return [(columns.get(image), self.flat.domains[image].min) for image in images]

    def present(self, row: Any) -> dict[str, Any]:
        return self.presenter.values(row)

    def objective(self, cost: float) -> float:
        return self.problem.objective_as_written(self._signed(cost))

    def _signed(self, cost: float) -> int:
        return -int(cost) if self.problem.goal == "maximize" else int(cost)

    def caveat(self, best: Solution | None, task: Task) -> str | None:
        cost = None if best is None or best.cost is None else int(best.cost)
        if clamp_is_harmless(self.flat, cost, task in ("enumerate", "count")):
            return None
        names = ", ".join(self.flat.clamped[:3]) + (" and others" if len(self.flat.clamped) > 3 else "")
        return f"only a finite range was searched for {names}; declare a domain to get a proof"

    def start_from(self, given: Any) -> tuple[Solution | None, str]:
        from bobpy.run.initial import InitialAnswer

        self._start = self._start or self._take(InitialAnswer(self.problem, given))
        return self._start

    def _take(self, initial: "InitialAnswer") -> tuple[Solution | None, str]:
        if solution := initial.solution(self.problem, self.flat):
            has_objective = solution.cost is not None and initial.problem.goal != "satisfy"
            worth = f", with the objective {self.objective(solution.cost or 0)}" if has_objective else ""
            names = abridged(", ".join(initial.outdated(self.flat.expand(solution.values))), 60, " ... ")
            afresh = f" once its {names} is computed afresh" if names else ""
            return solution, f"the initial answer is valid{afresh}{worth}"
        hints = initial.hints()
        self.flat.hints |= self.flat.contract([hints.get(at) for at in range(len(self.flat.images))])
        self.flat.hints = {
            v: int(value) for v, value in self.flat.hints.items() if value in self.flat.domains[v]
        }
        if model := self.problem.cpsat:
            own: dict[int, Any] = {at: value for at, value in hints.items() if at < model.variable_count}
            self.problem = replace(self.problem, cpsat=model._replace(hints=model.hints | own))
        return (
            None,
            f"the initial answer cannot be taken as it stands{initial.fault()}, so it serves as a hint",
        )

    @cached_property
    def indices(self) -> dict[str, Any]:
        return cells_in(self.problem).indices()

    def fingerprint(self) -> str:
        return fingerprint(self.problem)

    @cached_property
    def _written(self) -> dict[int, Any]:
        """For each flat variable that has one: a written variable, or [set variable, member]."""
        written: dict[int, Any] = {}
        for index, image in enumerate(self.flat.images):
            pairs = [(image, index)] if isinstance(image, int) else [(b, [index, m]) for m, b in image[1]]
            written.update(pairs)
        return written

    def save_node(self, node: Node) -> Any:
        path = []
        for variable, relation, value, share, second in node.path:
            if variable in self._written:
                path.append([self._written[variable], relation, value, share, second])
            elif variable == self.flat.cost:
                path.append(
                    [self.problem.objective, _MIRRORED.get(relation, relation), -value, share, second]
                )
            else:  # A variable of our own. The whole subtree above it is kept, and partly searched again.
                break
        bound = [node.bound] if isfinite(node.bound) and len(path) == len(node.path) else []
        return [path, [at for at in node.open if at < len(path)], *bound]

    def load_node(self, strategy: int, saved: Any) -> Node:
        path = []
        for written, relation, value, share, second in saved[0]:
            image: Any = self.flat.images[written if isinstance(written, int) else written[0]]
            variable = image if isinstance(written, int) else dict(image[1])[written[1]]
            path.append(Decision.stored(variable, relation, value, share, second))
        return Node(
            strategy, tuple(path), tuple(range(len(path))[at] for at in saved[1]), *map(int, saved[2:3])
        )

    def save_solution(self, solution: Solution) -> Any:
        return list(map(value_to_store, self.flat.expand(solution.values)))

    def save_answer(self, solution: Solution) -> dict[str, Any]:
        row = self.row_of(solution)
        if self.problem.output_model is None:
            return {"answer": self.presenter.json_values(row), "indices": self.indices}
        return {"answer": self._printer.render(self.presenter.text(row))}

    @cached_property
    def _printer(self) -> "Printer":
        from bobpy.formats.minizinc.output import Printer

        return Printer(self.problem.output_model or "", self.source)

    def load_solution(self, saved: Any) -> Solution:
        from bobpy.run.verification import verified

        outcome = verified(self.problem, self.flat, list(map(value_from_store, saved)))
        if isinstance(outcome, str):
            raise ValueError(outcome)
        return outcome

    @cached_property
    def _printed(self) -> list[int]:
        return list(dict.fromkeys(index for output in self.problem.outputs for index in output.variables))

    def save_row(self, row: Any) -> Any:
        flat, values = self.flat, dict(zip(self.flat.shown, row))
        images = (flat.images[index] for index in self._printed)
        return [
            value_to_store(value_of(image, lambda v: values.get(v, flat.domains[v].min))) for image in images
        ]

    def load_row(self, saved: Any) -> tuple[int, ...]:
        printed = replace(self.flat, images=[self.flat.images[index] for index in self._printed])
        values = printed.contract(list(map(value_from_store, saved)))
        if not all(values[variable] in self.flat.domains[variable] for variable in self.flat.shown):
            raise ValueError("a value is outside its domain")
        return tuple(values[variable] for variable in self.flat.shown)


def _with_parameters(member: Strategy, parameters: Mapping[str, Any]) -> Strategy:
    if not member.engine.startswith("cpsat"):
        return member
    merged = {**parameters, **member.options.get("parameters", {})}
    return replace(member, options={**member.options, "parameters": merged})


def fingerprint(problem: Problem) -> str:
    import hashlib

    digest = hashlib.sha256()
    digest.update(repr([(v.kind, v.domain.spans, v.full) for v in problem.variables]).encode())
    digest.update(repr((problem.goal, problem.objective, [o.variables for o in problem.outputs])).encode())
    for constraint in problem.constraints:
        digest.update(repr(constraint[:2]).encode())
    return digest.hexdigest()
