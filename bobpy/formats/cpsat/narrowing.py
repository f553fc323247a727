"""Restates a CP-SAT model near its optimum, so that its float objective loses fewer digits to rounding."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor, sqrt
from typing import Any

from bobpy.formats.cpsat.objective import WrittenObjective, coarse_unit
from bobpy.model.domain import Domain

#: The largest weight of the coarse sum times that sum stays below this, where CP-SAT's proofs hold.
_PRODUCT_LIMIT = 1 << 56
#: A sum up to this can be scaled to 8 decimals.
_SMALL = 1e5
_MOVED = "bobpy: the coarse part of the objective"

#: By variable.
Weights = dict[int, Fraction]
Ends = dict[int, tuple[int, int]]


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
