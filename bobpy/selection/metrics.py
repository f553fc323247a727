"""The measures of sunny-cp2 (proven, time, score, area), and recorded runs as arrays of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

#: The score of the worst and of the best solution that is not proven; none scores 0 and a proof 1.
#: The area lies under a curve on the same scale upside down: 1 before any solution and 0 after a proof.
WORST_SCORE, BEST_SCORE = 0.25, 0.75


class Measures(NamedTuple):
    """How good a run was. docs/training.md defines each measure."""

    proven: float
    time: float
    score: float
    area: float
    par10: float


#: The measures of which more is better.
RISING = ("proven", "score")


class Yardstick:
    """Measures runs on one instance, against the solutions that the members found within the limit."""

    def __init__(self, instance: KnownInstance, members: Iterable[str], limit: float) -> None:
        self.limit = limit
        # Halved, so that no difference of two costs overflows.
        self._sign = -0.5 if instance.goal == "maximize" else 0.5
        curves = [self._curve(instance.runs[member]) for member in members if member in instance.runs]
        curves = [curve for curve in curves if curve]
        self._best = min((curve[-1][1] for curve in curves), default=0.0)
        self._worst_last = max((curve[-1][1] for curve in curves), default=0.0)
        self._worst = max((curve[0][1] for curve in curves), default=0.0)

    def measure(self, run: RecordedRun | None) -> Measures:
        closed = run is not None and run.status == "closed" and run.time <= self.limit
        end = run.time if run is not None and closed else self.limit
        curve = self._curve(run) if run is not None else []
        area, since, height = 0.0, 0.0, 1.0
        for at, cost in curve:
            at = min(at, end)
            area += height * (at - since)
            since, height = at, 1 - self._quality(cost, self._worst)
        area += height * (end - since)
        if closed:
            return Measures(1.0, end, 1.0, area, end)
        score = self._quality(curve[-1][1], self._worst_last) if curve else 0.0
        return Measures(0.0, end, score, area, 10 * end)

    def milestones(self, run: RecordedRun | None) -> tuple[float, float, float]:
        """When the run had a solution, the best known one, and a proof; infinity for never."""
        if run is None:
            return math.inf, math.inf, math.inf
        proof = run.time if run.status == "closed" and run.time <= self.limit else math.inf
        curve = self._curve(run)
        first = curve[0][0] if curve else proof
        return first, curve[-1][0] if curve and curve[-1][1] <= self._best else proof, proof

    def _curve(self, run: RecordedRun) -> list[tuple[float, float]]:
        """The time and cost of each solution within the limit that improves on those before it."""
        curve, least = [], math.inf
        for at, objective in sorted(run.solutions):
            if at <= self.limit and self._sign * objective < least:
                least = self._sign * objective
                curve.append((at, least))
        return curve

    def _quality(self, cost: float, worst: float) -> float:
        if cost <= self._best:
            return BEST_SCORE
        if cost >= worst:
            return WORST_SCORE
        return BEST_SCORE - (BEST_SCORE - WORST_SCORE) * (cost - self._best) / (worst - self._best)


@dataclass(frozen=True)
class Table:
    """What a selector learns from: a row for each instance, a column for each feature or member."""

    members: Sequence[str]
    limit: float
    instances: Sequence[KnownInstance]
    features: Floats
    #: Indexed by instance, member and field of `Measures`.
    measures: Floats
    #: Indexed by instance, member and the three times of `Yardstick.milestones`.
    milestones: Floats

    @classmethod
    def of(cls, base: KnowledgeBase, instances: Sequence[KnownInstance], limit: float | None = None) -> Table:
        """With a `limit` below the knowledge base's, the runs are measured as if stopped there."""
        limit = base.time_limit if limit is None else min(limit, base.time_limit)
        measures = np.empty((len(instances), len(base.members), len(Measures._fields)))
        milestones = np.empty((len(instances), len(base.members), 3))
        for row, instance in enumerate(instances):
            yardstick = Yardstick(instance, base.members, limit)
            runs = [instance.runs.get(member) for member in base.members]
            measures[row] = [yardstick.measure(run) for run in runs]
            milestones[row] = [yardstick.milestones(run) for run in runs]
        features = np.array([instance.features for instance in instances], dtype=float)
        features = features.reshape(len(instances), len(base.feature_names))
        return cls(base.members, limit, instances, features, measures, milestones)

    def rows(self, chosen: Indices) -> Table:
        instances = [self.instances[row] for row in chosen]
        arrays = (self.features[chosen], self.measures[chosen], self.milestones[chosen])
        return Table(self.members, self.limit, instances, *arrays)

    def column(self, measure: str) -> Floats:
        """One measure, by instance and member."""
        return self.measures[:, :, Measures._fields.index(measure)]

    def ranking(self, rows: Indices | slice = slice(None)) -> list[int]:
        """The members from best to worst on these instances: by score, then time, then area."""
        total = Measures(*self.measures[rows].sum(axis=0).T)
        return np.lexsort((total.area, total.time, -np.round(total.score, 9))).tolist()
