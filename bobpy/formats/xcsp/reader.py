"""Reads XCSP text of either version, and turns the instance into a `Problem`."""

from itertools import pairwise
from typing import Any

from bobpy.errors import InputError
from bobpy.formats.xcsp import version2, version3
from bobpy.formats.xcsp.document import parse_xml
from bobpy.formats.xcsp.emitter import Emitter, Linear
from bobpy.formats.xcsp.expressions import Expressions
from bobpy.formats.xcsp.instance import EXPANSION_LIMIT, TOO_DEEP, XcspInstance
from bobpy.formats.xcsp.tabulation import Tabulator
from bobpy.formats.xcsp.terms import Call, GlobalCall, call, signature_of
from bobpy.model.domain import Domain
from bobpy.model.problem import Annotation, Output, Problem, Reference, Variable

#: Globals that compare each entry with the next.
_CHAINS = {
    "all_equal": "eq",
    "increasing": "le",
    "strictly_increasing": "lt",
    "decreasing": "ge",
    "strictly_decreasing": "gt",
}


def parse(text: str, source: str = "<text>") -> Problem:
    return lower(read_instance(text, source))


def read_instance(text: str, source: str = "<text>") -> XcspInstance:
    instance = XcspInstance(source, EXPANSION_LIMIT + 2 * len(text))
    line = None
    try:
        root = parse_xml(text)
        line = root.line
        if root.tag != "instance":
            raise InputError(f"this is not an XCSP instance: it starts with <{root.tag}>")
        older = root.get("format") != "XCSP3" and root.children("presentation", "domains")
        (version2 if older else version3).read(root, instance)
        root.refuse_unread()
    except InputError as error:
        raise InputError(error.cause, source, error.line or line) from None
    return instance


def lower(instance: XcspInstance) -> Problem:
    problem = _declared(instance)
    out = Emitter(problem, instance)
    expressions, tabulator = Expressions(out), Tabulator()
    try:
        for position, (rule, out.line, _) in enumerate(instance.statements):
            with out.statement(position, "intension" if isinstance(rule, Call) else rule.name):
                if isinstance(rule, Call):
                    rule = tabulator.table_for(rule) or rule
                if isinstance(rule, Call):
                    expressions.require(rule)
                else:
                    _post(rule, expressions)
        if instance.goal != "satisfy":
            out.line = instance.objective_line
            problem.goal, problem.objective = instance.goal, expressions.variable(instance.objective)
    except InputError as error:
        raise InputError(error.cause, instance.source, out.line) from None
    except RecursionError:
        raise InputError(TOO_DEEP, instance.source, out.line) from None
    if instance.decisions:
        rules = map(Annotation, ("first_fail", "indomain_min", "complete"))
        decisions = [Reference(variable.number) for variable in instance.decisions]
        problem.annotations.append(Annotation("int_search", (decisions, *rules)))
    return problem


def _declared(instance: XcspInstance) -> Problem:
    """A problem whose first variables are those of the instance, under the same numbers."""
    problem, symbols = Problem(instance.source, spans=[]), tuple(instance.symbols)
    for variable in instance.variables:
        name = variable.name + "".join(f"[{index}]" for index in variable.indices)
        problem.add_variable(
            Variable(name, "int", variable.domain, line=instance.declarations[variable.name].line)
        )
    for declaration in instance.declarations.values():
        cells = tuple(cell.number if cell else problem.constant(0) for cell in declaration.cells)
        shape = tuple((0, length - 1) for length in declaration.shape) or None
        problem.outputs.append(
            Output(declaration.name, "int", cells, shape, symbols if declaration.symbolic else ())
        )
    return problem


def _post(rule: GlobalCall, expressions: Expressions) -> None:
    out = expressions.out
    if rule.name in _CHAINS:
        for pair in pairwise(rule.args[0]):
            expressions.require(call(_CHAINS[rule.name], *pair))
        return
    args: list[Any] = [
        tuple(map(expressions.variable, arg))
        if letter == "I"
        else expressions.variable(arg)
        if letter == "i"
        else arg
        for letter, arg in zip(signature_of(rule), rule.args)
    ]
    if rule.name == "value_precede_chain":
        _precede(out, *args)
    elif rule.name == "global_cardinality_low_up":
        counts = tuple(out.auxiliary(Domain.range(*bounds)) for bounds in zip(*args[2:]))
        out.post("global_cardinality", *args[:2], counts)
    elif rule.name == "bin_packing_capa":
        out.post(
            "bin_packing_load", tuple(out.auxiliary(Domain.range(0, limit)) for limit in args[0]), *args[1:]
        )
    else:
        out.post(rule.name, *args)


def _precede(out: Emitter, values: tuple[int, ...], variables: tuple[int, ...]) -> None:
    """Number the values from 1, and any other value 0. No number may pass the highest before it by two."""
    chain = Domain.range(values[0], values[-1])
    consecutive = values == tuple(range(values[0], values[0] + len(values)))
    highest = out.constant(0)
    for variable in variables:
        if consecutive and not out.domain(variable) - chain:
            number = Linear({variable: 1}, 1 - values[0])
        else:
            out.instance.spend(len(values))
            number = Linear()
            for rank, value in enumerate(values, 1):
                number.add_literal(out.equals(variable, value), rank)
        current = out.variable(number)
        excess = Linear({current: 1}, -1)
        excess.add(highest, -1)
        out.clause([out.compare(excess, "le", required=True)])
        highest = out.result("int_max", highest, current, domain=Domain.range(0, len(values)))
