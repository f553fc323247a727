"""Small made-up knowledge bases."""

import random

from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun


def base_of_times(times, limit, features=None):
    """`times` has a list for each member, with None for a timeout."""
    count = len(next(iter(times.values())))
    features = features or [[float(row)] for row in range(count)]
    instances = [KnownInstance(f"p{row + 1}", f"f{row}", "satisfy", features[row]) for row in range(count)]
    for member, column in times.items():
        for instance, time in zip(instances, column):
            instance.runs[member] = (
                RecordedRun("open", limit) if time is None else RecordedRun("closed", time)
            )
    return KnowledgeBase(limit, list(times), [f"x{at}" for at in range(len(features[0]))], instances)


def specialists(count=60, seed=0):
    """The first feature says which one of three members closes an instance; the second is noise."""
    rng = random.Random(seed)
    times = {
        member: [rng.randint(1, 9) if row % 3 == at else None for row in range(count)]
        for at, member in enumerate("abc")
    }
    features = [[row % 3 + rng.random() / 10, rng.random(), 7.0] for row in range(count)]
    base = base_of_times(times, 100, features)
    for row, instance in enumerate(base.instances):
        instance.family = "abc"[row % 3]
    return base
