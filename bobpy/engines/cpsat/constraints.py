"""How each flat constraint is posted to CP-SAT. The globals say so themselves, in `bobpy.model.globals`."""

from collections.abc import Callable, Sequence

from bobpy.engines.cpsat.text import HIGHEST, LOWEST, ModelText, expression, expressions
from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint

Ints = Sequence[int]


def _other_than(total: int) -> list[int]:
    return [LOWEST, total - 1, total + 1, HIGHEST]


def _lin_eq_reif(model: ModelText, weights: Ints, variables: Ints, total: int, literal: int) -> None:
    model.linear(weights, variables, [total, total], literal)
    model.linear(weights, variables, _other_than(total), ~literal)


def _or_reif(model: ModelText, literals: Ints, result: int) -> None:
    model.clause(literals, result)
    model.post("bool_and", f"literals:{[~literal for literal in literals]}", ~result)


def _operation(kind: str) -> Callable[[ModelText, int, int, int], object]:
    return lambda model, a, b, result: model.post(kind, f"target{expression(result)} {expressions((a, b))}")


def _abs(model: ModelText, value: int, result: int) -> None:
    both = f"exprs{expression(value)} exprs{expression(value, -1)}"
    model.post("lin_max", f"target{expression(result)} {both}")


def _mod(model: ModelText, dividend: int, divisor: int, result: int) -> None:
    # CP-SAT wants a positive modulus, and the remainder does not depend on its sign.
    divisors = model.domains[divisor]
    if divisors.min < 0:
        signed, divisor = divisor, model.variable(Domain.range(1, max(-divisors.min, divisors.max)))
        _abs(model, signed, divisor)
    _operation("int_mod")(model, dividend, divisor, result)


def _extreme(sign: int) -> Callable[[ModelText, Ints, int], object]:
    return lambda model, values, result: model.post(
        "lin_max", f"target{expression(result, sign)} {expressions(values, sign)}"
    )


def _lookup(model: ModelText, index: int, entries: str, result: int) -> None:
    position = expression(index, 1, -1)
    model.post("element", f"linear_index{position} linear_target{expression(result)} {entries}")


def _element(model: ModelText, index: int, values: Ints, result: int) -> None:
    _lookup(model, index, " ".join([f"exprs{{offset:{value}}}" for value in values]), result)


#: Each takes the model and then the constraint's arguments.
POSTERS: dict[str, Callable[..., object]] = {
    "lin_eq": lambda model, weights, variables, total: model.linear(weights, variables, [total, total]),
    "lin_ne": lambda model, weights, variables, total: model.linear(weights, variables, _other_than(total)),
    "lin_le": lambda model, weights, variables, total: model.linear(weights, variables, [LOWEST, total]),
    "lin_eq_reif": _lin_eq_reif,
    "lin_le_reif": ModelText.at_most,
    "in_reif": ModelText.membership,
    "clause": ModelText.clause,
    "or_reif": _or_reif,
    "xor": lambda model, literals: model.post("bool_xor", f"literals:{list(literals)}"),
    "times": _operation("int_prod"),
    "div": _operation("int_div"),
    "mod": _mod,
    "abs": _abs,
    "max": _extreme(1),
    "min": _extreme(-1),
    "element": _element,
    "var_element": lambda model, index, array, result: _lookup(model, index, expressions(array), result),
    **{name: definition.cpsat.post for name, definition in GLOBALS.items() if definition.cpsat},
}


def is_native(constraint: Constraint, domains: Sequence[Domain]) -> bool:
    """Whether the global is posted as it is. The others are decomposed."""
    native = GLOBALS[constraint.name].cpsat
    return native is not None and native.accepts(domains, *constraint.args)
