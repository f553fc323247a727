"""Lays the panels out: the load balance of one run, or a comparison of several."""

import contextlib
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bobpy.report import panels
from bobpy.report.reader import Trace
from bobpy.report.wording import amount, duration

_WIDTH = 11
_COLUMNS = (3.6, 1, 1)
#: The most strategies that a legend or a chart names.
_MOST_NAMES = 16
_STYLE = {
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#999999",
    "axes.axisbelow": True,
    "savefig.dpi": 130,
    "svg.hashsalt": "bobpy",
}


def figure(traces: Sequence[Trace], colours: panels.Colours | None = None, with_curve: bool = True) -> Figure:
    colours = colours or strategy_colours(traces)
    with_curve = with_curve and any(map(panels.has_objective, traces))
    with styled():
        if len(traces) == 1:
            return _balance(traces[0], colours, with_curve)
        return _comparison(traces, colours, with_curve)


def curve(traces: Sequence[Trace], colours: panels.Colours) -> Figure:
    """The objective and the bound alone."""
    with styled():
        drawn = _Shown((_WIDTH, 3.6), layout="constrained")
        axes = drawn.add_subplot(xlim=(0, max(trace.seconds for trace in traces) or 1))
        if len(traces) == 1:
            _one_curve(axes, traces[0], colours)
            finders = sorted({found.strategy for found in traces[0].solutions if found.strategy is not None})
            names = [traces[0].strategies[finder] for finder in finders[:_MOST_NAMES]]
            handles = [Line2D([], [], color=colours[name], marker="o", linestyle="") for name in names]
        else:
            names, handles = labels(traces), _curves(axes, traces, colours)
        axes.set_xlabel(_time_label(traces))
        if names:
            _key(drawn, handles, [_short(name, 48) for name in names], loc="outside lower center", ncols=6)
        return drawn


def _one_curve(axes: Any, trace: Trace, colours: panels.Colours) -> None:
    panels.objective(axes, trace, panels.INK, colours)
    best = [found.objective for found in trace.solutions if found.objective is not None][-1]
    title = f"Best solution so far (finally {_short(str(best))})"
    title += "; dashed, the bound" if trace.bounds else ""
    axes.set_title(title + ("; dotted, where it was resumed" if len(trace.runs) > 1 else ""))


def _curves(axes: Any, traces: Sequence[Trace], colours: panels.Colours) -> list[Line2D]:
    """Returns the lines for a legend. Their colours are not the strategies'."""
    shades = list(panels.colours_for([*colours, *map(str, range(len(traces)))]).values())[-len(traces) :]
    for trace, shade in zip(traces, shades):
        panels.objective(axes, trace, shade)
    axes.set_title("Best solution so far")
    return [Line2D([], [], color=shade) for shade in shades]


class _Shown(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return saved(self, "png")


def saved(drawn: Figure, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    with styled():
        drawn.savefig(data := io.BytesIO(), format=kind)
    return data.getvalue()


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def strategy_colours(traces: Sequence[Trace]) -> dict[str, Any]:
    return panels.colours_for(name for trace in traces for name in trace.strategies)


def labels(traces: Sequence[Trace]) -> list[str]:
    """The shortest way to tell the runs apart: by their settings, or else by their files."""
    parts = [(_stem(t.source), t.mode, _cores(t)) for t in traces]
    differing = [at for at in range(3) if len({part[at] for part in parts}) > 1]
    choices = ([", ".join(part[at] for at in differing) for part in parts], [_stem(t.name) for t in traces])
    names = next((c for c in choices if len(set(c)) == len(traces) and all(c)), [t.name for t in traces])
    return [_short(name, 48) for name in names]


def summary(trace: Trace) -> str:
    parts = [f"{trace.outcome} after {duration(trace.seconds)}", f"{amount(trace.nodes)} nodes"]
    parts += [f"{amount(trace.splits)} splits", f"{trace.idle_percent:.2f}% idle"]
    if trace.winner is not None:
        parts.append(f"won by {_short(trace.strategies[trace.winner])}")
    return ", ".join(parts)


def _balance(trace: Trace, colours: panels.Colours, with_curve: bool) -> Figure:
    heights = [_timeline_height(trace) * 1.25, 1.4, *[1.4] * with_curve]
    figure = _Shown((_WIDTH, sum(heights) + 2), layout="constrained")
    grid = figure.add_gridspec(len(heights), 3, height_ratios=heights, width_ratios=_COLUMNS, wspace=0.04)
    heading = f"{_short(_stem(trace.source), 60)}: {_short(trace.mode)} on {_cores(trace)}"
    figure.suptitle(f"{heading}\n{summary(trace)}", fontsize=11, linespacing=1.5)
    last = _core_row(figure, grid, 0, trace, colours)[0]
    last.set_title("What each core ran")
    last = figure.add_subplot(grid[1, 0], sharex=last)
    panels.cores_over_time(last, trace, colours)
    last.set_title("Cores held by each strategy")
    if with_curve:
        _one_curve(last := figure.add_subplot(grid[2, 0], sharex=last), trace, colours)
    last.set_xlabel(_time_label([trace]))
    _strategy_bars(figure, grid[1:, 1:].subgridspec(1, 2), trace, colours)
    _legend(figure, [trace], colours)
    return figure


def _strategy_bars(figure: Figure, grid: Any, trace: Trace, colours: panels.Colours) -> None:
    seconds, nodes = (panels.totals(trace, measure, "strategy") for measure in ("seconds", "nodes"))
    shown = sorted(sorted(range(len(seconds)), key=lambda index: -seconds[index])[:_MOST_NAMES])
    names = [trace.strategies[index] for index in shown]
    for column, (title, values) in enumerate(
        (("Core-seconds by strategy", seconds), ("Nodes by strategy", nodes))
    ):
        axes = figure.add_subplot(grid[column])
        panels.bars(axes, [values[index] for index in shown], [""] * len(shown), [colours[n] for n in names])
        for row, (name, index) in enumerate(zip(names, shown)):
            axes.patches[row].set(y=row, height=0.4)
            text = f"{_short(name, 16)}  {amount(round(values[index], 3))}"
            axes.text(0.03, row - 0.05, text, va="bottom", transform=axes.get_yaxis_transform())
        axes.set(title=title, yticks=[], xlim=(0, values.max(initial=0) or 1))
        axes.set_ylim(max(len(shown), 4) - 0.5, -0.6)
        axes.spines["left"].set_visible(False)


def _comparison(traces: Sequence[Trace], colours: panels.Colours, with_curve: bool) -> Figure:
    names = labels(traces)
    heights = [0.5 + 0.24 * len(traces), *(0.55 * _timeline_height(t) for t in traces), *[1.6] * with_curve]
    figure = _Shown((_WIDTH, sum(heights) + 0.55 * len(heights) + 1), layout="constrained")
    halves = figure.add_gridspec(2, height_ratios=(heights[0] + 0.2, figure.get_figheight() - heights[0] - 1))
    top, rest = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    sources = dict.fromkeys(_short(_stem(trace.source), 60) for trace in traces)
    simulated = ", simulated" if all(trace.simulated for trace in traces) else ""
    figure.suptitle(f"{next(iter(sources)) + ': ' if len(sources) == 1 else ''}{len(traces)} runs{simulated}")
    _totals(top, traces, names)
    grid = rest.add_gridspec(
        len(heights) - 1, 3, height_ratios=heights[1:], width_ratios=_COLUMNS, wspace=0.04
    )
    longest = max(trace.seconds for trace in traces) or 1
    most = max(panels.totals(trace, "nodes", "core").max(initial=1) for trace in traces)
    for row, (trace, name) in enumerate(zip(traces, names)):
        last, times, nodes = _core_row(rest, grid, row, trace, colours)
        last.set(title=f"{name}: {trace.outcome} after {duration(trace.seconds)}", xlim=(0, longest))
        last.locator_params(axis="y", nbins=4)
        times.set_xlim(0, longest)
        nodes.set_xlim(0, 1.03 * most)
    if with_curve:
        last, key = rest.add_subplot(grid[-1, 0], xlim=(0, longest)), rest.add_subplot(grid[-1, 1:])
        key.axis("off")
        _key(key, _curves(last, traces, colours), names, loc="center left").set_in_layout(False)
    last.set_xlabel(_time_label(traces))
    _legend(figure, traces, colours)
    return figure


def _totals(figure: Any, traces: Sequence[Trace], names: Sequence[str]) -> None:
    """A run that did not finish gives no speed-up."""
    first = traces[0]
    speedups = [
        first.seconds / t.seconds if t.seconds and first.outcome == t.outcome == "finished" else 0
        for t in traces
    ]
    columns: dict[str, list[tuple[float, str]]] = {
        "Time": [
            (t.seconds, ("" if t.outcome == "finished" else "> ") + duration(t.seconds)) for t in traces
        ],
        "Speed-up over the first": [(ratio, f"{ratio:.2f}" if ratio else "unknown") for ratio in speedups],
        "Nodes": [(t.nodes, amount(t.nodes)) for t in traces],
        "Idle": [(t.idle_percent, f"{t.idle_percent:.2f}%") for t in traces],
    }
    for axes, (title, pairs) in zip(figure.subplots(1, len(columns), sharey=True), columns.items()):
        panels.bars(axes, [value for value, _ in pairs], [text for _, text in pairs], ["#667788"])
        axes.set_title(title)
        axes.set_yticks(range(len(names)), names)


def _core_row(figure: Any, grid: Any, row: int, trace: Trace, colours: panels.Colours) -> list[Any]:
    drawn = []
    titles = {panels.timeline: "", panels.time_bars: "Computing, waiting (s)", panels.node_bars: "Nodes"}
    for column, (draw, title) in enumerate(titles.items()):
        drawn.append(axes := figure.add_subplot(grid[row, column], title="" if row else title))
        draw(axes, trace, colours)
        axes.tick_params(labelleft=column == 0)
    return drawn


def _legend(figure: Figure, traces: Sequence[Trace], colours: panels.Colours) -> None:
    names = list(dict.fromkeys(name for trace in traces for name in trace.strategies))[:_MOST_NAMES]
    handles: list[Any] = [Patch(color=colours[name]) for name in names] + [Patch(color=panels.WAITING)]
    names = [*map(_short, names), "waiting"]
    marks = ("x", "deaths", "worker died"), (">", "joined", "host joined"), ("s", "left", "host left")
    for marker, events, meaning in marks:
        if any(getattr(trace, events) for trace in traces):
            handles.append(Line2D([], [], color="black", marker=marker, linestyle=""))
            names.append(meaning)
    _key(figure, handles, names, loc="outside lower center", ncols=6 if max(map(len, names)) > 12 else 9)


def _key(owner: Any, handles: list[Any], names: Sequence[str], **placing: Any) -> Any:
    legend = owner.legend(handles, ["name"] * len(handles), frameon=False, **placing)
    for text, name in zip(legend.get_texts(), names):  # Matplotlib would drop a name that starts with _.
        text.set_text(name)
    return legend


def _timeline_height(trace: Trace) -> float:
    return min(0.6 + 0.12 * trace.cores, 3.4)


def _time_label(traces: Sequence[Trace]) -> str:
    return "simulated seconds" if all(trace.simulated for trace in traces) else "seconds"


def _cores(trace: Trace) -> str:
    return f"{trace.cores} {'simulated ' * trace.simulated}core{'s' * (trace.cores != 1)}"


def _stem(path: str) -> str:
    return os.path.basename(path) or path


def _short(text: str, most: int = 24) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
