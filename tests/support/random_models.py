"""Small random FlatZinc models, each from a seed."""

import random

from bobpy.formats.flatzinc.parser import parse
from bobpy.model.annotations import VALUE_RULES, VARIABLE_RULES
from bobpy.model.catalogue import CATALOGUE
from bobpy.model.globals import GLOBALS

BUILTINS = sorted(CATALOGUE.keys() - GLOBALS.keys())
#: Most builtins are variants of a comparison; without this the arithmetic would hardly ever be drawn.
_DRAWN = BUILTINS + 3 * [name for name in BUILTINS if not name.endswith(("_reif", "_imp"))]


def random_problem(seed, **settings):
    return parse(random_text(seed, **settings))


def random_text(seed, names=None, goal=None, with_globals=False):
    """`names` are the constraints to use; by default a few are drawn."""
    return _Model(random.Random(seed)).text(names, goal, with_globals)


class _Model:
    def __init__(self, rng):
        self.rng = rng
        counts = {"i": rng.randint(2, 4), "b": rng.randint(2, 4), "s": 2}
        self.names = {kind: [f"{kind}{at}" for at in range(count)] for kind, count in counts.items()}
        self.far = rng.choice([0] * 8 + [10**9, -(10**7)])
        self.used = set()

    def text(self, names, goal, with_globals):
        rng = self.rng
        drawn = _DRAWN + 6 * sorted(GLOBALS) * with_globals
        names = names or [rng.choice(drawn) for _ in range(rng.randint(1, 5))]
        constraints = [self.constraint(name) for name in names]
        goal = goal or rng.choice(["satisfy", "satisfy", "minimize", "maximize"])
        solve = f"solve {self.search()} {goal} {'' if goal == 'satisfy' else self.variable('i')};"
        declarations = [self.declaration(name) for name in sorted(self.used)]
        rng.shuffle(declarations)
        return "\n".join([*declarations, *constraints, solve, ""])

    def declaration(self, name):
        rng = self.rng
        notes = " :: output_var" * (rng.random() < 0.8) + " :: is_defined_var" * (rng.random() < 0.3)
        if name[0] == "i":
            values = self.members(1, 5) + [self.far] * (self.far != 0 and rng.random() < 0.5)
            return f"var {rng.choice([self.span(), self.span(), _set(values)])}: {name}{notes};"
        return f"var {'bool' if name[0] == 'b' else 'set of ' + _set(self.members(0, 3, 2))}: {name}{notes};"

    def span(self):
        low = self.rng.choice([0, 0, 1, self.rng.randint(-4, 3)])
        return f"{low}..{low + self.rng.choice([0, 1, 1, 2, 3, 4])}"

    def members(self, least, most, reach=4):
        return self.rng.sample(range(-reach, reach + 1), self.rng.randint(least, most))

    def variable(self, kind):
        name = self.rng.choice(self.names[kind])
        self.used.add(name)
        return name

    def term(self, kind):
        rng = self.rng
        if rng.random() < 0.85:
            return self.variable(kind)
        return rng.choice(
            {"i": [str(rng.randint(-3, 4))], "b": ["true", "false"], "s": [self.argument("d", 0)]}[kind]
        )

    def argument(self, letter, length):
        rng = self.rng
        if letter in "ibs":
            return self.term(letter)
        if letter in "IBS":
            return _array(self.term(letter.lower()) for _ in range(length))
        if letter == "N":
            pool = rng.choice([[1, -1], [1, -1], [0, 1], range(-3, 4), range(-3, 4), [2, 3, 5]])
            return _array(rng.choice(pool) for _ in range(length))
        return str(rng.randint(-3, 4)) if letter == "n" else _set(self.members(0, 4, 3))

    def constraint(self, name):
        rng, length = self.rng, self.rng.choice([0, 1, 2, 2, 2, 3, 3, 4])
        args = [self.argument(letter, length) for letter in CATALOGUE[name].signature]
        if name == "table":
            args[1] = _array(rng.randint(-1, 3) for _ in range(length * rng.randint(0, 6)))
        elif name == "regular":
            args[1:] = [
                "2",
                "3",
                _array(rng.randint(0, 2) for _ in range(6)),
                "1",
                rng.choice(["{1}", "1..2"]),
            ]
        elif name == "bin_packing_load":
            args[2] = _array(rng.randint(0, 3) for _ in range(length))
        mentioned = [used for used in sorted(self.used) if any(used in arg for arg in args)]
        note = f" :: defines_var({rng.choice(mentioned)})" if mentioned and rng.random() < 0.5 else ""
        return f"constraint {'bobpy_' * (name in GLOBALS)}{name}({', '.join(args)}){note};"

    def search(self):
        rng, parts = self.rng, []
        for kind, word in rng.sample([("i", "int"), ("b", "bool"), ("s", "set")], rng.randint(0, 2)):
            if kind != "s" or self.used.intersection(self.names["s"]):
                rules = f"{rng.choice(VARIABLE_RULES)}, {rng.choice(VALUE_RULES)}"
                parts.append(f"{word}_search({self.argument(kind.upper(), 3)}, {rules}, complete)")
        restart = rng.choice([""] * 4 + [":: restart_luby(1)", ":: restart_constant(1)"])
        hint = f":: warm_start([{self.variable('i')}], [{rng.randint(0, 2)}])" * (rng.random() < 0.15)
        return f":: seq_search([{', '.join(parts)}]) {restart} {hint}"


def queens(size):
    """The text of the N-queens problem as pairwise disequalities."""
    lines = [f"var 1..{size}: q{row};" for row in range(size)]
    board = _array(f"q{row}" for row in range(size))
    lines.append(f"array [1..{size}] of var int: q :: output_array([1..{size}]) = {board};")
    for row in range(size):
        for other in range(row):
            gaps = (0, row - other, other - row)
            lines += [f"constraint int_lin_ne([1,-1],[q{other},q{row}],{gap});" for gap in gaps]
    return "\n".join([*lines, "solve :: int_search(q, input_order, indomain_min, complete) satisfy;", ""])


def _array(entries):
    return f"[{', '.join(map(str, entries))}]"


def _set(members):
    return "{" + ", ".join(map(str, sorted(members))) + "}"
