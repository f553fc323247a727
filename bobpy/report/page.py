"""One HTML file that needs nothing else: the answer, how it came about, and then what the cores did."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from math import isfinite

from matplotlib.figure import Figure

from bobpy.report import figures
from bobpy.report.panels import has_objective, totals
from bobpy.report.reader import Trace
from bobpy.report.wording import duration

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>bobpy report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff }
body { max-width: 70em; margin: 2em auto; padding: 0 1em }
img { width: 100% }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
h1 { overflow-wrap: anywhere }
h1 + div td { font-size: 130% }
div { overflow-x: auto }
</style>
"""
_COUNTS = ("nodes", "splits", "solutions")
_PROOFS: dict[str | None, str] = {
    "optimal": "proved it optimal",
    "complete": "proved that there are no more",
    "unsatisfiable": "proved that there is none",
}


def page(traces: Sequence[Trace]) -> bytes:
    colours, names = figures.strategy_colours(traces), figures.labels(traces)
    title = ", ".join(dict.fromkeys(trace.source for trace in traces))
    heads = "status", "objective", "bound", "gap", "time"
    parts = [_HEAD, f"<h1>{escape(title)}</h1>", _overview(heads, map(_answer, traces), names)]
    if any(map(has_objective, traces)):
        parts.append(_image(figures.curve(traces, colours), "The objective and the bound over time"))
    parts.append("<h2>Who found and proved what</h2>")
    for trace, name in zip(traces, names):
        parts += [f"<h3>{escape(name)}</h3>"] if len(traces) > 1 else []
        parts += [f"<p>{escape(_story(trace))}</p>", _credits(trace)]
    heads = "mode", "cores", "nodes", "splits", "idle"
    parts += ["<h2>The cores</h2>", _overview(heads, map(_effort, traces), names)]
    if len(traces) > 1:
        parts.append(_image(figures.figure(traces, colours, with_curve=False), "The runs side by side"))
    for trace, name in zip(traces, names):
        parts += [f"<h3>{escape(name)}</h3>"] if len(traces) > 1 else []
        parts.append(_image(figures.figure([trace], colours, with_curve=False), figures.summary(trace)))
        parts += _loads(trace)
    return "\n".join([*parts, "</html>\n"]).encode()


def _overview(heads: Sequence[str], rows: Iterable[Sequence[object]], names: Sequence[str]) -> str:
    if len(names) == 1:
        return _table(heads, rows)
    return _table(("run", *heads), ((name, *row) for name, row in zip(names, rows)))


def _answer(trace: Trace) -> tuple[object, ...]:
    gap = f"{trace.gap:.2%}" if trace.gap is not None and isfinite(trace.gap) else None
    time = duration(trace.seconds) + (", simulated" if trace.simulated else "")
    time += f" in {len(trace.runs)} runs" if len(trace.runs) > 1 else ""
    return trace.status or trace.outcome, trace.objective, trace.bound, gap, time


def _story(trace: Trace) -> str:
    sentences = ["No solution was recorded."] if not any(span.solutions for span in trace.spans) else []
    if trace.solutions:
        at, objective, finder = trace.solutions[-1]
        which = "last" if objective is None else "best"
        if finder is None:
            sentences = [f"The {which} solution was given, as the initial answer or by a checkpoint."]
        else:
            sentences = [f"{trace.strategies[finder]} found the {which} solution after {duration(at)}."]
    if trace.winner is not None and (trace.status in _PROOFS or trace.status is None):
        sentences.append(f"{trace.strategies[trace.winner]} {_PROOFS.get(trace.status, 'ended the search')}.")
    elif provers := [trace.strategies[at] for at, bound in trace.proved.items() if bound == trace.bound]:
        sentences.append(f"{', '.join(provers)} proved the bound.")
    return " ".join(sentences)


def _credits(trace: Trace) -> str:
    best = {found.strategy: found for found in trace.solutions}
    rows = []
    for at, (name, count) in enumerate(zip(trace.strategies, totals(trace, "solutions", "strategy"))):
        found = (best[at].objective, duration(best[at].at)) if at in best else (None, None)
        is_prover = at == trace.winner and trace.status == "optimal"
        rows.append((name, f"{count:,.0f}", *found, trace.bound if is_prover else trace.proved.get(at)))
    if has_objective(trace):
        return _table(("strategy", "solutions", "its best", "found after", "its bound"), rows)
    return _table(("strategy", "solutions"), (row[:2] for row in rows))


def _effort(trace: Trace) -> tuple[object, ...]:
    return trace.mode, trace.cores, f"{trace.nodes:,}", f"{trace.splits:,}", f"{trace.idle_percent:.2f}%"


def _loads(trace: Trace) -> list[str]:
    seconds = (f"{s:.3f}" for s in totals(trace, "seconds", "strategy"))
    rows = zip(trace.strategies, seconds, *_counts(trace, "strategy"))
    strategies = _table(("strategy", "core-seconds", *_COUNTS), rows)
    present = [end - start for start, end in map(trace.presence, range(trace.cores))]
    busy = totals(trace, "seconds", "core")
    times = [(f"{s:.3f}", f"{max(0, whole - s):.3f}") for s, whole in zip(busy, present)]
    rows = zip(range(trace.cores), *zip(*times), *_counts(trace, "core"))
    cores = _table(("core", "computing (s)", "waiting (s)", *_COUNTS), rows)
    return [strategies, f"<details><summary>Each core</summary>{cores}</details>"]


def _counts(trace: Trace, by: str) -> list[list[str]]:
    return [[f"{total:,.0f}" for total in totals(trace, measure, by)] for measure in _COUNTS]


def _image(drawn: Figure, description: str) -> str:
    data = base64.b64encode(figures.saved(drawn, "svg")).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _table(heads: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += (
        "".join(f"<td>{'&ndash;' if cell is None else escape(str(cell))}</td>" for cell in row)
        for row in rows
    )
    return "<div><table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"
