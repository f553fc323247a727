"""bobpy evaluate"""

import argparse
import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from bobpy.cli.flags import at_least, milliseconds
from bobpy.cli.terminal import warn
from bobpy.errors import InputError
from bobpy.formats.text import (
    FilePath,
    display_name,
    refuse_overwriting,
    suffix_of,
    write_atomically,
    writing,
)
from bobpy.run.options import SELECTOR_NAMES
from bobpy.selection.evaluation import (
    SINGLE_BEST,
    SPLITS,
    VIRTUAL_BEST,
    VIRTUAL_PARALLEL,
    Evaluation,
    Row,
    Trial,
    evaluate,
)
from bobpy.selection.importers import read_records
from bobpy.selection.metrics import Measures
from bobpy.selection.store import DEFAULT_KNOWLEDGE_BASE

EXAMPLES = """\
examples:
  bobpy evaluate mine.kb --split family
  bobpy evaluate runs.csv features.csv -t 60000 --selectors all --plot selectors.png
  bobpy evaluate aslib/SAT12-ALL --split scenario --cores 1 --json
"""
PLOT_FORMATS = (".png", ".svg", ".pdf")
_BASELINE_STYLES = {SINGLE_BEST: ":", VIRTUAL_PARALLEL: "-.", VIRTUAL_BEST: "--"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    usual = Trial()
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORDS",
        help="a knowledge base, an ASlib folder, a folder with runs.* and features.*, or those two files "
        "(default: bobpy's own knowledge base)",
    )
    test = parser.add_argument_group("cross-validation")
    test.add_argument(
        "--split",
        choices=SPLITS,
        default=usual.split,
        help="how folds are made; family is the honest test for a new model (default: %(default)s)",
    )
    test.add_argument(
        "--folds", type=at_least(2), default=usual.folds, metavar="N", help="(default: %(default)s)"
    )
    test.add_argument(
        "-r", "--seed", type=int, default=usual.seed, help="for the folds (default: %(default)s)"
    )
    test.add_argument(
        "-t", "--time-limit", type=milliseconds, metavar="MS", help="that of the runs, or a lower one"
    )
    choice = parser.add_argument_group("selection")
    choice.add_argument(
        "--selectors",
        default=",".join(usual.selectors),
        metavar="S,...",
        help=f"all, or some of {', '.join(SELECTOR_NAMES)} (default: %(default)s)",
    )
    choice.add_argument(
        "-p",
        "--cores",
        type=_counts,
        default=usual.cores,
        metavar="P,...",
        help="to simulate (default: 1,2,4)",
    )
    choice.add_argument(
        "-k",
        "--neighbours",
        type=at_least(1),
        metavar="K",
        help="(default: the root of the training set's size)",
    )
    choice.add_argument("--backup", metavar="MEMBER", help="(default: the best in the training folds)")
    output = parser.add_argument_group("output (default: a table)")
    output.add_argument("--json", action="store_true", help="print one JSON object")
    output.add_argument(
        "--plot", metavar="FILE", help="also draw the problems proven over time (png, svg, pdf)"
    )


def run(arguments: argparse.Namespace) -> int:
    names = [name.strip() for name in arguments.selectors.split(",")]
    selectors = list(SELECTOR_NAMES if names == ["all"] else dict.fromkeys(names))
    trial = Trial(
        selectors,
        arguments.cores,
        arguments.split,
        arguments.folds,
        arguments.seed,
        arguments.neighbours,
        arguments.backup,
    )
    if arguments.plot:
        check_plot(arguments.plot)
        refuse_overwriting(arguments.plot, "the plot", arguments.records)
    base = read_records(arguments.records or [DEFAULT_KNOWLEDGE_BASE], arguments.time_limit)
    evaluations: list[Evaluation] = []
    for evaluation in evaluate(base, trial, warn):
        if not arguments.json:
            print(("\n" if evaluations else "") + as_text(evaluation), flush=True)
        evaluations.append(evaluation)
    if arguments.json:
        print(json.dumps(as_json(evaluations)))
    if arguments.plot:
        _plot(evaluations, arguments.plot)
    return 0


def _counts(text: str) -> list[int]:
    return sorted({at_least(1)(word) for word in text.split(",")})


def as_text(evaluation: Evaluation) -> str:
    optimising = evaluation.kind == "optimisation"
    digits = 1 if evaluation.time_limit >= 100 else 3
    titles = ["cores", "proven %", "time s", *(["score %", "area s"] if optimising else []), "PAR10 s"]
    lines = [
        f"{evaluation.instances} {evaluation.kind} problems, {evaluation.folds} folds, "
        f"a limit of {evaluation.time_limit:g} s",
        _line("", [*titles, "gap closed"]),
    ]
    for row in evaluation.rows:
        means, gap = row.means, evaluation.gap_closed(row)
        cells = [str(row.cores or "-"), f"{100 * means.proven:.2f}", f"{means.time:.{digits}f}"]
        if optimising:
            cells += [f"{100 * means.score:.2f}", f"{means.area:.{digits}f}"]
        lines.append(
            _line(row.name, [*cells, f"{means.par10:.{digits}f}", "-" if gap is None else f"{gap:.1%}"])
        )
    return "\n".join(lines)


def as_json(evaluations: Sequence[Evaluation]) -> dict[str, Any]:
    def plain(evaluation: Evaluation, row: Row) -> dict[str, Any]:
        gaps = {measure: evaluation.gap_closed(row, measure) for measure in Measures._fields}
        return {"name": row.name, "cores": row.cores, **row.means._asdict(), "gap_closed": gaps}

    kinds = [each._asdict() | {"rows": [plain(each, row) for row in each.rows]} for each in evaluations]
    return {"version": 1, "evaluations": kinds}


def check_plot(path: FilePath) -> None:
    """Refuse before the evaluation, not after it."""
    if suffix_of(path) not in PLOT_FORMATS:
        raise InputError(f"a plot's name must end in one of {', '.join(PLOT_FORMATS)}", display_name(path))


def _plot(evaluations: Sequence[Evaluation], path: FilePath) -> None:
    """The share of the problems proven by each time: a panel for each kind and number of cores."""
    from matplotlib.figure import Figure

    counts = sorted({row.cores or 0 for row in evaluations[0].rows if row.name not in _BASELINE_STYLES})
    figure = Figure(figsize=(1 + 4 * len(counts), 3.6 * len(evaluations)), layout="constrained")
    panels = figure.subplots(len(evaluations), len(counts), sharey="row", squeeze=False)
    for evaluation, line in zip(evaluations, panels):
        times = np.geomspace(evaluation.time_limit / 1000, evaluation.time_limit, 300)
        for count, axes in zip(counts, line):
            for row in evaluation.rows:
                if row.cores == count or row.name in (SINGLE_BEST, VIRTUAL_BEST):
                    each = Measures(*row.measures.T)
                    closed = np.sort(np.where(each.proven, each.time, np.inf))
                    share = 100 * np.searchsorted(closed, times, side="right") / evaluation.instances
                    style = _BASELINE_STYLES.get(row.name)
                    axes.plot(times, share, style or "-", color="0.3" if style else None, label=row.name)
            title = f"{evaluation.kind}, {count} core{'s' * (count > 1)}"
            axes.set(title=title, xscale="log", xlabel="time (s)")
            axes.grid(alpha=0.3)
            axes.legend(loc="lower right", fontsize="small")
        line[0].set_ylabel("problems proven (%)")
    image = io.BytesIO()
    figure.savefig(image, format=suffix_of(path)[1:])
    with writing(path):
        write_atomically(path, image.getvalue())


def _line(name: str, cells: Sequence[str]) -> str:
    return f"{name:<16}{cells[0]:>6}" + "".join(f"{cell:>12}" for cell in cells[1:])
