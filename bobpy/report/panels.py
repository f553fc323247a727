"""Each function draws one picture of a trace on the axes that it is given."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bobpy.report.reader import Trace
from bobpy.report.wording import amount

Colours = Mapping[str, Any]
WAITING, INK = "#e6e6e6", "#333333"
#: Okabe and Ito's colours, which the colour-blind can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
#: With more cores than this, their rows touch.
_SPACED_CORES = 48
#: More boxes than this become pixels, even in SVG and PDF.
_MOST_VECTORS = 4000
_TIME_STEPS = 400


def colours_for(names: Iterable[str]) -> dict[str, Any]:
    palette = [*_PALETTE, *(colormaps["tab20b"](7 * i % 20) for i in range(20))]
    return {name: palette[i % len(palette)] for i, name in enumerate(dict.fromkeys(names))}


def totals(trace: Trace, measure: str, by: str) -> np.ndarray:
    """The sum of one field of the spans, for each "core" or "strategy"."""
    sums = np.zeros(trace.cores if by == "core" else len(trace.strategies))
    for span in trace.spans:
        sums[getattr(span, by)] += getattr(span, measure)
    return sums


def timeline(axes: Axes, trace: Trace, colours: Colours) -> None:
    boxes: list[list[Any]] = []
    for span in sorted(trace.spans, key=lambda span: (span.core, span.start)):
        start, end, last = span.start, span.start + span.seconds, boxes[-1] if boxes else None
        # A gap too thin to see would only leave a seam.
        if (
            last
            and (last[0], last[3]) == (span.core, span.strategy)
            and start - last[2] < trace.seconds / 2e4
        ):
            last[2] = max(last[2], end)
        else:
            boxes.append([span.core, start, end, span.strategy])
    _rows(axes, trace, colours, boxes, list(map(trace.presence, range(trace.cores))))
    for core in range(1, len(trace.hosts)):
        if trace.hosts[core] != trace.hosts[core - 1]:
            axes.axhline(core - 0.5, color=INK, linewidth=0.8)
    if trace.deaths:
        axes.plot(*zip(*trace.deaths), "x", color="black", markersize=7)
    for marker, times in ((">", trace.joined), ("s", trace.left)):
        axes.plot(list(times.values()), list(times), marker, color="black", markersize=5)
    axes.set_xlim(0, trace.seconds or 1)
    axes.set_ylabel("core; lines part the hosts" if len(set(trace.hosts)) > 1 else "core")


def time_bars(axes: Axes, trace: Trace, colours: Colours) -> None:
    present = [(0.0, end - start) for start, end in map(trace.presence, range(trace.cores))]
    _rows(axes, trace, colours, _stacked(trace, "seconds"), present)
    axes.set_xlim(0, trace.seconds or 1)
    axes.xaxis.set_major_locator(MaxNLocator(4))


def node_bars(axes: Axes, trace: Trace, colours: Colours) -> None:
    _rows(axes, trace, colours, _stacked(trace, "nodes"), [])
    axes.set_xlim(0, 1.03 * totals(trace, "nodes", "core").max(initial=1))
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))


def held_cores(trace: Trace, steps: int = _TIME_STEPS) -> tuple[np.ndarray, np.ndarray]:
    """The edges of equal steps of time, and for each strategy the mean number of its cores in each step."""
    edges = np.linspace(0, trace.seconds or 1, steps + 1)
    held = np.zeros((len(trace.strategies), steps))
    changes: dict[int, list[tuple[float, int]]] = {}
    for span in trace.spans:
        changes.setdefault(span.strategy, []).extend(((span.start, 1), (span.start + span.seconds, -1)))
    for strategy, pairs in changes.items():
        times, signs = np.array(sorted(pairs)).T
        core_seconds = np.concatenate(([0], np.cumsum(np.cumsum(signs)[:-1] * np.diff(times))))
        held[strategy] = np.diff(np.interp(edges, times, core_seconds)) / np.diff(edges)
    return edges, held


def cores_over_time(axes: Axes, trace: Trace, colours: Colours) -> None:
    edges, held = held_cores(trace)
    present = np.zeros(len(edges))
    for start, end in map(trace.presence, range(trace.cores)):
        present += (start <= edges) & (edges <= end)
    axes.fill_between(edges, present, color=WAITING, linewidth=0, step="post")
    if (used := np.flatnonzero(held.any(axis=1))).size:
        shades = [colours[trace.strategies[index]] for index in used]
        heights = np.column_stack((held[used], held[used, -1]))
        axes.stackplot(edges, heights, colors=shades, step="post", linewidth=0)
    axes.set_ylim(0, trace.cores or 1)
    axes.set_ylabel("cores held")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 3, 4, 5, 10]))


def has_objective(trace: Trace) -> bool:
    return any(found.objective is not None for found in trace.solutions)


def objective(axes: Axes, trace: Trace, line: Any, colours: Colours | None = None) -> None:
    """With `colours`, each solution shows which strategy found it."""
    found = [found for found in trace.solutions if found.objective is not None]
    times, values = [one.at for one in found], [float(one.objective or 0) for one in found]
    if not found:
        return
    axes.step([*times, trace.seconds], [*values, values[-1]], where="post", color=line, linewidth=1.2)
    dots = [
        colours[trace.strategies[f.strategy]] if colours and f.strategy is not None else line for f in found
    ]
    axes.scatter(times, values, c=dots, s=22, zorder=3, linewidths=0, clip_on=False)
    if trace.bounds:
        # An early bound can be so far off that the solutions would become one flat line.
        reach = 3 * max(max(values) - min(values), abs(values[-1] - trace.bounds[-1][1]))
        near = [(at, float(bound)) for at, bound in trace.bounds if abs(bound - values[-1]) <= reach]
        steps = [*near, (trace.seconds, near[-1][1])]
        axes.step(
            *zip(*steps), where="post", color=line, linewidth=1, linestyle="--", marker="_", markersize=9
        )
    for start in list(trace.runs.values())[1:]:
        axes.axvline(start, color=line, linewidth=0.8, linestyle=":")
    axes.set_ylabel("objective")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=all(value.is_integer() for value in values)))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", color=WAITING)


def bars(axes: Axes, values: Sequence[float], labels: Sequence[str], shades: Sequence[Any]) -> None:
    """From the top down, with each value written beside its bar."""
    axes.bar_label(axes.barh(range(len(values)), values, color=shades, height=0.7), labels, padding=3)
    axes.set_xlim(0, 1.4 * max(values, default=0) or 1)
    axes.set_ylim(max(len(values), 1) - 0.5, -0.5)
    axes.set_xticks([])
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(left=False)


def _stacked(trace: Trace, measure: str) -> list[list[Any]]:
    sums: dict[tuple[int, int], float] = {}
    for span in trace.spans:
        sums[span.core, span.strategy] = sums.get((span.core, span.strategy), 0) + getattr(span, measure)
    boxes: list[list[Any]] = []
    for (core, strategy), width in sorted(sums.items()):
        left = boxes[-1][2] if boxes and boxes[-1][0] == core else 0
        boxes.append([core, left, left + width, strategy])
    return boxes


def _rows(
    axes: Axes, trace: Trace, colours: Colours, boxes: list[list[Any]], waiting: Sequence[tuple[float, float]]
) -> None:
    """A row for each core. A box is a core, its two ends and a strategy. `waiting` lies behind them."""
    half = 0.4 if trace.cores <= _SPACED_CORES else 0.5
    behind: list[list[Any]] = [[core, *ends, None] for core, ends in enumerate(waiting)]
    corners = np.array(
        [[(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b, _ in behind + boxes]
    )
    shades = [WAITING] * len(behind) + [colours[trace.strategies[box[3]]] for box in boxes]
    # Without smoothing, a pixel takes the colour at its centre, so thin boxes neither fade nor swell.
    collection = PolyCollection(
        list(corners), facecolors=shades, linewidths=0, antialiaseds=False, snap=False
    )
    collection.set_rasterized(len(corners) > _MOST_VECTORS or trace.cores > _SPACED_CORES)
    axes.add_collection(collection)
    axes.set_ylim(max(trace.cores, 1) - 0.5, -0.5)
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10]))
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)
