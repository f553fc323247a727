"""`regular(word, states, symbols, moves, start, accepting)`: an automaton accepts the word."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Global, Ints

if TYPE_CHECKING:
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


def transitions(symbols: int, moves: Ints) -> list[tuple[int, int, int]]:
    """(state, symbol, next state) for each move that does not lead to the failing state 0."""
    return [(at // symbols + 1, at % symbols + 1, target) for at, target in enumerate(moves) if target]


def _decompose(
    builder: Builder, word: Ints, states: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    """A table for each step, over the state before, the symbol and the state after."""
    cells = tuple(cell for step in transitions(symbols, moves) for cell in step)
    state = builder.variable(Domain.range(start, start))
    for symbol in word:
        builder.restrict(symbol, Domain.range(1, symbols))
        following = builder.variable(Domain.range(1, states))
        builder.post("table", (state, symbol, following), cells)
        state = following
    builder.restrict(state, accepting)


DEFINED = [Global("regular", "InnNnd", _holds, _decompose, _malformed)]
