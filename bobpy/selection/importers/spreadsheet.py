"""Runs and features in CSV files. Runs come one to a row, or as a grid of instances by solvers."""

import math

from bobpy.errors import InputError
from bobpy.selection.importers.assembler import KnowledgeAssembler, goal_of, status_of
from bobpy.selection.importers.sheet import Sheet, column_key
from bobpy.selection.importers.text import blaming
from bobpy.selection.knowledge import KnownInstance, RecordedRun, Status

_INSTANCE = ("instance", "instanceid", "instancename", "problem")
_SOLVER = ("solver", "member", "strategy", "algorithm")
_TIME = ("time", "runtime", "seconds", "times", "runtimes", "timeseconds")
_STATUS = ("status", "answer", "runstatus", "result")
_OBJECTIVE = ("objective", "value")
_ABOUT_INSTANCE = (*_INSTANCE, "family", "fold", "goal")


def read_runs(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    sheet = Sheet(text, name, _INSTANCE)
    instance, solver, time, status, goal_column, objective = map(
        sheet.find, (_INSTANCE, _SOLVER, _TIME, _STATUS, ("goal",), _OBJECTIVE)
    )
    if (solver is None) != (time is None):
        raise InputError("a row for each run needs the columns 'solver' and 'time'", name, sheet.header_line)
    if status is None and assembler.time_limit is None:
        raise InputError("without a 'status' column, give the runs' time limit with -t", name)
    limit, assembler.final_values_only = assembler.time_limit or math.inf, True
    solvers, labels = _data_columns(sheet), _Labels(sheet)

    def add(cells: list[str], member: str, time_cell: str) -> None:
        goal, seconds = goal_of(_cell(cells, goal_column)), sheet.number(time_cell)
        outcome: Status = "closed" if seconds < limit else "open"
        if status is not None:
            outcome = status_of(cells[status], goal)
        if outcome != "closed" and not math.isfinite(seconds):
            outcome, seconds = "open", 0.0  # It is not known when it ended, so it frees no time.
        value = sheet.number(_cell(cells, objective))
        if not math.isnan(value) and goal_column is None:
            raise ValueError("an objective needs a 'goal' column, with min or max")
        # Nothing says when the solution was found, so it counts from the run's end.
        run = RecordedRun(
            outcome, seconds, () if math.isnan(value) or goal == "satisfy" else ((seconds, value),)
        )
        labels.apply(cells, assembler.add_run(_cell(cells, instance), member, goal, run))

    def read(cells: list[str]) -> None:
        if solver is not None:
            add(cells, cells[solver], _cell(cells, time))
        else:
            for column in solvers:
                add(cells, sheet.titles[column], cells[column])

    sheet.each_row(read)


def read_features(text: str, name: str, assembler: KnowledgeAssembler) -> None:
    sheet = Sheet(text, name, _INSTANCE)
    instance, labels, worded = sheet.find(_INSTANCE), _Labels(sheet), sheet.columns_of_words()
    columns = [column for column in _data_columns(sheet) if column not in worded]
    if remarks := [f"'{sheet.titles[column]}'" for column in _data_columns(sheet) if column in worded]:
        assembler.notes.append(f"{name}: left out what holds no number: {', '.join(remarks)}")
    with blaming(name, sheet.header_line):
        assembler.name_features([sheet.titles[column] for column in columns])

    def read(cells: list[str]) -> None:
        values = [sheet.number(cells[column]) for column in columns]
        labels.apply(cells, assembler.add_features(_cell(cells, instance), values))

    sheet.each_row(read)


class _Labels:
    """The family and the fold, which may be in either file."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._family, self._fold = sheet, sheet.find(("family",)), sheet.find(("fold",))

    def apply(self, cells: list[str], instance: KnownInstance | None) -> None:
        if instance is None:
            return
        instance.family = _cell(cells, self._family) or instance.family
        if cell := _cell(cells, self._fold):
            fold = self._sheet.number(cell)
            if not fold.is_integer():
                raise ValueError(f"the fold '{cell}' is not a whole number")
            instance.fold = int(fold)


def _data_columns(sheet: Sheet) -> list[int]:
    return [at for at, title in enumerate(sheet.titles) if title and column_key(title) not in _ABOUT_INSTANCE]


def _cell(cells: list[str], column: int | None) -> str:
    return "" if column is None else cells[column]
