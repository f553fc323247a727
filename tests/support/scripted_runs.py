"""A real scheduler, fed by hand with events at chosen times, for testing observers."""

from bobpy.report.trace import Header, TraceWriter
from bobpy.scheduler.lockstep import Lockstep
from bobpy.scheduler.modes import MODES
from bobpy.scheduler.scheduler import Scheduler
from bobpy.search.engine import Solution
from bobpy.search.messages import Died, Report, Tick
from bobpy.search.node import Node
from bobpy.search.strategy import Strategy


class Script:
    def __init__(self, observer, strategies=("a", "b"), cores=2, deterministic=False):
        members = [Strategy(one) if isinstance(one, str) else one for one in strategies]
        self.scheduler = Scheduler(members, [0] * cores, MODES["dynamic"](), "optimise")
        self.observer = observer
        self._machine = Lockstep(self.scheduler) if deterministic else self.scheduler
        self.send(0.0)

    def send(self, now, event=None):
        event = Tick() if event is None else event
        self.observer.observe(self.scheduler, event, self._machine.handle(event, now), now)
        self.scheduler.outbox.confirm()

    def report(self, now, worker, seconds, state="running", cost=None, **more):
        more.setdefault("remaining", None if state == "closed" else Node(worker))
        solutions = [] if cost is None else [Solution((), cost)]
        self.send(now, Report(worker, state, seconds=seconds, solutions=solutions, **more))

    def finish(self, now):
        self.observer.finish(self.scheduler, now)
        if isinstance(self.observer, TraceWriter):
            best, idle = self.scheduler.state.incumbent, self.scheduler.state.idle_percent(now)
            objective = best and abs(best.cost)
            self.observer.end(self.scheduler, "optimal" if best else "unknown", objective, objective, idle)


def write_example(path, strategies=("a", "b"), source="model.fzn"):
    """Core 0 computes for 3.5 of 4 seconds and wins. Core 1 computes throughout, and dies once."""
    script = Script(
        TraceWriter(path, Header(source, "dynamic"), lambda cost: -cost, lambda _: None), strategies
    )
    script.report(1, 0, 0.5, nodes=10, cost=-3)
    script.report(2, 1, 2, nodes=7, cost=-5)
    script.send(3, Died(1, "was killed"))
    script.scheduler.outbox.notes.clear()
    script.report(4, 0, 3, "closed", nodes=20)
    script.finish(4)
    return path
