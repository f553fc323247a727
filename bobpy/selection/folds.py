"""Cuts instances into folds for cross-validation."""

import random
from collections import Counter
from collections.abc import Sequence

from bobpy.errors import InputError
from bobpy.selection.knowledge import KnownInstance

SPLITS = ("random", "scenario", "family")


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
