"""XCSP's functional operators, in the terms of `terms.Call`."""

from collections.abc import Sequence
from itertools import combinations, pairwise

from bobpy.errors import InputError
from bobpy.formats.xcsp.document import excerpt
from bobpy.formats.xcsp.instance import XcspInstance
from bobpy.formats.xcsp.terms import COMPARISONS, Call, Term, all_of, any_of, call, outside, within
from bobpy.model.domain import Domain

#: A set: constant, or the terms that are its members.
Members = Domain | list[Term]

_FIXED_ARITY = {"neg": 1, "abs": 1, "sqr": 1, "not": 1, "if": 3} | dict.fromkeys(
    ("sub", "div", "mod", "pow", "dist", "imp"), 2
)
_LEAST_ARITY = dict.fromkeys(("add", "mul", "min", "max", "and", "or", "xor"), 1) | dict.fromkeys(
    ("iff", *COMPARISONS), 2
)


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
