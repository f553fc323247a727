"""The long-lived process that holds a model and solves one subtree after another.

It reads an `Order` from each line of its input, and a new line ends the solve in hand. It answers as
`cpsat/child.py` does, with two more messages:

    ["began", the order's number]        ["took", processor seconds, those of presolve, deterministic time]
"""

import json
import os
import threading
import time
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat import child
from bobpy.engines.cpsat.repaired import RepairedSolver
from bobpy.engines.cpsat.request import Order
from bobpy.engines.subtrees.tuning import LEAST_LIFE

_WATCH_SECONDS = 0.004


class Server(child.Reply):
    """The model is parsed and repaired once."""

    _whole: RepairedSolver | None = None
    _began = 0.0
    _start_seconds: float | None = None

    def obey(self, order: Order) -> None:
        self.send("began", order.number)
        self._whole = self._whole or self.solver_for(sat.CpModelProto())
        self._began, self._start_seconds, self.branches, self.conflicts = time.process_time(), None, 0, 0
        if self._whole and (parameters := self.parameters_of(order.parameters)):
            self.run(self._whole.restricted(order.aim, parameters))

    def watch(self, order: Order, solving: threading.Thread) -> None:
        """The budget is in processor time, so that it means the same on a busy core."""
        while solving.is_alive():
            solving.join(_WATCH_SECONDS)
            start = self._start_seconds
            if start is not None and time.process_time() - self._began > max(
                order.seconds, LEAST_LIFE * start
            ):
                self.stop()
            if self.request.stamped and solving.is_alive():
                self.send("tick")

    def begin(self, order: Order) -> threading.Thread:
        self.stopped, self.presolved, self._start_seconds = False, False, None
        (solving := threading.Thread(target=self.obey, args=(order,))).start()
        (watching := threading.Thread(target=self.watch, args=(order, solving))).start()
        return watching

    def read_log(self, text: str) -> None:
        super().read_log(text)
        if self.presolved and self._start_seconds is None:
            self._start_seconds = time.process_time() - self._began

    def end(self, response: Any) -> None:
        seconds = time.process_time() - self._began
        self.send("took", seconds, self._start_seconds or seconds, response.deterministic_time)
        super().end(response)


def main(path: str) -> None:
    server, watching = child.set_up(path, Server), None
    report = threading.excepthook

    def fail(failure: Any) -> None:
        """Otherwise the worker would wait for ever for the end of that solve."""
        report(failure)
        os._exit(1)

    threading.excepthook = fail
    with open(0, encoding="utf-8") as orders:
        for line in orders:
            if watching:
                server.stop()
                watching.join()
            watching = server.begin(Order(*json.loads(line))) if line.strip() else None
    os._exit(0)
