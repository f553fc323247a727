"""Says whether CP-SAT's proofs about our translation of a problem can be believed.

It accepts any model whose sums fit in 64 bits. But it goes on to substitute one equation in another and to
scale constraints, and so multiplies a coefficient by a whole sum. Where that product overflows, OR-Tools 9.15
calls one random model in some hundreds unsatisfiable, or a wrong value optimal, with presolve or without.
"""

from operator import mul
from typing import NamedTuple

from bobpy.engines.cpsat.repairs import REPAIRS
from bobpy.model.flat import MAGNITUDE_LIMIT, Flat, scope
from bobpy.model.magnitudes import sizes_of, standard_name
from bobpy.model.problem import Constraint

#: Presolve's sum of the weights of a constraint's booleans overflows at 2^31.
BOOLEAN_WEIGHT_LIMIT = 1 << 30
#: Below this, a few operations on floats err by far less than a half.
FLOAT_LIMIT = 1 << 48
#: The same for a weight of the objective times a sum, which is a generous measure of what presolve can make.
SUBSTITUTED_LIMIT = 1 << 51


class Trust(NamedTuple):
    """How far CP-SAT can be believed on one model."""

    #: Why it may only look for solutions, if so.
    caveat: str | None
    #: Whether its bounds, which are floats, round to true ones.
    has_exact_bounds: bool
    has_heavy_booleans: bool = False

    @property
    def parameters(self) -> str:
        """Those that it must run with."""
        return REPAIRS["heavy booleans"].parameters if self.has_heavy_booleans else ""


def bounds_are_exact(flat: Flat) -> bool:
    """CP-SAT reports a bound as a float, worked out from the sums that define the cost. If these are large,
    it may be rounded up past the optimum, even where they cancel."""
    sizes, weight, own, other = sizes_of(flat.domains), 1, 0, 0
    for weights, variables, _ in (c.args for c in flat.constraints if c.name == "lin_eq"):
        reach = sum(map(mul, map(abs, weights), map(sizes.__getitem__, variables)))
        if flat.cost in variables:
            weight, own = max(weight, *map(abs, weights)), max(own, reach)
        else:
            other = max(other, reach)
    return max(own, other, *sizes, 0) < FLOAT_LIMIT and weight * other < SUBSTITUTED_LIMIT


def has_heavy_booleans(flat: Flat) -> bool:
    """Presolve can leave any variable with two values, so every weight counts, times any gap between them."""
    gaps = [domain.max - domain.min if len(domain.spans) > 1 else 1 for domain in flat.domains]
    sums = (constraint.args for constraint in flat.constraints if constraint.name.startswith("lin_"))
    return any(
        sum(map(mul, map(abs, weights), map(gaps.__getitem__, variables))) >= BOOLEAN_WEIGHT_LIMIT
        for weights, variables, *_ in sums
    )


def distrust(flat: Flat) -> str | None:
    """Why CP-SAT may only look for solutions, if so."""
    sizes, constraints = sizes_of(flat.domains), flat.constraints
    # CP-SAT writes a variable with holes as a sum of booleans, whose coefficients are its values.
    widths = [domain.max - domain.min if len(domain.spans) > 1 else 0 for domain in flat.domains]
    largest = max(sizes, default=0)
    coefficient, reach, heaviest = max(widths, default=0), largest, None
    for constraint in constraints:
        name, args = constraint[:2]
        if name.startswith("lin_"):
            weight = max(map(abs, args[0]), default=0)
            if weight * len(args[0]) * largest > reach:
                reach = max(reach, sum(abs(w) * sizes[v] for w, v in zip(args[0], args[1])))
        elif name in ("times", "div", "mod"):
            weight = max(sizes[args[0]], sizes[args[1]]) if name == "times" else sizes[args[1]]
        elif name == "bin_packing_load":
            weight = max(map(abs, args[2]), default=0)
        else:
            continue
        if weight > coefficient:
            coefficient, heaviest = weight, constraint
    if coefficient * reach < MAGNITUDE_LIMIT:
        return None
    widest = max(range(len(sizes)), key=widths.__getitem__)
    culprit = heaviest or next((c for c in flat.constraints if widest in scope(c)), None)
    return f"the numbers{_place(culprit)} are too large for CP-SAT's proofs to be reliable"


def _place(constraint: Constraint | None) -> str:
    if constraint is None:
        return ""
    return f" in {standard_name(constraint)}" + (f" (line {constraint.line})" if constraint.line else "")
