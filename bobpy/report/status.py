"""Progress on standard error: one live line on a terminal, and otherwise a plain line now and then."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any, TextIO

from bobpy.errors import printable
from bobpy.report.wording import amount, duration, forecast_of, relative_gap
from bobpy.scheduler.scheduler import Orders, Scheduler
from bobpy.search.messages import Event
from bobpy.search.strategy import Kind

#: Seconds before the first line. The live line also stays away so long after other output, which may
#: still be on its way through another program.
_QUIET = 0.5
_REFRESH = 0.2
#: Plain lines are this part of the time so far apart, within the two limits.
_PLAIN_PART, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 1.0, 60.0


def attach_status(
    observers: list[Any],
    objective: Callable[[float], Any],
    verbose: bool,
    prints_solutions: bool = True,
    bound: Callable[[], float | None] = lambda: None,
) -> None:
    """Call it after other observers are added, so that it sees their notes coming.

    Without `prints_solutions` the live line need not make way for each solution.
    """
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        observers.append(LiveStatus(sys.stderr, objective, prints_solutions))
    elif verbose:
        observers.append(PlainStatus(sys.stderr, objective))
    else:
        return
    observers[-1].bound = bound


class PlainStatus:
    """An `Observer`. It is paced by its own clock, as a simulation's time is not the reader's."""

    def __init__(
        self, stream: TextIO, objective: Callable[[float], Any], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stream, self._objective, self._clock = stream, objective, clock
        self._started = clock()
        #: Gives the proven bound on the cost.
        self.bound: Callable[[], float | None] = lambda: None
        self._due = self._started + _QUIET
        #: The time and the node count at the latest line.
        self._last = 0.0, 0

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        if (clock := self._clock()) >= self._due and not scheduler.ending:
            pause = _PLAIN_PART * (clock - self._started)
            self._due = clock + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            self._write(f"bobpy: {self._describe(scheduler, now)}\n")

    def finish(self, scheduler: Scheduler, now: float) -> None:
        state = scheduler.state
        parts = [f"ended after {duration(now)}", f"{amount(state.nodes)} nodes", *self._found(scheduler)]
        self._write(f"bobpy: {', '.join(parts)}\n")

    def _describe(self, scheduler: Scheduler, now: float) -> str:
        """What matters most comes first, as a narrow terminal cuts off the end."""
        state, (then, nodes) = scheduler.state, self._last
        self._last = now, state.nodes
        speed = (state.nodes - nodes) / (now - then) if now > then else 0
        parts = [f"{now:.1f} s" if now < 99 else duration(now), f"{amount(round(speed))} nodes/s"]
        parts += self._found(scheduler)
        searching = [
            m for m in state.live if m.strategy.kind is Kind.TREE or (m.strategy.splits and m.seconds)
        ]
        if left := [state.share_left(member) for member in searching]:
            parts.append(f"~{min(max(100 - 100 * min(left), 0.0), 99.9):.1f}% done")
        if forecast := forecast_of(scheduler):
            kind = f" with {forecast.kind}" if forecast.kind else ""
            parts.append(f"~{duration(forecast.seconds)} left for {forecast.member.strategy.name}{kind}")
        holders = sorted((member for member in state.members if member.running), key=lambda m: -m.cores)
        if holders:
            parts.append("cores: " + ", ".join(f"{m.strategy.name} {m.cores}" for m in holders))
        return printable(" | ".join(parts))

    def _found(self, scheduler: Scheduler) -> list[str]:
        state = scheduler.state
        cost, bound = state.incumbent.cost if state.incumbent else None, self.bound()
        if cost is None:
            parts = [f"{state.solutions:,} found"] if state.solutions else []
            return parts if bound is None else [*parts, f"bound {self._objective(bound)}"]
        best = self._objective(cost)
        if bound is None:
            return [f"best {best}"]
        limit = best if scheduler.ending and scheduler.ending.complete else self._objective(bound)
        return [f"best {best}", f"bound {limit}", f"gap {relative_gap(best, limit):.1%}"]

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # A terminal that has gone must not end the search.
            self._stream.write(text)
            self._stream.flush()


class LiveStatus(PlainStatus):
    """Observers run before solutions and notes are printed, so the line is erased in time."""

    def __init__(
        self,
        stream: TextIO,
        objective: Callable[[float], Any],
        prints_solutions: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(stream, objective, clock)
        self._prints_solutions = prints_solutions
        self._live: Any = None

    def observe(self, scheduler: Scheduler, event: Event, orders: Orders, now: float) -> None:
        if scheduler.outbox.notes or (scheduler.outbox.due and self._prints_solutions):
            self.finish(scheduler, now)
            self._due = self._clock() + _QUIET
        elif (clock := self._clock()) >= self._due:
            self._due = clock + _REFRESH
            if self._in_foreground():
                with contextlib.suppress(OSError):
                    self._show(self._describe(scheduler, now))

    def finish(self, scheduler: Scheduler, now: float) -> None:
        live, self._live = self._live, None
        if live and self._in_foreground():
            with contextlib.suppress(OSError):
                live.stop()

    def _show(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(file=self._stream, force_terminal=True)
            self._live = Live(
                console=console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
            console.show_cursor()  # Ctrl-Z or a kill would leave it hidden.
        self._live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)

    def _in_foreground(self) -> bool:
        """A job in the background would write over the shell's prompt."""
        try:
            return os.tcgetpgrp(self._stream.fileno()) == os.getpgrp()
        except OSError:
            return True
