"""One solve of a `CpModel`, on the rank that leads it: CP-SAT first, and the portfolio when it may help."""

import contextlib
import time
from dataclasses import replace
from math import inf
from typing import Any

from bobpy.engines.cpsat import tuning
from bobpy.formats.cpsat.messages import InvalidModelError
from bobpy.run.cp_model.answer import Answer, Listeners, Response
from bobpy.run.cp_model.lead import Lead
from bobpy.run.cp_model.parameters import SolverSettings

_POLL_SECONDS = 0.005
#: How long CP-SAT may take to give its own response once the search is over. It is longer if that has more
#: than counters to give: the end of its log, or what a particular search was asked for.
_GRACE_SECONDS, _LONG_GRACE_SECONDS = 0.05, 5.0


class CpModelSearch:
    """Decides who searches when, and gives the response."""

    def __init__(
        self, model: Any, settings: SolverSettings, listeners: Listeners, has_objective: bool, started: float
    ) -> None:
        self._model, self._settings, self._started = model, settings, started
        self.answer = Answer(settings, listeners, has_objective, started)
        limit = settings.options.time_limit
        self._deadline = inf if limit is None else started + limit
        self._lead: Lead | None = None
        self._portfolio: Any = None

    def stop(self) -> None:
        """Safe in a signal handler or another thread."""
        self.answer.stopped = True
        if self._portfolio:
            self._portfolio.stop()

    def run(self) -> Response | None:
        """None if the ranks of an MPI job must meet again, for CP-SAT to list what the tree cannot find."""
        try:
            self._search()
            if self._portfolio and self._portfolio.has_stalled:
                return None
            if self.answer.prover and self.answer.solution is None and len(self._model.proto.assumptions):
                self._find_core()
        except InvalidModelError as error:
            return Response({"status": "MODEL_INVALID", "solution_info": error.cause})
        finally:
            if self._lead:
                self._lead.close()
        return self.answer.response()

    def _search(self) -> None:
        settings, answer, options = self._settings, self.answer, self._settings.options
        # Files belong to the portfolio's session, and may hold a solution for CP-SAT to start from.
        is_stored = any(given is not None for given in (options.checkpoint, options.resume, options.initial))
        needs_session = is_stored or options.trace is not None or options.progress is not None
        if not settings.leads or (needs_session and not answer.lists):
            self._run_portfolio()
        else:
            answer.remembers = True
            self._start_lead()
            self._follow(until_portfolio=not settings.is_particular)
            if self._lead and not (self._lead.has_ended or self._is_over()):
                self._run_portfolio()
        if (lead := self._lead) is None:
            return
        self._follow(until_portfolio=False)
        is_wanted = settings.is_particular or settings.parameters.log_search_progress
        lead.finish(_LONG_GRACE_SECONDS if is_wanted else _GRACE_SECONDS)
        if (lead.failure or lead.is_imprecise) and not self._is_over():
            self._lead = None
            lead.close()
            self._run_portfolio(after=lead)

    def _start_lead(self) -> Lead:
        self._lead = Lead(self._model, self.answer, self._deadline, self.answer.solution or ())
        return self._lead

    def _is_over(self) -> bool:
        return self.answer.is_over or time.monotonic() >= self._deadline

    def _follow(self, until_portfolio: bool) -> None:
        lead, answer = self._lead, self.answer
        assert lead is not None
        lead.allow(True)
        while not lead.has_ended and not (until_portfolio and self._portfolio_may_help(lead)):
            # Interrupting a particular search could change its response.
            if answer.stopped or (self._is_over() and not self._settings.is_particular):
                return
            if time.monotonic() >= self._deadline + _GRACE_SECONDS:
                return
            lead.poll(_POLL_SECONDS)

    def _portfolio_may_help(self, lead: Lead) -> bool:
        now, cost = time.monotonic(), lead.size * tuning.PREPARATION_SECONDS
        if lead.size > tuning.LARGEST_PORTFOLIO_MODEL or len(self._model.proto.assumptions):
            return False
        if lead.listed >= tuning.PORTFOLIO_AFTER_SOLUTIONS:
            return now - self._started >= cost
        shorter = min(now - self._started, self._deadline - now)
        return shorter >= max(tuning.PORTFOLIO_AFTER_SECONDS, cost / tuning.PREPARATION_PART)

    def _run_portfolio(self, after: Lead | None = None) -> None:
        from bobpy.run.cp_model.portfolio import Portfolio

        self._portfolio = (
            self._portfolio if self._portfolio and not after else Portfolio(self._model, self.answer)
        )
        self._portfolio.run(
            self._lead, self._start_lead if self._settings.leads and not after else None, after
        )

    def _find_core(self) -> None:
        """Only CP-SAT says which assumptions conflict. If it cannot in time, all of them do."""
        answer = self.answer
        if not answer.text or answer.prover != "cpsat":
            options = replace(self._settings.options, gap=None)
            alone = Answer(self._settings._replace(options=options), Listeners(None, None, None), False, 0)
            with contextlib.closing(Lead(self._model, alone, self._deadline)) as lead:
                while not (lead.has_ended or answer.stopped or time.monotonic() >= self._deadline):
                    lead.poll(_POLL_SECONDS)
            everything = f"sufficient_assumptions_for_infeasibility:{list(self._model.proto.assumptions)}"
            answer.text = alone.text if alone.prover and alone.solution is None else everything
