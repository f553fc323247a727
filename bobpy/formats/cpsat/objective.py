"""A CP-SAT model's objective: as it was written, and as a sum with integer weights."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import floor, isfinite, lcm, log10
from operator import mul
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.cpsat.writer import Ints, ProblemWriter

#: Rounded weights keep the sum below this, so that CP-SAT's bounds on it are exact.
_ROUNDED_REACH = 1 << 46
_EXACT_REACH = 1 << 53
#: CP-SAT's own `absolute_gap_limit`.
TOLERANCE = 1e-4
#: So many further weights are tried for a common unit.
_EXACT_WEIGHTS = 100


class WrittenObjective:
    """Its sum is minimised. The objective is that sum times the scale, plus the offset."""

    def __init__(self, model: Any) -> None:
        self.is_float: bool = model.HasField("floating_point_objective")
        given = model.floating_point_objective if self.is_float else model.objective
        weights, self.variables = ProblemWriter.terms(given)
        self.scale: float
        if self.is_float:
            self.scale, self.offset = -1 if given.maximize else 1, given.offset
        else:
            self.scale = given.scaling_factor or 1.0
            self.offset = self.scale * given.offset
        self.weights: Sequence[Any] = [self.scale * w for w in weights] if self.is_float else weights

    @staticmethod
    def of(model: Any) -> "WrittenObjective | None":
        has_one = model.HasField("floating_point_objective") or model.HasField("objective")
        return WrittenObjective(model) if has_one else None

    def total(self, values: Ints) -> Any:
        """An integer or a fraction. In floats, large terms that cancel would swallow the small ones."""
        weights, denominator = self._whole if self.is_float else (self.weights, 1)
        total = sum(map(mul, weights, map(values.__getitem__, self.variables)))
        return Fraction(total, denominator) if self.is_float else total

    @cached_property
    def _whole(self) -> tuple[list[int], int]:
        ratios = {weight: Decimal(repr(weight)).as_integer_ratio() for weight in set(self.weights)}
        common = lcm(*{denominator for _, denominator in ratios.values()})
        return [ratios[weight][0] * (common // ratios[weight][1]) for weight in self.weights], common

    def value(self, total: Any) -> float:
        return float(self.scale * total + self.offset)

    def total_of(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def least_total(self, model: Any) -> float:
        """By the variables' domains alone."""
        ends = (model.variables[variable].domain for variable in self.variables)
        return sum(w * domain[0 if w > 0 else len(domain) - 1] for w, domain in zip(self.weights, ends))


class Rounding(NamedTuple):
    """How an objective whose weights had to be rounded relates to the written one."""

    written: WrittenObjective
    #: The written sum is the rounded one times this unit, plus an error within this span above the least.
    unit: Fraction
    least_error: Fraction
    error_span: float
    is_narrowed: bool

    def least_total(self, rounded: float) -> Fraction:
        return self.unit * int(rounded) + self.least_error


def coarse_unit(terms: Iterable[tuple[Fraction, int]], finest: Fraction) -> Fraction:
    """A unit of at least `finest`, if it can be, that keeps exact the weights whose rounding would cost most.

    A term is a weight and the width of its variable's domain.
    """
    unit, *others = (abs(w) for w, _ in sorted(terms, key=lambda term: -abs(term[0]) * term[1]) if w)
    for weight in others[:_EXACT_WEIGHTS]:
        if (common := unit / (weight / unit).denominator) >= finest:
            unit = common
    return unit / max(1, unit // finest)


class Objective(NamedTuple):
    """The model's own value is the sum times the scale, plus the offset. The sum is minimised."""

    weights: Ints
    variables: Ints
    scale: Fraction
    offset: Fraction
    rounding: Rounding | None = None


def objective_of(model: Any, writer: ProblemWriter, is_narrowed: bool = False) -> Objective | None:
    if (written := WrittenObjective.of(model)) is None:
        return None
    if not all(map(isfinite, (*written.weights, written.scale, written.offset))):
        raise InputError("the objective's coefficients, scale and offset must be finite")
    if written.is_float:
        return _scaled(written, writer, is_narrowed)
    scale = _simplest(written.scale) or Fraction(written.scale)
    return Objective(written.weights, written.variables, scale, scale * _simplest(model.objective.offset))


def _scaled(written: WrittenObjective, writer: ProblemWriter, is_narrowed: bool) -> Objective:
    """Exactly if the coefficients have few digits, and otherwise rounded.

    A narrowed model is never stored, so it is free to keep the weight exact whose rounding would cost most.
    """
    domains = list(map(writer.domain, written.variables))
    reach = sum(abs(weight) * max(1, -d.min, d.max) for weight, d in zip(written.weights, domains))
    simple, factor = (
        {w: Fraction(repr(w)) if is_narrowed else _simplest(w) for w in set(written.weights)},
        Fraction(1),
    )
    for value in simple.values():
        factor = Fraction(lcm(factor.numerator, value.denominator))
        if factor * Fraction(reach) >= _EXACT_REACH:
            factor = Fraction(10) ** floor(log10(_ROUNDED_REACH) - log10(reach))
            if is_narrowed:
                terms = ((simple[w], domain.size) for w, domain in zip(written.weights, domains))
                factor = 1 / coarse_unit(terms, Fraction(reach) / _ROUNDED_REACH)
            break

    whole = {weight: round(value * factor) for weight, value in simple.items()}
    errors = {weight: Fraction(repr(weight)) - whole[weight] / factor for weight in whole}
    rounding = None
    if any(errors.values()):
        ends = ((errors[weight], domain) for weight, domain in zip(written.weights, domains))
        least = sum((error * (d.min if error > 0 else d.max) for error, d in ends if error), Fraction())
        span = sum(abs(float(errors[w])) * (d.max - d.min) for w, d in zip(written.weights, domains))
        rounding = Rounding(written, 1 / factor, least, span, is_narrowed)
    weights, scale = tuple(map(whole.__getitem__, written.weights)), Fraction(written.scale) / factor
    return Objective(weights, written.variables, scale, Fraction(repr(written.offset)), rounding)


def _simplest(value: float) -> Fraction:
    """A short number at or near the float, which keeps the weights small: 0.3333333333333333 is 1/3.

    A checkpoint is recognised by the weights, so these rules must not change.
    """
    if value == int(value):
        return Fraction(int(value))
    if float(f"{value:.14g}") == value:
        return Fraction(repr(value))
    if abs(value) < 1e-14:
        return Fraction(0)
    for digits, noise in ((9, 1e-12), (12, 1e-12 / 2000)):
        if abs(float(short := f"{value:.{digits}g}") - value) <= noise * abs(value):
            return Fraction(short)
    simple = Fraction(value).limit_denominator(100_000)
    return simple if abs(simple - value) <= 1e-15 * abs(value) else Fraction(repr(value))
