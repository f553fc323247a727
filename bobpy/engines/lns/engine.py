"""The engine of the strategy `lns`. It keeps each strategy's search suspended between calls."""

from collections.abc import Iterator

from bobpy.engines.lns.context import Context
from bobpy.engines.lns.search import LnsSearch
from bobpy.engines.lns.settings import directive_options, settings_of
from bobpy.errors import InputError
from bobpy.model.flat import Flat
from bobpy.search.engine import Job, Link, StrategyError
from bobpy.search.node import Node, Size


class LnsEngine:
    """Runs large neighbourhood searches until the link asks for a pause."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._searches: dict[int, tuple[LnsSearch, Iterator[None]]] = {}

    def explore(self, node: Node, link: Link) -> Node | None:
        """None means only that the search has nothing more to do. It is no proof."""
        if node.strategy not in self._searches:
            search = self._start(node, link)
            self._searches[node.strategy] = search, search.run()
        search, steps = self._searches[node.strategy]
        context, limit = search.context, search.settings.seconds
        context.resume(link)
        try:
            for _ in steps:
                if limit is not None and context.now() >= limit:
                    break
                if context.paused or context.poll():
                    return node
            return None
        finally:
            context.suspend()

    def measure(self, node: Node) -> Size | None:
        flat = self._job.model
        return Size(100.0, sum(flat.domains[variable].size for variable in flat.search_variables))

    def close(self) -> None:
        for search, _ in self._searches.values():
            search.tree.close()
        self._searches.clear()

    def _start(self, node: Node, link: Link) -> LnsSearch:
        job = self._job
        if not isinstance(job.model, Flat):
            raise StrategyError("lns needs a constraint model, not a Python tree")
        if job.task in ("enumerate", "count"):
            raise StrategyError("lns cannot list or count all solutions")
        try:
            directive = directive_options(job.model.annotations)
            return LnsSearch(
                Context(job, node, link, settings_of(job.strategies[node.strategy].options, directive))
            )
        except InputError as error:
            raise StrategyError(error.cause) from None
