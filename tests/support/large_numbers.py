"""Random `CpModel`s with large numbers, each with solutions among which CP-SAT's claims can be tested."""

import random
from itertools import chain, combinations, pairwise, product

import numpy as np
from ortools.sat.python import cp_model

from bobpy.model.catalogue import quotient

PRESOLVE_REPAIR = {"presolve_inclusion_work_limit": 0}
HORIZON = 2**42
#: For each family of `LargeModel`, the kinds of variable that a model may draw from.
_SHIFTED, _SPARSE = ("shifted", "shifted", "small", "boolean"), ("sparse", "sparse", "small", "boolean")
_WIDE = ("wide", "wide", "wide", "small", "boolean")
_SHAPES = {
    "booleans": [("boolean",)],
    "shifted": [_SHIFTED],
    "sparse": [_SPARSE],
    "wide": [_WIDE],
    "everyday": [_WIDE],
    "borderline": [_SHIFTED, _SPARSE, _WIDE],
    # The coefficients are small, but CP-SAT may make large ones of values, factors and divisors.
    "indirect": [_SHIFTED, _SPARSE, _WIDE, ("pair", "pair", "sparse", "wide")],
    # The same with numbers of middling size, beside wide variables.
    "gaps": [("wide", "wide", "gapped", "small")],
    # The only large coefficients are those of booleans in inequalities.
    "switches": [_SHIFTED, _SPARSE, _WIDE],
}
FAMILIES = (*_SHAPES, "schedule", "budgets", "packing")


class LargeModel:
    """Its constraints are drawn to hold at a planted point, and to be tight there or at another of `points`.

    These include an optimal solution, unless a variable is `wide`. A term is an expression, and its value at
    each of the points.
    """

    def __init__(self, family, seed):
        rng = self.rng = random.Random(f"{family} {seed}")
        self.family = family
        self.model, self.terms, self.booleans = cp_model.CpModel(), [], []
        if family == "everyday":
            self.size, self.weight = rng.choice([10**9, 2**31, HORIZON]), rng.choice([3, 10, 100, 1000])
        elif family == "borderline":
            bits = rng.randint(16, 42)
            self.size, self.weight = 2**bits, 2 ** (rng.randint(44, 52) - bits)
        elif family in ("indirect", "switches"):
            self.size, self.weight = 2 ** rng.randint(20, 50), 3
        elif family == "gaps":
            self.size, self.weight = 2 ** rng.randint(36, 46), 3
        elif family == "booleans":
            self.size, self.weight = 1, 2 ** rng.randint(20, 56)
        else:
            bits = rng.randint(8, 56)
            self.size, self.weight = 2**bits, 2 ** rng.randint(0, min(58 - bits, 36))
        self.gap = 2 ** rng.randint(14, 32) if family == "gaps" else self.size
        self.reach = self.size * self.weight if family == "borderline" else 2**58
        shapes = rng.choices(_SHAPES[family][seed % len(_SHAPES[family])], k=6 if family == "booleans" else 3)
        self._declare([*shapes, "boolean"])
        functions = rng.choice([(), (), (self._maximum, self._element), (self._product, self._division)])
        if family == "indirect":
            functions = self._maximum, self._lookup, self._product, self._product, self._division
        elif family == "gaps":
            functions = self._lookup, self._table, self._cases, self._product, self._division
        for _ in range(rng.randint(0, 2) * (family != "booleans")):
            self._define(rng.choice([self._equation, *functions]))
        for _ in range(rng.randint(1, 4)):
            self._linear()
        if len(self.booleans) > 2 and rng.random() < 0.5:
            self.model.add_at_most_one(self._literal(at == 0) for at in range(3))
        if rng.random() < 0.9:
            self.model.minimize(self._sum(rng.choice([1, 100, self.weight]))[0])

    @property
    def points(self):
        return list(zip(*(values.tolist() for _, values in self.terms)))

    def _declare(self, shapes):
        rng, size, columns = self.rng, self.size, []
        for shape in shapes:
            first = {"boolean": 0, "small": rng.randint(-2, 2)}.get(shape, rng.randint(-size, size))
            values = list(range(first, first + (2 if shape == "boolean" else 4)))
            if shape == "sparse":
                values = sorted({first, *(rng.randint(-size, size) for _ in range(2)), rng.choice([0, size])})
            if shape == "gapped":
                values = sorted({rng.randint(0, self.gap) for _ in range(rng.randint(2, 3))})
            if shape == "pair":
                values = sorted({first, rng.randint(-size, size)})
            domain = cp_model.Domain.from_values(values)
            if shape == "wide":
                domain = cp_model.Domain(rng.choice([0, -size]), size)
                values = [rng.randint(domain.min(), size), rng.randint(0, 100)]
            columns.append((self.model.new_int_var_from_domain(domain, ""), rng.sample(values, len(values))))
        points = np.array(list(product(*(values for _, values in columns))), dtype=object)
        self.terms = [(variable, values) for (variable, _), values in zip(columns, points.T)]
        self.booleans = [term for term, shape in zip(self.terms, shapes) if shape == "boolean"]

    def _literal(self, truth):
        """One with this value at the planted point, which is the first."""
        variable, values = self.rng.choice(self.booleans)
        return variable if values[0] == truth else ~variable

    def _sum(self, largest, count=None):
        rng, total, values = self.rng, 0, 0
        for variable, column in rng.sample(self.terms, count or rng.randint(2, len(self.terms))):
            room = max(1, min(largest, self.reach // (1 + max(map(abs, variable.proto.domain)))))
            weight = rng.choice([1, -1]) * rng.randint(1, rng.choice([room, room, min(room, 3)]))
            total, values = total + weight * variable, values + weight * column
        return total, values

    def _linear(self):
        rng, (total, values) = self.rng, self._sum(self.weight, self.rng.choice([2, 3, None]))
        relations = ["==", "<=", "<=", "between", "!=", "either", "big M"]
        if self.family == "switches" and rng.random() < 0.7:
            relations, weight = ["<=", "big M"], rng.randint(1, self.size * 4)
            for variable, column in rng.sample(self.booleans, rng.randint(1, len(self.booleans))):
                weight *= rng.choice([1, -1])
                total, values = total + weight * variable, values + weight * column
        other = rng.choice(values) + rng.choice([0, 0, 1, -1])
        low, high = sorted((values[0], other))
        match rng.choice(relations):
            case "==":
                self.model.add(total == values[0])
            case "<=":
                self.model.add(total <= high)
            case "between":
                self.model.add_linear_constraint(total, low, high)
            case "!=":
                self.model.add(total != other + (other == values[0]))
            case "either":
                self.model.add(total <= high).only_enforce_if(self._literal(True))
                relation = rng.choice([total == other, total >= other])
                self.model.add(relation).only_enforce_if(self._literal(False))
            case "big M":
                self.model.add(total <= high + self.size * self.weight * self._literal(False))

    def _define(self, function):
        """A further variable, which is computed from the others. Its domain is often far too wide."""
        values, post = function()
        size = max(1, *map(abs, values), self.rng.choice([0, self.size]))
        if size < 2**58:
            post(variable := self.model.new_int_var(-size * (min(values) < 0), size, ""))
            self.terms.append((variable, values))

    def _equation(self):
        total, values = self._sum(self.weight, self.rng.randint(2, 3))
        return values, lambda target: self.model.add(target == total)

    def _maximum(self):
        terms, values = zip(*(self._sum(self.weight, self.rng.randint(1, 2)) for _ in range(2)))
        return np.maximum(*values), lambda target: self.model.add_max_equality(target, terms)

    def _element(self):
        (terms, values), (index, chosen) = (
            zip(*(self._sum(self.weight, 1) for _ in range(2))),
            self.booleans[0],
        )
        return np.where(chosen, *values[::-1]), lambda target: self.model.add_element(index, terms, target)

    def _entries(self):
        """A boolean, a constant for each of its values, and the one that it chooses at each point."""
        entries, (index, chosen) = [self.rng.randint(0, self.gap) for _ in range(2)], self.booleans[0]
        return index, entries, np.where(chosen, *entries[::-1]).astype(object)

    def _lookup(self):
        index, entries, values = self._entries()
        return values, lambda target: self.model.add_element(index, entries, target)

    def _table(self):
        index, entries, values = self._entries()
        return values, lambda target: self.model.add_allowed_assignments(
            [index, target], [*enumerate(entries)]
        )

    def _cases(self):
        index, entries, values = self._entries()

        def post(target):
            for literal, entry in zip((~index, index), entries):
                self.model.add(target == entry).only_enforce_if(literal)

        return values, post

    def _product(self):
        (one, a), (other, b) = self._sum(1, 1), self._sum(1, 1)
        return a * b, lambda target: self.model.add_multiplication_equality(target, one, other)

    def _division(self):
        rng, (dividend, a) = self.rng, self._sum(1, 1)
        b = divisor = rng.randint(2, self.gap if self.family in ("indirect", "gaps") else 1 + self.weight)
        if rng.random() < 0.4:
            variable, values = rng.choice(self.terms)
            divisor, b = (term + 1 - variable.proto.domain[0] for term in (variable, values))
        quotients = np.frompyfunc(quotient, 2, 1)(a, b)
        if rng.random() < 0.5:
            return quotients, lambda target: self.model.add_division_equality(target, dividend, divisor)
        return a - b * quotients, lambda target: self.model.add_modulo_equality(target, dividend, divisor)


def schedule(seed, horizon):
    """A small job shop. Any horizon from 1,000 holds an optimal schedule, and gives the same variables."""
    rng, model = random.Random(f"schedule {seed}"), cp_model.CpModel()
    machines, costs, ends = [[] for _ in range(3)], [], []
    price, style = rng.choice([1, 10, 1000, 50_000]), rng.choice(["no_overlap", "big M", "cumulative"])
    for _ in range(rng.randint(2, 4)):
        steps = []
        for machine in rng.sample(machines, 2):
            start, size, end = (model.new_int_var(0, horizon, "") for _ in range(3))
            present = model.new_bool_var("") if rng.random() < 0.3 else model.new_constant(1)
            model.add(size == rng.randint(1, 20)).only_enforce_if(present)
            machine.append(
                (start, end, present, model.new_optional_interval_var(start, size, end, present, ""))
            )
            costs.append(rng.randint(1, 30 * price) * (1 - present))
            model.add(start <= end)
            steps.append((start, end))
        for (_, end), (start, _) in pairwise(steps):
            model.add(end + rng.randint(0, 3) <= start)
        ends.append(steps[-1][1])
        model.add_max_equality(
            tardiness := model.new_int_var(0, horizon, ""), 0, ends[-1] - rng.randint(0, 40)
        )
        costs.append(rng.randint(1, price) * tardiness)
    for tasks in machines:
        intervals = [task[3] for task in tasks]
        if style == "no_overlap":
            model.add_no_overlap(intervals)
        elif style == "cumulative":
            demands = [model.new_int_var(0, horizon, "") for _ in tasks]
            for demand, task in zip(demands, tasks):
                model.add(demand == rng.randint(1, 4)).only_enforce_if(task[2])
            model.add_cumulative(intervals, demands, 4)
        else:
            for one, other in combinations(tasks, 2):
                first, absent = model.new_bool_var(""), 2 - one[2] - other[2]
                model.add(one[1] <= other[0] + horizon * (1 - first + absent))
                model.add(other[1] <= one[0] + horizon * (first + absent))
    model.add_max_equality(makespan := model.new_int_var(0, horizon, ""), ends)
    model.minimize(sum(costs) + rng.choice([0, 1, price]) * makespan)
    return model


def budgets(seed):
    """A choice from each of some groups, under budgets that may be conditional. Also gives every choice."""
    rng, model = random.Random(f"budgets {seed}"), cp_model.CpModel()
    groups = [[model.new_bool_var("") for _ in range(size)] for size in (3, 3, 2, 2)]
    for group in groups:
        rng.choice([model.add_exactly_one, model.add_at_most_one])(group)
    items, price = [item for group in groups for item in group], 2 ** rng.randint(24, 40)
    style = rng.choice(["plain", "enforced", "big M"])
    for _ in range(rng.randint(1, 3)):
        switch, *bought = rng.sample(items, rng.randint(3, 9))
        prices = [rng.randint(1, price) for _ in bought]
        total, limit = sum(p * item for p, item in zip(prices, bought)), rng.randint(0, sum(prices) // 2)
        switch, sign = rng.choice([switch, ~switch]), rng.choice([1, -1])
        excess = sign * (total - limit) - sum(prices) * (style == "big M") * (1 - switch)
        model.add(excess <= 0).only_enforce_if([switch] * (style == "enforced"))
    model.minimize(sum(rng.randint(-50, 50) * item for item in items))
    choices = ([[at == chosen for at in range(len(g))] for chosen in range(-1, len(g))] for g in groups)
    return model, [list(chain(*choice)) for choice in product(*choices)]


def packing(seed, length=1, height=1):
    """Boxes in a strip, or tasks on a resource. The optimum is proportional to the unit of length."""
    rng, model = random.Random(f"packing {seed}"), cp_model.CpModel()
    sides = [(rng.randint(1, 6) * length, rng.randint(1, 4) * height) for _ in range(rng.randint(3, 5))]
    xs = [model.new_int_var(0, 30 * length, "") for _ in sides]
    ys = [model.new_int_var(0, 6 * height - tall, "") for _, tall in sides]
    across = [model.new_fixed_size_interval_var(x, wide, "") for x, (wide, _) in zip(xs, sides)]
    if rng.random() < 0.5:
        model.add_cumulative(across, [tall for _, tall in sides], 6 * height)
    else:
        up = [model.new_fixed_size_interval_var(y, tall, "") for y, (_, tall) in zip(ys, sides)]
        model.add_no_overlap_2d(across, up)
    model.add_max_equality(end := model.new_int_var(0, 36 * length, ""), [x.end_expr() for x in across])
    model.minimize(end)
    return model, [*[length] * len(xs), *[height] * len(ys), length]


def drawn(family, seed):
    """A model, and assignments among which is a good solution if it has any."""
    if family == "budgets":
        return budgets(seed)
    if family == "schedule":
        return schedule(seed, HORIZON), [_optimum(schedule(seed, 1000))]
    if family == "packing":
        rng = random.Random(seed)
        model, units = packing(seed, *(rng.randint(1, 2 ** rng.randint(10, 54)) for _ in range(2)))
        return model, [[value * unit for value, unit in zip(_optimum(packing(seed)[0]), units)]]
    large = LargeModel(family, seed)
    return large.model, large.points


def _optimum(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return list(solver.response_proto.solution)
