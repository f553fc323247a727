"""Random models against brute force, under `cpsat` alone and under `cpsat-tree` alone with forced cuts.

Each model draws the kind of search and the way to split.

    python -m tests.support.cpsat_sweep SOURCE COUNT [FIRST_SEED]

A source is one of `SOURCES`. Starting a process for each solve would take most of the time, so CP-SAT runs in
the process of the sweep. That is a child, as CP-SAT can abort or ignore its limit. A model on which it did
is then solved with real processes, as a user's would be.
"""

import contextlib
import faulthandler
import functools
import io
import json
import multiprocessing
import os
import random
import signal
import sys
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple
from unittest import mock

from ortools.sat.python import cp_model, cp_model_helper

import bobpy
from bobpy.engines import program
from bobpy.engines.cpsat import child, client
from bobpy.engines.cpsat.request import Order, Request
from bobpy.engines.subtrees import tuning
from bobpy.engines.subtrees.server import Server
from bobpy.errors import InputError
from bobpy.formats.xcsp.reader import parse as parse_xcsp
from bobpy.run.options import Options
from bobpy.run.preparation import problem_of
from bobpy.run.problem_instance import ProblemInstance
from bobpy.run.session import Session
from bobpy.search.standings import KINDS, WAYS
from tests.support import brute, xcsp_cases
from tests.support.forcing import ForcedTransport
from tests.support.random_models import random_problem
from tests.support.role_models import RoleModel, expressions

#: A longer listing tells no more, and would take most of the time.
_LISTED = 300
_STALL_SECONDS = 60


class Case(NamedTuple):
    problem: Any
    count: int
    #: None without an objective or a solution.
    best: Any
    #: The `CpModel`, for plain CP-SAT.
    model: Any = None
    tolerance: float = 0


def cp_model_case(seed):
    drawn = RoleModel(seed)
    best = None if drawn.costs is None or not len(drawn.rows) else int(drawn.best_of(drawn.costs))
    return Case(problem_of(drawn.model), len(drawn.rows), best, drawn.model)


def translated_case(seed):
    """The same shapes, in our own translation for CP-SAT."""
    case = cp_model_case(seed)
    case.problem.cpsat = None
    return case._replace(model=None)


def flatzinc_case(seed):
    problem = random_problem(seed, with_globals=True)
    best = None if problem.goal == "satisfy" else brute.optimum(problem)
    return Case(problem, len(brute.solutions(problem)), best)


@functools.cache
def _xcsp_rows(name):
    return set(xcsp_cases.satisfying(xcsp_cases.CASES[name][1]))


def xcsp_case(seed):
    """Some constraints over the same five variables, of which two are often one."""
    rng, names = random.Random(seed), ["x[0]", "x[1]", "x[2]", "x[3]", "y"]
    chosen, (a, b) = rng.sample(sorted(xcsp_cases.CASES), rng.randint(1, 2)), rng.choices(range(5), k=2)
    rows = [row for row in set.intersection(*map(_xcsp_rows, chosen)) if row[a] == row[b]]
    text = "".join(xcsp_cases.CASES[name][0] for name in chosen)
    text += f"<intension> eq({names[a]},{names[b]}) </intension>" * (a != b)
    if rng.random() < 0.4:
        return Case(parse_xcsp(xcsp_cases.instance(text)), len(rows), None)
    weights = rng.choices(range(-3, 4), k=5)
    goal = xcsp_cases.tag("minimize", 'type="sum"', list=" ".join(names), coeffs=" ".join(map(str, weights)))
    text = xcsp_cases.instance(text, rest=f"<objectives>{goal}</objectives>").replace('"CSP"', '"COP"')
    best = min((sum(w * v for w, v in zip(weights, row)) for row in rows), default=None)
    return Case(parse_xcsp(text), len(rows), best)


def float_case(seed):
    """Prices of any magnitude, and penalised slacks with generous bounds, of which two may cancel."""
    drawn = RoleModel(seed, "linears")
    rng, model, terms = drawn.rng, drawn.model, expressions(drawn.variables)
    rows = drawn.rows.tolist()

    def price(least, most):
        digits = rng.choice([1, 3, 3, 17])
        return float(f"{rng.uniform(1, 10) * 10.0 ** rng.randint(least, most):.{digits}g}")

    weights = [price(*rng.choice([(-2, 2), (-2, 2), (-20, 9)])) * rng.choice([1, -1]) for _ in terms]
    for _ in range(rng.randint(0, 2)):
        at, least, most = rng.randrange(len(drawn.variables)), rng.randint(0, 3), 10 ** rng.choice([6, 9, 12])
        terms.append(model.new_int_var(0, most, "short"))
        weights.append(penalty := price(3, 9))
        rows = [[*row, max(0, least - row[at])] for row in rows]
        if rng.random() < 0.3:  # A refund, of which any amount is as good as none.
            terms.append(model.new_int_var(0, most // 2, "refund"))
            weights.append(-penalty)
            rows = [[*row, 0] for row in rows]
            model.add(terms[-2] >= terms[-1])
            model.add(terms[at] + terms[-2] - terms[-1] >= least)
        else:
            model.add(terms[at] + terms[-1] >= least)
    sign, exact = rng.choice([1, -1]), [Fraction(repr(weight)) for weight in weights]
    model.clear_objective()
    aim = model.minimize if sign > 0 else model.maximize
    aim(cp_model.LinearExpr.weighted_sum(terms, [sign * weight for weight in weights]) + 0.5)
    near = sorted(rows, key=lambda row: sum(w * v for w, v in zip(weights, row)))[:50]
    best = min((sum(w * v for w, v in zip(exact, row)) for row in near), default=None)
    best = None if best is None else float(sign * best + Fraction(1, 2))
    return Case(problem_of(model), len(rows), best, model, 1e-4 + 4e-15 * abs(best or 0))


SOURCES = {
    "cp_model": cp_model_case,
    "translated": translated_case,
    "flatzinc": flatzinc_case,
    "xcsp": xcsp_case,
    "floats": float_case,
}


class _InlineProgram:
    ending = None

    def __init__(self, command, file_name, text, memory_limit, entry, listens):
        self._output, self._listens = io.StringIO(), listens
        self._reply = (Server if listens else child.Reply)(Request.read(io.StringIO(text)), self._output)

    def send(self, line):
        if line:
            self._reply.obey(Order(*json.loads(line)))

    def read(self, seconds):
        if not self._listens:
            self._reply.answer(cp_model_helper.CpModelProto())
        lines = self._output.getvalue().splitlines()
        self._output.truncate(self._output.seek(0))
        return lines

    def close(self):
        pass

    pause = resume = close


def _forced(session, job):
    return ForcedTransport(job, 1, job.seed)


def check(source, seed, inline=True):
    """Returns labels, of which one that starts with "wrong" is a disagreement."""
    try:
        case = SOURCES[source](seed)
        instance = ProblemInstance(case.problem)
    except InputError:
        return ["refused"]
    labels = ["models", *["feasible"] * bool(case.count)]
    rng = random.Random(f"subtrees {seed}")
    # A search without a relaxation steps through a slack of 10^12 one value at a time.
    kinds = ("lp", "full-lp") if source == "floats" else KINDS
    subtrees = {"search": rng.choice(kinds), "split": rng.choice(WAYS)}
    with contextlib.ExitStack() as patches:
        patches.enter_context(mock.patch.object(Session, "_connect", _forced))
        patches.enter_context(mock.patch.object(tuning, "FIRST_SHARE", 0.4))
        patches.enter_context(mock.patch.object(client, "FULL_PORTFOLIO", 8 if seed % 7 == 0 else 1))
        if inline:
            patches.enter_context(mock.patch.object(program, "Program", _InlineProgram))
        for strategy in ("cpsat", "cpsat-tree", *["model"] * (source == "cp_model")):
            lists = strategy != "cpsat-tree" and case.count <= _LISTED
            task = "optimise" if instance.optimises else "count" if lists else "decide"
            member_of = bobpy.strategy(strategy, **(subtrees if strategy == "cpsat-tree" else {}))
            options = Options(strategies=member_of, cores=1, verify=True, seed=seed, time_limit=20)
            list((session := Session(instance, task, options)).batches())
            result = session.result()
            labels += ["cut"] * bool(result.statistics.splits) + ["noted"] * bool(result.notes)
            if result.status == "satisfied" and "too far apart" in "".join(result.notes):
                labels.append("unproved")
            elif not _agrees(case, task, result.status, result.objective, result.count):
                labels.append(f"wrong: {source} {seed} under {strategy}, {case.count, case.best}, {result}")
    return labels


def _agrees(case, task, status, objective, count):
    if not case.count:
        return status == "unsatisfiable"
    if task == "optimise":
        return status == "optimal" and abs(objective - case.best) <= case.tolerance
    return (status, count) == (("complete", case.count) if task == "count" else ("satisfied", 1))


class _Collector(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self):
        self.rows.add(tuple(self.response_proto.solution))


def check_plain(source, seed):
    """The same questions for CP-SAT as it comes."""
    try:
        case, solver, seen = SOURCES[source](seed), cp_model.CpSolver(), _Collector()
    except InputError:
        return []
    lists = not case.model.has_objective() and case.count <= _LISTED
    solver.parameters.num_workers = 8 if seed % 7 == 0 and not lists else 1
    solver.parameters.enumerate_all_solutions, seen.rows = lists, set()
    solver.parameters.max_time_in_seconds, solver.parameters.catch_sigint_signal = 2, False
    status = solver.solve(case.model, seen if lists else None).name
    if status not in ("OPTIMAL", "INFEASIBLE"):
        return ["plain CP-SAT gives no answer"]
    task = "optimise" if case.model.has_objective() else "count" if lists else "decide"
    found = {"optimise": "optimal", "count": "complete", "decide": "satisfied"}[task]
    ours = found if status == "OPTIMAL" else "unsatisfiable"
    right = _agrees(case, task, ours, solver.objective_value, len(seen.rows) if lists else 1)
    return [] if right else ["plain CP-SAT is wrong"]


def in_child(function, seeds):
    """Yields what it returns for each seed, or None where that ended the process."""
    context, seeds = multiprocessing.get_context("fork"), list(seeds)

    def serve(pipe):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        faulthandler.disable()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        for seed in seeds:
            signal.alarm(_STALL_SECONDS)
            try:
                pipe.send(function(seed))
            except Exception as error:
                pipe.send([f"wrong: seed {seed} raises {error!r}"])

    while seeds:
        ours, theirs = context.Pipe(duplex=False)
        (process := context.Process(target=serve, args=(theirs,))).start()
        theirs.close()
        with contextlib.suppress(EOFError):
            while seeds:
                yield ours.recv()
                del seeds[0]
        process.join()
        if seeds:
            yield None
            del seeds[0]


def sweep(source, seeds, plain=False):
    labels = Counter()
    for seed, found in zip(seeds, in_child(functools.partial(check, source), seeds)):
        if found is None:
            (found,) = in_child(functools.partial(check, source, inline=False), [seed])
            labels["aborted"] += 1
        labels.update(found or [f"wrong: seed {seed} ends the process"])
    for found in in_child(functools.partial(check_plain, source), seeds) if plain else ():
        labels.update(["plain CP-SAT aborts"] if found is None else found)
    return labels


if __name__ == "__main__":
    source, count, first = sys.argv[1], int(sys.argv[2]), int([*sys.argv, 0][3])
    outcome = sweep(source, range(first, first + count), plain=source in ("cp_model", "floats"))
    print(*(f"{times:7} {label}" for label, times in sorted(outcome.items())), sep="\n")
    sys.exit(any(label.startswith("wrong") for label in outcome))
