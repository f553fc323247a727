"""Small random models that every front end can state, and that Python alone can judge."""

import random
from itertools import product

from ortools.sat.python import cp_model

import bobpy

FORMS = ("model", "cp_model", "flatzinc", "xcsp", "minizinc")
SIZE, VALUES = 5, range(4)
#: In Python, FlatZinc and XCSP. MiniZinc reads the first. It folds some into domains, and merges for one.
RULES = {
    "x{a} != x{b}": ("int_ne(x{a}, x{b})", "ne(x{a},x{b})"),
    "x{a} == x{b}": ("int_eq(x{a}, x{b})", "eq(x{a},x{b})"),
    "x{a} < x{b}": ("int_lt(x{a}, x{b})", "lt(x{a},x{b})"),
    "x{a} == {k}": ("int_eq(x{a}, {k})", "eq(x{a},{k})"),
    "x{a} != {k}": ("int_ne(x{a}, {k})", "ne(x{a},{k})"),
    "x{a} + x{b} <= {k} + 1": ("int_lin_le([1,1,-1], [x{a},x{b},1], {k})", "le(add(x{a},x{b}),add({k},1))"),
    "x{a} + x{b} - x{c} == {k}": (
        "int_lin_eq([1,1,-1], [x{a},x{b},x{c}], {k})",
        "eq(sub(add(x{a},x{b}),x{c}),{k})",
    ),
}


class RuleModel:
    def __init__(self, seed, count):
        rng = self.rng = random.Random(seed)
        self.weights = [rng.randint(-3, 3) for _ in range(SIZE)]
        self.rules = []
        for _ in range(count):
            places = dict(zip("abc", rng.sample(range(SIZE), 3)), k=rng.choice(VALUES))
            rule = rng.choice(list(RULES))
            self.rules.append([text.format(**places) for text in (rule, *RULES[rule])])

    def solutions(self, kept=None):
        rules = [self.rules[at][0] for at in (range(len(self.rules)) if kept is None else kept)]
        holds = eval(f"lambda {', '.join(NAMES)}: {' and '.join(rules) or True}")
        return [row for row in product(VALUES, repeat=SIZE) if holds(*row)]

    def cost(self, row):
        return sum(weight * value for weight, value in zip(self.weights, row))

    def written(self, form, folder):
        """It minimises `cost`."""
        if form in ("model", "cp_model"):
            model = bobpy.Model() if form == "model" else cp_model.CpModel()
            made = {
                n: model.integer(n, 0, 3) if form == "model" else model.new_int_var(0, 3, n) for n in NAMES
            }
            for rule, _, _ in self.rules:
                model.add(eval(rule, dict(made)))
            model.minimize(self.cost(made.values()))
            return model
        suffix, lines = getattr(self, f"_{form}")()
        (path := folder / f"rules.{suffix}").write_text("\n".join(lines))
        return path

    def _flatzinc(self):
        lines = [f"var 0..3: {name} :: output_var;" for name in NAMES]
        lines += ["var -99..99: cost :: output_var :: is_defined_var;"]
        lines += [f"constraint {rule};" for _, rule, _ in self.rules]
        total = f"int_lin_eq({[*self.weights, -1]}, [{', '.join(NAMES)}, cost], 0) :: defines_var(cost)"
        return "fzn", [*lines, f"constraint {total};", "solve minimize cost;"]

    def _xcsp(self):
        variables = "".join(f'<var id="{name}">0..3</var>' for name in NAMES)
        goal = f"<list>{' '.join(NAMES)}</list><coeffs>{' '.join(map(str, self.weights))}</coeffs>"
        return "xml", [
            f'<instance format="XCSP3" type="COP"><variables>{variables}</variables><constraints>',
            *(f"<intension>{rule}</intension>" for _, _, rule in self.rules),
            f'</constraints><objectives><minimize type="sum">{goal}</minimize></objectives></instance>',
        ]

    def _minizinc(self):
        lines = [f"var 0..3: {name};" for name in NAMES] + [
            f"constraint {rule};" for rule, _, _ in self.rules
        ]
        return "mzn", [*lines, f"solve minimize {' + '.join(map('({}) * {}'.format, self.weights, NAMES))};"]


NAMES = [f"x{at}" for at in range(SIZE)]
