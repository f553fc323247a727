"""What each of CP-SAT's kinds of search and each way of splitting gives, on a small instance of each family.

The optimum is known, and each solve refutes "better than that" on one thread. The best kind on the whole
problem then solves the 32 parts that each way makes. A cell has their processor time together, and that of
the longest, over the time of the whole. A way is given up at five times that.
"""

import json
import time
from collections.abc import Iterator
from itertools import combinations, pairwise, product
from pathlib import Path

from ortools.sat.python import cp_model_helper as sat

from bench.common.harness import arguments, geometric_mean, groups
from bench.cpsat import families
from bench.cpsat.hosts import Runs
from bobpy.engines.cpsat.encoding import encoding_of
from bobpy.engines.cpsat.parameters import as_text
from bobpy.engines.cpsat.repaired import RepairedSolver
from bobpy.engines.cpsat.translation import at_once
from bobpy.engines.cpsat.variants import KINDS, SHORT_PRESOLVE
from bobpy.engines.dfs import cuts
from bobpy.engines.dfs.engine import DfsEngine
from bobpy.formats.load import load
from bobpy.model.simplify import flatten
from bobpy.search.engine import Job
from bobpy.search.node import Decision

DEPTH, PATIENCE = 5, 5
#: An instance that no kind closes in so many seconds is left out.
LONGEST = 2.5


class Refutation:
    """One instance, with its cost held below the optimum."""

    def __init__(self, path: Path) -> None:
        problem = load(path)
        self.flat = flatten(problem)
        self.encoding, self.model = encoding_of(self.flat, problem), sat.CpModelProto()
        self.model.parse_text_format(at_once(self.encoding.text()))
        self.optimises, self.most = self.flat.cost is not None, None
        self.tree = DfsEngine(Job(self.flat, "optimise" if self.optimises else "decide", ()))
        if self.optimises:
            best = self.solved((), {"num_workers": 8}, 15)[1].solution
            self.most = self.encoding.values(list(best)[: self.encoding.variable_count])[self.flat.cost] - 1

    def solved(self, path, settings, seconds: float, more: str = "", costs=None):
        start, model, parameters = time.process_time(), sat.CpModelProto(), sat.SatParameters()
        model.copy_from(self.model)
        model.merge_text_format(self.encoding.aim(self.optimises, path, *(costs or (None, self.most))) + more)
        parameters.parse_text_format(as_text({"num_workers": 1, **settings, "max_time_in_seconds": seconds}))
        response = RepairedSolver(model, parameters).solve(lambda _: None)
        return time.process_time() - start, response

    def within(self, path, action):
        limits = [(self.flat.cost, "<=", self.most)] * self.optimises
        self.tree.start()
        return self.tree._within([*limits, *(decision[:3] for decision in path)], action)

    def parts(self, choose, path=(), depth: int = DEPTH) -> Iterator[tuple]:
        """`choose` is called in the propagated state, and gives a decision or None."""
        cut = self.within(path, lambda: (depth and choose()) or False)
        if cut is False:
            yield path, ""
        for side in (cut, cut.opposite()) if cut else ():
            yield from self.parts(choose, (*path, side), depth - 1)

    def unfixed(self) -> list[int]:
        return [v for v in self.flat.search_variables if not self.tree._space.variables[v].Bound()]

    def halving(self, variable: int | None) -> Decision | None:
        return None if variable is None else cuts._halving(self.tree._space, variable)


def by_cutter(way: str):
    def parts(problem: Refutation, path=(), depth: int = DEPTH) -> Iterator[tuple]:
        cut = problem.tree.cut(path, problem.most + 1 if problem.optimises else None, way) if depth else False
        if cut is False:
            yield path, ""
        elif cut is not True:
            for side in (cut, cut.opposite()) if cut.share < 1 else (cut,):
                yield from parts(problem, (*path, side), depth - (cut.share < 1))

    return parts


def by_objective(problem: Refutation):
    """Equal slices of the costs that propagation leaves."""
    if not problem.optimises:
        return None
    least = problem.within((), lambda: problem.tree._space.variables[problem.flat.cost].Min())
    ends = sorted({least + (problem.most + 1 - least) * at // 2**DEPTH for at in range(2**DEPTH + 1)})
    return [((), "", (low, high - 1)) for low, high in pairwise(ends)]


def by_fraction(problem: Refutation):
    """The relaxation has the linear constraints and the clauses."""
    from ortools.linear_solver.pywraplp import Solver

    solver, flat, variables = Solver.CreateSolver("GLOP"), problem.flat, problem.tree._space.variables
    columns = [solver.NumVar(domain.min, domain.max, "") for domain in flat.domains]
    for name, args, *_ in flat.constraints:
        if name == "clause":
            solver.Add(sum(columns[v] if v >= 0 else 1 - columns[~v] for v in args[0]) >= 1)
        elif name in ("lin_le", "lin_eq"):
            total = solver.Sum(weight * columns[v] for weight, v in zip(*args[:2]))
            solver.Add(total <= args[2] if name == "lin_le" else total == args[2])

    def choose() -> Decision | None:
        for column, variable in zip(columns, variables):
            column.SetBounds(variable.Min(), variable.Max())
        if solver.Solve() != Solver.OPTIMAL:
            return None
        values = {v: columns[v].solution_value() for v in problem.unfixed()}
        chosen = max(values, key=lambda v: abs(values[v] - round(values[v])), default=None)
        is_whole = chosen is None or abs(values[chosen] - round(values[chosen])) < 1e-6
        return problem.halving(chosen) if is_whole else Decision(chosen, "<=", int(values[chosen] // 1))

    solver.Minimize(columns[flat.cost] if problem.optimises else 0)
    return problem.parts(choose)


def by_tasks(problem: Refutation):
    """The order of the starts in each of the longest pairs of tasks that share a resource."""
    domains, pairs = problem.flat.domains, []
    for name, args, *_ in problem.flat.constraints:
        if name.startswith(("disjunctive", "cumulative", "diffn")):
            tasks = [(domains[d].max, s) for s, d in zip(args[0], args[1 + (name == "diffn")])]
            pairs += [(a * b, first, second) for (a, first), (b, second) in combinations(tasks, 2)]
    known = getattr(problem.encoding, "_origins", range(len(domains)))
    usable = [pair[1:] for pair in sorted(set(pairs), reverse=True) if pair[1] in known and pair[2] in known]
    columns = [list(problem.encoding.columns(pair)) for pair in usable[:DEPTH]]
    before, after = [-(2**50), 0], [1, 2**50]
    orders = [
        [f"constraints{{linear{{vars:{pair} coeffs:[1,-1] domain:{ends}}}}}" for ends in (before, after)]
        for pair in columns
    ]
    return [((), "".join(sides)) for sides in product(*orders)] if orders else None


WAYS = {
    **{way: by_cutter(way) for way in ("degree", "order", "lookahead")},
    "fraction": by_fraction,
    "tasks": by_tasks,
    "objective": by_objective,
}


def measure(path: Path) -> dict:
    problem, kinds, cells = Refutation(path), {}, {}
    for name, settings in KINDS.items():
        limit = min([LONGEST, *(1.5 * seconds for seconds in kinds.values())])
        seconds, response = problem.solved((), {**SHORT_PRESOLVE, **settings}, limit)
        kinds[name] = seconds if response.status.name != "UNKNOWN" else 2 * max(seconds, limit)
    whole = kinds[best := min(kinds, key=kinds.get)]
    trials = [(name, way, SHORT_PRESOLVE) for name, way in WAYS.items()]
    trials.append(("no presolve", WAYS["degree"], {"cp_model_presolve": False}))
    for name, way, presolve in trials if whole < 2 * LONGEST else ():
        start, times = time.process_time(), []
        if (parts := way(problem)) is not None:
            parts, cutting = list(parts), time.process_time() - start
            for path, *more in parts:
                if (left := PATIENCE * whole - sum(times)) > 0:
                    times.append(problem.solved(path, {**presolve, **KINDS[best]}, left, *more)[0])
            cells[name] = sum(times) / whole, max(times, default=0) / whole, min(times, default=0), cutting
    problem.tree.close()
    return {"kinds": kinds, "best": best, "ways": cells}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--tuning", action="store_true", help="do not show the families that are set aside")
    given = parser.parse_args()
    runs, field = Runs(given.output, []), families.field(given.corpus, given.only, small=True)
    found = {i: runs.once(f"{i.name} splits", lambda i=i: measure(runs.file(i))) for i in field}
    field = [
        instance
        for instance in field
        if found[instance]["ways"] and not (given.tuning and instance.set_aside)
    ]
    print("| Family | Best kind | Seconds |", " | ".join(WAYS), "| Degree, no presolve |")
    for instance in field:
        record = found[instance]
        cells = (record["ways"].get(name) for name in (*WAYS, "no presolve"))
        texts = ("" if cell is None else "{:.1f}, {:.2f}".format(*cell) for cell in cells)
        name, best = instance.family + "*" * instance.set_aside, record["best"]
        print(f"| {name} | {best} | {record['kinds'][best]:.1f} |", " | ".join(texts), "|")
    for name, part in groups(field):
        works = [{way: max(cell[0], 0.1) for way, cell in found[i]["ways"].items()} for i in part]
        means = {way: geometric_mean(w[way] for w in works) for way in WAYS if all(way in w for w in works)}
        means["the best in hindsight"] = geometric_mean(min(w.get(way, 99) for way in WAYS) for w in works)
        print(f"{name} ({len(part)}):", json.dumps({way: round(mean, 2) for way, mean in means.items()}))
