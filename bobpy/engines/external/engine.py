"""Runs another solver on the problem as FlatZinc, and checks each solution before handing it in."""

import re
import shutil
from collections.abc import Generator, Sequence
from typing import Literal

from bobpy.engines.program import WAIT_SECONDS, ProgramEngine, ProgramMember, Steps, ended_early
from bobpy.errors import InputError
from bobpy.formats.flatzinc.writer import FlatZincWriter
from bobpy.model.checker import violation
from bobpy.model.decompose import Native, decompose
from bobpy.processes.program import Program, excerpt
from bobpy.search.engine import StrategyError

_ASSIGNMENT = re.compile(rb"values\s*=\s*(?:array1d\s*\([^\[]*+)?\[([-\d,\s]*+)\]\s*\)?\s*;")
_COMPLETE, _UNSATISFIABLE = b"==========", b"=====UNSATISFIABLE====="
#: Room for a 64-bit value, a comma and indentation.
_BYTES_PER_VALUE = 40
#: About a millisecond's work.
CONSTRAINTS_PER_STEP = 200


class AnswerReader:
    """Collects a solver's lines into solutions and a final status."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        #: No solution takes more bytes than this, so a program that prints without end is not stored.
        self.longest = (1 << 20) + variables * _BYTES_PER_VALUE
        self._pending = bytearray()
        self._solved = False

    def feed(self, line: bytes) -> list[int] | Literal["proved"] | None:
        """A solution's values at its last line; "proved" if the search was complete; otherwise None."""
        line = line.strip()
        # The cause of an error is on standard error, which is shown when the program has ended.
        if not line or line.startswith(b"%") or line == b"=====ERROR=====":
            return None
        if line == b"----------":
            self._solved = True
            return self._solution()
        if line.startswith(b"====="):
            if line not in (_COMPLETE, _UNSATISFIABLE):
                raise StrategyError(f"it gave up with {excerpt(line)}")
            if line == _UNSATISFIABLE and self._solved:
                raise StrategyError("it says unsatisfiable, which contradicts its own solution")
            if not self._pending:
                return "proved"
        elif self._pending or line.startswith(b"values"):
            self._pending += line + b" "
            if len(self._pending) <= self.longest:
                return None
        raise garbage(bytes(self._pending) or line)

    def _solution(self) -> list[int]:
        text = bytes(self._pending).strip()
        self._pending.clear()
        if not text and not self.variables:
            return []
        match = _ASSIGNMENT.fullmatch(text)
        try:
            values = list(map(int, match[1].replace(b",", b" ").split())) if match else None
        except ValueError:
            values = None
        if values is None or len(values) != self.variables:
            raise garbage(text or b"----------")
        return values


def garbage(output: bytes) -> StrategyError:
    return StrategyError(f"it printed something that is not a solution: {excerpt(output)}")


class ExternalMember(ProgramMember):
    """One external solver's process."""

    #: As in sunny-cp2.
    default_restart_after = 5.0

    def search(self) -> Steps:
        job, options = self.job, self.strategy.options
        if job.task in ("enumerate", "count"):
            raise StrategyError("an external solver cannot list or count all solutions")
        if job.deterministic:
            raise StrategyError("an external solver cannot be part of a deterministic run")
        command, native = self._command(), options.get("native", {})
        try:
            flat = decompose(self.flat, dict.fromkeys(native, Native()))
        except InputError as error:
            raise StrategyError(f"the model cannot be written for it: {error}") from None
        if flat.infeasible:
            return
        writer = FlatZincWriter(flat, native)
        for done, constraint in enumerate(flat.constraints):
            writer.add(constraint)
            if done % CONSTRAINTS_PER_STEP == 0:
                yield None
        while True:
            incumbent = self.link.incumbent
            text = writer.text(
                shown=len(self.flat.domains),
                cost=flat.cost if job.task == "optimise" else None,
                at_most=None if incumbent is None or incumbent.cost is None else int(incumbent.cost) - 1,
                annotated=not options.get("ignore_annotations", False),
            )
            if (yield from self._follow(self.start(command, "model.fzn", text))):
                return

    def _command(self) -> list[str]:
        options = self.strategy.options
        command = options.get("command") or ["minizinc", "--solver", options["solver"]]
        if shutil.which(command[0]) is None:
            raise StrategyError(f"the program '{command[0]}' is not installed, or is not executable")
        return [
            *command,
            *options.get("arguments", ()),
            *(["-a"] if self.job.task == "optimise" else []),
        ]

    def _follow(self, program: Program) -> Generator[None, None, bool]:
        """Returns True when the problem is closed, False to be started again."""
        reader = AnswerReader(len(self.flat.domains))
        while program.ending is None:
            for line in program.read(WAIT_SECONDS):
                answer = reader.feed(line)
                if isinstance(answer, list):
                    self._check(answer)
                    self.hand_in(answer)
                    yield None
                    if self.job.task == "decide":
                        return True
                elif answer == "proved":
                    yield None  # The latest incumbent may refute it.
                    self.check_proof()
                    if not self.strategy.options.get("trust_proofs", True):
                        raise StrategyError("it has finished, and its proofs are not trusted")
                    return True
            if len(program.partial_line) > reader.longest:
                raise garbage(bytes(program.partial_line))
            yield None
            if self.restart_is_due():
                return False
        raise ended_early(program)

    def _check(self, values: Sequence[int]) -> None:
        problem, flat = self.job.problem, self.flat
        written = flat.expand(values)
        fault = violation(problem, written)
        if fault is None and not all(value in domain for value, domain in zip(values, flat.domains)):
            fault = "a value is outside its domain"
        # The cost may be a variable of our own, which the problem's constraints do not cover.
        if fault is None and flat.cost is not None:
            cost = values[flat.cost]
            if written[problem.objective] != (-cost if problem.goal == "maximize" else cost):
                fault = "its cost is not the objective's value"
        if fault is not None:
            raise StrategyError(f"it gave a wrong solution: {fault}")


class ExternalEngine(ProgramEngine):
    """Keeps an `ExternalMember` for each strategy that this worker runs."""

    member_type = ExternalMember
