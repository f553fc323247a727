"""CP-SAT on the user's own model, started before anything else is prepared."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from math import inf, isfinite
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from bobpy.engines.cpsat import child, tuning
from bobpy.engines.cpsat.overflow import judge
from bobpy.engines.cpsat.request import AFTER_CRASH, DETAILS, PROGRAM, UNREPAIRED, Request, decoded
from bobpy.engines.cpsat.variants import FULL_PORTFOLIO, SCOUT
from bobpy.engines.program import ended_early
from bobpy.formats.cpsat import messages
from bobpy.formats.cpsat.checker import ModelChecker
from bobpy.formats.cpsat.objective import TOLERANCE, WrittenObjective
from bobpy.processes.descriptors import fill_standard_descriptors
from bobpy.processes.program import Program
from bobpy.processes.supervisor import may_fork, python_command
from bobpy.run.cp_model.answer import Answer

_REFUTED = "a checked solution refutes its proof"


class Lead:
    """Runs it in a child process, checks what it says, and puts that in the `Answer`.

    While its presolve keeps to one core, a scout without presolve looks for solutions on the others.
    """

    def __init__(self, model: Any, answer: Answer, deadline: float, hint: Sequence[int] = ()) -> None:
        """`model` is a `CpModel`."""
        self._model, self._answer, self._deadline, self._hint = model, answer, deadline, hint
        #: It has given its response, or has failed; and in that case, why the others must go on without it.
        self.has_ended = False
        self.failure: str | None = None
        #: It calls a float objective optimal without having proved that to its own tolerance.
        self.is_imprecise = False
        #: The number of the model's terms, constraints and variables, once they have been counted.
        self.size = inf
        self.listed = 0
        self._checker: ModelChecker | None = None
        self._risk: str | None = None
        self._has_withheld = self._is_paused = self._is_finishing = False
        #: The least sum that each program has reached.
        self._best: dict[Program, float] = {}
        self._unread: deque[tuple[Program, Any]] = deque()
        self._scout: Program | None = None
        self._scout_at = time.monotonic() + self._scout_delay()
        self._repairs: list[str] = []
        self._preparation = self._prepare()
        #: Its first step cannot be interrupted, so under a short limit it waits until there is a solution.
        self._has_time_to_prepare = deadline - time.monotonic() > tuning.CHECKER_SECONDS_EACH * len(
            model.proto.constraints
        )
        fill_standard_descriptors()
        self._program = self._start(self._threads(), logs=answer.settings.parameters.log_search_progress)

    def poll(self, seconds: float) -> None:
        """Raises InvalidModelError if CP-SAT rejects the model."""
        answer = self._answer
        if answer.has_exact_bounds and answer.total < answer.bounds.get("cpsat", -inf):
            self._fail(_REFUTED)
        if self.has_ended:
            return
        if self._checker is None and (self._has_time_to_prepare or self._awaits_checker()):
            next(self._preparation, None)
            seconds = 0
        if self._scout:
            self._read(self._scout, 0)
        elif time.monotonic() >= self._scout_at and self._answer.solution is None:
            self._scout_at = inf
            threads = max(2, self._answer.settings.options.workers - 1)
            self._scout = self._start(f"num_workers:{threads} {SCOUT}", niceness=19)
        self._read(self._program, 0 if self._unread else seconds)
        while self._unread and (self._checker or self._is_empty_handed(self._unread[0][1])):
            self._take(*self._unread.popleft())
            if answer.lists and time.monotonic() >= self._deadline:  # A slow callback has a backlog.
                answer.stopped = True

    def allow(self, running: bool) -> None:
        if self._is_paused == running and not self.has_ended:
            self._is_paused = not running
            if running:
                self._program.resume()
            else:
                self._program.pause()

    def finish(self, seconds: float) -> None:
        """Ask for its response, and wait at most so long. A solution that has come is checked in any case."""
        self._end_scout()
        if not self.has_ended:
            self._program.interrupt()
        self._is_finishing, until = True, time.monotonic() + seconds
        while not self.has_ended and (time.monotonic() < until or self._awaits_check()):
            self.poll(0.005)

    def close(self) -> None:
        self.has_ended = True
        self._end_scout()
        self._program.close()

    def _scout_delay(self) -> float:
        """A scout holds a second copy of the model, and CP-SAT cannot be told of its solutions."""
        answer, proto = self._answer, self._model.proto
        if answer.settings.is_particular or answer.lists or answer.settings.options.workers == 1:
            return inf
        least = tuning.SCOUT_SECONDS + tuning.SCOUT_SECONDS_EACH * len(proto.constraints)
        if answer.wants_any_solution:
            return least
        patience = tuning.SCOUT_PART_OF_LIMIT * (self._deadline - time.monotonic())
        return max(least, min(patience, tuning.SCOUT_PATIENCE))

    def _awaits_checker(self) -> bool:
        return any(not self._is_empty_handed(message) for _, message in self._unread)

    def _awaits_check(self) -> bool:
        return not self._answer.has_had_enough and any(
            message[0] == "solution" for _, message in self._unread
        )

    def _threads(self) -> str:
        settings, proto = self._answer.settings, self._model.proto
        options, given = settings.options, settings.parameters
        if settings.is_particular:
            asked = max(given.num_workers, given.num_search_workers)
            return f"num_workers:{options.cores if isinstance(options.cores, int) and not asked else asked}"
        if self._answer.lists or len(proto.assumptions):  # It has one worker for these in any case.
            return "num_workers:1"
        # Each thread holds a copy of the model.
        is_large = len(proto.variables) + len(proto.constraints) > tuning.LARGE_MODEL
        least = 1 if is_large or options.cpsat_parameters else FULL_PORTFOLIO
        return f"num_workers:{max(least, options.workers)}"

    def _start(self, parameters: str, **more: Any) -> Program:
        answer, proto = self._answer, self._model.proto
        options, given, count = answer.settings.options, answer.settings.parameters, len(proto.variables)
        texts = [str(given), "catch_sigint_signal:false num_search_workers:0", parameters, *self._repairs]
        if not (given.HasField("absolute_gap_limit") or proto.has_floating_point_objective()):
            texts.append("absolute_gap_limit:0")  # It would compare large costs as floats.
        if self._deadline < inf:
            texts.append(f"max_time_in_seconds:{max(0.0, self._deadline - time.monotonic())}")
        shown = list(range(count)) if answer.lists else None
        request = Request(count, texts, shown, count, bounds=True, detailed=True, hint=self._hint, **more)
        request = request._replace(cores=options.workers if options.cores else 0)
        if not options.memory_limit and may_fork(beside_threads=True):
            return Program(
                python_command(PROGRAM), "model.txt", request.text(), entry=partial(child.main, model=proto)
            )
        return Program(
            python_command(PROGRAM),
            "model.txt",
            request._replace(additions=str(proto)).text(),
            options.memory_limit,
        )

    def _restart(self, parameters: str) -> None:
        self._end_scout()
        self._program.close()
        self._unread.clear()
        self._repairs.append(parameters)
        self._is_paused = False
        self._program = self._start(
            self._threads(), logs=self._answer.settings.parameters.log_search_progress
        )

    def _prepare(self) -> Iterator[None]:
        answer = self._answer
        message = messages.from_model(self._model.proto, self._model.name or "<CpModel>")
        answer.objective, checker = WrittenObjective.of(message), ModelChecker(message)
        del message
        yield from checker.prepare()
        self._risk = (trust := judge(checker)).caveat
        if trust.parameters:
            self._restart(trust.parameters)
        if (objective := answer.objective) is not None:
            answer.has_exact_bounds = not objective.is_float and trust.has_exact_bounds
            if self._risk:
                answer.bounds["domains"] = objective.least_total(self._model.proto)
        arrays = checker.arrays
        self.size = len(arrays.references) + arrays.constraint_count + arrays.variable_count
        self._checker = checker

    def _read(self, program: Program, seconds: float) -> None:
        if program.ending is not None or self.has_ended:
            return
        for message in decoded(program.read(seconds)):
            if message[0] == "log":
                self._answer.log(message[1])
            elif message[0] != "presolved":
                self._unread.append((program, message))
            elif program is self._program:
                self._end_scout()
        if program.ending is not None:
            self._unread.append((program, ["exit"]))

    def _end_scout(self) -> None:
        self._scout_at = inf
        if self._scout:
            self._scout.close()
            self._scout = None

    @staticmethod
    def _is_empty_handed(message: Any) -> bool:
        return message[0] == "end" and message[1] in ("UNKNOWN", "MODEL_INVALID")

    def _take(self, program: Program, message: Any) -> None:
        answer, is_lead = self._answer, program is self._program
        if self.has_ended or not (is_lead or program is self._scout or message[0] == "solution"):
            return
        match message:
            case ["solution", values, details] | ["row", values, _, details]:
                self._take_solution(program, values, dict(zip(DETAILS, details)))
            case ["final", values] if self._checker and not (
                self._has_withheld or self._checker.violation(values)
            ):
                answer.solution = values
            case ["bound", bound] if is_lead and not self._has_withheld:
                self._take_bound(bound)
                answer.tell_bound()
            case ["end", status, explanation, _, _, text] if is_lead or status in ("OPTIMAL", "INFEASIBLE"):
                self._conclude(program, status, explanation, text)
            case ["exit"] if is_lead and self._is_finishing:
                self.has_ended = True
            case ["exit"] if is_lead and program.has_crashed():
                self._recover(str(program.ending))
            case ["exit"] if is_lead:
                self._fail(str(ended_early(program)))

    def _recover(self, fault: str) -> None:
        """Most of its faults are in presolve. A listing cannot start again, as it would repeat solutions."""
        if AFTER_CRASH in self._repairs or self.listed:
            return self._fail(f"it {fault}")
        self._answer.notes.append(f"CP-SAT {fault}, so it went on without presolve")
        self._answer.bounds.pop("cpsat", None)
        self._restart(AFTER_CRASH)

    def _take_solution(self, program: Program, values: list[int], details: dict[str, Any]) -> None:
        answer = self._answer
        assert self._checker is not None
        if answer.has_had_enough:
            self._has_withheld = True
        elif fault := self._checker.violation(values):
            if program is self._program:
                self._recover(f"gave a wrong solution ({fault})")
            else:
                self._end_scout()
        else:
            self.listed += answer.lists
            if answer.objective:
                self._best[program] = min(self._best.get(program, inf), answer.objective.total(values))
            if program is self._program:
                answer.details = {name: details[name] for name in DETAILS[3:]}
                self._take_bound(details["best_objective_bound"])
            # Until its response, its value of a float objective is that of the rounded weights.
            is_rounded = answer.objective is not None and answer.objective.is_float
            own = ["solution_info"] if is_rounded else ["solution_info", "objective_value"]
            answer.take(values, {name: details[name] for name in own})

    def _take_bound(self, bound: float) -> None:
        answer = self._answer
        if (objective := answer.objective) and not self._risk and isfinite(bound):
            total = objective.total_of(bound)
            # Past its own best solution, a bound speaks only of better ones.
            least = min(total if objective.is_float else round(total), self._best.get(self._program, inf))
            answer.bounds["cpsat"] = least

    def _conclude(self, program: Program, status: str, explanation: str, text: str) -> None:
        answer, objective, response = self._answer, self._answer.objective, sat.CpSolverResponse()
        if status == "MODEL_INVALID":
            raise messages.InvalidModelError(explanation)
        if status == "UNREPAIRED":
            return self._fail(UNREPAIRED)
        response.parse_text_format(text)
        self.has_ended = True
        if self._has_withheld:  # Its response is about solutions that the user has not had.
            return
        answer.text, ends = text, (response.objective_value, response.best_objective_bound)
        if status in ("OPTIMAL", "FEASIBLE"):
            self._take_bound(response.best_objective_bound)
        if status not in ("OPTIMAL", "INFEASIBLE"):
            return
        if self._risk:
            self._fail(self._risk)
        elif status == "OPTIMAL" and ends[0] != ends[1] and answer.settings.allows_gap(*ends):
            answer.is_near_enough = True
        elif status == "INFEASIBLE" and answer.solution is not None:
            self._fail(_REFUTED)
        elif status == "OPTIMAL" and objective and objective.is_float:
            least = objective.total_of(response.best_objective_bound)
            # Its bound is a float, which cannot tell large values apart so finely.
            if abs(answer.total - least) <= TOLERANCE + 1e-15 * abs(least):
                answer.prover = "cpsat"
            else:
                self.is_imprecise = True
                answer.bounds.pop("cpsat", None)
        elif status == "OPTIMAL" and objective and answer.total < self._best[program]:
            self._fail(_REFUTED)
        else:
            answer.prover = "cpsat"

    def _fail(self, cause: str) -> None:
        self.failure, self._answer.text = cause, ""
        self._answer.bounds.pop("cpsat", None)
        self._answer.notes.append(f"strategy 'cpsat' is dropped: {cause}")
        self.close()
