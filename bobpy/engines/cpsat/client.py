"""Starts CP-SAT in a child process and follows it: what its two engines share."""

from abc import abstractmethod
from collections.abc import Generator, Mapping
from typing import Any, Literal, NamedTuple

from bobpy.engines.cpsat.encoding import Translated, encoding_of
from bobpy.engines.cpsat.parameters import as_text, message_of, required
from bobpy.engines.cpsat.request import AFTER_CRASH, PROGRAM, UNREPAIRED, Request, decoded
from bobpy.engines.cpsat.trust import Trust
from bobpy.engines.cpsat.variants import FULL_PORTFOLIO
from bobpy.engines.program import WAIT_SECONDS, ProgramMember, Work, ended_early
from bobpy.errors import InputError
from bobpy.processes.program import Program
from bobpy.search.engine import Solution, StrategyError

#: In a deterministic run: CP-SAT's deterministic time for each second of a budget; the nodes of a tree
#: search that a unit of that time is charged as; and the nodes charged in one poll.
UNITS_PER_SECOND = 0.3
NODES_PER_UNIT = 100_000
NODES_PER_POLL = 1000
#: A deterministic worker reports after a number of polls with work; until then a time limit loses a solution.
POLLS_PER_SOLUTION = 50

Ending = Literal["closed", "limit", "interrupted"]


class TranslatedModel(NamedTuple):
    """The problem in CP-SAT's form, which a worker translates once."""

    encoding: Translated
    text: str
    trust: Trust


class CpSatClient(ProgramMember):
    """The base of every CP-SAT strategy. It hands the child's solutions and bounds to the link."""

    model: TranslatedModel
    #: Losing what it has learnt costs more than the bound gains.
    default_restart_after = False
    #: The threads of the running program.
    threads = 1
    #: Its age when presolve ended, and when another worker first had a better solution than it has.
    presolved_at: float | None = None
    overtaken_at: float | None = None
    _has_crashed = _has_listed = False

    @abstractmethod
    def take_bound(self, bound: int) -> None:
        """No solution of the model that the program was given costs less."""

    @abstractmethod
    def should_interrupt(self) -> bool: ...

    @property
    def chosen(self) -> Mapping[str, Any]:
        """The user's own parameters."""
        return self.strategy.options.get("parameters", {})

    @property
    def listing(self) -> bool:
        return self.job.task in ("enumerate", "count")

    def wanted_threads(self) -> int:
        if self.listing or self.job.deterministic:
            return 1
        # With several workers, CP-SAT would override the search that the user has chosen.
        return max(self.link.threads, self.link.place.spread if self.chosen else FULL_PORTFOLIO)

    def translate(self) -> Generator[None, None, None]:
        encoding = encoding_of(self.flat, self.job.problem)
        try:
            self.model = TranslatedModel(
                encoding, (yield from encoding.text()), (yield from encoding.judge())
            )
        except InputError as error:
            raise StrategyError(f"CP-SAT cannot take the model: {error}") from None

    def charged(self, seconds: float) -> Generator[Work, None, dict[str, float]]:
        """CP-SAT cannot be paused at a reproducible point, but it can be given a reproducible budget.

        That is charged first, so that a problem which the others close in that time never waits for it.
        """
        budget = seconds * UNITS_PER_SECOND
        for _ in range(int(budget * NODES_PER_UNIT / NODES_PER_POLL)):
            yield Work(NODES_PER_POLL)
        return {"max_deterministic_time": budget}

    def solve(self, aim: str, settings: Mapping[str, Any]) -> Generator[Work | None, None, Ending]:
        """`aim` is text to add to the model: its objective, hints and restrictions."""
        self.threads = self.wanted_threads()
        request = self.request(self.model.text + aim, self.parameters(settings))
        return (yield from self.follow(self.start(PROGRAM, "model.txt", request.text())))

    def follow(self, program: Program) -> Generator[Work | None, None, Ending]:
        """Until the solve that it has been asked for ends, or should be interrupted."""
        expand, self.presolved_at, self.overtaken_at = self.model.encoding.values, None, None
        while program.ending is None:
            for message in self.news(program):
                match message:
                    case ["solution", values, _]:
                        self.hand_in(expand(values))
                        yield from [Work(1)] * (POLLS_PER_SOLUTION if self.job.deterministic else 1)
                        if self.job.task == "decide":
                            return "closed"
                    case ["presolved"]:
                        self.presolved_at, self.quiet = self.age, 0.0
                    case ["bound", bound]:
                        # Past its best solution, the bound speaks only of better ones, and there are none.
                        self.take_bound(int(min(round(bound), self.best)))
                    case ["row", row, values, _]:
                        self._has_listed = True
                        rows = [tuple(row)] if self.job.task == "enumerate" else []
                        self.link.listed(1, rows, [] if values is None else [Solution(tuple(expand(values)))])
                        yield Work(1)
                    case ["end", status, explanation, branches, conflicts, _]:
                        yield None if self.job.deterministic else Work(branches, conflicts)
                        return self._conclude(status, explanation)
            yield None
            if not self.behind():
                self.overtaken_at = None
            elif self.overtaken_at is None:
                self.overtaken_at = self.age
            if not (self.job.deterministic or self.listing) and self.should_interrupt():
                return "interrupted"
        if self._has_crashed or self._has_listed or not program.has_crashed():
            raise ended_early(program)
        return self._go_on_without_presolve(str(program.ending))

    def _go_on_without_presolve(self, fault: str) -> Ending:
        self._has_crashed = True
        self.link.note(f"CP-SAT {fault}, so strategy '{self.strategy.name}' goes on without presolve")
        return "interrupted"

    def news(self, program: Program) -> list[Any]:
        """Checking a solution of a large model is slow, so one that is already beaten is left out."""
        messages = decoded(program.read(WAIT_SECONDS))
        if self.job.intermediate or self.job.deterministic:
            return messages
        solutions = [at for at, message in enumerate(messages) if message[0] == "solution"]
        return [message for at, message in enumerate(messages) if at not in solutions[:-1]]

    def lags(self, seconds: float) -> bool:
        """Whether it has been behind for so long, and for so much of its life that a restart loses little."""
        if self.overtaken_at is None or self.presolved_at is None:
            return False
        return self.age - max(self.overtaken_at, self.presolved_at) >= max(seconds, self.age / 2)

    def restart_is_due(self) -> bool:
        # Otherwise a long presolve would be cut short again and again while others improve.
        return self.presolved_at is not None and super().restart_is_due()

    def parameters(self, settings: Mapping[str, Any]) -> list[str]:
        seed = self.job.seed + self.strategy.seed + 1009 * self.link.place.copy
        texts = [as_text({**required(self.threads, seed), "enumerate_all_solutions": self.listing})]
        texts += [str(message_of(self.chosen))] if self.chosen else []
        return [*texts, as_text(settings), self.model.trust.parameters, *[AFTER_CRASH] * self._has_crashed]

    def request(self, model: str, parameters: list[str]) -> Request:
        job, trust, cores = self.job, self.model.trust, max(self.link.threads, self.link.place.spread)
        return Request(
            self.model.encoding.variable_count,
            parameters,
            list(self.model.encoding.columns(self.flat.shown)) if self.listing else None,
            len(self.flat.distinguishing),
            verify=job.verify,
            bounds=job.task == "optimise" and trust.has_exact_bounds and not trust.caveat,
            cores=cores if cores < self.threads and not self.machine.simulated else 0,
            stamped=self.machine.simulated,
            additions=model,
        )

    def _conclude(self, status: str, explanation: str) -> Ending:
        if status == "UNREPAIRED":
            raise StrategyError(UNREPAIRED)
        if status == "MODEL_INVALID" and not (explanation or self._has_crashed):
            # It has no explanation if its own presolve has made a sum too large.
            return self._go_on_without_presolve("rejected the model that its presolve made")
        if status == "MODEL_INVALID":
            cause = " ".join(explanation.split())[:200]
            raise StrategyError(f"CP-SAT rejects the model or its parameters: {cause}")
        if status not in ("OPTIMAL", "INFEASIBLE"):
            return "limit"
        if self.model.trust.caveat:
            raise StrategyError(self.model.trust.caveat)
        return "closed"


def stopped_without_proof() -> StrategyError:
    return StrategyError("CP-SAT stopped at a limit of its own, without a proof")
