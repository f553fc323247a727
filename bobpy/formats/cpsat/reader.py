"""Turns a valid `CpModelProto` into a `Problem`, whose first variables are the model's own."""

from collections import Counter
from itertools import groupby
from operator import itemgetter
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.cpsat import constraints
from bobpy.formats.cpsat.constraints import RULES
from bobpy.formats.cpsat.objective import Objective, objective_of
from bobpy.formats.cpsat.scheduling import Scheduling
from bobpy.formats.cpsat.writer import ProblemWriter
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.problem import Annotation, CpSatModel, Output, Problem, Reference, Variable

#: By the numbers of `DecisionStrategyProto`'s enums.
_VARIABLE_RULES = ("input_order", "smallest", "largest", "first_fail", "anti_first_fail")
_VALUE_RULES = (
    *("indomain_min", "indomain_max", "indomain_split", "indomain_reverse_split"),
    *("indomain_median", "indomain_random"),
)
#: The rule that treats a variable as the other treats its negative.
_MIRRORED = {
    "smallest": "largest",
    "indomain_min": "indomain_max",
    "indomain_split": "indomain_reverse_split",
}
_MIRRORED |= {mirrored: rule for rule, mirrored in _MIRRORED.items()}


def read(model: Any, source: str, is_narrowed: bool = False) -> Problem:
    """The message is changed. It may be one that `narrowing.py` has made."""
    problem = Problem(source, spans=[])
    writer = ProblemWriter(problem)
    try:
        _declare(model, problem)
        _state_side_conditions(model)
        _constrain(model, writer)
        objective = objective_of(model, writer, is_narrowed)
    except InputError as error:
        raise error.located(source, None) from None
    if objective:
        _aim(objective, writer)
    hints = {
        max(v, ~v): value if v >= 0 else -value
        for v, value in zip(model.solution_hint.vars, model.solution_hint.values)
    }
    problem.annotations = list(map(_search, model.search_strategy))
    if hints:
        problem.annotations.append(
            Annotation("warm_start", (list(map(Reference, hints)), list(hints.values())))
        )
    # A symmetry of the whole model would be none of a subtree.
    for field in ("objective", "floating_point_objective", "solution_hint", "assumptions", "symmetry"):
        model.ClearField(field)
    cost = objective[:2] if objective else ((), ())
    problem.cpsat = CpSatModel(
        model.SerializeToString(), len(model.variables), *cost, hints, objective and objective.rounding
    )
    return problem


def _declare(model: Any, problem: Problem) -> None:
    """A variable is printed under its own name if no other has it, and otherwise with its index."""
    declared = [(variable.name, tuple(variable.domain[:])) for variable in model.variables]
    uses, domains = Counter(name for name, _ in declared), dict[tuple[int, ...], Domain]()
    for index, (given, ends) in enumerate(declared):
        if ends not in domains:
            domains[ends] = Domain.covering(zip(ends[::2], ends[1::2]))
        name = given if given.isprintable() and given == given.strip() else ""
        if not name or uses[given] > 1:
            name += f"#{index}"
            while name in uses:
                name += "#"
        domain = domains[ends]
        problem.add_variable(Variable(name, "bool" if domain == BOOLEAN else "int", domain))
        if given or not domain.fixed:
            problem.outputs.append(Output(name, "int", (index,)))


def _state_side_conditions(model: Any) -> None:
    """The assumptions and the objective's domain become constraints like any other."""
    if model.assumptions:
        model.constraints.add(name="the assumptions").bool_and.literals.extend(model.assumptions)
    if model.objective.domain:
        linear = model.constraints.add(name="the objective's domain").linear
        weights, variables = ProblemWriter.terms(model.objective)
        linear.coeffs.extend(weights)
        linear.vars.extend(variables)
        linear.domain.extend(model.objective.domain)


def _constrain(model: Any, writer: ProblemWriter) -> None:
    scheduling = Scheduling(writer, model.constraints)
    rules = {**RULES, "circuit": constraints.circuit, "routes": constraints.routes}
    for position, constraint in enumerate(model.constraints):
        kind, when = constraint.WhichOneof("constraint"), constraint.enforcement_literal[:]
        if kind in rules:
            with writer.statement(position, kind, constraint.name or None):
                rules[kind](writer, getattr(constraint, kind), when)
        elif kind is not None:
            if not hasattr(scheduling, kind):
                raise InputError(f"the CP-SAT constraint '{kind}' is not supported")
            with writer.statement(position, kind, constraint.name or None):
                getattr(scheduling, kind)(getattr(constraint, kind), when)


def _aim(objective: Objective, writer: ProblemWriter) -> None:
    problem, sign = writer.problem, 1 if objective.scale > 0 else -1
    problem.goal = "minimize" if sign > 0 else "maximize"
    problem.objective = writer.sum([sign * weight for weight in objective.weights], objective.variables)
    problem.objective_scale, problem.objective_offset = abs(objective.scale), objective.offset


def _search(strategy: Any) -> Annotation:
    """The tree strategies branch on variables, so an expression stands for its first one."""
    signed = [(max(v, ~v), v < 0) for v in strategy.variables]
    signed += [(max(e.vars[0], ~e.vars[0]), e.coeffs[0] < 0) for e in strategy.exprs if e.vars]
    rules = [
        names[number] if 0 <= number < len(names) else names[0]
        for names, number in (
            (_VARIABLE_RULES, strategy.variable_selection_strategy),
            (_VALUE_RULES, strategy.domain_reduction_strategy),
        )
    ]
    # An annotation has one value rule, so each run of one sign is a search of its own.
    searches = [
        Annotation(
            "int_search",
            (
                [Reference(variable) for variable, _ in run],
                *(Annotation(_MIRRORED.get(rule, rule) if negative else rule) for rule in rules),
            ),
        )
        for negative, run in groupby(signed, key=itemgetter(1))
    ]
    return searches[0] if len(searches) == 1 else Annotation("seq_search", (searches,))
