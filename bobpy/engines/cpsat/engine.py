"""Runs CP-SAT in a child process, and passes on its solutions and bounds as they come."""

import json
import math
import sys
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any, Literal

from bobpy.engines.cpsat.parameters import as_text, required
from bobpy.engines.cpsat.stages import SEARCH_PER_PRESOLVE, stages
from bobpy.engines.cpsat.translation import bounds_are_exact, goal, translate_in_steps
from bobpy.engines.cpsat.trust import distrust
from bobpy.engines.supervised.member import WAIT_SECONDS, Member, ProgramEngine, Steps, Work, ended_early
from bobpy.engines.supervised.program import Program
from bobpy.errors import InputError
from bobpy.search.engine import Solution, StrategyError

#: -P keeps the script's own folder off the import path.
_CHILD = (sys.executable, "-P", str(Path(__file__).with_name("child.py")))

#: Extra threads wait at most this many seconds for the restart that puts them to work.
LONGEST_IDLE_SECONDS = 10.0
#: In a deterministic run: CP-SAT's deterministic time for each second of a stage; the nodes of a tree
#: search that a unit of that time is charged as; and the nodes charged in one poll.
UNITS_PER_SECOND = 0.3
NODES_PER_UNIT = 100_000
NODES_PER_POLL = 1000
#: A deterministic worker reports after a number of polls with work; until then a time limit loses a solution.
POLLS_PER_SOLUTION = 50

Ending = Literal["closed", "limit", "restart", "stage over"]


class CpSatMember(Member):
    #: Losing what it has learnt costs more than the bound gains; see bench/cpsat_restarts.py.
    default_restart_after = False
    _threads = 1
    #: The program's age when it was offered more threads than it has.
    _offered_at: float | None = None
    _presolved = False
    #: Its age when its stage is over; unknown until presolve has ended.
    _stage_ends_at = math.inf

    def search(self) -> Steps:
        self._doubt = distrust(self.flat)
        try:
            model = yield from translate_in_steps(self.flat)
        except InputError as error:
            raise StrategyError(f"CP-SAT cannot take the model: {error}") from None
        if self.job.deterministic and not self._listing:
            yield from self._search_by_work(model)
        else:
            yield from self._search_by_clock(model)

    def _search_by_clock(self, model: str) -> Steps:
        upcoming = stages()
        stage = next(upcoming)
        while True:
            self._threads = 1 if self._listing else max(self.link.threads, 1)
            alternating = self._threads == 1 and not self._listing and not self._chosen
            program = self._launch(model, stage.parameters if alternating else {})
            ending = yield from self._follow(program, stage.seconds if alternating else math.inf)
            if ending == "closed":
                return
            if ending == "limit":
                raise StrategyError("CP-SAT stopped at a limit of its own, without a proof")
            if ending == "stage over":
                stage = next(upcoming)
            else:
                stage = stage._replace(seconds=min(stage.seconds, self._stage_ends_at - self.age))

    def _search_by_work(self, model: str) -> Steps:
        """CP-SAT cannot be paused at a reproducible point, but it can be given a reproducible budget."""
        for stage in stages():
            budget = stage.seconds * UNITS_PER_SECOND
            # Charged first, so that a problem which the others close in that time never waits for it.
            for _ in range(int(budget * NODES_PER_UNIT / NODES_PER_POLL)):
                yield Work(NODES_PER_POLL)
            settings = {} if self._chosen else stage.parameters
            program = self._launch(model, {**settings, "max_deterministic_time": budget})
            if (yield from self._follow(program, math.inf)) == "closed":
                return

    @property
    def _chosen(self) -> Mapping[str, Any]:
        return self.strategy.options.get("parameters", {})

    @property
    def _listing(self) -> bool:
        return self.job.task in ("enumerate", "count")

    def _launch(self, model: str, settings: Mapping[str, Any]) -> Program:
        job, flat, incumbent = self.job, self.flat, self.link.incumbent
        self._offered_at, self._presolved, self._stage_ends_at = None, False, math.inf
        parameters = {
            **required(self._threads, job.seed + self.strategy.seed),
            "enumerate_all_solutions": self._listing,
            **self._chosen,
            **settings,
        }
        request = {
            "variables": len(flat.domains),
            "shown": flat.shown if self._listing else None,
            "bounds": job.task == "optimise" and bounds_are_exact(flat) and not self._doubt,
            "verify": job.verify,
            "parameters": [as_text({name: value}) for name, value in parameters.items()],
        }
        if self._listing or flat.infeasible:
            aim = ""
        elif job.task == "optimise" and incumbent is not None and incumbent.cost is not None:
            # The incumbent stays feasible, so CP-SAT takes it as its first solution and searches near it.
            aim = goal(flat.cost, int(incumbent.cost), dict(enumerate(incumbent.values)))
        else:
            aim = goal(flat.cost if job.task == "optimise" else None, None, flat.hints)
        return self.start(_CHILD, "model.txt", f"{json.dumps(request)}\n{model}{aim}")

    def _follow(self, program: Program, seconds: float) -> Generator[Work | None, None, Ending]:
        while program.ending is None:
            for line in program.read(WAIT_SECONDS):
                match _decoded(line):
                    case ["solution", values]:
                        self.hand_in(values)
                        yield from [Work(1)] * (POLLS_PER_SOLUTION if self.job.deterministic else 1)
                        if self.job.task == "decide":
                            return "closed"
                    case ["presolved"]:
                        self._presolved, self.quiet = True, 0.0
                        self._stage_ends_at = self.age + max(seconds, self.age * SEARCH_PER_PRESOLVE)
                    case ["bound", bound]:
                        self._hand_in_bound(bound)
                    case ["row", row, values]:
                        rows = [tuple(row)] if self.job.task == "enumerate" else []
                        self.link.listed(1, rows, [] if values is None else [Solution(tuple(values))])
                        yield Work(1)
                    case ["end", status, explanation, branches, conflicts]:
                        yield None if self.job.deterministic else Work(branches, conflicts)
                        return self._conclude(status, explanation)
            yield None
            if self.age >= self._stage_ends_at:
                return "stage over"
            if self._should_restart():
                return "restart"
        raise ended_early(program)

    def _hand_in_bound(self, bound: int) -> None:
        # Past its best solution, CP-SAT's bound speaks only of the better ones, of which there are none.
        self.link.proved(int(min(bound, self.best)))

    def _conclude(self, status: str, explanation: str) -> Ending:
        if status == "BAD_PARAMETER":
            raise StrategyError(f"CP-SAT has no such parameter or value: {explanation[:200]}")
        if status == "MODEL_INVALID":
            cause = " ".join(explanation.split())[:200]
            raise StrategyError(f"CP-SAT rejects the model or its parameters: {cause}")
        if status not in ("OPTIMAL", "INFEASIBLE"):
            return "limit"
        if self._doubt:
            raise StrategyError(self._doubt)
        if self.job.task == "optimise":  # The scheduler holds this against every solution that it knows.
            self.link.proved(self.best)
        return "closed"

    def restart_is_due(self) -> bool:
        # Otherwise a long presolve would be cut short again and again while others improve.
        return self._presolved and super().restart_is_due()

    def _should_restart(self) -> bool:
        if self.job.deterministic or self._listing:
            return False
        offered = max(self.link.threads, 1)
        if offered <= self._threads:
            self._offered_at = None
            return offered < self._threads or self.restart_is_due()
        if self._offered_at is None:
            self._offered_at = self.age
        # A restart loses what was learnt, so it waits until the idle threads have lost as much.
        idle = self.age - self._offered_at
        lost_as_much = idle * (offered - self._threads) >= self._offered_at * self._threads
        return lost_as_much or idle >= LONGEST_IDLE_SECONDS or self.restart_is_due()


def _decoded(line: bytes) -> Any:
    """None for a line that a crash cut short."""
    try:
        return json.loads(line)
    except ValueError:
        return None


class CpSatEngine(ProgramEngine):
    member_type = CpSatMember
