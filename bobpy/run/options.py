"""The settings of a run, as keyword arguments and as the command line's flags."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from math import isfinite, nan
from typing import Any, Literal, NamedTuple, TypedDict

from bobpy.errors import InputError, missing_extra, unknown
from bobpy.formats.text import FilePath
from bobpy.report.wording import relative_gap
from bobpy.run.portfolio import Portfolio
from bobpy.run.result import Result
from bobpy.runners.transport import RUNNERS
from bobpy.scheduler.modes import MODES
from bobpy.search.engine import SILENCE_LIMIT
from bobpy.selection.selectors import SELECTORS

CORE_LIMIT = 1024
#: Below this many seconds, healthy workers would be given up as they start.
_LEAST_SILENCE = 0.5
MODE_NAMES = (*MODES, "sunny")
SELECTOR_NAMES = tuple(SELECTORS)


class Gap(NamedTuple):
    """A distance between the objective and the bound at which a search may stop."""

    absolute: float = 0.0
    relative: float = 0.0

    @staticmethod
    def of(given: Any) -> "Gap":
        """From a percentage such as "1%", or from a number in the objective's own units."""
        if isinstance(given, Gap):
            return given
        is_relative = isinstance(given, str) and given.strip().endswith("%")
        try:
            size = float(given.strip().removesuffix("%") if isinstance(given, str) else given)
        except (TypeError, ValueError, OverflowError):
            size = nan
        if isinstance(given, bool) or not (isfinite(size) and size >= 0):
            raise InputError(
                f"the gap must be a percentage such as '1%', or a number such as 5, not {given!r}"
            )
        return Gap(relative=size / 100) if is_relative else Gap(absolute=size)

    def allows(self, objective: float, bound: float) -> bool:
        return abs(objective - bound) <= self.absolute or relative_gap(objective, bound) <= self.relative


class Keywords(TypedDict, total=False):
    """What `solve`, `solutions` and `count` take. docs/python.md describes each."""

    cores: int | Literal["auto"] | None
    strategies: Portfolio | None
    mode: str
    alpha: float | Literal["auto"] | None
    runner: str | None
    deterministic: bool
    seed: int
    time_limit: float | None
    verify: bool
    memory_limit: int | None
    silence_limit: float
    trace: FilePath | None
    checkpoint: FilePath | None
    resume: FilePath | None
    initial: FilePath | Mapping[str, Any] | None
    stay_close: bool
    kb: FilePath | None
    gap: float | str | None
    progress: Callable[[Result], object] | None


class Simulation(NamedTuple):
    """What differs from a real run. The times are simulated seconds."""

    hosts: int
    latency: float
    time_limit: float | None


@dataclass
class Options:
    """Refuses a bad value as it is made."""

    cores: int | Literal["auto"] | None = None
    strategies: Portfolio | None = None
    mode: str = "auto"
    alpha: float | Literal["auto"] | None = None
    runner: str | None = None
    deterministic: bool = False
    seed: int = 0
    #: Seconds.
    time_limit: float | None = None
    verify: bool = False
    #: Bytes for each worker.
    memory_limit: int | None = None
    silence_limit: float = SILENCE_LIMIT
    trace: FilePath | None = None
    checkpoint: FilePath | None = None
    resume: FilePath | None = None
    initial: FilePath | Mapping[str, Any] | None = None
    stay_close: bool = False
    kb: FilePath | None = None
    #: What `Gap.of` takes.
    gap: Any = None
    progress: Callable[[Result], object] | None = None
    # Only the command line and `CpSolver` set the rest.
    #: For every strategy that runs CP-SAT.
    cpsat_parameters: Mapping[str, Any] = field(default_factory=dict)
    #: The strategy `cpsat` only holds its cores, and `Session.outside` brings its news.
    cpsat_run_by_caller: bool = False
    #: The checkpoint of an optimisation that was given none.
    spare_checkpoint: FilePath | None = None
    simulation: Simulation | None = None
    free_search: bool = False
    solution_limit: int | None = None
    intermediate: bool = False
    #: Options for every strategy of the lns engine.
    lns: Mapping[str, Any] = field(default_factory=dict)
    #: What `bobpy.selection.planner` reads beside `kb`.
    sunny: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mode not in MODE_NAMES:
            raise InputError(unknown("mode", str(self.mode), MODE_NAMES))
        if self.runner is not None and self.runner not in RUNNERS:
            raise InputError(unknown("runner", str(self.runner), RUNNERS))
        if self.runner == "ray" and find_spec("ray") is None:
            raise missing_extra("the ray runner", "ray")
        if self.cores not in (None, "auto") and not (
            isinstance(self.cores, int) and 1 <= self.cores <= CORE_LIMIT
        ):
            raise InputError(f"the number of cores must be 1 to {CORE_LIMIT}, not {self.cores!r}")
        if self.alpha not in (None, "auto") and not (
            isinstance(self.alpha, int | float) and 0 <= self.alpha <= 100
        ):
            raise InputError(f"alpha must be 'auto' or a percentage from 0 to 100, not {self.alpha!r}")
        if not isinstance(self.seed, int):
            raise InputError(f"the seed must be an integer, not {self.seed!r}")
        for name in ("time_limit", "memory_limit"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and value >= 0):
                raise InputError(f"the {name.replace('_', ' ')} must be a number that is not negative")
        if not (isinstance(self.silence_limit, int | float) and self.silence_limit >= _LEAST_SILENCE):
            raise InputError(f"the silence limit must be at least {_LEAST_SILENCE:g} s")
        for name in ("trace", "checkpoint", "resume", "kb", "initial"):
            value = getattr(self, name)
            # `open` would take True or a number for a file descriptor.
            if not isinstance(value, str | os.PathLike | None) and not (
                name == "initial" and isinstance(value, Mapping)
            ):
                wanted = "a dict by variable name, or a path" if name == "initial" else "a path"
                raise InputError(f"'{name}' must be {wanted}, not a value of type {type(value).__name__}")
        if self.stay_close and self.initial is None:
            raise InputError("staying close needs an initial answer")
        self.gap = None if self.gap is None else Gap.of(self.gap)
        if not (self.progress is None or callable(self.progress)):
            raise InputError("'progress' must be a function that takes a Result")
        if self.memory_limit and self.runner == "thread":
            raise InputError("threads share their memory, so a memory limit needs another runner")
        if self.kb is not None and self.mode != "sunny":
            raise InputError("a knowledge base is only used by the mode 'sunny'")

    @staticmethod
    def of(keywords: Mapping[str, Any], **internal: Any) -> "Options":
        for name in keywords.keys() - Keywords.__annotations__.keys():
            raise TypeError(unknown("option", name, Keywords.__annotations__))
        return Options(**keywords, **internal)

    @property
    def has_default_portfolio(self) -> bool:
        return self.strategies is None or self.strategies == "default"

    @property
    def workers(self) -> int:
        """On a cluster the runner settles it, from `cores`."""
        if isinstance(self.cores, int):
            return self.cores
        if self.runner in ("mpi", "ray"):
            return 1
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(usable, CORE_LIMIT)
