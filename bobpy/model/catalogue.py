"""Every constraint that a `Problem` may hold: the types of its arguments and its one meaning.

A signature has a letter for each argument:

    i b s   an integer, boolean or set variable        I B S   an array of them
    n       an integer                                 N       an array of integers
    d       a constant set

A meaning takes the arguments with values in place of variables and says whether the constraint holds.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint


class Entry(NamedTuple):
    """The signature and the meaning of one constraint."""

    signature: str
    holds: Callable[..., Any]
    #: Given the arguments as they are stored, says what is wrong with their lengths, or returns None.
    malformed: Callable[..., str | None] | None = None


def quotient(dividend: int, divisor: int) -> int:
    """Division that rounds toward zero."""
    size = abs(dividend) // abs(divisor)
    return size if (dividend < 0) == (divisor < 0) else -size


def _is_power(base: int, exponent: int, result: int) -> bool:
    if abs(base) > 1:
        return result == 0 if exponent < 0 else exponent <= result.bit_length() and base**exponent == result
    if base == 0:
        return exponent >= 0 and result == (exponent == 0)
    return result == base ** (exponent % 2)


def _dot(weights: Sequence[int], values: Sequence[int]) -> int:
    return sum(map(operator.mul, weights, values))


def _is_element(index: int, array: Sequence[Any], result: Any) -> bool:
    return 1 <= index <= len(array) and array[index - 1] == result


def _paired(weights: Sequence[int], variables: Sequence[int], *_: Any) -> str | None:
    return None if len(weights) == len(variables) else f"{len(weights)} weights for {len(variables)} terms"


def _set_less(left: Domain, right: Domain) -> bool:
    """Whether the sorted list of members comes first in dictionary order."""
    differences = (left - right) | (right - left)
    if not differences:
        return False
    first = differences.min
    if first in left:
        return bool(right) and right.max > first
    return not left or left.max < first


_COMPARISONS = {name: getattr(operator, name) for name in ("eq", "ne", "le", "lt", "ge", "gt")}


def _linear(signature: str, compare: Callable[[int, int], bool]) -> Entry:
    return Entry(signature, lambda weights, values, total: compare(_dot(weights, values), total), _paired)


#: Tests, which also exist as NAME_reif (the extra boolean is the outcome) and NAME_imp (it implies it).
RELATIONS: dict[str, Entry] = {
    **{f"int_{name}": Entry("ii", compare) for name, compare in _COMPARISONS.items()},
    **{f"bool_{name}": Entry("bb", compare) for name, compare in _COMPARISONS.items()},
    **{f"int_lin_{name}": _linear("NIn", compare) for name, compare in _COMPARISONS.items()},
    **{f"bool_lin_{name}": _linear("NBi", compare) for name, compare in _COMPARISONS.items()},
    "bool_not": Entry("bb", operator.ne),
    "bool_clause": Entry("BB", lambda positive, negative: any(positive) or not all(negative)),
    "array_bool_xor": Entry("B", lambda values: sum(values) % 2 == 1),
    "set_in": Entry("is", lambda value, members: value in members),
    "set_eq": Entry("ss", operator.eq),
    "set_ne": Entry("ss", operator.ne),
    "set_subset": Entry("ss", lambda left, right: not left - right),
    "set_superset": Entry("ss", lambda left, right: not right - left),
    "set_lt": Entry("ss", _set_less),
    "set_le": Entry("ss", lambda left, right: not _set_less(right, left)),
}

#: Tests that FlatZinc reifies under their own name; NAME_imp is the half-reified form.
CONNECTIVES: dict[str, Entry] = {
    "bool_and": Entry("bb", operator.and_),
    "bool_or": Entry("bb", operator.or_),
    "bool_xor": Entry("bb", operator.ne),
    "array_bool_and": Entry("B", all),
    "array_bool_or": Entry("B", any),
}

_FUNCTIONS: dict[str, Entry] = {
    "bool2int": Entry("bi", operator.eq),
    "int_plus": Entry("iii", lambda a, b, c: a + b == c),
    "int_minus": Entry("iii", lambda a, b, c: a - b == c),
    "int_negate": Entry("ii", lambda a, b: -a == b),
    "int_times": Entry("iii", lambda a, b, c: a * b == c),
    "int_div": Entry("iii", lambda a, b, c: b != 0 and quotient(a, b) == c),
    "int_mod": Entry("iii", lambda a, b, c: b != 0 and a - b * quotient(a, b) == c),
    "int_pow": Entry("iii", _is_power),
    "int_pow_fixed": Entry("iii", _is_power),
    "int_abs": Entry("ii", lambda a, b: abs(a) == b),
    "int_max": Entry("iii", lambda a, b, c: max(a, b) == c),
    "int_min": Entry("iii", lambda a, b, c: min(a, b) == c),
    "array_int_maximum": Entry("iI", lambda result, values: result == max(values, default=None)),
    "array_int_minimum": Entry("iI", lambda result, values: result == min(values, default=None)),
    "array_int_element": Entry("iNi", _is_element),
    "array_bool_element": Entry("iBb", _is_element),
    "array_set_element": Entry("iSs", _is_element),
    "array_var_int_element": Entry("iIi", _is_element),
    "array_var_bool_element": Entry("iBb", _is_element),
    "array_var_set_element": Entry("iSs", _is_element),
    "set_card": Entry("si", lambda members, size: members.size == size),
    "set_union": Entry("sss", lambda a, b, c: a | b == c),
    "set_intersect": Entry("sss", lambda a, b, c: a & b == c),
    "set_diff": Entry("sss", lambda a, b, c: a - b == c),
    "set_symdiff": Entry("sss", lambda a, b, c: (a - b) | (b - a) == c),
}


def _controlled(entry: Entry, agree: Callable[[int, bool], bool]) -> Entry:
    def holds(*args: Any) -> bool:
        return agree(args[-1], bool(entry.holds(*args[:-1])))

    return Entry(entry.signature + "b", holds, entry.malformed)


CATALOGUE: dict[str, Entry] = {
    **RELATIONS,
    **{name: _controlled(entry, operator.eq) for name, entry in CONNECTIVES.items()},
    **{f"{name}_reif": _controlled(entry, operator.eq) for name, entry in (RELATIONS | CONNECTIVES).items()},
    **{f"{name}_imp": _controlled(entry, operator.le) for name, entry in (RELATIONS | CONNECTIVES).items()},
    **_FUNCTIONS,
    **{name: Entry(g.signature, g.holds, g.malformed) for name, g in GLOBALS.items()},
}


def variables_of(constraint: Constraint) -> Iterator[int]:
    """The variables in a constraint's arguments, repeats and constants included."""
    for letter, argument in zip(CATALOGUE[constraint.name].signature, constraint.args):
        if letter in "ibs":
            yield argument
        elif letter in "IBS":
            yield from argument
