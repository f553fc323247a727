"""One HTML file that needs nothing else: the pictures, and their numbers as tables."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from bobpy.report import figures
from bobpy.report.panels import Colours, totals
from bobpy.report.reader import Trace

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
</style>
<h1>bobpy report</h1>
"""
_COUNTS = ("nodes", "splits", "solutions")


def page(traces: Sequence[Trace]) -> bytes:
    colours, names = figures.strategy_colours(traces), figures.labels(traces)
    heads = ("run", "problem", "mode", "cores", "time", "outcome", "seconds", "nodes", "splits", "idle")
    parts = [_HEAD, _table(heads, map(_overview, traces, names))]
    if len(traces) > 1:
        parts += ["<h2>Comparison</h2>", _image(traces, colours, "The runs side by side")]
    for trace, name in zip(traces, names):
        parts += [f"<h2>{escape(name)}</h2>", _image([trace], colours, figures.summary(trace))]
        seconds = totals(trace, "seconds", "strategy")
        rows = zip(trace.strategies, (f"{s:.3f}" for s in seconds), *_counts(trace, "strategy"))
        parts.append(_table(("strategy", "core-seconds", *_COUNTS), rows))
        present = [end - start for start, end in map(trace.presence, range(trace.cores))]
        times = [
            (f"{s:.3f}", f"{max(0, whole - s):.3f}")
            for s, whole in zip(totals(trace, "seconds", "core"), present)
        ]
        rows = zip(range(trace.cores), *zip(*times), *_counts(trace, "core"))
        cores = _table(("core", "computing (s)", "waiting (s)", *_COUNTS), rows)
        parts.append(f"<details><summary>Each core</summary>{cores}</details>")
    return "\n".join([*parts, "</html>\n"]).encode()


def _overview(trace: Trace, name: str) -> tuple[object, ...]:
    setting = name, trace.source, trace.mode, trace.cores, "simulated" if trace.simulated else "real"
    numbers = f"{trace.seconds:.3f}", f"{trace.nodes:,}", f"{trace.splits:,}", f"{trace.idle_percent:.1f}%"
    return *setting, trace.outcome, *numbers


def _counts(trace: Trace, by: str) -> list[list[str]]:
    return [[f"{total:,.0f}" for total in totals(trace, measure, by)] for measure in _COUNTS]


def _image(traces: Sequence[Trace], colours: Colours, description: str) -> str:
    data = base64.b64encode(figures.picture(traces, "svg", colours)).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _table(heads: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"
