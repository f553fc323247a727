"""Random `CpModel`s over every kind of constraint, each constraint with its meaning in plain Python."""

import random
from itertools import combinations, product
from math import prod

from ortools.sat.python import cp_model

from bobpy.model.catalogue import quotient

KINDS = (
    *("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "linear", "int_div", "int_mod"),
    *("int_prod", "lin_max", "all_diff", "element", "table", "automaton", "inverse", "circuit", "routes"),
    *("no_overlap", "no_overlap_2d", "cumulative", "reservoir"),
)


def value(term, row):
    if isinstance(term, int):
        return term
    if isinstance(term, cp_model.NotBooleanVariable):
        return 1 - row[~term.index]
    flat = cp_model.FlatIntExpr(term)
    return flat.offset + sum(weight * row[variable.index] for weight, variable in zip(flat.coeffs, flat.vars))


def values(terms, row):
    return [value(term, row) for term in terms]


def apart(one, other):
    return one[1] <= other[0] or other[1] <= one[0]


class RandomCpModel:
    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        model = self.model = cp_model.CpModel()
        self.kind, self.meanings, self.objective = KINDS[seed % len(KINDS)], [], None
        graph = self.kind in ("circuit", "routes")
        self.domains = [sorted(rng.sample(range(-1, 4), rng.randint(2, 4))) for _ in range(1 if graph else 4)]
        self.integers = [
            model.new_int_var_from_domain(cp_model.Domain.from_values(d), "x") for d in self.domains
        ]
        self.booleans = [model.new_bool_var(f"b {at}") for at in range(8 if graph else 2)]
        self.domains += [[0, 1]] * len(self.booleans)
        for kind in (self.kind, *rng.sample(KINDS[:6], rng.choice([0, 0, 1]))):
            constraint, holds = getattr(self, kind)()
            when = self.literals(rng.choice([0, 0, 1, 2]))
            constraint.only_enforce_if(when)
            self.meanings.append(lambda row, when=when, holds=holds: not all(values(when, row)) or holds(row))
        self._finish()

    def solutions(self):
        return [row for row in product(*self.domains) if all(holds(row) for holds in self.meanings)]

    def _finish(self):
        rng, model = self.rng, self.model
        if rng.random() < 0.15:
            model.add_assumptions(assumed := self.literals(1))
            self.meanings.append(lambda row: all(values(assumed, row)))
        if rng.random() < 0.3:
            model.add_hint(self.integers[0], rng.randint(-2, 4))
        if rng.random() < 0.3:
            rules = (
                cp_model.CHOOSE_LOWEST_MIN,
                rng.choice([cp_model.SELECT_MAX_VALUE, cp_model.SELECT_LOWER_HALF]),
            )
            model.add_decision_strategy(self.integers, *rules)
            for expression in model.proto.search_strategy[0].exprs:
                expression.coeffs[0] = rng.choice([1, -1, -1])
        if rng.random() < 0.4:
            pool = rng.choice([[1, -2, 3], [0.25, -2.35, 1 / 3, 1]])
            weights, offset = rng.choices(pool, k=len(self.domains)), rng.choice(pool)
            self.best_of = rng.choice([min, max])
            aim = model.minimize if self.best_of is min else model.maximize
            aim(sum(w * v for w, v in zip(weights, (*self.integers, *self.booleans))) + offset)
            self.objective = lambda row: sum(w * v for w, v in zip(weights, row)) + offset

    def literals(self, count):
        return [b if self.rng.random() < 0.6 else ~b for b in self.rng.choices(self.booleans, k=count)]

    def affine(self):
        rng = self.rng
        return rng.choice([1, 1, 1, -1, 2, 0]) * rng.choice(self.integers) + rng.choice([0, 0, 1, -1])

    def affines(self, least=0):
        return [self.affine() for _ in range(self.rng.randint(least, 3))]

    def natural(self, least=0):
        return self.rng.choice([least, least + 1, 2, self.rng.choice(self.integers) + 1 + least])

    def interval(self):
        """Returns it, and what gives its two ends, or None if it is absent."""
        rng, start, present = self.rng, self.affine(), self.literals(1)[0]
        size = rng.choice([self.natural(), self.natural(1)])
        end = start + size if isinstance(size, int) else self.affine()
        if rng.random() < 0.5:
            present, made = 1, self.model.new_interval_var(start, size, end, "")
        else:
            size = size if isinstance(size, int) else size - 1
            made = self.model.new_optional_interval_var(start, size, end, present, "")

        def is_consistent(row):
            first, length, last = values((start, size, end), row)
            return not value(present, row) or (length >= 0 and first + length == last)

        self.meanings.append(is_consistent)
        return made, lambda row: values((start, end), row) if value(present, row) else None

    def intervals(self, count):
        made = [self.interval() for _ in range(count)]
        return [pair[0] for pair in made], lambda row: [pair[1](row) for pair in made]

    def _counting(self, add, holds):
        literals = self.literals(self.rng.randint(0, 3))
        return add(literals), lambda row: holds(values(literals, row))

    def bool_or(self):
        return self._counting(self.model.add_bool_or, any)

    def bool_and(self):
        return self._counting(self.model.add_bool_and, all)

    def at_most_one(self):
        return self._counting(self.model.add_at_most_one, lambda truths: sum(truths) <= 1)

    def exactly_one(self):
        return self._counting(self.model.add_exactly_one, lambda truths: sum(truths) == 1)

    def bool_xor(self):
        return self._counting(self.model.add_bool_xor, lambda truths: sum(truths) % 2)

    def linear(self):
        total, low = sum(self.affines(1)) + self.booleans[0], self.rng.randint(-2, 4)
        allowed = cp_model.Domain.from_values(self.rng.sample(range(-3, 7), 4))
        allowed = self.rng.choice(
            [allowed, cp_model.Domain(low, low), cp_model.Domain(low, cp_model.INT_MAX)]
        )
        allowed = self.rng.choice([allowed, allowed.complement()])
        return self.model.add_linear_expression_in_domain(total, allowed), lambda row: allowed.contains(
            value(total, row)
        )

    def _function(self, add, operands, compute):
        target = self.affine()
        return add(target, *operands), lambda row: value(target, row) == compute(values(operands, row))

    def int_div(self):
        operands = self.affine(), self.rng.choice([1, -1]) * self.natural(1)
        return self._function(self.model.add_division_equality, operands, lambda pair: quotient(*pair))

    def int_mod(self):
        operands = self.affine(), self.natural(1)
        return self._function(self.model.add_modulo_equality, operands, lambda p: p[0] - p[1] * quotient(*p))

    def int_prod(self):
        return self._function(self.model.add_multiplication_equality, self.affines(1), prod)

    def lin_max(self):
        add, compute = self.rng.choice(
            [(self.model.add_max_equality, max), (self.model.add_min_equality, min)]
        )
        return self._function(add, [self.affine() + self.affine(), *self.affines()], compute)

    def all_diff(self):
        terms = self.affines()
        return self.model.add_all_different(terms), lambda row: len(set(values(terms, row))) == len(terms)

    def element(self):
        index, entries, target = self.rng.choice(self.integers), self.affines(1), self.affine()

        def holds(row):
            return 0 <= row[index.index] < len(entries) and value(entries[row[index.index]], row) == value(
                target, row
            )

        return self.model.add_element(index, entries, target), holds

    def table(self):
        terms, allows = self.affines(1), self.rng.random() < 0.5
        rows = [self.rng.choices(range(-1, 3), k=len(terms)) for _ in range(self.rng.choice([0, 3, 12]))]
        add = self.model.add_allowed_assignments if allows else self.model.add_forbidden_assignments
        return add(terms, rows), lambda row: (values(terms, row) in rows) == allows

    def automaton(self):
        rng, word, states = self.rng, self.affines(1), (0, 5, 7)
        labels = rng.choice([(0, 1, 2), (-1, 1, 2, 40)])
        moves = {(s, label): rng.choice(states) for s in states for label in labels if rng.random() < 0.9}
        finals = rng.sample(states, 2)

        def holds(row):
            state = 5
            for label in values(word, row):
                state = moves.get((state, label))
            return state in finals

        return self.model.add_automaton(word, 5, finals, [(*key, head) for key, head in moves.items()]), holds

    def inverse(self):
        forward, backward = self.integers[:2], self.rng.sample(self.integers, 2)

        def holds(row):
            return set(enumerate(values(forward, row))) == {
                (v, at) for at, v in enumerate(values(backward, row))
            }

        return self.model.add_inverse(forward, backward), holds

    def _graph(self, nodes, add, is_routed):
        """A ring, so that there is a solution, and other arcs. Gives the cycles that are no loops."""
        ring = list(zip(nodes, (*nodes[1:], nodes[0])))
        others = [
            arc for arc in product(nodes, repeat=2) if arc not in ring and (not is_routed or arc != (0, 0))
        ]
        pairs = [*ring, *self.rng.sample(others, min(len(others), 8 - len(ring)))]
        arcs = [(*pair, b if self.rng.random() < 0.8 else ~b) for pair, b in zip(pairs, self.booleans)]

        def holds(row):
            taken = [arc[:2] for arc in arcs if value(arc[2], row)]
            for node in nodes[is_routed:]:
                if any([arc[end] for arc in taken].count(node) != 1 for end in (0, 1)):
                    return False
            moving = {tail for tail, head in taken if tail != head}
            reached = {0} if is_routed else set(list(moving)[:1])
            for _ in nodes:
                reached |= {head for tail, head in taken if tail in reached}
            return moving <= reached

        return add(arcs), holds

    def circuit(self):
        return self._graph(
            self.rng.choice([(0, 1, 2), (0, 1, 2, 3), (1, 4, 6, 9)]), self.model.add_circuit, False
        )

    def routes(self):
        return self._graph(self.rng.choice([(0, 1, 2), (0, 1, 2, 3)]), self.model.add_multiple_circuit, True)

    def no_overlap(self):
        made, spans = self.intervals(self.rng.randint(1, 3))
        return self.model.add_no_overlap(made), lambda row: all(
            apart(*p) for p in combinations(filter(None, spans(row)), 2)
        )

    def no_overlap_2d(self):
        (xs, across), (ys, up) = self.intervals(2), self.intervals(2)

        def holds(row):
            return None in (*across(row), *up(row)) or apart(*across(row)) or apart(*up(row))

        return self.model.add_no_overlap_2d(xs, ys), holds

    def cumulative(self):
        made, spans = self.intervals(count := self.rng.randint(1, 3))
        demands, capacity = [self.natural() for _ in range(count)], self.rng.choice([2, self.affine()])

        def holds(row):
            tasks = [(span, demand) for span, demand in zip(spans(row), values(demands, row)) if span]
            return all(
                sum(d for (a, b), d in tasks if a <= t < b) <= value(capacity, row) for t in range(-9, 12)
            )

        return self.model.add_cumulative(made, demands, capacity), holds

    def reservoir(self):
        rng, times = self.rng, self.affines(1)
        changes = [rng.choice([1, -1, 2, -2, self.affine()]) for _ in times]
        actives, low, high = self.literals(len(times)), -rng.randint(0, 2), rng.randint(0, 2)
        if rng.random() < 0.5:
            actives, made = [1] * len(times), self.model.add_reservoir_constraint(times, changes, low, high)
        else:
            made = self.model.add_reservoir_constraint_with_active(times, changes, actives, low, high)

        def holds(row):
            events = list(zip(values(times, row), values(changes, row), values(actives, row)))
            return all(low <= sum(c * on for t, c, on in events if t <= now) <= high for now, *_ in events)

        return made, holds
