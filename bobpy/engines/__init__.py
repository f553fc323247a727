"""The engines, each imported only by a worker that needs it. Private."""

import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from bobpy.search.engine import Engine, Job
from bobpy.search.strategy import Abilities, Strategy


class EngineEntry(NamedTuple):
    """Where an engine's class is, and what the scheduler may ask of it."""

    #: The module, within this package, and the class. The module's own package has `check_options`.
    module: str
    factory: str
    can: Abilities = Abilities()


#: By `Strategy.engine`.
ENGINES = {
    "dfs": EngineEntry("dfs.engine", "DfsEngine"),
    "tree": EngineEntry("tree.engine", "TreeEngine"),
    "cpsat": EngineEntry(
        "cpsat.engine", "CpSatEngine", Abilities(splits=False, threaded=True, resident=True, copies=True)
    ),
    "cpsat-tree": EngineEntry("subtrees.engine", "SubtreeEngine", Abilities(lists=False, restarts=True)),
    "lns": EngineEntry(
        "lns.engine", "LnsEngine", Abilities(splits=False, proves=False, lists=False, copies=True)
    ),
    "external": EngineEntry(
        "external.engine", "ExternalEngine", Abilities(splits=False, lists=False, resident=True)
    ),
}


def strategy_on(
    engine: str, name: str = "", options: Mapping[str, Any] | None = None, seed: int = 0
) -> Strategy:
    """A strategy with its engine's abilities, and by default its name."""
    return Strategy(name or engine, engine, options or {}, seed, can=ENGINES[engine].can)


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
