"""The largest number that an engine meets in each constraint, and the refusal of what 64 bits cannot hold."""

from collections.abc import Iterable, Sequence

from bobpy.errors import InputError
from bobpy.model.domain import Domain
from bobpy.model.flat import MAGNITUDE_LIMIT, Flat, scope
from bobpy.model.problem import Constraint

OVERFLOW = "values here can reach 2^62, the limit"
#: The sums of a long division reach this many times its larger operand.
_LONG_DIVISION_ROOM = 4
_STANDARD_NAMES = {
    **{name: f"int_{name}" for name in ("times", "div", "mod", "abs", "max", "min")},
    **{f"lin_{test}": f"int_lin_{test}" for test in ("eq", "ne", "le", "eq_reif", "le_reif")},
    "in_reif": "set_in_reif",
    "element": "array_int_element",
    "var_element": "array_var_int_element",
}


def standard_name(constraint: Constraint) -> str:
    """A flat constraint's name in FlatZinc."""
    return _STANDARD_NAMES.get(constraint.name, constraint.name)


def overflow_in(name: str) -> str:
    return f"{OVERFLOW}, in {name}; give the variables smaller domains"


def sizes_of(domains: Iterable[Domain]) -> list[int]:
    return [max(-domain.min, domain.max) for domain in domains]


def largest_quotient(dividend: Domain, divisor: Domain) -> int:
    """As an engine sees it, which goes by the bounds alone."""
    return max(-dividend.min, dividend.max) // max(divisor.min, -divisor.max, 1)


def needs_long_division(dividend: Domain, divisor: Domain) -> bool:
    """Both engines bound a dividend by (quotient + 1) * divisor, each at its largest."""
    return (largest_quotient(dividend, divisor) + 1) * max(-divisor.min, divisor.max) >= MAGNITUDE_LIMIT


def first_overflow(
    constraints: Iterable[Constraint], sizes: Sequence[int], whole_divisions: bool = False
) -> Constraint | None:
    """`sizes` bounds the magnitude of each variable. Divisions count by their operands alone, unless the
    engine is to take them whole."""
    largest = max(sizes, default=0)
    for constraint in constraints:
        name, args = constraint.name, constraint.args
        if name.startswith("lin_"):
            reach = sum(map(abs, args[0])) * largest + abs(args[2])
            if reach >= MAGNITUDE_LIMIT:
                reach = sum(abs(weight) * sizes[v] for weight, v in zip(args[0], args[1])) + abs(args[2])
        elif name == "times":
            reach = max(sizes[args[0]] * sizes[args[1]], sizes[args[0]], sizes[args[1]], sizes[args[2]])
        elif whole_divisions and name in ("div", "mod"):
            reach = (max(sizes[args[0]], sizes[args[2]]) + 1) * sizes[args[1]]
        else:
            reach = largest if largest < MAGNITUDE_LIMIT else max([0, *(sizes[v] for v in scope(constraint))])
        if reach >= MAGNITUDE_LIMIT:
            return constraint
    return None


def refuse_overflow(flat: Flat) -> None:
    sizes = sizes_of(flat.domains)
    too_long = (
        c
        for c in flat.constraints
        if c.name in ("div", "mod")
        and _LONG_DIVISION_ROOM * max(sizes[c.args[0]], sizes[c.args[1]]) >= MAGNITUDE_LIMIT
        and needs_long_division(flat.domains[c.args[0]], flat.domains[c.args[1]])
    )
    if constraint := first_overflow(flat.constraints, sizes) or next(too_long, None):
        raise InputError(overflow_in(standard_name(constraint)), line=constraint.line)
    if max(sizes, default=0) >= MAGNITUDE_LIMIT:
        raise InputError("a variable can reach 2^62, the limit; give it a smaller domain")
