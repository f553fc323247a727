"""Random `CpModel`s whose few variables have several roles each, with brute force beside them.

Every expression is kept with its value in each assignment, as a NumPy column, so a constraint's meaning is
a mask over all assignments. That owes nothing to CP-SAT or to bobpy's own reader.
"""

import random
from functools import reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

OTHERS = (
    *("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "linear", "int_div", "int_mod"),
    *("int_prod", "lin_max", "all_diff", "element", "table", "automaton", "inverse", "circuit", "routes"),
)
SCHEDULING = ("no_overlap", "no_overlap_2d", "cumulative")
#: Nearly half of the models have intervals, where most of CP-SAT's faults are.
KINDS = (*OTHERS, "reservoir", *("encodings", "linears") * 2, *SCHEDULING * 6)
_MOST_ASSIGNMENTS = 20_000


class Term(NamedTuple):
    expression: Any
    column: np.ndarray

    def scaled(self, weight, offset=0):
        return Term(weight * self.expression + offset, weight * self.column + offset)

    def plus(self, other):
        return Term(self.expression + other.expression, self.column + other.column)


class Span(NamedTuple):
    interval: Any
    start: np.ndarray
    end: np.ndarray
    present: np.ndarray

    def avoids(self, other):
        return ~(self.present & other.present) | (self.end <= other.start) | (other.end <= self.start)


def expressions(terms):
    return [term.expression for term in terms]


def columns(terms):
    return [term.column for term in terms]


class RoleModel:
    """`rows` are its solutions, and `costs` their objective values, or None."""

    def __init__(self, seed, kind=None):
        self.rng, self.model = random.Random(seed), cp_model.CpModel()
        self.kind = kind or KINDS[seed % len(KINDS)]
        self._declare()
        self._spans = []
        # Variables that are used once let presolve take other ways than those that are used everywhere.
        self._unused = self.rng.sample(self.integers, self.rng.choice([0, len(self.integers)]))
        more = self.rng.choices([*OTHERS[:13], "linear", self.kind], k=self.rng.choice([0, 0, 0, 1, 1, 2]))
        for name in (self.kind, *more):
            if name in ("encodings", "linears"):
                self._add_several(name)
            else:
                self._add(name)
        if self._spans and self.rng.random() < 0.15:
            self._add_makespan()
        self.rows, self.costs = self._all[self._allowed], None
        if self.rng.random() < 0.6:
            self._aim()

    def _declare(self):
        rng, model = self.rng, self.model
        booleans, domains = 7 if self.kind in ("circuit", "routes") else rng.randint(1, 3), []
        for _ in range(rng.randint(2, 6)):
            low = rng.choice([-2, -1, 0, 0, 0, 1, 1, 2, 5])
            values = range(low, low + rng.choice([1, 2, 3, 3, 4, 5, 6, 9]))
            values = sorted(rng.sample(values, len(values) - (len(values) > 2 and rng.random() < 0.2)))
            if np.prod([len(values), *map(len, domains)]) << booleans <= _MOST_ASSIGNMENTS:
                domains.append(values)
        made = [model.new_int_var_from_domain(cp_model.Domain.from_values(d), "x") for d in domains]
        made += [model.new_bool_var("b") for _ in range(booleans)]
        grid = np.meshgrid(*domains, *[[0, 1]] * booleans, indexing="ij")
        self._all = np.stack([axis.ravel() for axis in grid], axis=1)
        self._allowed = self.everywhere()
        self.variables = [Term(variable, column) for variable, column in zip(made, self._all.T.copy())]
        self.integers, self.booleans = self.variables[: len(domains)], self.variables[len(domains) :]

    def _add_several(self, kind):
        """Sums, or tests of single variables, as a translation from MiniZinc has many of."""
        for _ in range(self.rng.randint(2, 5)):
            if kind == "linears":
                self._add("linear")
            else:
                self._add("membership", self.literals(1))

    def _add(self, kind, when=None):
        constraint, holds = getattr(self, kind)()
        when = when or self.literals(self.rng.choice([0, 0, 0, 0, 1, 1, 2]))
        constraint.only_enforce_if(expressions(when))
        self._allowed &= holds | (self.total(columns(when)) < len(when))

    def _add_makespan(self):
        last = self.integer().scaled(1, self.rng.randint(0, 4))
        for span in self._spans:
            self.model.add(span.interval.end_expr() <= last.expression)
            self._allowed &= span.end <= last.column

    def _aim(self):
        weights = self.rng.choices([0, 0, 1, -1, 2, -3, 5], k=len(self.variables))
        sign = self.rng.choice([1, -1])
        aim = self.model.minimize if sign > 0 else self.model.maximize
        aim(cp_model.LinearExpr.weighted_sum(expressions(self.variables), weights))
        self.costs, self.best_of = self.rows @ weights, np.min if sign > 0 else np.max

    def everywhere(self):
        return np.ones(len(self._all), bool)

    def total(self, parts):
        return sum(parts, np.zeros(len(self._all), int))

    def constant(self, value):
        return Term(value, np.full(len(self._all), value))

    def integer(self):
        if self._unused and self.rng.random() < 0.8:
            return self._unused.pop()
        return self.rng.choice(self.variables if self.rng.random() < 0.15 else self.integers)

    def literals(self, count, pool=None):
        chosen = pool or self.rng.choices(self.booleans, k=count)
        return [b if self.rng.random() < 0.7 else Term(~b.expression, 1 - b.column) for b in chosen]

    def affine(self):
        rng = self.rng
        if rng.random() < 0.15:
            return self.constant(rng.randint(-1, 4))
        return self.integer().scaled(rng.choice([1] * 6 + [-1, 2]), rng.choice([0, 0, 0, 0, 1, -1, 2]))

    def affines(self, least=0, most=3):
        return [self.affine() for _ in range(self.rng.randint(least, most))]

    def at_least(self, least):
        if self.rng.random() < 0.45:
            return self.constant(least + self.rng.choice([0, 1, 1, 2, 2, 3, 6]))
        term = self.affine()
        return term.scaled(1, max(0, least - int(term.column.min())))

    def span(self):
        rng = self.rng
        if self._spans and rng.random() < 0.15:
            return rng.choice(self._spans)
        start, optional = self.affine(), rng.random() < 0.55
        size = self.affine() if optional and rng.random() < 0.2 else self.at_least(rng.choice([0, 1]))
        is_implied = isinstance(size.expression, int) or isinstance(start.expression, int)
        end = start.plus(size) if is_implied and rng.random() < 0.75 else self.affine()
        if rng.random() < 0.1:  # The usual way to state a makespan.
            end = self.constant(int(start.column.max()) + rng.randint(1, 9))
            size, optional = end.plus(start.scaled(-1)), rng.random() < 0.2
        parts, present = expressions((start, size, end)), self.everywhere()
        if optional and not (isinstance(size.expression, int) and size.expression < 0):
            (literal,) = self.literals(1)
            made = self.model.new_optional_interval_var(*parts, literal.expression, "")
            present = literal.column == 1
        elif optional:
            return self.span()
        else:
            made = self.model.new_interval_var(*parts, "")
        self._allowed &= ~present | ((size.column >= 0) & (start.column + size.column == end.column))
        self._spans.append(Span(made, start.column, end.column, present))
        return self._spans[-1]

    def spans(self, count=None):
        return [self.span() for _ in range(count or self.rng.choice([1, 2, 2, 2, 3, 3, 4]))]

    def _all_of(self, masks):
        return reduce(np.logical_and, masks, self.everywhere())

    def no_overlap(self):
        spans = self.spans()
        holds = self._all_of(a.avoids(b) for a, b in combinations(spans, 2))
        return self.model.add_no_overlap([span.interval for span in spans]), holds

    def no_overlap_2d(self):
        across = self.spans(self.rng.choice([1, 2, 2, 2, 3, 3]))
        up = self.spans(len(across))
        pairs = combinations(zip(across, up), 2)
        holds = self._all_of(a[0].avoids(b[0]) | a[1].avoids(b[1]) for a, b in pairs)
        return self.model.add_no_overlap_2d(*([s.interval for s in side] for side in (across, up))), holds

    def cumulative(self):
        spans = self.spans()
        demands, capacity = [self.at_least(0) for _ in spans], self.at_least(self.rng.choice([-1, 0, 1, 2]))
        if self.rng.random() < 0.3 and capacity.column.min() >= 0:
            demands[0] = capacity

        def load(time):
            running = (s.present & (s.start <= time) & (time < s.end) for s in spans)
            return self.total(demand * runs for demand, runs in zip(columns(demands), running))

        holds = self._all_of(load(span.start) <= capacity.column for span in spans)
        intervals = [span.interval for span in spans]
        return self.model.add_cumulative(intervals, expressions(demands), capacity.expression), holds

    def reservoir(self):
        rng, times = self.rng, self.affines(1, 4)
        changes = [self.affine() if rng.random() < 0.3 else self.constant(rng.randint(-3, 3)) for _ in times]
        limits, events = (-rng.randint(0, 2), rng.randint(0, 3)), (expressions(times), expressions(changes))
        if rng.random() < 0.5:
            actives = [self.constant(1)] * len(times)
            made = self.model.add_reservoir_constraint(*events, *limits)
        else:
            actives = self.literals(len(times))
            made = self.model.add_reservoir_constraint_with_active(*events, expressions(actives), *limits)
        steps = list(zip(columns(times), columns(changes), columns(actives)))
        levels = [self.total(c * on * (t <= now) for t, c, on in steps) for now in columns(times)]
        return made, self._all_of((limits[0] <= level) & (level <= limits[1]) for level in levels)

    def _counting(self, add, holds):
        literals = self.literals(self.rng.randint(0, 3))
        return add(expressions(literals)), holds(self.total(columns(literals)), len(literals))

    def bool_or(self):
        return self._counting(self.model.add_bool_or, lambda true, _: true > 0)

    def bool_and(self):
        return self._counting(self.model.add_bool_and, lambda true, count: true == count)

    def at_most_one(self):
        return self._counting(self.model.add_at_most_one, lambda true, _: true <= 1)

    def exactly_one(self):
        return self._counting(self.model.add_exactly_one, lambda true, _: true == 1)

    def bool_xor(self):
        return self._counting(self.model.add_bool_xor, lambda true, _: true % 2 == 1)

    def linear(self):
        terms = self.integer(), *self.affines()
        return self._within(reduce(Term.plus, (t.scaled(self.rng.choice([1, 1, -1, 2, -3])) for t in terms)))

    def membership(self):
        return self._within(self.rng.choice(self.integers[:2]))

    def _within(self, total):
        rng = self.rng
        values, seen = np.unique(total.column), int(rng.choice(total.column))
        ranges = [[[seen, seen]], [[seen, cp_model.INT_MAX]], [[v, v] for v in rng.choices(values, k=4)]]
        allowed = cp_model.Domain.from_intervals(rng.choice(ranges))
        allowed = rng.choice([allowed, allowed, allowed.complement()])
        holds = np.isin(total.column, [value for value in values if allowed.contains(value)])
        return self.model.add_linear_expression_in_domain(total.expression, allowed), holds

    def _function(self, add, operands, compute):
        target = self.affine()
        return add(target.expression, *expressions(operands)), target.column == compute(*columns(operands))

    def int_div(self):
        operands = self.affine(), self.at_least(1).scaled(self.rng.choice([1, 1, -1]))
        return self._function(self.model.add_division_equality, operands, lambda a, b: np.fix(a / b))

    def int_mod(self):
        return self._function(self.model.add_modulo_equality, (self.affine(), self.at_least(1)), np.fmod)

    def int_prod(self):
        add = self.model.add_multiplication_equality
        return self._function(add, self.affines(1), lambda *factors: np.prod(factors, axis=0))

    def lin_max(self):
        add, best = self.rng.choice(
            [(self.model.add_max_equality, np.max), (self.model.add_min_equality, np.min)]
        )
        operands = [self.affine().plus(self.affine()), *self.affines()][self.rng.random() < 0.5 :]
        if not operands or self.rng.random() < 0.2:
            operands = [term := self.affine(), term.scaled(-1)]
        return self._function(add, operands, lambda *values: best(values, axis=0))

    def all_diff(self):
        terms = self.affines(0, 4)
        holds = self._all_of(a != b for a, b in combinations(columns(terms), 2))
        return self.model.add_all_different(expressions(terms)), holds

    def element(self):
        index, entries, target = (
            self.integer().scaled(*self.rng.choice([(1, 0), (1, 0), (2, -1), (-1, 3)])),
            self.affines(1, 5),
            self.affine(),
        )
        hits = ((index.column == at) & (entry == target.column) for at, entry in enumerate(columns(entries)))
        made = self.model.add_element(index.expression, expressions(entries), target.expression)
        return made, self.total(hits) > 0

    def table(self):
        rng, terms, allows = self.rng, self.affines(1, 4), self.rng.random() < 0.5
        rows = [[int(rng.choice(c)) for c in columns(terms)] for _ in range(rng.choice([0, 1, 3, 12, 30]))]
        hits = self.total(self._all_of(c == cell for c, cell in zip(columns(terms), row)) for row in rows)
        add = self.model.add_allowed_assignments if allows else self.model.add_forbidden_assignments
        return add(expressions(terms), rows), (hits > 0) == allows

    def automaton(self):
        rng, word, states = self.rng, self.affines(1, 4), (0, 5, 7)
        labels = rng.choice([(0, 1, 2), (-1, 0, 1, 2, 3, 5)])
        moves = [(s, label, rng.choice(states)) for s in states for label in labels if rng.random() < 0.9]
        finals, state = rng.sample(states, rng.randint(1, 2)), self.constant(5).column
        for letter in columns(word):
            cases = [(state == tail) & (letter == label) for tail, label, _ in moves]
            state = np.select(cases, [head for *_, head in moves], -1)
        return self.model.add_automaton(expressions(word), 5, finals, moves), np.isin(state, finals)

    def inverse(self):
        size = self.rng.randint(1, 3)
        forward, backward = (self.rng.choices(self.variables, k=size) for _ in range(2))
        holds = self._all_of((column >= 0) & (column < size) for column in columns(forward + backward))
        for i, j in product(range(size), repeat=2):
            holds &= (forward[i].column == j) == (backward[j].column == i)
        return self.model.add_inverse(expressions(forward), expressions(backward)), holds

    def _graph(self, add, is_routed):
        """A ring and other arcs, of which some share a literal."""
        rng, nodes = self.rng, range(self.rng.randint(2, 4))
        ring = [(node, (node + 1) % len(nodes)) for node in nodes]
        others = [arc for arc in product(nodes, repeat=2) if arc not in ring and arc != (0, 0) * is_routed]
        pairs = ring + rng.sample(others, rng.randint(0, len(others)))
        pool = [rng.choice(self.booleans) if rng.random() < 0.2 else b for b in self.booleans * 3]
        arcs = list(zip(pairs, self.literals(0, pool)))
        holds, nowhere = self.everywhere(), ~self.everywhere()
        for node, end in product(nodes[is_routed:], (0, 1)):
            holds &= self.total(literal.column for pair, literal in arcs if pair[end] == node) == 1
        moves = [(*pair, literal.column == 1) for pair, literal in arcs if pair[0] != pair[1]]
        moving = [self.total(taken for tail, _, taken in moves if tail == node) > 0 for node in nodes]
        first = 0 if is_routed else np.argmax(moving, axis=0)
        reached = [nowhere | (first == node) for node in nodes]
        for _, (tail, head, taken) in product(nodes, moves):
            reached[head] = reached[head] | (reached[tail] & taken)
        holds &= self._all_of(~moves_on | seen for moves_on, seen in zip(moving, reached))
        return add([(*pair, literal.expression) for pair, literal in arcs]), holds

    def circuit(self):
        return self._graph(self.model.add_circuit, False)

    def routes(self):
        return self._graph(self.model.add_multiple_circuit, True)
