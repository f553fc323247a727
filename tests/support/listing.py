"""Lists a problem's solutions on one engine's translation, in this process and without a scheduler."""

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat.parameters import as_text, required
from bobpy.engines.cpsat.repaired import RepairedSolver
from bobpy.engines.cpsat.translation import translate
from bobpy.engines.dfs.globals import NATIVE
from bobpy.engines.dfs.translate import translate as post
from bobpy.model.decompose import decompose
from bobpy.model.simplify import flatten


def on_dfs(flat):
    flat = decompose(flat, NATIVE)
    if flat.infeasible:
        return []
    space, _ = post(flat, range(len(flat.domains)))
    solver, variables = space.solver, space.array(range(len(flat.domains)))
    solver.NewSearch(solver.Phase(variables, solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MIN_VALUE))
    found = []
    while solver.NextSolution():
        found.append([variable.Value() for variable in variables])
    solver.EndSearch()
    return found


def on_cpsat(flat):
    model, parameters, found = sat.CpModelProto(), sat.SatParameters(), set()
    assert model.parse_text_format(translate(flat))
    assert parameters.parse_text_format(as_text({**required(1, 0), "enumerate_all_solutions": True}))
    variables = range(len(flat.domains))
    solver = RepairedSolver(model, parameters)
    response = solver.solve(lambda solution: found.add(tuple(map(solution.SolutionIntegerValue, variables))))
    assert response.status.name in ("OPTIMAL", "INFEASIBLE")
    return found


ENGINES = {"dfs": on_dfs, "cpsat": on_cpsat}


def listed(problem, engine, decomposed=False):
    """Sorted values for all of the problem's variables. An added variable that is free shows as a repeat."""
    flat = flatten(problem)
    if decomposed:
        flat = decompose(flat, {})
    return [] if flat.infeasible else sorted(tuple(flat.expand(values)) for values in ENGINES[engine](flat))
