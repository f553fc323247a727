"""The built-in strategies, the ways to name a portfolio, and the choice of one for a search."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bobpy.engines import ENGINES, check_options, strategy_on
from bobpy.engines.cpsat.parameters import refuse_unsound
from bobpy.errors import InputError, unknown
from bobpy.formats.portfolio import read_python, read_toml
from bobpy.formats.text import display_name, suffix_of
from bobpy.model.annotations import VALUE_RULES, VARIABLE_RULES
from bobpy.scheduler.modes import MODES, Mode
from bobpy.search.engine import Task
from bobpy.search.standings import KINDS
from bobpy.search.strategy import Kind, Strategy

if TYPE_CHECKING:
    from bobpy.run.instance import Instance
    from bobpy.run.options import Options

STRATEGY_LIMIT = 1024
_NUMBERED = 7


def _tree(name: str, variable: str, value: str) -> Strategy:
    return Strategy(name, options={"variable": variable, "value": value})


#: `--strategies N` takes the first seven in this order, and then more copies of "random".
BUILT_IN = {
    member.name: member
    for member in (
        Strategy("model"),
        _tree("impact", "impact", "indomain_min"),
        _tree("max", "input_order", "indomain_max"),
        _tree("random", "random_order", "indomain_random"),
        _tree("min", "input_order", "indomain_min"),
        _tree("first-fail", "first_fail", "indomain_min"),
        _tree("split", "input_order", "indomain_split"),
        _tree("dom-w-deg", "dom_w_deg", "indomain_min"),
        strategy_on("cpsat"),
        strategy_on("cpsat-tree"),
        *(strategy_on("cpsat-tree", f"cpsat-{kind}", {"search": kind}) for kind in KINDS),
        strategy_on("lns"),
    )
}
#: The engine "tree" serves only a `Tree`, whose strategies are its child orders.
_ENGINES = tuple(name for name in ENGINES if name != "tree")

#: A number of tree strategies, or names, files and `strategy(...)` objects, in a list or between commas.
Portfolio = int | str | os.PathLike[str] | Strategy | Sequence[str | os.PathLike[str] | Strategy]


def strategy(name: str, *, engine: str | None = None, seed: int = 0, **options: Any) -> Strategy:
    """Define a member of a portfolio. With a built-in name, the options change that strategy.

    A tree strategy takes `variable` and `value` (FlatZinc's rule names), or `branch`: a function that is
    given the unfixed search variables and returns `(variable, relation, value)` or None.
    """
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError("a strategy needs a name of printable text")
    if type(seed) is not int:
        raise InputError("'seed' must be an integer")
    base = BUILT_IN.get(name)
    if engine is None and ("command" in options or "solver" in options):
        engine = "external"
    if base is None and engine is None and not options:
        raise InputError(unknown("strategy", name, BUILT_IN))
    engine = engine or (base.engine if base else "dfs")
    if engine not in _ENGINES:
        raise InputError(unknown("engine", str(engine), _ENGINES))
    options = {**base.options, **options} if base and base.engine == engine else options
    if engine == "dfs":
        _check_tree_options(options)
    else:
        check_options(engine, options)
    return strategy_on(engine, name, options, seed)


def resolve(portfolio: Portfolio) -> tuple[Strategy, ...]:
    if isinstance(portfolio, str) and portfolio.strip().removeprefix("-").isdecimal() and len(portfolio) < 20:
        portfolio = int(portfolio)
    if isinstance(portfolio, int):
        return first(portfolio)
    members = [member for part in _parts(portfolio) for member in _members(part)]
    _check_size(len(members))
    return _with_distinct_names(members)


def files_in(portfolio: Portfolio | None) -> list[Any]:
    paths = [part for part in _parts(portfolio) if isinstance(part, str | os.PathLike)]
    return [path for path in paths if not isinstance(path, str) or suffix_of(path) in (".py", ".toml")]


def _parts(portfolio: Any) -> Iterable[Any]:
    if isinstance(portfolio, str) and not os.path.isfile(portfolio):
        return [part.strip() for part in portfolio.split(",")]
    return portfolio if isinstance(portfolio, list | tuple) else [portfolio]


def first(count: int) -> tuple[Strategy, ...]:
    _check_size(count)
    trees = list(BUILT_IN.values())[:_NUMBERED]
    return _with_distinct_names(trees[:count] + [BUILT_IN["random"]] * (count - len(trees)))


def _members(part: Any) -> list[Strategy]:
    if isinstance(part, Strategy):
        return [part]
    if not isinstance(part, str | os.PathLike):
        raise InputError(f"{part!r} is not a strategy, a name or a portfolio file")
    if suffix_of(part) == ".py":
        return [BUILT_IN.get(s) or strategy(s) if isinstance(s, str) else s for s in read_python(part)]
    if suffix_of(part) != ".toml" and isinstance(part, str):
        return [BUILT_IN.get(part) or strategy(part)]
    members = []
    for line, table in read_toml(part):
        try:
            members.append(strategy(table.pop("name", ""), **table))
        except InputError as error:
            raise InputError(error.cause, display_name(part), line) from None
    return members


def _with_distinct_names(members: list[Strategy]) -> tuple[Strategy, ...]:
    """A repeated strategy gets a number and another seed."""
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    distinct = []
    for member in members:
        named = member
        while named.name in taken:
            repeats[member.name] += 1
            again = repeats[member.name]
            named = replace(member, name=f"{member.name}-{again + 1}", seed=member.seed + again)
        taken.add(named.name)
        distinct.append(named)
    return tuple(distinct)


def _check_size(count: int) -> None:
    if not 1 <= count <= STRATEGY_LIMIT:
        raise InputError(f"a portfolio has 1 to {STRATEGY_LIMIT} strategies, not {count}")


def _check_tree_options(options: Mapping[str, Any]) -> None:
    rules = {"variable": VARIABLE_RULES, "value": VALUE_RULES}
    for key, value in options.items():
        if key == "branch":
            if not callable(value):
                raise InputError("'branch' must be a Python function")
            from bobpy.processes.by_value import introduce

            introduce(value)
        elif key not in rules:
            raise InputError(unknown("option", key, (*rules, "branch", "engine", "seed")))
        elif value not in rules[key]:
            raise InputError(unknown(f"{key} rule", str(value), rules[key]))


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


def _lister(strategies: Sequence[Strategy], task: Task, options: Options) -> Strategy:
    """Every strategy's tree holds every solution, so one strategy lists them."""
    saved = options.checkpoint is not None or options.resume is not None
    if saved and options.solution_limit is not None and task == "count":
        raise InputError("a count with a limit on the number of solutions cannot use checkpoints")
    # CP-SAT cannot hand over a half-listed subtree, so it lists the whole problem.
    whole = (BUILT_IN["cpsat"] if member.engine == "cpsat-tree" else member for member in strategies)
    able = [
        member for member in whole if member.kind is Kind.TREE or (member.kind is Kind.THREADED and not saved)
    ]
    able.sort(key=lambda member: not member.splits)
    if not able:
        raise InputError("listing or counting needs a tree strategy, or cpsat without checkpoints")
    if able[0].engine == "cpsat":
        refuse_unsound(able[0].options.get("parameters", {}), listing=True)
    return able[0]
