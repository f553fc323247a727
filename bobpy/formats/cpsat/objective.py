"""A CP-SAT model's objective: as it was written, and as a sum with integer weights."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, isfinite, lcm, log10, sqrt
from operator import mul
from typing import Any, NamedTuple

from bobpy.errors import InputError
from bobpy.formats.cpsat.writer import Ints, ProblemWriter
from bobpy.model.domain import Domain

#: Rounded weights keep the sum below this, so that CP-SAT's bounds on it are exact.
_ROUNDED_REACH = 1 << 46
_EXACT_REACH = 1 << 53
#: CP-SAT's own `absolute_gap_limit`.
TOLERANCE = 1e-4
#: So many further weights are tried for a common unit.
_EXACT_WEIGHTS = 100
#: The largest weight of the coarse sum times that sum stays below this, where CP-SAT's proofs hold.
_PRODUCT_LIMIT = 1 << 56
#: A sum up to this can be scaled to 8 decimals.
_SMALL = 1e5
_MOVED = "bobpy: the coarse part of the objective"

#: By variable.
Weights = dict[int, Fraction]
Ends = dict[int, tuple[int, int]]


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


def narrow(model: Any, written: WrittenObjective, solution: Sequence[int], least: Fraction) -> None:
    """Change the message. It keeps every solution that is as good as this one, and gets an objective that
    differs from the written one by a constant. No solution's sum is below `least`.
    """
    weights = dict.fromkeys(written.variables, Fraction())
    for variable, weight in zip(written.variables, written.weights):
        weights[variable] += Fraction(repr(weight))
    most = sum((weight * solution[variable] for variable, weight in weights.items()), Fraction())
    ends = _tightened(model, weights, most)
    weights = {v: weight for v, weight in weights.items() if weight and ends[v][0] < ends[v][1]}
    fixed = most - sum(weight * solution[variable] for variable, weight in weights.items())
    hint = list(solution[: len(model.variables)])
    weights = _without_coarse_part(model, weights, ends, (least - fixed, most - fixed), hint)
    for field in ("floating_point_objective", "solution_hint"):
        model.ClearField(field)
    model.floating_point_objective.SetInParent()
    model.floating_point_objective.vars.extend(weights)
    model.floating_point_objective.coeffs.extend(map(float, weights.values()))
    model.solution_hint.vars.extend(range(len(hint)))
    model.solution_hint.values.extend(hint)


def _without_coarse_part(
    model: Any, weights: Weights, ends: Ends, limits: tuple[Fraction, Fraction], hint: list[int]
) -> Weights:
    """A large sum is an integer part, which cannot move far between the limits, and a small rest. If that
    gains digits, a new variable says how far the first has moved. Returns the weights that are left.
    """
    reach = sum(abs(weight) * max(-ends[v][0], ends[v][1]) for v, weight in weights.items())
    # CP-SAT would put a second such equation into the first, and the product of their weights could overflow.
    if reach <= _SMALL or model.variables[-1].name == _MOVED:
        return weights
    finest = Fraction(sqrt(max(map(abs, weights.values())) * reach / _PRODUCT_LIMIT))
    unit = coarse_unit(((weight, ends[v][1] - ends[v][0]) for v, weight in weights.items()), finest)
    coarse = {variable: round(weight / unit) for variable, weight in weights.items()}
    rest = {variable: weight - unit * coarse[variable] for variable, weight in weights.items()}
    rests = [sorted(weight * end for end in ends[variable]) for variable, weight in rest.items()]
    now = sum(weight * hint[variable] for variable, weight in coarse.items())
    low = min(now, floor((limits[0] - sum(high for _, high in rests)) / unit))
    high = ceil((limits[1] - sum(low for low, _ in rests)) / unit)
    if 1000 * unit * (high - low) > reach:
        return weights
    moved = len(model.variables)
    model.variables.add(name=_MOVED).domain.extend((0, high - low))
    hint.append(now - low)
    equation = model.constraints.add().linear
    equation.vars.extend([*coarse, moved])
    equation.coeffs.extend([*coarse.values(), -1])
    equation.domain.extend((low, low))
    return {**rest, moved: unit}


def _tightened(model: Any, weights: Weights, most: Fraction) -> Ends:
    """Cut from each domain the values that alone would take the sum over `most`. Returns the new ends."""
    domains = {v: Domain.covering(zip(*[iter(model.variables[v].domain)] * 2)) for v in weights}
    room = most - sum(w * (domains[v].min if w > 0 else domains[v].max) for v, w in weights.items())
    for variable, weight in weights.items():
        if weight:
            domain, steps = domains[variable], floor(room / abs(weight))
            best = domain.min if weight > 0 else domain.max
            domains[variable] &= Domain.range(max(best - steps, domain.min), min(best + steps, domain.max))
            model.variables[variable].domain[:] = [end for span in domains[variable].spans for end in span]
    return {variable: (domain.min, domain.max) for variable, domain in domains.items()}
