"""The peer: CP-SAT with its own defaults and 8 workers, on an exported model or bobpy's translation.

    peer.py FILE [--seconds S] [--cpu-seconds S] [--workers N]

It prints one line of JSON. Reading the file counts towards --seconds, as it does towards bobpy's -t.
"""

import argparse
import gc
import json
import threading
import time
from pathlib import Path


def main() -> None:
    started = time.monotonic()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--seconds", type=float, default=1e9)
    parser.add_argument("--cpu-seconds", type=float, default=1e9)
    parser.add_argument("--workers", type=int, default=8)
    given = parser.parse_args()
    gc.disable()

    if given.file.endswith(".pbtxt"):
        text, cost, sign = Path(given.file).read_text(), None, 1
    else:
        from bobpy.engines.cpsat.translation import goal, translate
        from bobpy.formats.load import load
        from bobpy.model.simplify import flatten

        problem = load(given.file)
        flat, text, sign = flatten(problem), "", -1 if problem.goal == "maximize" else 1
        cost = flat.cost
    loading = time.process_time()

    from ortools.sat.python import cp_model_helper as sat

    model, parameters, solver = sat.CpModelProto(), sat.SatParameters(), sat.SolveWrapper()
    model.parse_text_format(text or translate(flat) + goal(cost, None, flat.hints))
    parameters.num_workers = given.workers
    parameters.log_search_progress, parameters.log_to_stdout = True, False
    parameters.max_time_in_seconds = max(0.0, started + given.seconds - time.monotonic())
    solver.set_parameters(parameters)
    reading, presolved = time.process_time(), []
    solver.add_log_callback(
        lambda text: text.startswith("Starting search") and presolved.append(time.process_time())
    )

    def stop_when_spent() -> None:
        while time.process_time() - reading < given.cpu_seconds:
            time.sleep(0.1)
        solver.stop_search()

    threading.Thread(target=stop_when_spent, daemon=True).start()
    response = solver.solve(model)
    status, has_objective = (
        response.status.name,
        model.has_objective() or model.has_floating_point_objective(),
    )
    optimised = has_objective and status in ("OPTIMAL", "FEASIBLE")
    value = round(response.objective_value, 6) if cost is None or not optimised else response.solution[cost]
    record = {
        "closed": status in ("OPTIMAL", "INFEASIBLE"),
        "objective": sign * value if optimised else None,
        "bound": sign * round(response.best_objective_bound) if optimised else None,
        "cpu_seconds": (ended := time.process_time()) - reading,
        # As a simulation counts it: from when the file has been read, with one core until presolve has ended.
        "on_8_cores": (serial := [*presolved, ended][0]) - loading + (ended - serial) / 8,
    }
    print(json.dumps(record))


if __name__ == "__main__":
    main()
