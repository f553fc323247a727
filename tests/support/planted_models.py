"""Random models that are searched for long enough to be split, with all their solutions by brute force.

The constraints are drawn so that some assignments survive. The variables have every kind of domain, and the
numbers go up to the limit of 2^62.
"""

import random
from itertools import combinations, product

from bobpy.model.annotations import VALUE_RULES, VARIABLE_RULES
from bobpy.model.catalogue import CATALOGUE, quotient
from bobpy.model.checker import holds
from bobpy.model.domain import BOOLEAN, Domain
from bobpy.model.globals import GLOBALS
from bobpy.model.problem import Annotation, Constraint, Output, Problem, Reference, Variable

KINDS = ("dense", "holes", "sparse", "negative", "spread", "wide", "huge", "window")
_LIMIT = 1 << 62
_FUNCTIONS = {
    "int_times": lambda a, b: a * b,
    "int_div": lambda a, b: quotient(a, b) if b else None,
    "int_mod": lambda a, b: a - b * quotient(a, b) if b else None,
    "int_plus": lambda a, b: a + b,
    "int_minus": lambda a, b: a - b,
    "int_max": max,
    "int_min": min,
}
_TESTS = [
    name
    for name, entry in sorted(CATALOGUE.items())
    if not {"s", "S"} & set(entry.signature) and name not in GLOBALS and "pow" not in name
]
_COMMON = [
    *("int_ne", "int_le", "int_lin_ne", "int_lin_le", "int_lin_le_reif", "int_lin_eq_reif", "int_eq_reif"),
    *("all_different", "all_different_except_0", "lex_lesseq", "disjunctive", "diffn", "cumulative"),
]


class PlantedModel:
    def __init__(self, seed, plain=False):
        """A `plain` model has no disjunction or lookup, which could hide the fault of a known seed."""
        rng = self.rng = random.Random(seed)
        self.problem = Problem(f"model {seed}")
        #: The assignments that satisfy the constraints so far, each with a value for every variable.
        self.rows = [()]
        #: Branching on a result with a wide range, before its operands, would try each of its values.
        self.integers, self.booleans, self.branchable = [], [], []
        # Each pair of rules meets each kind of domain in turn.
        self.kind = KINDS[seed % len(KINDS)]
        self.rules = list(product(VARIABLE_RULES, VALUE_RULES))[seed // len(KINDS) % 110]
        for at in range(3):
            self._add_integer(self.kind if at < 2 else rng.choice(KINDS[:-1]))
        self.booleans.append(self._add("bool", BOOLEAN, lambda _: (0, 1)))
        for _ in range(rng.choice([0, 1, 1, 2])):
            self._add_result()
        for _ in range(rng.randint(1, 4)):
            self._add_constraint()
        # These have numbers of their own, so that the seeds of known faults keep their models.
        differences, permutation, free, consistent = random.Random(f"more {seed}").choices(range(10), k=4)
        if not differences:
            self._add_different_differences()
        if not permutation:
            self._add_permutation()
        if random.Random(f"either {seed}").random() < 0.15 and self.rows and not plain:
            self._add_disjunction()
        if random.Random(f"lookup {seed}").random() < 0.1 and self.rows and not plain:
            self._add_lookup()
        self._finish()
        if not free:
            self.problem.annotations = []
        if consistent < 3:
            self.problem.constraints = [c._replace(notes=("domain",)) for c in self.problem.constraints]

    def _add(self, kind, domain, values_after, defined=False):
        variables = self.problem.variables
        self.rows = [(*row, value) for row in self.rows for value in values_after(row) if value in domain]
        return self.problem.add_variable(Variable(f"v{len(variables)}", kind, domain, defined=defined))

    def _constant(self, value):
        index = self.problem.constant(value)
        if self.rows and index == len(self.rows[0]):
            self.rows = [(*row, value) for row in self.rows]
        return index

    def _add_integer(self, kind):
        rng = self.rng
        if kind == "window" and self.integers:  # A wide range, of which the constraints leave a few values.
            anchor = self.integers[0]
            around = self.problem.variables[anchor].domain
            index = self._add(
                "int", Domain.range(around.min, around.max + 1), lambda r: (r[anchor], r[anchor] + 1)
            )
            self._post("int_le", anchor, index)
            self._post("int_lin_le", (1, -1), (index, anchor), 1)
        else:
            values = self._values(kind, rng.randint(3, 4))
            index = self._add("int", Domain.of(values), lambda _: values)
        self.integers.append(index)
        self.branchable.append(index)

    def _values(self, kind, size):
        rng = self.rng
        if kind == "dense":
            low = rng.choice([0, 1, -1])
            return list(range(low, low + size))
        if kind == "huge":
            bits = rng.choice([30, 31, 32, 40, 52, 59, 60])
            pool = [1, 2, 3, -1, 0, 1 << bits, (1 << bits) - 1, *(rng.getrandbits(bits) for _ in range(4))]
            return sorted({rng.choice([1, 1, 1, -1]) * value for value in rng.sample(pool, size)})
        low, high, step = {
            "holes": (-2, 6, 1),
            "sparse": (rng.choice([-400, 10]), 800, 1),
            "negative": (rng.choice([-9, -300]), -1, 1),
            "spread": (-30_000, rng.choice([30_000, 10**6, 10**7]), 1),
            "wide": (rng.choice([0, -(10**8)]), rng.choice([11 * 10**8, 9 * 10**9]), 1),
            "window": (-9 * 10**9, 9 * 10**9, 10**6),
        }[kind]
        return rng.sample(range(low, high + 1, step), size)

    def _add_result(self):
        rng, size = self.rng, self._size
        a, b = rng.choice(self.integers), rng.choice(self.integers)
        name = rng.choice(
            [*_FUNCTIONS, "int_times", "int_div", "int_mod", "int_abs", "int_pow", "lin", "lin"]
        )
        if name in ("int_div", "int_mod", "int_times") and rng.random() < 0.3:
            b = self._constant(rng.choice([1, -1]) * rng.choice([2, 3, 7, 1 << rng.randint(1, 45)]))
        if name == "int_pow":
            b = self._constant(rng.choice([2, 2, 3]))
        weights = self._weights((a, b), room=4)
        compute = _FUNCTIONS.get(name) or {
            "int_abs": lambda x, _: abs(x),
            "int_pow": pow,
            "lin": lambda x, y: weights[0] * x + weights[1] * y,
        }.get(name)
        reached = {compute(row[a], row[b]) for row in self.rows} - {None}
        too_large = name == "int_times" and size(a) * size(b) >= _LIMIT and rng.random() < 0.95
        if not reached or max(map(abs, reached)) >= _LIMIT // 2 or too_large:
            return
        listed = rng.random() < 0.4
        ends = sorted(reached)
        ends = ends[: max(1, len(ends) - rng.choice([0, 0, 1, len(ends) // 2]))]
        domain = Domain.of(ends) if listed else Domain.range(ends[0], ends[-1] + rng.choice([0, 0, 5]))
        result = self._add("int", domain, lambda r: {compute(r[a], r[b])} - {None}, defined=True)
        if name == "lin":
            self._post("int_lin_eq", (*weights, -1), (a, b, result), 0, defines=result)
        else:
            self._post(name, *((a, result) if name == "int_abs" else (a, b, result)), defines=result)
        self.integers.append(result)
        self.branchable += [result] * (listed and rng.random() < 0.5)

    def _size(self, variable):
        domain = self.problem.variables[variable].domain
        return max(-domain.min, domain.max, 1)

    def _weights(self, variables, room):
        """Small ones, or ones that bring the sum to within `room` times of the limit."""
        rng = self.rng
        if rng.random() < 0.7:
            return tuple(rng.choice([1, -1, 1, -1, 2, -3]) for _ in variables)
        most = (_LIMIT - 1) // room // len(variables) >> rng.choice([0, 0, 10, 20, 30, 40])
        return tuple(rng.choice([1, -1]) * rng.randint(1, max(1, most // self._size(v))) for v in variables)

    def _post(self, name, *args, defines=None):
        self.problem.constraints.append(Constraint(name, args, defines))

    def _add_constraint(self):
        """The first one drawn that leaves a third of the assignments; now and then, whichever comes."""
        rng = self.rng
        for _ in range(4 if self.rows else 0):
            name = rng.choice(_COMMON if rng.random() < 0.6 else _TESTS)
            constraint = Constraint(name, self._arguments(name))
            kept = [row for row in self.rows if holds(constraint, row)]
            if 3 * len(kept) >= len(self.rows) or rng.random() < 0.02:
                self.problem.constraints.append(constraint)
                self.rows = kept
                return

    def _require(self, name, *args):
        self._post(name, *args)
        self.rows = [row for row in self.rows if holds(self.problem.constraints[-1], row)]

    def _add_different_differences(self):
        """As in a Costas array. They may be gathered into an all_different over new variables."""
        self._add_integer("dense")
        marks = self.rng.sample(self.branchable, 4)
        pairs = self.rng.sample(list(combinations(sorted(marks), 2)), 4)
        for pair, other in combinations(pairs, 2):
            self._require("int_lin_ne", (1, -1, -1, 1), (*pair, *other), self.rng.choice([0, 0, 0, 1]))

    def _add_disjunction(self):
        """A clause of inequalities whose booleans nothing else uses."""
        rng, booleans = self.rng, []
        for _ in range(rng.choice([2, 2, 3])):
            pair, row = tuple(rng.sample(self.integers, 2)), rng.choice(self.rows)
            weights = self._weights(pair, room=8)

            def side(row, weights=weights, pair=pair):
                return sum(weight * row[v] for weight, v in zip(weights, pair))

            total = side(row) - rng.randint(0, 1)
            booleans.append(self._add("bool", BOOLEAN, lambda r, t=total: [int(side(r) <= t)], defined=True))
            self._post("int_lin_le_reif", weights, pair, total, booleans[-1], defines=booleans[-1])
        cut = rng.randint(0, len(booleans))
        self._require("bool_clause", tuple(booleans[:cut]), tuple(booleans[cut:]))

    def _add_lookup(self):
        """a[x, y] for one or two arrays, as MiniZinc writes it. The index's domain may rule pairs out."""
        rng = self.rng
        x, y = (self._add("int", Domain.range(1, size), lambda _, n=size: range(1, n + 1)) for size in (2, 3))
        places = Domain.of(rng.sample(range(1, 7), rng.choice([4, 6])))
        index = self._add("int", places, lambda row: [3 * row[x] + row[y] - 3], defined=True)
        self.problem.constraints.append(
            Constraint("int_lin_eq", ((3, 1, -1), (x, y, index), 3), index, notes=("domain",))
        )
        for _ in range(rng.choice([1, 2])):
            array = tuple(rng.choices(range(-1, 4), k=6))
            if rng.random() < 0.2:
                self._require("array_int_element", index, array, y)
                continue
            entry = self._add("int", Domain.range(0, 3), lambda row, a=array: [a[row[index] - 1]], True)
            self._post("array_int_element", index, array, entry, defines=entry)
            self.integers.append(entry)
        self.branchable += [x, y, *[index] * (rng.random() < 0.1)]

    def _add_permutation(self):
        values = range(low := self.rng.choice([-1, 0, 1, 5]), low + 3)
        added = [self._add("int", Domain.of(values), lambda _: values) for _ in values]
        self._require("all_different", tuple(added))
        self._require("int_lt", *added[:2])
        self.branchable += added

    def _arguments(self, name):
        rng, signature = self.rng, CATALOGUE[name].signature
        length, row = rng.choice([2, 2, 3]), rng.choice(self.rows)
        pools = {"i": self.integers, "b": self.booleans}
        if name in ("disjunctive", "cumulative", "diffn"):  # Lengths and demands must not be negative.
            some = tuple(rng.sample(self.integers, length))
            sizes = [tuple(self._constant(rng.choice([1, 2, 1 << 20])) for _ in some) for _ in range(2)]
            if name == "diffn":
                return some, tuple(rng.choices(self.integers, k=length)), *sizes
            return (
                (some, sizes[0]) if name == "disjunctive" else (some, *sizes, self._constant(1 + (1 << 20)))
            )
        args = []
        for letter in signature:
            if letter in "ib":
                args.append(rng.choice(pools[letter]))
            elif letter in "IB":
                pool = pools[letter.lower()]
                args.append(
                    tuple(rng.sample(pool, length) if len(pool) >= length else rng.choices(pool, k=length))
                )
            else:
                args.append(tuple(rng.choice(row) for _ in range(length)) if letter == "N" else None)
        if "_lin_" in name:
            args[0] = self._weights(args[1], room=2)
        if name.startswith("int_lin_"):
            args[2] = sum(weight * row[v] for weight, v in zip(*args[:2])) + rng.choice([0, 0, 1, -1])
        return tuple(args)

    def _finish(self):
        rng, problem = self.rng, self.problem
        order = rng.sample(self.branchable, rng.randint(len(self.branchable) - 1, len(self.branchable)))
        search = Annotation("int_search", ([Reference(v) for v in order], *map(Annotation, self.rules)))
        problem.annotations = [search, *[Annotation("restart_luby", (2,))] * (rng.random() < 0.1)]
        shown = [v for v in (*self.branchable, *self.booleans) if rng.random() < 0.9]
        problem.outputs = [Output(problem.variables[v].name, problem.variables[v].kind, (v,)) for v in shown]
        problem.goal = rng.choice(["satisfy", "satisfy", "minimize", "maximize"])
        problem.objective = None if problem.goal == "satisfy" else rng.choice(self.integers)

    def __str__(self):
        problem = self.problem
        lines = [f"{at}: {variable.kind} {variable.domain}" for at, variable in enumerate(problem.variables)]
        lines += [f"{c.name}{c.args} {c.notes}" for c in problem.constraints]
        lines += [f"{problem.goal} {problem.objective} {problem.annotations}"]
        return "\n".join([*lines, f"shown {[output.variables[0] for output in problem.outputs]}"])
