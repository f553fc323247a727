"""Cross-validates selectors on recorded runs, and prints how they did."""

import json
from collections.abc import Callable, Sequence

from bobpy.formats.overwriting import refuse_overwriting
from bobpy.selection import summary
from bobpy.selection.evaluation import Evaluation, Trial, evaluate
from bobpy.selection.folds import SPLITS
from bobpy.selection.importers import read_records
from bobpy.selection.store import DEFAULT_KNOWLEDGE_BASE

__all__ = ["SPLITS", "Trial", "evaluate_and_print"]


def evaluate_and_print(
    records: Sequence[str],
    time_limit: float | None,
    trial: Trial,
    as_json: bool,
    plot: str | None,
    warn: Callable[[str], None],
) -> None:
    """Without records it takes bobpy's own knowledge base."""
    if plot:
        summary.check_plot(plot)
        refuse_overwriting(plot, "the plot", records)
    base = read_records(records or [DEFAULT_KNOWLEDGE_BASE], time_limit)
    evaluations: list[Evaluation] = []
    for evaluation in evaluate(base, trial, warn):
        if not as_json:
            print("\n" * bool(evaluations) + summary.as_text(evaluation), flush=True)
        evaluations.append(evaluation)
    if as_json:
        print(json.dumps(summary.as_json(evaluations)))
    if plot:
        summary.plot(evaluations, plot)
