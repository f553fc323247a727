"""A scenario of the Algorithm Selection Library: a description and ARFF tables in one folder."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import arff

from bobpy.errors import InputError
from bobpy.selection.importers.assembler import KnowledgeAssembler, status_of
from bobpy.selection.knowledge import KnowledgeBase, RecordedRun
from bobpy.selection.limits import blaming, lines_of, number_in, text_of


class Arff:
    """One table. SciPy's reader refuses the string attributes that every scenario has."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self._line = name, 0
        with self._reading():
            table = arff.load(self._lines(text), return_type=arff.DENSE_GEN)
        self.attributes, self._rows = [title for title, _ in table["attributes"]], table["data"]

    def each_first_repetition(self, width: int, read: Callable[[list[Any]], object]) -> None:
        """Calls `read` with each row of repetition 1, less that column. A row has `width` cells or more."""
        if len(self.attributes) < width or self.attributes[1].lower() != "repetition":
            cause = f"expected {width} attributes or more, the first two being instance_id and repetition"
            raise InputError(cause, self.name)
        with self._reading():
            for cells in self._rows:
                if not _number(cells.pop(1)) > 1:  # A missing one counts as the first.
                    read(["" if cell is None else str(cell) for cell in cells])

    def _lines(self, text: str) -> Iterator[str]:
        for self._line, line in lines_of(text, self.name):  # noqa: B020
            yield line

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except arff.ArffException as error:
            kind = re.sub(r"\B(?=[A-Z])", " ", type(error).__name__).lower()
            raise InputError(f"this is not valid ARFF: {kind}", self.name, self._line) from None
        except ValueError as error:
            raise InputError(str(error), self.name, self._line) from None


def read(folder: Path, time_limit: float | None) -> KnowledgeBase:
    def table(stem: str) -> Arff:
        path = min(folder.glob(f"{stem}.arff*"), default=folder / f"{stem}.arff")
        return Arff(text_of(path), str(path))

    description = folder / "description.txt"
    cutoff = _cutoff(text_of(description), str(description), time_limit)
    folds, costs, outcomes = (
        table(stem) if any(folder.glob(f"{stem}.arff*")) else None
        for stem in ("cv", "feature_costs", "feature_runstatus")
    )
    base = assemble(table("algorithm_runs"), table("feature_values"), folds, cutoff)
    _charge_features(base, costs, outcomes)
    return base


def _charge_features(base: KnowledgeBase, costs: Arff | None, outcomes: Arff | None) -> None:
    """The selectors use every feature, so they pay for every step, up to one that solves the instance."""
    instances = {instance.name: instance for instance in base.instances}
    needed: dict[str, set[str]] = {}

    def add_outcome(cells: list[str]) -> None:
        if outcomes and "presolved" in cells[1:] and cells[0] in instances:
            instances[cells[0]].presolved = True
            needed[cells[0]] = set(outcomes.attributes[2 : 3 + cells[1:].index("presolved")])

    def add_cost(cells: list[str]) -> None:
        steps = dict(zip(costs.attributes[2:] if costs else (), map(_number, cells[1:])))
        if any(seconds < 0 or math.isinf(seconds) for seconds in steps.values()):
            raise ValueError("a feature cost is negative or infinite")
        if cells[0] in instances:
            paid = (steps.get(step, 0.0) for step in needed.get(cells[0], steps))
            instances[cells[0]].feature_seconds = math.fsum(s for s in paid if not math.isnan(s))

    if outcomes:
        outcomes.each_first_repetition(3, add_outcome)
    if costs:
        costs.each_first_repetition(3, add_cost)


def assemble(runs: Arff, features: Arff, folds: Arff | None, cutoff: float) -> KnowledgeBase:
    assembler = KnowledgeAssembler(runs.name, cutoff)

    def add_run(cells: list[str]) -> None:
        status, time = status_of(cells[-1], "satisfy"), _number(cells[2])
        # A penalised time such as PAR10 does not say when a run ended.
        run = RecordedRun(status, time) if time <= cutoff else RecordedRun("open", cutoff)
        assembler.add_run(cells[0], cells[1], "satisfy", run)

    def add_fold(cells: list[str]) -> None:
        if not _number(cells[1]).is_integer():
            raise ValueError(f"the fold '{cells[1]}' is not a whole number")
        if cells[0] in assembler.instances:
            assembler.instances[cells[0]].fold = int(_number(cells[1]))

    runs.each_first_repetition(5, add_run)
    with blaming(features.name):
        assembler.name_features(features.attributes[2:])
    features.each_first_repetition(3, lambda row: assembler.add_features(row[0], [*map(_number, row[1:])]))
    if folds:
        folds.each_first_repetition(3, add_fold)
    return assembler.finish(features.name)


def _cutoff(description: str, name: str, given: float | None) -> float:
    """Only two plain fields of the YAML matter, and older scenarios are not valid YAML."""
    kind = re.search(r"^performance_type\s*:[\s\['\"-]*(\w+)", description, re.MULTILINE)
    if kind and kind[1] != "runtime":
        raise InputError(f"its performance_type is {kind[1]}; only runtime scenarios can be scheduled", name)
    found = re.search(r"^algorithm_cutoff_time\s*:[\s'\"]*([\d.][^\s'\"#]*)", description, re.MULTILINE)
    with blaming(name):
        limits = [limit for limit in (given, number_in(found[1]) if found else None) if limit]
    if not limits:
        raise InputError("it gives no algorithm_cutoff_time; give the time limit with -t", name)
    return min(limits)


def _number(cell: Any) -> float:
    return math.nan if cell in (None, "") else number_in(cell)
