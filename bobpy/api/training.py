"""Builds a knowledge base from live runs. It is saved as it grows, and what it holds is not run again."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bobpy.api.options import Options
from bobpy.api.portfolio import BUILT_IN, Portfolio, files_in, resolve
from bobpy.api.recording import Described, Measured, record
from bobpy.errors import InputError
from bobpy.formats.overwriting import refuse_overwriting
from bobpy.search.strategy import Strategy
from bobpy.selection import extractors, store
from bobpy.selection.extractors import Extractor
from bobpy.selection.features.names import choose
from bobpy.selection.importers import read_records
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun
from bobpy.selection.sources import Source, sources_in

#: Members that differ in kind. The first two run while a new problem's features are computed.
DEFAULT_MEMBERS = ("model", "cpsat", "first-fail", "impact", "lns")
DEFAULT_TIME_LIMIT = 10.0
DEFAULT_GROUPS = extractors.QUICK_GROUPS
#: Saving may take one part in so many of the time.
_SAVING_RATIO = 20
_ENDINGS = {"closed": "closed", "failed": "gave up"}


class TrainingPlan(NamedTuple):
    """The first arguments of `train`."""

    base: KnowledgeBase
    sources: Sequence[Source]
    members: Sequence[Strategy]
    extract: Extractor


def protect_inputs(
    output: str, files: Sequence[str], extractor: str | None, portfolio: Portfolio | None
) -> None:
    refuse_overwriting(output, "the knowledge base", [*files, extractor, *files_in(portfolio)])


def plan(
    files: Sequence[str],
    output: str,
    time_limit: float | None,
    portfolio: Portfolio | None,
    extractor: str | None,
    groups: str | None,
) -> TrainingPlan:
    """What is not given is as in the knowledge base at `output`, if there is one."""
    sources, base = sources_in(files), _open_base(output, time_limit)
    if portfolio is None:
        portfolio = names = base.members or DEFAULT_MEMBERS
        for name in names:
            if name not in BUILT_IN:
                raise base.needs_portfolio(name)
    if extractor is not None:
        extract = extractors.from_file(extractor)
    else:
        extract = extractors.built_in(
            choose(groups or extractors.groups_with(base.feature_names) or DEFAULT_GROUPS)
        )
    return TrainingPlan(base, sources, resolve(portfolio), extract)


def import_records(files: Sequence[str], output: str, time_limit: float | None) -> KnowledgeBase:
    if os.path.isfile(output):
        raise InputError("it exists, and importing would replace it; name a new file", output)
    base = read_records(files, time_limit)
    store.save(base, output)
    return base


def summarise(
    base: KnowledgeBase, name: str, tell: Callable[[str], None], warn: Callable[[str], None]
) -> None:
    for warning in base.warnings():
        warn(warning)
    tell(
        f"{name}: {len(base.instances)} instances, {len(base.members)} members, "
        f"{len(base.feature_names)} features, a limit of {base.time_limit:g} s"
    )


def _open_base(path: str, time_limit: float | None) -> KnowledgeBase:
    """The one to go on with, or a new one."""
    if not os.path.exists(path):
        return KnowledgeBase(time_limit or DEFAULT_TIME_LIMIT, [], [], source=path)
    base = store.load(path)
    if time_limit not in (None, base.time_limit):
        cause = f"its runs have a limit of {1000 * base.time_limit:.0f} ms; leave out -t, or name a new file"
        raise InputError(cause, path)
    return base


def train(
    base: KnowledgeBase,
    sources: Sequence[Source],
    members: Sequence[Strategy],
    extract: Extractor,
    at_a_time: int,
    memory_limit: int | None,
    tell: Callable[[str], None],
) -> int:
    """Saves `base` to its source however it ends. Returns how many instances had an error."""
    base.members += [member.name for member in members if member.name not in base.members]
    known = {instance.name: instance for instance in base.instances}
    work = []
    for source in sources:
        done = known[source.name].runs if source.name in known else {}
        if missing := [member for member in members if member.name not in done]:
            work.append((source, missing))
    left = {source: len(missing) for source, missing in work}
    total, count, errors, save_at = sum(left.values()), 0, 0, 0.0
    store.save(base, base.source)
    longest = total * base.time_limit / min(at_a_time, len(work) or 1)
    tell(f"{total} runs to make, in about {_duration(longest)} if none closes early")
    options = Options(cores=1, time_limit=base.time_limit, intermediate=True, memory_limit=memory_limit)
    try:
        with contextlib.closing(record(work, extract, options, at_a_time)) as stream:
            for index, news in stream:
                source = work[index][0]
                if isinstance(news, Described):
                    values = _in_order(base, news.features)
                    if source.name not in known:
                        known[source.name] = KnownInstance(source.name, source.family, news.goal, values)
                        base.instances.append(known[source.name])
                elif isinstance(news, Measured):
                    count, left[source], instance = count + 1, left[source] - 1, known[source.name]
                    instance.runs[news.member] = news.run
                    tell(f"[{count}/{total}] {source.name} {news.member}: {_outcome(news.run, instance)}")
                    for note in (*news.notes, *_strike_refuted(instance)):
                        tell(f"  {note}")
                else:
                    count, errors = count + left[source], errors + 1
                    tell(f"[{count}/{total}] left out: {news}")
                if (start := time.monotonic()) >= save_at:
                    store.save(base, base.source)
                    save_at = start + _SAVING_RATIO * (time.monotonic() - start)
    finally:
        base.instances.sort(key=lambda instance: instance.name)
        store.save(base, base.source)
    return errors


def _in_order(base: KnowledgeBase, features: dict[str, float]) -> list[float]:
    """A feature that is new gets a column, unless all are: then the extractor is another one."""
    if base.instances and features.keys().isdisjoint(base.feature_names):
        raise InputError("it has other features; give the --extractor that it was made with", base.source)
    for name in [name for name in features if name not in base.feature_names]:
        base.feature_names.append(name)
        for instance in base.instances:
            instance.features.append(math.nan)
    return [float(f"{features.get(name, math.nan):.7g}") for name in base.feature_names]


def _strike_refuted(instance: KnownInstance) -> list[str]:
    """Solutions are checked and proofs cannot be, so a better solution from another member refutes one."""
    sign = -1 if instance.goal == "maximize" else 1
    costs = {
        m: sign * run.solutions[-1][1] if run.solutions else math.inf for m, run in instance.runs.items()
    }
    refuted = [
        m for m, run in instance.runs.items() if run.status == "closed" and costs[m] > min(costs.values())
    ]
    for member in refuted:
        instance.runs[member] = instance.runs[member]._replace(status="failed")
    return [f"the proof of '{member}' is wrong, so its run counts as failed" for member in refuted]


def _outcome(run: RecordedRun, instance: KnownInstance) -> str:
    text = "open" if run.status == "open" else f"{_ENDINGS[run.status]} after {run.time:.2f} s"
    return (
        f"{text}, objective {run.solutions[-1][1]:.15g}"
        if run.solutions and instance.goal != "satisfy"
        else text
    )


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
