"""The values that an expression can take, worked out from those of its arguments."""

from collections.abc import Sequence
from itertools import combinations, pairwise

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import excerpt
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.terms import (
    COMPARISONS,
    TESTS,
    Call,
    Term,
    Var,
    all_of,
    any_of,
    call,
    outside,
    within,
)
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.flat import MAGNITUDE_LIMIT

#: A set: constant, or the terms that are its members.
Members = Domain | list[Term]

_FIXED_ARITY = {"neg": 1, "abs": 1, "sqr": 1, "not": 1, "if": 3} | dict.fromkeys(
    ("sub", "div", "mod", "pow", "dist", "imp"), 2
)
_LEAST_ARITY = dict.fromkeys(("add", "mul", "min", "max", "and", "or", "xor"), 1) | dict.fromkeys(
    ("iff", *COMPARISONS), 2
)
_BITS = MAGNITUDE_LIMIT.bit_length() - 1


def check_operator(op: str) -> None:
    if op not in _FIXED_ARITY and op not in _LEAST_ARITY:
        raise InputError(f"the operator {excerpt(op)} is not supported")


def apply(op: str, args: Sequence[Term], instance: XcspInstance) -> Call:
    if len(args) != _FIXED_ARITY.get(op, len(args)) or len(args) < _LEAST_ARITY.get(op, 0):
        wanted = _FIXED_ARITY.get(op) or f"at least {_LEAST_ARITY[op]}"
        raise InputError(f"{op} takes {wanted} arguments, not {len(args)}")
    if op == "sqr":
        return call("pow", args[0], 2)
    if op == "dist":
        return call("abs", call("sub", *args))
    if len(args) > 2 and op == "ne":
        instance.spend_on_comparisons(len(args) * (len(args) - 1) // 2)
        return all_of(call(op, *pair) for pair in combinations(args, 2))
    if len(args) > 2 and (op in COMPARISONS or op == "iff"):
        return all_of(call(op, *pair) for pair in pairwise(args))
    return call(op, *args)


def membership(op: str, term: Term, members: Members) -> Call:
    """`op` is "in" or "notin"."""
    if isinstance(members, Domain):
        return within(term, members) if op == "in" else outside(term, members)
    if op == "in":
        return any_of(call("eq", term, member) for member in members)
    return all_of(call("ne", term, member) for member in members)


def as_members(terms: list[Term]) -> Members:
    constants = [term for term in terms if isinstance(term, int)]
    return Domain.of(constants) if len(constants) == len(terms) else terms


def checked(value: int) -> int:
    if abs(value) >= MAGNITUDE_LIMIT:
        raise InputError(f"an expression can reach 2^{_BITS}, the limit for integers")
    return value


def domain_of(term: Term) -> Domain:
    """A set that holds every value of the term."""
    if isinstance(term, Call):
        return BOOLEAN if term.op in TESTS else result_of(term.op, list(map(domain_of, term.args)))
    return term.domain if isinstance(term, Var) else Domain.range(term, term)


def union(domains: Sequence[Domain]) -> Domain:
    return Domain.covering(span for domain in set(domains) for span in domain.spans)


def result_of(op: str, args: Sequence[Domain]) -> Domain:
    if op in ("if", "element"):
        return union(args[1:])
    low, high = _bounds(op, args)
    return Domain.range(checked(low), checked(high))


def _bounds(op: str, args: Sequence[Domain]) -> tuple[int, int]:
    first, last = args[0], args[-1]
    lows, highs = [arg.min for arg in args], [arg.max for arg in args]
    size = max(-first.min, first.max)
    match op:
        case "neg":
            return -first.max, -first.min
        case "abs":
            return max(first.min, -first.max, 0), size
        case "add":
            return sum(lows), sum(highs)
        case "sub":
            return first.min - last.max, first.max - last.min
        case "mul":
            low = high = 1
            for arg in args:
                corners = (low * arg.min, low * arg.max, high * arg.min, high * arg.max)
                low, high = checked(min(corners)), checked(max(corners))
            return low, high
        case "div" if last.min >= 0:
            least = max(last.min, 1)
            return -(max(-first.min, 0) // least), max(first.max, 0) // least
        case "div":
            return -size, size
        case "mod":
            largest = max(-last.min, last.max, 1) - 1
            return max(min(first.min, 0), -largest), min(max(first.max, 0), largest)
        case "pow":
            largest = max(size, 1) ** min(max(last.max, 0), _BITS)
            return (0 if first.min >= 0 or (last.fixed and last.min % 2 == 0) else -largest), largest
        case "min":
            return min(lows), min(highs)
        case "max":
            return max(lows), max(highs)
        case "nvalue":
            return 1, len(args)
        case _:  # count, arg_min and arg_max
            return 0, len(args) - 1
