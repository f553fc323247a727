"""The engines, each imported only by a worker that needs it. Private."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bobpy.errors import InputError, unknown
from bobpy.search.engine import Engine, Job
from bobpy.search.strategy import Kind, Strategy


class EngineEntry(NamedTuple):
    """Where an engine's class is, and what the scheduler may ask of it."""

    #: The module, within this package, and the class. The module's own package has `check_options`.
    module: str
    factory: str
    kind: Kind = Kind.TREE


#: By `Strategy.engine`.
ENGINES = {
    "dfs": EngineEntry("dfs.engine", "DfsEngine"),
    "tree": EngineEntry("tree.engine", "TreeEngine"),
    "cpsat": EngineEntry("cpsat.engine", "CpSatEngine", Kind.THREADED),
    "cpsat-tree": EngineEntry("subtrees.engine", "SubtreeEngine", Kind.SUBTREES),
    "lns": EngineEntry("lns.engine", "LnsEngine", Kind.HEURISTIC),
    "external": EngineEntry("external.engine", "ExternalEngine", Kind.SEQUENTIAL),
}


def strategy_on(
    engine: str, name: str = "", options: Mapping[str, Any] | None = None, seed: int = 0
) -> Strategy:
    """A strategy with its engine's kind, and by default its name."""
    return Strategy(name or engine, engine, options or {}, seed, kind=ENGINES[engine].kind)


def check_options(engine: str, options: Mapping[str, Any]) -> None:
    package = ENGINES[engine].module.partition(".")[0]
    importlib.import_module(f"{__name__}.{package}").check_options(options)


def make_engine(name: str, job: Job) -> Engine:
    return getattr(_module(name), ENGINES[name].factory)(job)


def preload(job: Job) -> None:
    """Import the tree engines before workers are forked, so that it is done once and its memory is shared."""
    for strategy in job.strategies:
        if strategy.splits:
            _module(strategy.tree_engine)


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{ENGINES[name].module}")


def check_common(options: Mapping[str, Any], own_names: Sequence[str]) -> None:
    known = (*own_names, "restart_after")
    for name in options:
        if name not in known:
            raise InputError(unknown("option", str(name), known))
    seconds = options.get("restart_after", False)
    if seconds is not False and not (type(seconds) in (int, float) and seconds >= 0):
        raise InputError("'restart_after' must be a number of seconds, or false")
