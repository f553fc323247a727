"""Chooses the strategies and the mode of a search."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bobpy.api.instance import Instance
from bobpy.api.options import Options
from bobpy.api.portfolio import BUILT_IN
from bobpy.engines.cpsat.parameters import refuse_unsound
from bobpy.errors import InputError
from bobpy.scheduler.modes import MODES, Mode
from bobpy.search.engine import Task
from bobpy.search.strategy import Strategy


def choose_portfolio(
    instance: Instance, task: Task, options: Options, saved: Iterable[str]
) -> tuple[tuple[Strategy, ...], Mode, Callable[[], Any] | None]:
    """The strategies, the mode, and what computes advice for the mode while the search runs, if anything.

    `saved` names the strategies of the checkpoint that is resumed. A default portfolio takes them in.
    """
    listing = task in ("enumerate", "count")
    if options.mode == "sunny" and not listing:
        from bobpy.selection.planner import prepare

        return prepare(instance, task, options)
    strategies = instance.portfolio(options, task)
    if listing:
        strategies = (_lister(strategies, task, options),)
    elif options.has_default_portfolio:
        missing = set(saved) - {member.name for member in strategies}
        strategies += tuple(member for name, member in BUILT_IN.items() if name in missing)
    return strategies, MODES.get(options.mode, MODES["auto"])(options.alpha), None


def explain_schedule(instance: Instance, options: Options) -> str:
    """What the mode `sunny` would run, and the known problems that it goes by."""
    from bobpy.selection import explanation, planner

    task: Task = "optimise" if instance.optimises else "decide"
    return explanation.explain(planner.Planner(instance, task, options), options.workers)


def _lister(strategies: Sequence[Strategy], task: Task, options: Options) -> Strategy:
    """Every strategy's tree holds every solution, so one strategy lists them."""
    saved = options.checkpoint is not None or options.resume is not None
    if saved and options.solution_limit is not None and task == "count":
        raise InputError("a count with a limit on the number of solutions cannot use checkpoints")
    # CP-SAT cannot hand over a half-listed subtree, so it lists the whole problem.
    whole = (BUILT_IN["cpsat"] if member.engine == "cpsat-tree" else member for member in strategies)
    able = [member for member in whole if member.can.lists and (member.splits or not saved)]
    able.sort(key=lambda member: not member.splits)
    if not able:
        raise InputError("listing or counting needs a tree strategy, or cpsat without checkpoints")
    if able[0].engine == "cpsat":
        refuse_unsound(able[0].options.get("parameters", {}), listing=True)
    return able[0]
