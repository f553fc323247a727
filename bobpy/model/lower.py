"""Rewrites a `Problem` in the core constraints, one written constraint at a time."""

from collections.abc import Callable
from typing import Any

from bobpy.errors import InputError
from bobpy.model.annotations import read_search
from bobpy.model.builder import Builder
from bobpy.model.catalogue import CONNECTIVES, RELATIONS
from bobpy.model.domain import BOOLEAN, INFINITY, Domain
from bobpy.model.flat import DOMAIN_NOTE, MAGNITUDE_LIMIT, Flat, Image
from bobpy.model.globals import GLOBALS
from bobpy.model.lower_sets import SetLowering
from bobpy.model.problem import Constraint, Problem

_ZERO = Domain.range(0, 0)
_NEGATIVE = Domain.range(-INFINITY, -1)
#: 2 to any higher power is past the magnitude limit.
_LARGEST_EXPONENT = 62
_DOMAIN_SPELLINGS = frozenset({"domain", "domain_propagation"})

Ints = tuple[int, ...]


def lower(problem: Problem) -> Flat:
    """Integer and boolean variables keep their indices."""
    flat = Flat([_ZERO if variable.kind == "set" else variable.domain for variable in problem.variables])
    builder = Builder(flat)
    sets = SetLowering(builder, problem)
    flat.images = [sets.image(at) if v.kind == "set" else at for at, v in enumerate(problem.variables)]
    for constraint in problem.constraints:
        builder.line, first = constraint.line, len(flat.constraints)
        try:
            _lower(builder, sets, constraint)
        except InputError as error:
            raise InputError(error.cause, line=constraint.line) from None
        if (constraint.defines is not None or constraint.notes) and len(flat.constraints) > first:
            name, args, _, line, _ = flat.constraints[-1]
            notes = () if _DOMAIN_SPELLINGS.isdisjoint(constraint.notes) else (DOMAIN_NOTE,)
            flat.constraints[-1] = Constraint(name, args, constraint.defines, line, notes)
    flat.cost = problem.objective
    if problem.objective is not None and problem.goal == "maximize":
        builder.line = problem.variables[problem.objective].line
        flat.cost = builder.sum([(-1, problem.objective)])
    free = [
        at
        for at, v in enumerate(problem.variables)
        if not (v.defined or v.constant or at == problem.objective)
    ]
    free.sort(key=lambda at: problem.variables[at].introduced)
    flat.decisions = _behind([flat.images[at] for at in free])
    telling, flat.incidental = (
        _behind([flat.images[at] for o in problem.outputs if o.distinguishes is wanted for at in o.variables])
        for wanted in (True, False)
    )
    flat.shown = telling + flat.incidental
    flat.annotations = problem.annotations
    read_search(flat)
    return flat


def _behind(images: list[Image]) -> Ints:
    groups = ([image] if isinstance(image, int) else [pair[1] for pair in image[1]] for image in images)
    return tuple(variable for group in groups for variable in group)


def _lower(builder: Builder, sets: SetLowering, constraint: Constraint) -> None:
    name, args = constraint.name, constraint.args
    if name in GLOBALS:
        builder.post(name, *args)
    elif name in _FUNCTIONS:
        _FUNCTIONS[name](builder, *args)
    elif name in RELATIONS:
        _test(builder, sets, name, args, None)
    elif name in CONNECTIVES:
        _test(builder, sets, name, args[:-1], args[-1])
    elif name.endswith("_reif"):
        _test(builder, sets, name.removesuffix("_reif"), args[:-1], args[-1])
    elif name.endswith("_imp"):
        outcome = builder.variable(BOOLEAN)
        _test(builder, sets, name.removesuffix("_imp"), args[:-1], outcome)
        builder.clause(~args[-1], outcome)
    else:
        getattr(sets, name.replace("array_var_", "array_"))(*args)


def _test(builder: Builder, sets: SetLowering, name: str, args: tuple[Any, ...], outcome: int | None) -> None:
    """Make the literal `outcome` say whether the test holds; with None, require that it does."""
    family, _, comparison = name.rpartition("_")
    if family == "int_lin":
        return _compare(builder, args[0], args[1], comparison, args[2], outcome)
    if family == "bool_lin":
        return _compare(builder, (*args[0], -1), (*args[1], args[2]), comparison, 0, outcome)
    if name in ("bool_not", "bool_xor"):
        return _compare(builder, (1, -1), args, "ne", 0, outcome)
    if family == "int" or (family == "bool" and comparison not in ("and", "or", "clause")):
        return _compare(builder, (1, -1), args, comparison, 0, outcome)
    outcome = builder.true if outcome is None else outcome
    operands = args[0] if family == "array_bool" else args
    if family == "set":
        getattr(sets, name)(*args, outcome)
    elif comparison == "clause":
        builder.post("or_reif", (*args[0], *[~literal for literal in args[1]]), outcome)
    elif comparison == "or":
        builder.post("or_reif", operands, outcome)
    elif comparison == "and":
        builder.post("or_reif", tuple([~literal for literal in operands]), ~outcome)
    else:
        builder.post("xor", (*operands, ~outcome))


def _compare(
    builder: Builder, weights: Ints, variables: Ints, comparison: str, total: int, outcome: int | None
) -> None:
    if comparison in ("ge", "gt"):
        weights, total, comparison = tuple([-weight for weight in weights]), -total, "l" + comparison[1]
    if comparison == "lt":
        total, comparison = total - 1, "le"
    if outcome is None:
        builder.post(f"lin_{comparison}", weights, variables, total)
    elif comparison == "ne":
        builder.post("lin_eq_reif", weights, variables, total, ~outcome)
    else:
        builder.post(f"lin_{comparison}_reif", weights, variables, total, outcome)


def _division(name: str) -> Callable[..., None]:
    def post(builder: Builder, dividend: int, divisor: int, result: int) -> None:
        builder.restrict(divisor, ~_ZERO)
        builder.post(name, dividend, divisor, result)

    return post


def _element(name: str) -> Callable[..., None]:
    def post(builder: Builder, index: int, array: Ints, result: int) -> None:
        builder.restrict(index, Domain.range(1, len(array)))
        builder.post(name, index, array, result)

    return post


def _extremum(name: str) -> Callable[..., None]:
    return lambda builder, result, array: builder.post(name, array, result) if array else builder.clause()


def _of_two(name: str) -> Callable[..., None]:
    return lambda builder, *args: builder.post(name, args[:2], args[2])


def _power(builder: Builder, base: int, exponent: int, result: int) -> None:
    """A product of factors, the k-th being the base if the exponent reaches k and 1 otherwise."""
    ordinary = Domain.range(0, _LARGEST_EXPONENT)
    exponents, one = builder.domains[exponent], builder.constant(1)
    results = builder.domains[result]
    reach = max(1, abs(results.min), abs(results.max))  # No partial product is larger than the whole.
    if exponents - ordinary:
        # Out there only -1, 0 and 1 have a power worth computing, and only the exponent's parity matters.
        # A larger base has 0 for a negative exponent, and a result that cannot be held for a large one.
        negative, small = builder.within(exponent, _NEGATIVE), builder.within(base, Domain.range(-1, 1))
        usual = builder.within(exponent, ordinary)
        builder.clause(~negative, ~builder.equals(base, 0))
        even = builder.equals(builder.result("mod", exponent, builder.constant(2)), 0)
        stand_in = builder.choose(even, builder.constant(2), one)
        spare = 2
        if reach < MAGNITUDE_LIMIT or exponents.max <= _LARGEST_EXPONENT:
            builder.clause(usual, negative, small)
        else:  # The result's domain does not rule such a power out, so it must show as an overflow.
            huge = builder.as_variable(builder.all_of([~usual, ~negative, ~small]))
            stand_in, spare = builder.sum([(1, stand_in), (_LARGEST_EXPONENT, huge)]), 2 + _LARGEST_EXPONENT
        base = builder.choose(builder.any_of([small, ~negative]), base, builder.constant(0))
        exponent = builder.choose(usual, exponent, stand_in)
        exponents = (exponents & ordinary) | Domain.range(1, spare)
    product = one
    for count in range(1, exponents.max + 1):
        factor = base
        if count > exponents.min:
            factor = builder.choose(builder.within(exponent, Domain.range(count, INFINITY)), base, one)
        product = builder.result("times", product, factor, domain=Domain.range(-reach, reach))
    builder.post("lin_eq", (1, -1), (product, result), 0)


_FUNCTIONS: dict[str, Callable[..., None]] = {
    "bool2int": lambda builder, *args: builder.post("lin_eq", (1, -1), args, 0),
    "int_plus": lambda builder, *args: builder.post("lin_eq", (1, 1, -1), args, 0),
    "int_minus": lambda builder, *args: builder.post("lin_eq", (1, -1, -1), args, 0),
    "int_negate": lambda builder, *args: builder.post("lin_eq", (1, 1), args, 0),
    "int_times": lambda builder, *args: builder.post("times", *args),
    "int_div": _division("div"),
    "int_mod": _division("mod"),
    "int_pow": _power,
    "int_pow_fixed": _power,
    "int_abs": lambda builder, *args: builder.post("abs", *args),
    "int_max": _of_two("max"),
    "int_min": _of_two("min"),
    "array_int_maximum": _extremum("max"),
    "array_int_minimum": _extremum("min"),
    "array_int_element": _element("element"),
    "array_bool_element": _element("var_element"),
    "array_var_int_element": _element("var_element"),
    "array_var_bool_element": _element("var_element"),
}
