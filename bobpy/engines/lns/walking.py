"""Runs batches of walks on the chosen evaluator, in slices short enough for the engine to pause."""

from __future__ import annotations

import atexit
from collections.abc import Generator
from concurrent.futures import Future, wait
from threading import Thread

import numpy as np

from bobpy.engines.lns.context import Context
from bobpy.engines.lns.evaluation.arrays import ArrayEvaluator
from bobpy.engines.lns.evaluation.compiler import compile_program
from bobpy.engines.lns.evaluation.device import NoDevice, find_device
from bobpy.engines.lns.evaluation.program import ScoringProgram
from bobpy.engines.lns.evaluation.walks import SLACKS, BestCandidate, Evaluator, Integers, Walks
from bobpy.engines.lns.moves import Move

_SLICE_SECONDS = 0.005
_WAIT_SECONDS = 0.002
#: The quantiles of the exponential distribution: times a temperature, they give Boltzmann's rule.
_EXPONENTIAL = -np.log((np.arange(SLACKS) + 0.5) / SLACKS)


def make_evaluator(program: ScoringProgram, kind: str, device: str) -> Evaluator:
    if kind == "numpy":
        return ArrayEvaluator(program)
    found = find_device(device)
    from bobpy.engines.lns.evaluation.opencl import OpenClError, OpenClEvaluator

    try:
        return OpenClEvaluator(program, found)
    except OpenClError as error:
        raise NoDevice(f"{found.name.strip()} cannot run the kernels: {str(error).splitlines()[0]}") from None


def prepare(context: Context) -> Generator[None, None, Walking]:
    """Raises `Unevaluable`."""
    program = yield from compile_program(context.flat)
    settings = context.settings
    built: Future[Evaluator] = Future()

    def build() -> None:
        try:
            built.set_result(make_evaluator(program, settings.evaluator, settings.device))
        except Exception as error:
            built.set_exception(error)

    # A first compilation of the kernels takes seconds, and cannot be interrupted.
    builder = Thread(target=build, daemon=True)
    builder.start()
    atexit.register(builder.join)  # A driver crashes if the process exits under it.
    while not wait([built], None if context.job.deterministic else _WAIT_SECONDS).done:
        yield
    atexit.unregister(builder.join)
    try:
        return Walking(context, built.result())
    except NoDevice as reason:
        context.link.note(f"lns uses NumPy: {reason}")
        return Walking(context, ArrayEvaluator(program))


def slack_at(temperature: float) -> Integers:
    return np.minimum(_EXPONENTIAL * temperature, 2.0**62).astype(np.int64)


class Walking:
    """Gives the evaluator its batches of walks, a slice of time at once."""

    def __init__(self, context: Context, evaluator: Evaluator) -> None:
        self.context, self.evaluator, self.program = context, evaluator, evaluator.program
        self.random = np.random.default_rng(context.random.getrandbits(64))
        self.choices = np.array(self.program.choices, np.int64)
        self.sizes = self.choices[:, 0]
        self._tables = np.array(self.program.tables or [0], np.int64)
        #: The steps that fill a slice, for a move and a rough number of walkers and slots.
        self._paces: dict[tuple[Move, int, int], int] = {}

    @property
    def width(self) -> int:
        self.evaluator.threads = self.context.link.threads
        return self.evaluator.width

    def decisions(self, values: tuple[int, ...]) -> Integers:
        return np.array([values[variable] for variable in self.program.decisions], np.int64)

    def random_slots(self, neighbourhoods: int, count: int) -> Integers:
        total = len(self.sizes)
        return np.array([self.random.choice(total, count, replace=False) for _ in range(neighbourhoods)])

    def random_values(self, slots: Integers) -> Integers:
        sizes, lows, ats = np.moveaxis(self.choices[slots], -1, 0)
        index = self.random.integers(sizes)
        return np.where(ats < 0, lows + index, self._tables.take(ats + index, mode="clip"))

    def walks(self, move: Move, base: Integers, neighbourhoods: Integers, team: int) -> Walks:
        """`team` walkers for each neighbourhood, all at `base`."""
        slots = np.repeat(neighbourhoods, team, axis=0)
        seeds = self.random.integers(1 << 64, size=len(slots), dtype=np.uint64)
        widest = int(self.sizes[neighbourhoods].max())
        return Walks(move, base, slots, base[slots], seeds, np.arange(len(slots)) % team, team, widest)

    def advance(self, walks: Walks, first: int, last: int | None = None) -> tuple[BestCandidate, int]:
        """Take a slice of the steps from `first`, and hand in what it finds. Also returns the next step."""
        context, (walkers, slots) = self.context, walks.slots.shape
        key = walks.move, walkers.bit_length(), slots.bit_length()
        pace = self._paces.get(key, 1)
        steps = range(first, first + pace if last is None else min(first + pace, last))
        self.evaluator.threads = context.link.threads
        began = context.now()
        outcome = self.evaluator.walk(walks, steps)
        if len(steps) == pace:
            took = outcome.effort if context.job.deterministic else context.now() - began
            self._paces[key] = max(1, round(pace * min(2.0, max(0.5, _SLICE_SECONDS / (took + 1e-9)))))
        if outcome.best is not None:
            walks.below = outcome.cost
            if outcome.cost <= context.cost:
                context.offer(self.evaluator.complete(outcome.best))
        context.poll(walkers, 0, outcome.effort)
        return outcome, steps.stop

    def run(self, walks: Walks, steps: int) -> Generator[None, None, Integers | None]:
        """Take all the steps. Returns the best solution below `walks.below`, which becomes its cost."""
        best, done = None, 0
        while done < steps:
            outcome, done = self.advance(walks, done, steps)
            best = best if outcome.best is None else outcome.best
            yield
        return best
