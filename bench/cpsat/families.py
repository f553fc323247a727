"""The families on which CP-SAT's searches are split: `cp_model` programs, and some models of the corpus."""

import random
import re
from dataclasses import dataclass
from itertools import combinations, permutations, product
from pathlib import Path

from ortools.sat.python import cp_model

from bench.common.harness import SCRATCH, instances, is_set_aside
from bench.cpsat import programs
from bench.cpsat.programs import outcome


def switches(model, count):
    return [model.new_bool_var("") for _ in range(count)]


def max_cut(solver, rng, size):
    model = cp_model.CpModel()
    sides, edges = switches(model, size), rng.sample(list(combinations(range(size), 2)), 4 * size)
    for (a, b), cut in zip(edges, cuts := switches(model, len(edges))):
        model.add_bool_or(sides[a], sides[b], ~cut)
        model.add_bool_or(~sides[a], ~sides[b], ~cut)
    model.add(sides[0] == 0)
    model.maximize(sum(rng.randint(1, 9) * cut for cut in cuts))
    return outcome(solver, model)


def set_cover(solver, rng, size):
    model = cp_model.CpModel()
    chosen = switches(model, size)
    for _ in range(3 * size):
        model.add_bool_or(rng.sample(chosen, 5))
    model.minimize(sum(rng.randint(5, 9) * on for on in chosen))
    return outcome(solver, model)


def random_clauses(solver, rng, size):
    model = cp_model.CpModel()
    values = switches(model, size)
    for _ in range(round(4.5 * size)):
        model.add_bool_or(rng.choice([value, ~value]) for value in rng.sample(values, 3))
    return outcome(solver, model)


def independent_set(solver, rng, size):
    model = cp_model.CpModel()
    chosen = switches(model, size)
    for a, b in rng.sample(list(combinations(chosen, 2)), 8 * size):
        model.add_bool_or(~a, ~b)
    model.maximize(sum(chosen))
    return outcome(solver, model)


def tardiness(solver, rng, size):
    model, lengths, tasks, costs = cp_model.CpModel(), [rng.randint(2, 12) for _ in range(size)], [], []
    for length in lengths:
        start, late = model.new_int_var(0, sum(lengths), ""), model.new_int_var(0, sum(lengths), "")
        tasks.append(model.new_fixed_size_interval_var(start, length, ""))
        model.add(late >= start + length - rng.randint(length, sum(lengths) // 3))
        costs.append(rng.randint(1, 5) * late)
    model.add_cumulative(tasks, [rng.randint(1, 4) for _ in tasks], 6)
    model.minimize(sum(costs))
    return outcome(solver, model)


def assignment(solver, rng, size):
    """Jobs go to five machines. The cheaper a machine is for a job, the more of it the job takes."""
    model = cp_model.CpModel()
    given, costs = [switches(model, size) for _ in range(5)], []
    for choices in zip(*given):
        model.add_exactly_one(choices)
    for row in given:
        loads = [rng.randint(1, 100) for _ in row]
        model.add(sum(load * on for load, on in zip(loads, row)) <= 4 * sum(loads) // 25)
        costs += [(111 - load + rng.randint(-10, 10)) * on for load, on in zip(loads, row)]
    model.minimize(sum(costs))
    return outcome(solver, model)


def no_isosceles(solver, rng, size):
    """The most of so many points of a grid, of which none is equally far from two others."""
    model, points = cp_model.CpModel(), rng.sample(list(product(range(9), repeat=2)), size)
    chosen = dict(zip(points, switches(model, size)))
    for tip, a, b in permutations(points, 3):
        if a < b and sum((t - p) ** 2 - (t - q) ** 2 for t, p, q in zip(tip, a, b)) == 0:
            model.add_bool_or(~chosen[tip], ~chosen[a], ~chosen[b])
    model.maximize(sum(chosen.values()))
    return outcome(solver, model)


@dataclass(frozen=True)
class Program:
    """It stands in for an instance of the corpus, with no reference answer."""

    build: object
    size: int
    status, objective = "unknown", None

    @property
    def family(self) -> str:
        return self.build.__name__

    @property
    def name(self) -> str:
        return f"{self.family}-{self.size}"

    @property
    def set_aside(self) -> bool:
        return is_set_aside(self.family)

    @property
    def goal(self) -> str:
        text = self.exported().read_text()
        return (
            "sat"
            if "objective {" not in text
            else "max"
            if "factor: -" in text or "maximize" in text
            else "min"
        )

    def exported(self) -> Path:
        if not (path := SCRATCH / f"{self.name}.pbtxt").exists():
            model = programs.model_of(self.build, random.Random(1), self.size)
            model.clear_assumptions()  # CP-SAT has only one worker for a model with any.
            path.write_text(str(model.proto))
        return path


#: For each family a small instance, which one search closes in about a second, and one that takes CP-SAT's
#: 8 workers about 20 to 60 processor seconds.
SIZES = {
    programs.job_shop: (12, 13),
    programs.flexible_job_shop: (10, 14),
    programs.project: (25, 26),
    programs.tank: (12, 13),
    programs.prize_tour: (30, 34),
    programs.vehicles: (17, 18),
    programs.strip_packing: (15, 18),
    programs.priced_knapsack: (52, 58),
    programs.facilities: (7, 8),
    programs.colouring: (110, 120),
    assignment: (20, 36),
    set_cover: (50, 60),
    max_cut: (50, 62),
    independent_set: (108, 122),
    random_clauses: (220, 250),
    no_isosceles: (48, 58),
    tardiness: (15, 18),
}
#: The corpus has no small one for some.
NAMES = {
    "parity-learning": (None, "44_22_5_1"),
    "still-life": (None, "wastage-09"),
    "open_stacks": ("problem_20_10_1", "problem_15_15"),
    "depot-placement": ("ulysses16_5", "st70_6"),
    "diameterc-mst": ("s_v20_a50_d4", "s_v20_a50_d5"),
    "market_split": (None, "u4_02"),
    "costas-array": (None, "15"),
}


def field(corpus: Path, only: str = "", small: bool = False) -> list:
    known = {instance.name: instance for instance in instances(corpus)}
    own = [Program(build, sizes[not small]) for build, sizes in SIZES.items()]
    taken = [known[f"{family}-{names[not small]}"] for family, names in NAMES.items() if names[not small]]
    return [instance for instance in own + taken if re.search(only, instance.name)]
