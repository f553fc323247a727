"""CP-SAT in a simulation. It really runs, and what it writes is held back until the simulated time for it.

A solve takes no input once it has started, so it can run ahead. Its processor time is charged to one core
until presolve has ended, and from then on divided evenly among the cores that it was given.
"""

import time
from collections import deque
from typing import Any

from bobpy.engines.program import Machine
from bobpy.processes.program import Program

#: The processor seconds that a program runs each time it is woken. Work past its simulated end is wasted.
_STRIDE = 0.15


class Clock:
    """Stands still, except between `start` and `stop`."""

    def __init__(self, seconds: float = 0.0) -> None:
        self.seconds = seconds
        self._started: float | None = None

    def __call__(self) -> float:
        return self.seconds + (0 if self._started is None else time.process_time() - self._started)

    def start(self) -> None:
        self._started = time.process_time()

    def stop(self) -> None:
        self.seconds, self._started = self(), None


class SimulatedMachine(Machine):
    """Starts solver programs for a simulated worker, and charges their time to its clock."""

    simulated = True

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def clock(self) -> float:
        return self._clock()

    def launch(self, cores: int, *arguments: Any) -> Program:
        return _HeldProgram(self._clock, cores, *arguments)


class _HeldProgram(Program):
    def __init__(self, clock: Clock, cores: int, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: The solves that it has been asked for and has not really ended. With none, it only waits.
        self._unfinished = int(not self.listens)
        self._clock, self._cores, self._speed = clock, cores, 1
        #: The lines that are not due yet, each with the program's simulated age when it wrote it.
        self._held: deque[tuple[float, bytes]] = deque()
        #: Its simulated age; and that and its processor time as far as it has really run.
        self._age = self._reached = self._processor_seconds = 0.0
        self._real_ending: str | None = None
        #: The worker's time up to which the age is counted; None during a pause.
        self._counted: float | None = clock()

    def read(self, seconds: float) -> list[bytes]:
        self._clock.stop()
        self._clock.seconds += seconds
        self._count_age(self._clock.seconds)
        if self._reached < self._age and self._real_ending is None and self._unfinished:
            self._run_ahead()
        self._clock.start()
        lines = []
        while self._held and self._held[0][0] <= self._age:
            lines.append(self._held.popleft()[1])
        self.ending = None if self._held else self._real_ending
        return lines

    def send(self, line: str) -> None:
        """This ends the solve in hand, so what that has run ahead is dropped."""
        self._count_age(self._clock())
        self._held.clear()
        self._reached, self._unfinished = self._age, self._unfinished + bool(line)
        super().send(line)

    def pause(self) -> None:
        self._count_age(self._clock())
        self._counted = None

    def resume(self) -> None:
        if self._counted is None:
            self._counted = self._clock()

    def _count_age(self, now: float) -> None:
        """A real program also runs while its worker checks a solution or reports."""
        if self._counted is not None:
            self._age, self._counted = self._age + now - self._counted, now

    def _run_ahead(self) -> None:
        until = self._processor_seconds + _STRIDE
        super().resume()
        while self.ending is None and self._unfinished:
            if self._reached >= self._age and self._processor_seconds >= until:
                super().pause()
                break
            for line in super().read(0.05):
                stamp, _, message = line.partition(b" ")
                self._reached += (float(stamp) - self._processor_seconds) / self._speed
                self._processor_seconds = float(stamp)
                self._speed = self._cores if message == b'["presolved"]' else self._speed
                self._held.append((self._reached, message))
                self._unfinished -= self.listens and message.startswith(b'["end"')
        self._real_ending = self.ending
