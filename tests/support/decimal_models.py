"""Random models with decimals, in MiniZinc and FlatZinc, and their answers by brute force in fractions.

Each constraint is tight: its two sides are equal at some point, where a rounding error changes the answer.
"""

import json
import operator
import random
import re
from decimal import Context, Decimal
from fractions import Fraction
from itertools import product
from math import ceil, floor, isclose
from typing import Any, NamedTuple

import bobpy

NAMES = "xyz"
RELATIONS = {"<=": "le", "<": "lt", ">=": "ge", ">": "gt", "=": "eq", "!=": "ne"}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Term(NamedTuple):
    text: str
    #: Its value at a point.
    at: Any


class Case(NamedTuple):
    #: Each file's text by its name, the model first.
    files: dict[str, str]
    goal: str
    #: The objective of each solution.
    solutions: dict[tuple[int, ...], Fraction]


def decimal(value):
    """The number as a float literal, or None if its digits have no end."""
    number = Context(prec=80).divide(Decimal(value.numerator), Decimal(value.denominator))
    if Fraction(number) != value:
        return None
    text = f"{number:f}" if Fraction(1, 1000) < abs(value) < 10**13 or not value else f"{number:e}"
    digits, e, exponent = text.partition("e")
    return f"{digits}{'' if '.' in digits else '.0'}{e}{exponent}"


class Numbers:
    """Ordinary ones are prices, rates and fixed costs. The others have any magnitude from 1e-20 to 1e12."""

    def __init__(self, seed, ordinary):
        self.rng, self.ordinary = random.Random(seed), ordinary
        self.lows = [self.rng.choice([0, 0, 0, -2, 1]) for _ in NAMES]
        self.points = list(product(*(range(low, low + 4) for low in self.lows)))
        self.declarations = "".join(f"var {low}..{low + 3}: {n} NOTE;\n" for n, low in zip(NAMES, self.lows))

    def price(self):
        if self.ordinary or self.rng.random() < 0.3:
            return Fraction(self.rng.choice([10, 20, 30, 70, self.rng.randint(1, 9999)]), 100)
        return Fraction(self.rng.randint(100, 999), 100) * Fraction(10) ** self.rng.randint(-20, 11)

    def fixed_cost(self):
        return self.rng.randint(1, 9) * 10 ** self.rng.randint(3, 11) + Fraction(self.rng.randrange(100), 100)


class MiniZincModel(Numbers):
    def case(self):
        rng = self.rng
        self.data, self.lines = {}, []
        tests = [self.test() for _ in range(rng.randint(1, 2))]
        either = rng.random() < 0.3
        joint = " \\/ " if either else ";\nconstraint "
        self.lines.append(f"constraint {joint.join(test.text for test in tests)};")
        goal = rng.choice(["satisfy", "satisfy", "minimize", "maximize"])
        objective = Term("", lambda point: Fraction(0)) if goal == "satisfy" else self.expression()
        self.lines.append(f"solve {goal} {objective.text};")
        files = {"m.mzn": self.declarations.replace(" NOTE", "") + "\n".join(self.lines) + "\n"}
        if self.data and rng.random() < 0.5:
            files["d.dzn"] = "".join(f"{name} = {text};\n" for name, text in self.data.items())
        elif self.data:
            # MiniZinc 2.6 reads no exponent in JSON.
            pairs = (f'"{name}": {Decimal(text):.40f}' for name, text in self.data.items())
            files["d.json"] = f"{{{', '.join(pairs)}}}"
        holds = any if either else all
        return Case(files, goal, {p: objective.at(p) for p in self.points if holds(t.at(p) for t in tests)})

    def number(self, value):
        text = decimal(value)
        if self.rng.random() < 0.2:
            name = f"p{len(self.data)}"
            self.data[name], text = text, name
            self.lines.append(f"float: {name};")
        return Term(f"({text})" if value < 0 else text, lambda point: value)

    def binary(self, left, sign, right):
        return Term(f"({left.text} {sign} {right.text})", lambda p: ARITHMETIC[sign](left.at(p), right.at(p)))

    def constant(self):
        rng, price = self.rng, self.number(self.price())
        value, count = price.at(None), rng.choice([3, 7, 12])
        match rng.randrange(14):
            case 0:
                return self.binary(price, "/", Term(str(count), lambda p: count))
            case 1:
                return self.binary(price, "*", self.number(rng.choice([Fraction(119, 100), Fraction(3)])))
            case 2:
                big = self.number(self.fixed_cost())
                return self.binary(self.binary(big, "+", price), "-", big)
            case 3:
                prices = [price, self.number(self.price()), self.number(self.price())]
                mean = sum(each.at(None) for each in prices) / 3
                return Term(f"(sum([{', '.join(each.text for each in prices)}]) / 3)", lambda p: mean)
            case 4:
                years = rng.randint(1, 3)
                rate = Term(f"pow(1.05, {years})", lambda p: Fraction(21, 20) ** years)
                return self.binary(price, rng.choice("*/"), rate)
            case 5:
                sign, other = rng.choice(list(RELATIONS)), self.number(self.price())
                test = f"{price.text} * {count} {sign} {self.number(value * count).text}"
                chosen = value if getattr(operator, RELATIONS[sign])(0, 0) else other.at(None)
                return Term(f"(if {test} then {price.text} else {other.text} endif)", lambda p: chosen)
            case 6:
                rounding, whole = rng.choice([floor, ceil]), self.number(value * count)
                return Term(
                    f"({rounding.__name__}({whole.text} / {price.text}) * 0.1)", lambda p: Fraction(count, 10)
                )
        return price

    def variable(self):
        at = self.rng.randrange(len(NAMES))
        return Term(NAMES[at], lambda point: point[at])

    def linear(self):
        rng = self.rng
        terms = [self.binary(self.constant(), "*", self.variable()) for _ in range(rng.randint(1, 3))]
        if rng.random() < 0.5:
            terms.insert(rng.randint(0, len(terms)), self.number(self.fixed_cost()))
        if rng.random() < 0.3:
            return Term(f"sum([{', '.join(t.text for t in terms)}])", lambda p: sum(t.at(p) for t in terms))
        total = terms[0]
        for term in terms[1:]:
            total = self.binary(total, rng.choice("++-"), term)
        return total

    def expression(self):
        rng, one = self.rng, self.linear()
        match rng.randrange(16):
            case 0:
                return Term(f"abs({one.text})", lambda p: abs(one.at(p)))
            case 1:
                pick, two = rng.choice([min, max]), self.linear()
                return Term(f"{pick.__name__}({one.text}, {two.text})", lambda p: pick(one.at(p), two.at(p)))
            case 2:
                entries = [one, self.constant(), self.constant(), self.constant()]
                text = f"[{', '.join(entry.text for entry in entries)}][x + {1 - self.lows[0]}]"
                return Term(text, lambda p: entries[p[0] - self.lows[0]].at(p))
            case 3:
                two = self.constant()
                text = f"(if x < y then {one.text} else {two.text} endif)"
                return Term(text, lambda p: one.at(p) if p[0] < p[1] else two.at(p))
            case 4:
                return self.binary(one, "*", self.variable())
            case 5:
                return self.binary(one, "/", Term("3.0", lambda p: 3))
            case 6:
                return self.binary(one, "/", Term("(z + 3)", lambda p: p[2] + 3))
            case 7:
                return Term(f"(-{one.text})", lambda p: -one.at(p))
            case 8 | 9:
                name, values = f"w{len(self.lines)}", list(map(one.at, self.points))
                bounds = f"{self.exactly(min(values), one).text}..{self.exactly(max(values), one).text}"
                kind = rng.choice(["float", bounds]) if "x" not in bounds else "float"
                self.lines.append(
                    f"var {kind}: {name}{rng.choice([' = ', f'; constraint {name} = '])}{one.text};"
                )
                return Term(name, one.at)
        return one

    def exactly(self, value, term):
        """The value as a literal if a float holds that, and else as the term at a point."""
        text = decimal(Fraction(value))
        if text and Fraction(f"{float(text):.15g}") == value:
            return self.number(Fraction(value))
        if re.search(r"w\d", term.text):
            return self.number(Fraction(f"{float(value):.12g}"))
        point, text = next(point for point in self.points if term.at(point) == value), term.text
        for name, number in zip(NAMES, point):
            text = text.replace("max", "MAX").replace(name, f"({number})").replace("MAX", "max")
        return Term(text, lambda p: value)

    def test(self):
        left, sign = self.expression(), self.rng.choice(list(RELATIONS))
        right = self.exactly(left.at(self.rng.choice(self.points)), left)
        compare = getattr(operator, RELATIONS[sign])
        return Term(f"{left.text} {sign} {right.text}", lambda p: compare(left.at(p), right.at(p)))


class FlatZincModel(Numbers):
    """As a person writes it, with as many digits as the numbers have."""

    def case(self):
        rng = self.rng
        self.bounds = {f"f{name}": None for name in NAMES}
        self.constraints = [("int2float", [name, f"f{name}"]) for name in NAMES]
        self.terms = [Term(f"f{name}", operator.itemgetter(at)) for at, name in enumerate(NAMES)]
        for _ in range(rng.randint(0, 2)):
            self.define()
        either = rng.random() < 0.3
        tests = [self.test(f"b{at}" if either else None) for at in range(2)]
        if either:
            self.constraints.append(("bool_clause", [["b0", "b1"], []]))
        goal = rng.choice(["satisfy", "satisfy", "minimize", "maximize"])
        objective = Term("", lambda point: Fraction(0)) if goal == "satisfy" else self.define()
        write = rng.choice([self.as_text, self.as_json])
        holds = any if either else all
        solutions = {p: objective.at(p) for p in self.points if holds(test(p) for test in tests)}
        return Case({"m.fzn": write(["b0", "b1"] if either else [], goal, objective.text)}, goal, solutions)

    def sum(self):
        terms = self.rng.sample(self.terms, self.rng.randint(1, 3))
        weights = [self.price() * self.rng.choice([1, 1, -1]) for _ in terms]
        return weights, [t.text for t in terms], lambda p: sum(w * t.at(p) for w, t in zip(weights, terms))

    def define(self):
        rng, name = self.rng, f"w{len(self.terms)}"
        if rng.random() < 0.7:
            (weights, names, total), fixed = self.sum(), rng.choice([Fraction(0), self.fixed_cost()])
            self.constraints.append(("float_lin_eq", [[*weights, Fraction(-1)], [*names, name], -fixed]))
            term = Term(name, lambda p: total(p) + fixed)
        else:
            one, two = rng.choice(self.terms), rng.choice(self.terms[: len(NAMES)])
            kind, apply = rng.choice(
                [("max", max), ("min", min), ("times", operator.mul), ("plus", operator.add)]
            )
            self.constraints.append((f"float_{kind}", [one.text, two.text, name]))
            term = Term(name, lambda p: Fraction(apply(one.at(p), two.at(p))))
        values = list(map(term.at, self.points))
        self.bounds[name] = rng.choice([None, [min(values), max(values)]])
        self.terms.append(term)
        return term

    def test(self, control):
        (weights, names, total), relation = self.sum(), self.rng.choice(["le", "le", "lt", "eq", "ne"])
        limit = total(self.rng.choice(self.points))
        suffix, last = ("_reif", [control]) if control else ("", [])
        self.constraints.append((f"float_lin_{relation}{suffix}", [weights, names, limit, *last]))
        return lambda p: getattr(operator, relation)(total(p), limit)

    def written(self, value, quote=""):
        if isinstance(value, list):
            return f"[{', '.join(self.written(entry, quote) for entry in value)}]"
        return decimal(value) if isinstance(value, Fraction) else f"{quote}{value}{quote}"

    def as_text(self, booleans, goal, objective):
        lines = [f"var bool: {name};" for name in booleans]
        for name, bounds in self.bounds.items():
            lines.append(f"var {'..'.join(map(decimal, bounds)) if bounds else 'float'}: {name};")
        lines += [f"constraint {name}({self.written(args)[1:-1]});" for name, args in self.constraints]
        return self.declarations.replace("NOTE", ":: output_var") + "\n".join(
            [*lines, f"solve {goal} {objective};"]
        )

    def as_json(self, booleans, goal, objective):
        variables = [
            f'"{n}": {{"type": "int", "domain": [[{low}, {low + 3}]]}}' for n, low in zip(NAMES, self.lows)
        ]
        variables += [f'"{name}": {{"type": "bool"}}' for name in booleans]
        for name, bounds in self.bounds.items():
            domain = f', "domain": {self.written([bounds])}' if bounds else ""
            variables.append(f'"{name}": {{"type": "float"{domain}}}')
        constraints = [
            f'{{"id": "{name}", "args": {self.written(args, chr(34))}}}' for name, args in self.constraints
        ]
        solve = json.dumps({"method": goal} | ({"objective": objective} if objective else {}))
        return (
            f'{{"variables": {{{", ".join(variables)}}},\n"constraints": [{", ".join(constraints)}],\n'
            f'"output": {json.dumps(list(NAMES))}, "solve": {solve}}}'
        )


def verdict(case, folder, **options):
    """ "right", "refused" if the refusal has a place, or else what is wrong."""
    for name, text in case.files.items():
        (folder / name).write_text(text)
    try:
        problem = bobpy.load(*(folder / name for name in case.files))
        if case.goal == "satisfy":
            found = sorted(
                tuple(s[name] for name in NAMES) for s in bobpy.solutions(problem, cores=1, **options)
            )
            return "right" if found == sorted(case.solutions) else f"the solutions are not {found}"
        result = bobpy.solve(problem, cores=1, **options)
    except bobpy.InputError as error:
        has_place = error.file and (error.line or error.cause.startswith("constraint "))
        return "refused" if has_place else f"refused without a place: {error}"
    if not case.solutions:
        return "right" if result.status == "unsatisfiable" else f"it is not {result.status}"
    best = (min if case.goal == "minimize" else max)(case.solutions.values())
    if result.status != "optimal" or case.solutions.get(tuple(result.solution[n] for n in NAMES)) != best:
        return f"{result.solution} is not {result.status}"
    return (
        "right"
        if isclose(result.objective, best, rel_tol=1e-12)
        else f"the optimum is not {result.objective}"
    )
