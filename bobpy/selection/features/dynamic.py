"""What a short search by the tree engine meets."""

import contextlib
import time

from bobpy.engines.dfs.engine import DfsEngine
from bobpy.engines.solo import SoloLink
from bobpy.errors import InputError, SolverError
from bobpy.model.simplify import flatten
from bobpy.processes.supervisor import peak_kibibytes
from bobpy.search.engine import Job, StrategyError, Task
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy
from bobpy.selection.features.incidence import Incidence, ratio

#: Processor seconds for simplifying the problem, loading it into the engine and searching.
TIME_LIMIT = 2.0
#: Simplifying and loading cannot be interrupted, and with more constraints they alone overrun the limit.
CONSTRAINT_LIMIT = 100_000
#: The search is stopped at this part of the limit; the rest is for the engine to notice and to close.
_SEARCHING = 0.95


def dynamic_features(incidence: Incidence) -> dict[str, float]:
    """Nothing if the engine refuses the problem, or cannot start on it in time."""
    problem, link = incidence.problem, SoloLink(_SEARCHING * TIME_LIMIT, time.thread_time)
    start = time.thread_time()
    if len(problem.constraints) > CONSTRAINT_LIMIT:
        return {}
    try:
        flat = flatten(problem)
        if time.thread_time() - start > TIME_LIMIT / 2:  # Loading takes about as long again.
            return {}
        task: Task = "decide" if problem.goal == "satisfy" else "optimise"
        job = Job(flat, task, (Strategy("model"),), problem)
        with contextlib.closing(DfsEngine(job)) as engine:
            if not engine.start():
                return {}
            engine.explore(Node(0), link)
            propagations, depth = engine.effort()
    except (InputError, SolverError, StrategyError):
        return {}
    except SystemError as error:
        # A signal's handler ran inside the engine's limit callback, and OR-Tools wrapped what it raised.
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    return {
        "dy_sols": link.solutions,
        "dy_props": propagations,
        "dy_ratio_props": ratio(propagations, len(incidence.constraints)),
        "dy_nodes": link.nodes,
        "dy_fails": link.failures,
        "dy_ratio_nodes": ratio(link.failures, link.nodes),
        "dy_depth": depth,
        "dy_peak": peak_kibibytes(),
    }
