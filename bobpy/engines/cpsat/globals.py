"""The global constraints that CP-SAT is given whole. The others are decomposed."""

from functools import partial

from bobpy.engines.cpsat.text import ModelText
from bobpy.model.decompose import Native
from bobpy.model.domain import Domain
from bobpy.model.globals._definition import Domains, Ints, at_least, reach
from bobpy.model.globals.regular import transitions

#: CP-SAT works out areas and energies in 64 bits, and loses solutions when they overflow.
AREA_LIMIT = 1 << 62


def _post_circuit(model: ModelText, successors: Ints, first: int, loops: bool) -> None:
    """CP-SAT's circuit skips the nodes whose loop is taken."""
    tails: list[int] = []
    heads: list[int] = []
    arcs: list[int] = []
    for tail, successor in enumerate(successors):
        model.restrict(successor, first, first + len(successors) - 1)
        values = [value for value in model.domains[successor] if loops or value - first != tail]
        leaving = [model.within(successor, Domain.range(value, value)) for value in values]
        model.post("exactly_one", f"literals:{leaving}")
        tails += [tail] * len(values)
        heads += [value - first for value in values]
        arcs += leaving
    if arcs:
        model.post("circuit", f"tails:{tails} heads:{heads} literals:{arcs}")


def _accepts_cumulative(
    domains: Domains, starts: Ints, durations: Ints, demands: Ints, capacity: int
) -> bool:
    return 4 * reach(domains, starts, durations) * reach(domains, demands, [capacity]) < AREA_LIMIT


def _post_cumulative(model: ModelText, starts: Ints, durations: Ints, demands: Ints, capacity: int) -> None:
    if not starts:
        return
    for variable in (*durations, *demands, capacity):
        model.restrict(variable, 0)
    intervals = [model.interval(start, duration) for start, duration in zip(starts, durations)]
    loads = model.expressions(demands, field="demands")
    model.post("cumulative", f"capacity{model.expression(capacity)} intervals:{intervals} {loads}")


def _accepts_diffn(domains: Domains, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> bool:
    area = 4 * reach(domains, xs, widths) * reach(domains, ys, heights)
    return area < AREA_LIMIT and at_least(domains, 0, (*widths, *heights))  # No interval has a negative size.


def _post_diffn(model: ModelText, xs: Ints, ys: Ints, widths: Ints, heights: Ints) -> None:
    across = [model.interval(x, width) for x, width in zip(xs, widths)]
    up = [model.interval(y, height) for y, height in zip(ys, heights)]
    model.post("no_overlap_2d", f"x_intervals:{across} y_intervals:{up}")


def _post_disjunctive(model: ModelText, starts: Ints, durations: Ints, strict: bool) -> None:
    intervals = []
    for start, duration in zip(starts, durations):
        model.restrict(duration, 0)
        lengths = model.domains[duration]
        if strict or lengths.min > 0:
            intervals.append(model.interval(start, duration))
        elif lengths.max > 0:  # CP-SAT keeps even a task of length 0 out of the others.
            lasting = model.within(duration, Domain.range(1, lengths.max))
            intervals.append(model.interval(start, duration, lasting))
    model.post("no_overlap", f"intervals:{intervals}")


def _post_regular(
    model: ModelText, word: Ints, states: int, symbols: int, moves: Ints, start: int, accepting: Domain
) -> None:
    finals = list(accepting & Domain.range(1, states))
    steps = transitions(symbols, moves)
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


def _post_table(model: ModelText, variables: Ints, cells: Ints) -> None:
    if cells:
        model.post("table", f"{model.expressions(variables)} values:{list(cells)}")
    elif variables:
        model.clause(())


#: With CP-SAT's own `inverse`, presolve loses solutions. It would be expanded as ours is.
NATIVE = {
    "all_different": Native(lambda model, variables: model.post("all_diff", model.expressions(variables))),
    "circuit": Native(partial(_post_circuit, loops=False)),
    "subcircuit": Native(partial(_post_circuit, loops=True)),
    "cumulative": Native(_post_cumulative, _accepts_cumulative),
    "diffn": Native(_post_diffn, _accepts_diffn),
    "disjunctive": Native(partial(_post_disjunctive, strict=False)),
    "disjunctive_strict": Native(partial(_post_disjunctive, strict=True)),
    "regular": Native(_post_regular),
    "table": Native(_post_table),
}
