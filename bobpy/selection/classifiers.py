"""The classifier approach of mzn2feat: predict the best member, and run it alone."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC

from bobpy.selection.metrics import Floats, Table
from bobpy.selection.neighbours import Scaler
from bobpy.selection.schedule import SelectorAdvice, parallelise

TREES = 50


class Classifier:
    """It is fitted anew from the knowledge base each time, so no fitted object is ever stored."""

    def __init__(self, table: Table, k: int, backup: int) -> None:
        self._limit, self._backup = table.limit, backup
        self._fallback = list(dict.fromkeys([backup, *table.ranking()]))
        self._scaler = Scaler(table.features)
        score = table.column("score")
        # Ties go to the member that is better overall, which keeps the labels steady.
        overall = np.broadcast_to(np.argsort(self._fallback), score.shape)
        labels = np.lexsort((overall, table.column("area"), table.column("time"), -score))[:, 0]
        self._classes = np.unique(labels)
        self._model = self._make()
        if len(self._classes) > 1 and len(self._scaler.kept):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # It warns of many classes among few instances.
                self._model.fit(self._scaler(table.features), labels)
        else:
            self._model = None

    def advise(self, features: Floats) -> Iterator[SelectorAdvice]:
        if self._model is None:
            votes = np.zeros((len(features), len(self._classes)))
        else:
            votes = self._votes(self._scaler(features))
        for row, vote in zip(features, votes):
            blind = len(self._classes) > 1 and not np.isfinite(row[self._scaler.kept]).any()
            likely = [] if blind else self._classes[np.argsort(-vote, kind="stable")].tolist()
            ranking = list(dict.fromkeys(likely + self._fallback))
            yield SelectorAdvice(partial(parallelise, [(ranking[0], self._limit)], ranking=ranking), ranking)

    def _make(self) -> Any:
        raise NotImplementedError

    def _votes(self, points: Floats) -> Floats:
        """By instance and class; the highest wins."""
        raise NotImplementedError


class Forest(Classifier):
    """Predicts the best strategy with a random forest."""

    def _make(self) -> Any:
        return RandomForestClassifier(TREES, random_state=0)

    def _votes(self, points: Floats) -> Floats:
        return self._model.predict_proba(points)


class Svm(Classifier):
    """Predicts the best strategy with a support vector machine."""

    def _make(self) -> Any:
        return SVC()

    def _votes(self, points: Floats) -> Floats:
        margins = self._model.decision_function(points)
        return np.column_stack([-margins, margins]) if margins.ndim == 1 else margins
