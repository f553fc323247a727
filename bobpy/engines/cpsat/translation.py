"""Turns a `Flat` into the text of a CP-SAT model, whose first variables are the `Flat`'s own.

It needs no OR-Tools. A model is the text from `translate`, then that from `goal`.
"""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import TypeVar

from bobpy.engines.cpsat.globals import NATIVE
from bobpy.engines.cpsat.text import HIGHEST, LOWEST, EmptyDomainError, ModelText, expression, expressions
from bobpy.model.decompose import decompose
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.flat import Flat, Phase
from bobpy.model.long_division import with_long_divisions
from bobpy.search.node import Decision

Ints = Sequence[int]
#: About a millisecond's work, in writing the text or in parsing it.
CHARACTERS_PER_STEP = 30_000

_Result = TypeVar("_Result")
_VARIABLE_RULES = {
    "first_fail": "CHOOSE_MIN_DOMAIN_SIZE",
    "most_constrained": "CHOOSE_MIN_DOMAIN_SIZE",
    "dom_w_deg": "CHOOSE_MIN_DOMAIN_SIZE",
    "anti_first_fail": "CHOOSE_MAX_DOMAIN_SIZE",
    "smallest": "CHOOSE_LOWEST_MIN",
    "largest": "CHOOSE_HIGHEST_MAX",
}
_VALUE_RULES = {
    "indomain_max": "SELECT_MAX_VALUE",
    "outdomain_min": "SELECT_MAX_VALUE",
    "indomain_split": "SELECT_LOWER_HALF",
    "indomain_interval": "SELECT_LOWER_HALF",
    "indomain_reverse_split": "SELECT_UPPER_HALF",
}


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
    **{name: native.post for name, native in NATIVE.items()},
}


def translate_in_steps(flat: Flat) -> Generator[None, None, str]:
    """Yields often, so that the caller can poll. Returns the variables, constraints and search annotation."""
    flat = with_long_divisions(decompose(flat, NATIVE))
    if flat.infeasible:
        return _without_solutions(flat)
    model, due = ModelText(flat.domains), 0
    try:
        for constraint in flat.constraints:
            POSTERS[constraint.name](model, *constraint.args)
            if model.characters >= due:
                due = model.characters + CHARACTERS_PER_STEP
                yield
    except EmptyDomainError:
        return _without_solutions(flat)
    return model.text() + "".join(_search_strategy(phase) for phase in flat.phases if phase.variables)


def translate(flat: Flat) -> str:
    return at_once(translate_in_steps(flat))


def at_once(steps: Generator[None, None, _Result]) -> _Result:
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            return finished.value


def goal(cost: int | None, at_most: int | None, hints: Mapping[int, int]) -> str:
    """The part that changes between runs: the variable to minimise, a limit on it, and values to try."""
    model = ModelText(())
    text = f"solution_hint{{vars:{list(hints)} values:{list(map(int, hints.values()))}}}\n" if hints else ""
    if cost is not None:
        text += f"objective{{vars:{cost} coeffs:1}}\n"
        if at_most is not None:
            model.linear((1,), (cost,), [LOWEST, at_most])
    return model.text() + text


def restrictions(decisions: Iterable[Decision]) -> str:
    """The text that keeps a model to one subtree."""
    model = ModelText(())
    for variable, relation, value, *_ in decisions:
        ranges = {"==": [value, value], "<=": [LOWEST, value], ">=": [value, HIGHEST]}
        model.linear((1,), (variable,), ranges.get(relation, [LOWEST, value - 1, value + 1, HIGHEST]))
    return model.text()


def _without_solutions(flat: Flat) -> str:
    model = ModelText([BOOLEAN] * len(flat.domains))
    model.clause(())
    return model.text()


def _search_strategy(phase: Phase) -> str:
    return (
        f"search_strategy{{variables:{list(phase.variables)}"
        f" variable_selection_strategy:{_VARIABLE_RULES.get(phase.variable_rule, 'CHOOSE_FIRST')}"
        f" domain_reduction_strategy:{_VALUE_RULES.get(phase.value_rule, 'SELECT_MIN_VALUE')}}}\n"
    )
