"""Cross-validates selectors on recorded runs, beside the solvers that need no selection."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bobpy.errors import InputError
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun
from bobpy.selection.metrics import RISING, Floats, Measures, Table, Yardstick
from bobpy.selection.schedule import replay
from bobpy.selection.selectors import backup_of, check_backup, check_selector, fit

SINGLE_BEST, VIRTUAL_PARALLEL, VIRTUAL_BEST = "single best", "virtual parallel", "virtual best"
SPLITS = ("random", "scenario", "family")


class Row(NamedTuple):
    """How one selector or baseline did on some number of cores."""

    name: str
    #: None for the virtual best solver, which is an oracle.
    cores: int | None
    #: By instance and field of `Measures`.
    measures: Floats

    @property
    def means(self) -> Measures:
        return Measures(*self.measures.mean(axis=0).tolist())


class Evaluation(NamedTuple):
    """All rows for one kind of problem: the baselines, then the selectors."""

    kind: str
    instances: int
    folds: int
    time_limit: float
    rows: list[Row]

    def gap_closed(self, row: Row, measure: str = "par10") -> float | None:
        """0 at the single best solver and 1 at the virtual best; None if the two are equal."""
        means = {each.name: getattr(each.means, measure) for each in self.rows}
        start, end = means[SINGLE_BEST], means[VIRTUAL_BEST]
        return (
            (getattr(row.means, measure) - start) / (end - start) + 0.0 if abs(end - start) > 1e-12 else None
        )


class Trial(NamedTuple):
    """The settings of a cross-validation."""

    selectors: Sequence[str] = ("sunny", "greedy")
    cores: Sequence[int] = (1, 2, 4)
    split: str = "random"
    folds: int = 10
    seed: int = 0
    k: int | None = None
    backup: str | None = None


def evaluate(base: KnowledgeBase, trial: Trial, note: Callable[[str], None]) -> Iterator[Evaluation]:
    """One evaluation for satisfaction problems and one for optimisation problems, where there are any."""
    for selector in trial.selectors:
        check_selector(selector)
    check_backup(trial.backup, base.members)
    for warning in base.warnings():
        note(warning)
    kinds = {}
    for kind, instances in ("satisfaction", base.of_kind(False)), ("optimisation", base.of_kind(True)):
        folds = assign_folds(instances, trial.split, trial.folds, trial.seed)
        if len(set(folds)) > 1:
            kinds[kind] = instances, folds
        elif instances:
            note(f"left out the {kind} problems: the {trial.split} split puts them all in one fold")
    if not kinds:
        raise InputError("too few instances or families for two folds", base.source)
    for kind, (instances, folds) in kinds.items():
        table = Table.of(base, instances)
        rows = baselines(table, trial.cores)
        for selector in trial.selectors:
            rows += cross_validate(table, folds, selector, trial.cores, trial.k, trial.backup)
        yield Evaluation(kind, len(instances), len(set(folds)), table.limit, rows)


def baselines(table: Table, cores: Sequence[int]) -> list[Row]:
    """The single best solver first and the virtual best last. As in the paper they see every instance."""
    rows = [Row(SINGLE_BEST, 1, _best_of(table, 1))]
    rows += [Row(VIRTUAL_PARALLEL, count, _best_of(table, count)) for count in cores if count > 1]
    return [*rows, Row(VIRTUAL_BEST, None, _best_of(table, len(table.members)))]


def cross_validate(
    table: Table,
    folds: Sequence[int],
    selector: str,
    cores: Sequence[int],
    k: int | None = None,
    backup: str | None = None,
) -> list[Row]:
    """A row for each number of cores. Scaling and the backup solver too come from training folds only."""
    measures = np.empty((len(cores), len(table.instances), len(Measures._fields)))
    for training, tested in _splits(folds):
        known = table.rows(training)
        spare = backup_of(known, backup)
        for row, advice in zip(tested, fit(selector, known, k, spare).advise(table.features[tested])):
            instance = table.instances[row]
            runs = [instance.runs.get(member) for member in table.members]
            yardstick, reserve = Yardstick(instance, table.members, table.limit), [spare, *advice.ranking]
            for at, count in enumerate(cores):
                run = replay(advice.lanes(count), runs, reserve, table.limit)
                measures[at, row] = yardstick.measure(_after_features(run, instance))
    return [Row(selector, count, each) for count, each in zip(cores, measures)]


def _after_features(run: RecordedRun, instance: KnownInstance) -> RecordedRun:
    """As ASlib's rules have it: a selector waits for the features, and the baselines need none."""
    delay = instance.feature_seconds
    if instance.presolved:
        return RecordedRun("closed", delay)
    return RecordedRun(
        run.status, run.time + delay, tuple((at + delay, worth) for at, worth in run.solutions)
    )


def _splits(folds: Sequence[int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for fold in sorted(set(folds)):
        inside = np.array([each == fold for each in folds])
        yield np.flatnonzero(~inside), np.flatnonzero(inside)


def _best_of(table: Table, count: int) -> Floats:
    """For each measure, the `count` members with the best mean of it, run side by side."""
    columns = []
    for measure in Measures._fields:
        sign = -1 if measure in RISING else 1
        cost = sign * table.column(measure)
        chosen = np.argsort(cost.mean(axis=0), kind="stable")[:count]
        columns.append(sign * cost[:, chosen].min(axis=1))
    return np.column_stack(columns)


def assign_folds(instances: Sequence[KnownInstance], split: str, count: int, seed: int) -> list[int]:
    """The fold of each instance."""
    if split == "scenario":
        for instance in instances:
            if instance.fold is None:
                raise InputError(f"'{instance.name}' has no fold of its own; use --split random or family")
        return [instance.fold or 0 for instance in instances]
    groups = [instance.family if split == "family" else at for at, instance in enumerate(instances)]
    sizes = list(Counter(groups).items())
    random.Random(seed).shuffle(sizes)
    filled, fold_of = [0] * min(count, len(sizes)), {}
    # The largest group first, into the smallest fold, keeps the folds as even as they can be.
    for group, size in sorted(sizes, key=lambda entry: -entry[1]):
        fold_of[group] = filled.index(min(filled))
        filled[fold_of[group]] += size
    return [fold_of[group] for group in groups]
