"""`regular(word, states, symbols, moves, start, accepting)`: an automaton accepts the word."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._common import first_is_narrow
from bobpy.model.globals._definition import Global, Ints, Native

if TYPE_CHECKING:
    from bobpy.engines.cpsat.text import ModelText
    from bobpy.engines.dfs.globals import Poster
    from bobpy.model.builder import Builder


def _holds(word: Ints, states: int, symbols: int, moves: Ints, state: int, accepting: Domain) -> bool:
    for symbol in word:
        if not (1 <= symbol <= symbols and 1 <= state <= states):
            return False
        state = moves[(state - 1) * symbols + symbol - 1]
    return state != 0 and state in accepting


def _malformed(_: Ints, states: int, symbols: int, moves: Ints, start: int, __: Domain) -> str | None:
    if symbols < 1 or len(moves) != states * symbols:
        return f"{len(moves)} transitions for {states} states and {symbols} symbols"
    if not 1 <= start <= states or not all(0 <= state <= states for state in moves):
        return f"a state outside 1..{states}"
    return None


def _transitions(symbols: int, moves: Ints) -> list[tuple[int, int, int]]:
    """(state, symbol, next state) for each move that does not lead to the failing state 0."""
    return [(at // symbols + 1, at % symbols + 1, target) for at, target in enumerate(moves) if target]


def _decompose(
    builder: Builder, word: Ints, states: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    """A table for each step, over the state before, the symbol and the state after."""
    cells = tuple(cell for step in _transitions(symbols, moves) for cell in step)
    state = builder.variable(Domain.range(start, start))
    for symbol in word:
        builder.restrict(symbol, Domain.range(1, symbols))
        following = builder.variable(Domain.range(1, states))
        builder.post("table", (state, symbol, following), cells)
        state = following
    builder.restrict(state, accepting)


def _post_tree(
    poster: Poster, word: Ints, _: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    steps = _transitions(symbols, moves)
    finals = [state for state in sorted({step[2] for step in steps}) if state in accepting]
    if word and finals:
        poster.add(poster.solver.TransitionConstraint(poster.array(word), steps, start, finals))
    elif word or start not in accepting:
        poster.add(poster.false())


def _post_cpsat(
    model: ModelText, word: Ints, states: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    finals = list(accepting & Domain.range(1, states))
    steps = _transitions(symbols, moves)
    if not (word and steps and finals):
        if word or start not in finals:
            model.clause(())
        return
    tails, labels, heads = map(list, zip(*steps))
    model.post(
        "automaton",
        f"starting_state:{start} final_states:{finals} {model.expressions(word)}"
        f" transition_tail:{tails} transition_label:{labels} transition_head:{heads}",
    )


DEFINED = [
    Global(
        "regular",
        "InnNnd",
        _holds,
        _decompose,
        _malformed,
        tree=Native(_post_tree, first_is_narrow),
        cpsat=Native(_post_cpsat),
    )
]
