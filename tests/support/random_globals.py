"""Seeded random uses of each global constraint, small enough for brute force and rich in corners."""

import random
from itertools import product
from math import prod

from bobpy.model.checker import holds
from bobpy.model.domain import Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Constraint, Output, Problem, Variable

NAMES = sorted(GLOBALS)


class Draw:
    """Draws variables into a problem: some fixed, some with holes, some used twice."""

    def __init__(self, rng):
        self.rng, self.problem = rng, Problem()
        self.repeats = rng.choice([0, 0, 0.25])

    def variable(self, low, high, fixed=0.15):
        rng, variables = self.rng, self.problem.variables
        reusable = [i for i, v in enumerate(variables) if low <= v.domain.min and v.domain.max <= high]
        if reusable and rng.random() < self.repeats:
            return rng.choice(reusable)
        values = [] if rng.random() < fixed else [v for v in range(low, high + 1) if rng.random() < 0.85]
        domain = Domain.of(values or [rng.randint(low, max(low, high))])
        return self.problem.add_variable(Variable(f"v{len(variables)}", "int", domain))

    def array(self, length, low, high, fixed=0.15):
        return tuple(self.variable(low, high, fixed) for _ in range(length))

    def numbers(self, length, low, high):
        return tuple(self.rng.randint(low, high) for _ in range(length))

    def length(self, most):
        return self.rng.choice([0, 1, *range(2, most + 1), *range(2, most + 1), most])

    def places(self, length, first, count):
        spill = self.rng.choice([0, 0, 1])
        return self.array(length, first - spill, first + count - 1 + spill, 0.05)

    def sizes(self, length):
        return self.array(
            length, self.rng.choice([-1, 0, 0, 0, 1, 1, 1, 1]), 3, self.rng.choice([0.4, 0.7, 1])
        )

    def arguments(self, name):
        rng, low, n = self.rng, self.rng.choice([-3, -1, 0, 1, 1, 4]), self.length(4)
        match name:
            case "all_different" | "all_different_except_0":
                return (self.array(n, low, low + rng.randint(1, 4)),)
            case "table":
                return self.array(n, low, low + 2), self.numbers(
                    n * rng.choice([0, 1, 5, 12, 90]), low, low + 3
                )
            case "regular":
                states, symbols = self.numbers(2, 1, 3)
                accepting = Domain.of(self.numbers(rng.randint(0, 3), 1, states))
                moves = self.numbers(states * symbols, rng.randint(0, 1), states)
                return self.places(n, 1, symbols), states, symbols, moves, rng.randint(1, states), accepting
            case "circuit" | "subcircuit":
                n = self.length(5)
                return self.places(n, low, n), low
            case "cumulative":
                capacity = self.variable(rng.choice([-1, 1, 2]), 4, 0.6)
                return self.array(n, low, low + 3), self.sizes(n), self.sizes(n), capacity
            case "disjunctive" | "disjunctive_strict":
                return self.array(n, low, low + 5), self.sizes(n)
            case "diffn":
                return (
                    self.array(n, low, low + 3, 0.3),
                    self.array(n, 0, 2, 0.3),
                    self.sizes(n),
                    self.sizes(n),
                )
            case "inverse":
                m, other = n if rng.random() < 0.9 else self.length(3), rng.choice([low, 0, 1])
                return self.places(n, other, m), low, self.places(m, low, n), other
            case "count":
                return self.array(n, low, low + 2), self.variable(low, low + 3, 0.5), self.variable(-1, 4)
            case "global_cardinality":
                cover = self.numbers(self.length(4), low, low + 3)
                cover = cover if rng.random() < 0.3 else tuple(dict.fromkeys(cover))
                return self.array(n, low, low + 2), cover, self.array(len(cover), rng.randint(-1, 0), 3)
            case "bin_packing_load":
                m, weights = self.length(3), self.numbers(n, rng.choice([-1, 0, 0, 1]), 3)
                return self.array(m, -1, 5), self.places(n, low, m), weights, low
            case "lex_less" | "lex_lesseq":
                return self.array(n, low, low + 2), self.array(rng.choice([n, self.length(3)]), low, low + 2)
        raise NotImplementedError(f"add a case for '{name}' to Draw.arguments in {__file__}")


def random_global(name, seed, most=3000):
    """A problem with one constraint and at most `most` assignments. Every variable is an output."""
    rng = random.Random(f"{name} {seed}")
    while True:
        draw = Draw(rng)
        problem = draw.problem
        problem.constraints.append(Constraint(name, draw.arguments(name)))
        if prod(v.domain.size for v in problem.variables) <= most:
            problem.outputs = [Output(v.name, "int", (i,)) for i, v in enumerate(problem.variables)]
            return problem


def solutions_by_meaning(problem):
    assignments = product(*(v.domain for v in problem.variables))
    return [values for values in assignments if all(holds(c, values) for c in problem.constraints)]
