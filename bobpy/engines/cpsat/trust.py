"""Says whether CP-SAT's proofs about a problem can be believed.

It accepts any model whose sums fit in 64 bits. But it goes on to substitute one equation in another and to
scale constraints, and so multiplies a coefficient by a whole sum. Where that product overflows, OR-Tools 9.15
calls one random model in some hundreds unsatisfiable, or a wrong value optimal, with presolve or without.
"""

from bobpy.model.flat import MAGNITUDE_LIMIT, Flat, scope
from bobpy.model.magnitudes import sizes_of, standard_name
from bobpy.model.problem import Constraint, Problem


def distrust(flat: Flat, problem: Problem | None = None) -> str | None:
    """Why CP-SAT may only look for solutions, if so."""
    sizes, constraints = sizes_of(flat.domains), flat.constraints
    if problem and problem.cpsat and flat.cost is not None and problem.objective is not None:
        # In the user's own model the objective is no equation, and CP-SAT guards it against overflow.
        ours = {flat.cost, flat.images[problem.objective]}.difference(
            flat.images[: problem.cpsat.variable_count]
        )
        sizes = [0 if variable in ours else size for variable, size in enumerate(sizes)]
        constraints = [c for c in constraints if c.name != "lin_eq" or ours.isdisjoint(c.args[1])]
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
