"""Says whether CP-SAT's proofs and bounds can be believed, from the numbers in the model that it is given.

CP-SAT accepts any model whose sums fit in 64 bits, but OR-Tools 9.15 gives false proofs in two cases:

- It multiplies a coefficient by the whole sum that it is part of, and that product overflows.
- Its presolve adds up the weights of the booleans in a sum in 32 bits (google/or-tools#5293).

Wide domains alone do no harm, nor does a large objective. `bench/checks/large_numbers.py` tests the rules.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bobpy.engines.cpsat.trust import BOOLEAN_WEIGHT_LIMIT, FLOAT_LIMIT, SUBSTITUTED_LIMIT, Trust
from bobpy.formats.cpsat.arrays import ModelArrays
from bobpy.formats.cpsat.checker import ModelChecker

#: The product overflows at 2^63. The rest is a margin for what substituting one equation in another adds.
_PRODUCT_LIMIT = 2.0**60
#: So many expressions are measured at a time, to bound the memory.
_BLOCK = 20_000


class _Measures(NamedTuple):
    """One entry for each expression of a block. They are floats, as only their magnitudes matter."""

    first: int
    #: How far from 0 the sum can be, and how far in a solution.
    reach: np.ndarray
    allowed_reach: np.ndarray
    #: Its largest coefficient, written or hidden. Those of an inequality's booleans do not count.
    coefficient: np.ndarray
    #: In a linear constraint, the total weight of the variables with two values, other than a big M.
    boolean_weight: np.ndarray


def judge(checker: ModelChecker) -> Trust:
    """The checker must be prepared."""
    if overflow_risk(checker) is None:
        return Trust(None, float_bounds_are_exact(checker))
    return Trust(
        overflow_risk(checker, repaired=True), float_bounds_are_exact(checker), has_heavy_booleans=True
    )


def overflow_risk(checker: ModelChecker, repaired: bool = False) -> str | None:
    """Why CP-SAT may only look for solutions, if so. The checker must be prepared.

    A `repaired` CP-SAT is one that runs with the repair for "heavy booleans".
    """
    arrays = checker.arrays
    for block in _measures(arrays):
        risky = block.coefficient * block.allowed_reach >= _PRODUCT_LIMIT
        if not repaired:
            risky |= block.boolean_weight >= BOOLEAN_WEIGHT_LIMIT
        if risky.any():
            place = arrays.describe(_position(arrays, block.first + int(risky.argmax())))
            return f"the numbers in {place} are too large for CP-SAT's proofs to be reliable"
    return None


def float_bounds_are_exact(checker: ModelChecker) -> bool:
    """Whether a bound that CP-SAT gives as a float rounds to a true bound on the integer objective's sum.

    It is worked out from the objective and the sums that presolve substitutes in it. If these are large, it
    may be rounded up past the optimum, even where they cancel. No bound holds if there is an `overflow_risk`.
    """
    arrays = checker.arrays
    if arrays.objective is None or abs(arrays.objective_offset) >= FLOAT_LIMIT:
        return False
    reaches = np.concatenate([block.reach for block in _measures(arrays)])
    weights = arrays.coefficients[arrays.starts[arrays.objective] : arrays.starts[arrays.objective + 1]]
    substituted = np.delete(reaches, arrays.objective).max(initial=0) * abs(weights).max(initial=0)
    return bool(reaches.max() < FLOAT_LIMIT and substituted < SUBSTITUTED_LIMIT)


def _measures(arrays: ModelArrays) -> Iterator[_Measures]:
    lows, highs = _variable_bounds(arrays)
    all_hidden = hidden_coefficients(arrays, lows, highs)
    lowers, uppers, have_holes, are_enforced = _sum_bounds(arrays)
    for first in range(0, len(arrays.offsets), _BLOCK):
        block, starts = slice(first, first + _BLOCK), arrays.starts[first : first + _BLOCK + 1]
        lower, upper, enforced = lowers[block], uppers[block], are_enforced[block]
        offsets = arrays.offsets[block]
        terms, count = slice(starts[0], starts[-1]), len(offsets)
        owners, references = np.arange(count).repeat(np.diff(starts)), arrays.references[terms]
        coefficients, low, high = arrays.coefficients[terms], lows.take(references), highs.take(references)
        hidden, is_boolean = all_hidden.take(references), high - low == 1
        weights = abs(coefficients * hidden) * (high > low)  # A fixed variable only adds a constant.
        at_low, at_high = coefficients * low, coefficients * high
        least, most = np.minimum(at_low, at_high), np.maximum(at_low, at_high)

        below = np.bincount(owners, np.maximum(-least, 0), count) + np.maximum(-offsets, 0)
        above = np.bincount(owners, np.maximum(most, 0), count) + np.maximum(offsets, 0)
        reach = np.maximum(below, above)
        # A sum's bounds limit its positive terms to what its negative ones can cancel, and the reverse.
        allowed = np.maximum(np.minimum(above, upper + below), np.minimum(below, above - lower))

        # How far the sum can pass each of its bounds. An objective's usually cannot.
        under, over = lower - np.bincount(owners, least, count), np.bincount(owners, most, count) - upper
        is_linear, excess = np.isfinite(lower), np.maximum(under, over)
        is_inequality = is_linear & ~have_holes[block] & (np.minimum(under, over) <= 0)
        matters = ~(is_inequality & (excess <= 0))
        in_inequality = is_boolean & is_inequality.take(owners)
        coefficient = _largest(owners, weights * ~in_inequality, count) * matters

        # Presolve makes an enforcement literal of a boolean that can satisfy an inequality by itself. The
        # heaviest booleans of an inequality may come to do so once the domains have shrunk.
        heaviest = np.where(enforced, np.inf, _largest(owners, weights * in_inequality, count))
        is_big_m = in_inequality & (weights >= np.minimum(excess, heaviest).take(owners))
        two_valued = (high - low == hidden) & ~is_big_m
        boolean_weight = np.bincount(owners, weights * two_valued, count) * (is_linear & matters)
        yield _Measures(first, reach, np.where(enforced, reach, allowed), coefficient, boolean_weight)


def _largest(owners: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    largest = np.zeros(count)
    np.maximum.at(largest, owners, weights)
    return largest


def _variable_bounds(arrays: ModelArrays) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value of each reference. Those of the negated literals are at the end."""
    lows, highs = np.zeros(2 * arrays.variable_count), np.ones(2 * arrays.variable_count)
    for variables, ends in arrays.domains:
        lows[variables], highs[variables] = ends[:, 0], ends[:, -1]
    return lows, highs


def _sum_bounds(arrays: ModelArrays) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each expression: the bounds that a linear constraint gives it, whether there are holes between
    them, and whether that constraint has an enforcement literal."""
    count = len(arrays.offsets)
    lowers, uppers = np.full(count, -np.inf), np.full(count, np.inf)
    have_holes, are_enforced = np.zeros((2, count), bool)
    has_literal = np.zeros(arrays.constraint_count, bool)
    has_literal[arrays.conditioned] = True
    for kind, positions, expressions, ends in arrays.groups:
        if kind == "linear" and ends.shape[1]:
            sums = expressions[:, 0]
            lowers[sums], uppers[sums] = ends[:, 0], ends[:, -1]
            have_holes[sums], are_enforced[sums] = ends.shape[1] > 2, has_literal[positions]
    return lowers, uppers, have_holes, are_enforced


def _position(arrays: ModelArrays, expression: int) -> int:
    """That of the constraint which the expression belongs to."""
    owners = (group.positions[(group.expressions == expression).any(axis=1)] for group in arrays.groups)
    return int(np.concatenate(list(owners))[0])


class _Affine(NamedTuple):
    """Expressions with at most one variable. A constant has some variable, with a weight of 0."""

    variable: np.ndarray
    weight: np.ndarray
    #: Its value where the variable is nearest to 0, and how far from 0 it can be.
    base: np.ndarray
    reach: np.ndarray


def hidden_coefficients(arrays: ModelArrays, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Estimates the coefficients that CP-SAT makes when it rewrites a variable, which the model does not
    show.

    It writes a variable that is either 5 or 1,005 as 5 plus 1,000 times a boolean, wherever the two values
    come from: its domain, a table, a list to look up, or enforced equations. A factor or a divisor becomes a
    coefficient once it is fixed. The largest for each reference, at least 1. `lows` and `highs` are the
    references' bounds.
    """
    hidden = np.ones(len(lows))
    for variables, ends in arrays.domains:
        if ends.shape[1] > 2:
            hidden[variables] = (ends[:, 2::2] - ends[:, 1:-1:2]).max(axis=1)
    if not len(arrays.references):
        return hidden
    np.maximum(hidden, _spread_of_cases(arrays, len(lows)), out=hidden)

    def note(operands: _Affine, columns: slice, coefficients: np.ndarray) -> None:
        np.maximum.at(hidden, operands.variable[:, columns], coefficients * (operands.weight[:, columns] > 0))

    for kind, _, expressions, constants in arrays.groups:
        if kind not in ("element", "table", "int_prod", "int_div", "int_mod") or not expressions.size:
            continue
        operands = _affine(arrays, expressions, lows, highs)
        if kind == "element":
            note(operands, slice(1, 2), np.ptp(operands.base[:, 2:], axis=1, keepdims=True))
        elif kind == "table" and constants.shape[1] > 1:
            tuples = constants[:, 1:].reshape(len(constants), -1, expressions.shape[1])
            note(operands, slice(None), tuples.max(axis=1).astype(float) - tuples.min(axis=1))
        elif kind == "int_prod" and expressions.shape[1] > 1:
            # The widest factor stays a variable, unless it is far from 0 or has gaps itself.
            others = np.sort(operands.reach[:, 1:])[:, :-1].prod(axis=1)
            own = np.maximum(abs(operands.base), operands.weight * hidden[operands.variable])[:, 1:]
            note(operands, slice(0, 1), np.maximum(others, own.max(axis=1))[:, None])
        elif kind in ("int_div", "int_mod"):
            note(operands, slice(0, 2), operands.reach[:, 2:])
    # No gap is wider than the domain, and a boolean is not rewritten.
    return np.clip(highs - lows, 1, hidden)


def _affine(arrays: ModelArrays, expressions: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> _Affine:
    first, offsets = arrays.starts[expressions], arrays.offsets[expressions]
    variable = arrays.references.take(first, mode="clip")
    weight = arrays.coefficients.take(first, mode="clip") * (arrays.starts[expressions + 1] > first)
    low, high = lows[variable], highs[variable]
    reach = np.maximum(abs(weight * low + offsets), abs(weight * high + offsets))
    return _Affine(variable, abs(weight), weight * np.clip(0, low, high) + offsets, reach)


def _spread_of_cases(arrays: ModelArrays, count: int) -> np.ndarray:
    """How far apart the constants are that equations give to each variable."""
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    for kind, _, expressions, ends in arrays.groups:
        if kind == "linear" and ends.shape[1] == 2:
            equations = np.flatnonzero(ends[:, 0] == ends[:, 1])
            first, after = (arrays.starts[expressions[equations, 0] + shift] for shift in (0, 1))
            unary = (after - first == 1) & (arrays.coefficients.take(first, mode="clip") != 0)
            variables = arrays.references[first[unary]]
            values = ends[equations[unary], 0] / arrays.coefficients[first[unary]]
            np.minimum.at(least, variables, values)
            np.maximum.at(most, variables, values)
    return most - least
