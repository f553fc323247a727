"""Joins the runs and the features that a reader finds into a knowledge base."""

import math
from collections import Counter
from collections.abc import Callable

from bobpy.errors import InputError, unknown
from bobpy.model.problem import Goal
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun, Status, family_of
from bobpy.selection.limits import blaming, check_counts, check_time_limit

_GOALS: dict[str, Goal] = {
    **dict.fromkeys(("", "sat", "satisfy"), "satisfy"),
    **dict.fromkeys(("min", "minimize", "minimise"), "minimize"),
    **dict.fromkeys(("max", "maximize", "maximise"), "maximize"),
}
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("closed", "ok", "solved", "opt", "optimal", "unb", "unbounded"), "closed"),
    **dict.fromkeys(("uns", "unsat", "unsatisfiable"), "closed"),
    **dict.fromkeys(("open", "timeout", "unk", "unknown"), "open"),
    **dict.fromkeys(("failed", "crash", "error", "memout", "not_applicable", "other"), "failed"),
}
#: These close a satisfaction problem but not an optimisation problem.
_SOLUTION_FOUND = ("sat", "satisfied", "satisfiable")
#: Stopping takes a moment: a run that ends within this part of the limit, plus a second, ended at it.
_OVERRUN = 1.1


def goal_of(word: str) -> Goal:
    if word.lower() not in _GOALS:
        raise ValueError(unknown("goal", word, ("sat", "min", "max")))
    return _GOALS[word.lower()]


def status_of(word: str, goal: Goal) -> Status:
    if word.lower() in _SOLUTION_FOUND:
        return "closed" if goal == "satisfy" else "open"
    if word.lower() not in _STATUSES:
        raise ValueError(unknown("status", word, ("ok", "timeout", "crash", "sat", "unsat", "opt")))
    return _STATUSES[word.lower()]


class KnowledgeAssembler:
    """Its `add_` methods raise ValueError; the reader knows the file and the line."""

    def __init__(self, source: str, time_limit: float | None) -> None:
        self.source, self.time_limit = source, time_limit
        self.feature_names: list[str] = []
        self.instances: dict[str, KnownInstance] = {}
        #: The runs say what their last solution was, but not when it was found.
        self.final_values_only = False
        self.notes: list[str] = []
        self._members: dict[str, None] = {}
        self._described: set[str] = set()
        self._solutions = 0

    def add_run(
        self, name: str, member: str, goal: Goal, run: RecordedRun, family: Callable[[str], str] = family_of
    ) -> KnownInstance:
        if not name or not member:
            raise ValueError("a run needs the names of its instance and its solver")
        if not all(0 <= time < math.inf for time in (run.time, *(at for at, _ in run.solutions))):
            raise ValueError("a time must be a number of seconds, zero or more")
        if not all(math.isfinite(objective) for _, objective in run.solutions):
            raise ValueError("an objective must be a finite number")
        instance = self.instances.get(name)
        if instance is None:
            instance = self.instances[name] = KnownInstance(name, family(name), goal, [])
        if instance.goal != goal:
            raise ValueError(f"'{name}' had the goal {instance.goal} on an earlier line")
        if instance.runs.setdefault(member, run) != run:
            raise ValueError(f"a second, different run of '{member}' on '{name}'")
        self._members[member] = None
        self._solutions += len(run.solutions)
        self._check_counts()
        return instance

    def name_features(self, names: list[str]) -> None:
        self.feature_names = names
        self._check_counts()
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"two features are named '{twice[0]}'")

    def add_features(self, name: str, values: list[float]) -> KnownInstance | None:
        """An instance without runs teaches nothing, and is left out."""
        if len(values) != len(self.feature_names):
            raise ValueError(f"expected {len(self.feature_names)} features and found {len(values)}")
        instance = self.instances.get(name)
        if instance is not None:
            values = [value if math.isfinite(value) else math.nan for value in values]
            if name in self._described and instance.features != values:
                raise ValueError(f"a second, different row of features for '{name}'")
            instance.features = values
            self._described.add(name)
        return instance

    def finish(self, features_file: str) -> KnowledgeBase:
        if not self.instances:
            raise InputError("there is no run in it", self.source)
        if not self._described:
            example = next(iter(self.instances))
            raise InputError(
                f"it describes none of the instances with runs, such as '{example}'", features_file
            )
        for name in self.instances.keys() - self._described:
            self.instances[name].features = [math.nan] * len(self.feature_names)
        instances, limit = list(self.instances.values()), self._limit()
        if self.final_values_only:
            for instance in instances:
                for member, run in instance.runs.items():
                    if run.status == "open" and run.time <= _OVERRUN * limit + 1:
                        instance.runs[member] = RecordedRun(
                            "open", limit, tuple((limit, to) for _, to in run.solutions)
                        )
        return KnowledgeBase(
            limit, list(self._members), self.feature_names, instances, self.source, self.notes
        )

    def _limit(self) -> float:
        """If none was given, the earliest timeout that comes after every closed run."""
        runs = [run for instance in self.instances.values() for run in instance.runs.values()]
        longest = max((run.time for run in runs if run.status == "closed"), default=0.0)
        stops = [run.time for run in runs if run.status == "open" and run.time >= longest and run.time > 0]
        limit = self.time_limit or min(stops, default=0.0)
        if not limit:
            raise InputError("the runs do not show their time limit; give it with -t", self.source)
        with blaming(self.source):
            check_time_limit(limit)
        return limit

    def _check_counts(self) -> None:
        check_counts(len(self.instances), len(self._members), len(self.feature_names), self._solutions)
