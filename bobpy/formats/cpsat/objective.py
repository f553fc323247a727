"""A CP-SAT model's objective as a sum with integer weights, which is minimised."""

from fractions import Fraction
from math import floor, isfinite, lcm, log10
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.cpsat.writer import Ints, ProblemWriter
from bobpy.formats.decimals import meant

#: Rounded weights keep the sum below this, so that CP-SAT's bounds on it are exact.
_ROUNDED_REACH = 1 << 46
_EXACT_REACH = 1 << 53


class Objective(NamedTuple):
    """The model's own value is the sum times the scale, plus the offset."""

    weights: Ints
    variables: Ints
    scale: Fraction
    offset: Fraction


def objective_of(model: Any, writer: ProblemWriter) -> Objective | None:
    if model.HasField("floating_point_objective"):
        return _scaled(model.floating_point_objective, writer)
    if not model.HasField("objective"):
        return None
    given = model.objective
    if not (isfinite(given.scaling_factor) and isfinite(given.offset)):
        raise InputError("the objective's scale and offset must be finite")
    scale = meant(given.scaling_factor) or Fraction(1)
    return Objective(*writer.terms(given), scale, scale * meant(given.offset))


def _scaled(given: Any, writer: ProblemWriter) -> Objective:
    """Exactly if the coefficients have few digits. Otherwise they are rounded, as CP-SAT rounds them."""
    coefficients, variables = writer.terms(given)
    if not all(map(isfinite, (*coefficients, given.offset))):
        raise InputError("the objective's coefficients and offset must be finite")
    sizes = (max(1, -writer.domain(v).min, writer.domain(v).max) for v in variables)
    reach = sum(abs(coefficient) * size for coefficient, size in zip(coefficients, sizes))
    exact, factor = {coefficient: meant(coefficient) for coefficient in set(coefficients)}, Fraction(1)
    for value in exact.values():
        factor = Fraction(lcm(factor.numerator, value.denominator))
        if factor * Fraction(reach) >= _EXACT_REACH:
            factor = Fraction(10) ** floor(log10(_ROUNDED_REACH) - log10(reach))
            break
    factor *= -1 if given.maximize else 1
    whole = {coefficient: round(value * factor) for coefficient, value in exact.items()}
    return Objective(tuple(map(whole.__getitem__, coefficients)), variables, 1 / factor, meant(given.offset))
