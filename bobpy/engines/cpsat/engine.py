"""The strategy `cpsat`: CP-SAT on the whole problem, with one copy on each host."""

import time
from math import isfinite

from bobpy.engines.cpsat.client import CpSatClient, stopped_without_proof
from bobpy.engines.cpsat.tuning import LAG_SECONDS, LONGEST_IDLE_SECONDS
from bobpy.engines.cpsat.variants import stages, variant
from bobpy.engines.program import WAIT_SECONDS, ProgramEngine, Steps


class CpSatMember(CpSatClient):
    """One copy of CP-SAT on the whole problem, restarted when its threads or its bound are out of date."""

    #: The program's age when it was offered more threads than it has.
    _offered_at: float | None = None

    def search(self) -> Steps:
        while self.strategy.options.get("run_by_caller"):  # This worker only holds its cores.
            time.sleep(WAIT_SECONDS)
            yield None
        yield from self.translate()
        turns, ending = stages(), None
        while ending != "closed":
            self._offered_at = None
            settings = {} if self.chosen else variant(self.link.place.copy, self.wanted_threads())
            by_work = self.job.deterministic and not self.listing
            if by_work:
                stage = next(turns)
                settings = {
                    **({} if self.chosen else stage.parameters),
                    **(yield from self.charged(stage.seconds)),
                }
            ending = yield from self.solve(self._aim(), settings)
            if ending == "limit" and not by_work:
                raise stopped_without_proof()
        if self.job.task == "optimise":  # The scheduler holds this against every solution that it knows.
            self.link.proved(self.best)

    def take_bound(self, bound: int) -> None:
        self.link.proved(bound)

    def should_interrupt(self) -> bool:
        if self.restart_is_due() or (self.link.place.copy > 0 and self.lags(LAG_SECONDS)):
            return True
        offered = self.wanted_threads()
        if offered <= self.threads:
            self._offered_at = None
            return offered < self.threads
        if self._offered_at is None:
            self._offered_at = self.age
        # A restart loses what was learnt, so it waits until the idle threads have lost as much.
        idle = self.age - self._offered_at
        return (
            idle * (offered - self.threads) >= self._offered_at * self.threads or idle >= LONGEST_IDLE_SECONDS
        )

    def _aim(self) -> str:
        aim, link = self.model.encoding.aim, self.link
        if self.listing or self.flat.infeasible:
            return ""
        if self.job.task != "optimise":
            return aim(False)
        least = int(link.bound) if isfinite(link.bound) and link.place.copy else None
        if link.incumbent is None or link.incumbent.cost is None:
            return aim(True, (), least)
        # The incumbent stays feasible, so CP-SAT takes it as its first solution and searches near it.
        return aim(True, (), least, int(link.incumbent.cost), link.incumbent.values)


class CpSatEngine(ProgramEngine):
    """Keeps a `CpSatMember` for each strategy that this worker runs."""

    member_type = CpSatMember
