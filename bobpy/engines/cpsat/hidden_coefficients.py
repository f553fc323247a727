"""Estimates the coefficients that CP-SAT makes when it rewrites a variable, which the model does not show.

It writes a variable that is either 5 or 1,005 as 5 plus 1,000 times a boolean, wherever the two values come
from: its domain, a table, a list to look up, or enforced equations. A factor or a divisor becomes a
coefficient once it is fixed.
"""

from typing import NamedTuple

import numpy as np

from bobpy.formats.cpsat.arrays import ModelArrays


class _Affine(NamedTuple):
    """Expressions with at most one variable. A constant has some variable, with a weight of 0."""

    variable: np.ndarray
    weight: np.ndarray
    #: Its value where the variable is nearest to 0, and how far from 0 it can be.
    base: np.ndarray
    reach: np.ndarray


def hidden_coefficients(arrays: ModelArrays, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """The largest for each reference, at least 1. `lows` and `highs` are the references' bounds."""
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
