"""bobpy train"""

import argparse
import contextlib
import math
import os
import time
from collections.abc import Sequence

from bobpy.cli.flags import at_least, milliseconds, size
from bobpy.cli.terminal import Interrupted, Interrupts, tell, warn
from bobpy.errors import InputError
from bobpy.formats.text import refuse_overwriting
from bobpy.run.options import Options
from bobpy.run.portfolio import BUILT_IN, files_in, resolve
from bobpy.run.recording import Described, Measured, record
from bobpy.search.strategy import Strategy
from bobpy.selection import extractors, store
from bobpy.selection.extractors import Extractor
from bobpy.selection.features.names import choose
from bobpy.selection.importers import read_records
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun
from bobpy.selection.sources import Source, sources_in

EXAMPLES = """\
examples:
  bobpy train problems/ -o mine.kb -t 60000
  bobpy train model.mzn data/*.dzn -o mine.kb --strategies portfolio.toml
  bobpy train --import runs.csv features.csv -o imported.kb
  bobpy solve new.fzn --mode sunny --kb mine.kb
"""


#: Members that differ in kind. The first two run while a new problem's features are computed.
DEFAULT_MEMBERS = ("model", "cpsat", "first-fail", "impact", "lns")
DEFAULT_TIME_LIMIT = 10.0

#: Saving may take one part in so many of the time.
_SAVING_RATIO = 20
_ENDINGS = {"closed": "closed", "failed": "gave up"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="FlatZinc, XCSP, a folder of them, or a MiniZinc model and then a data file for each instance",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="KB",
        help="the knowledge base; training goes on if it exists",
    )
    runs = parser.add_argument_group("runs").add_argument
    runs("--strategies", metavar="S", help=f"as for solve (default: {','.join(DEFAULT_MEMBERS)})")
    limit = f"for each run (default: {1000 * DEFAULT_TIME_LIMIT:.0f})"
    runs("-t", "--time-limit", type=milliseconds, metavar="MS", help=limit)
    runs(
        "-p", "--cores", type=at_least(1), metavar="P", help="one-core runs at a time (default: one per core)"
    )
    runs("--memory-limit", type=size, metavar="SIZE", help="for each run, as in 2G")
    features = parser.add_argument_group("features").add_mutually_exclusive_group().add_argument
    features("--groups", metavar="G,...", help=f"(default: {','.join(extractors.QUICK_GROUPS)})")
    features("--extractor", metavar="FILE.py", help="compute them with this file's extract(problem)")
    parser.add_argument_group("recorded runs").add_argument(
        "--import",
        dest="importing",
        action="store_true",
        help="run nothing: FILE is an ASlib folder, or files of runs and of features (CSV or sunny-cp's)",
    )


def run(arguments: argparse.Namespace) -> int:
    inputs = [*arguments.files, arguments.extractor, *files_in(arguments.strategies)]
    refuse_overwriting(arguments.output, "the knowledge base", inputs)
    try:
        base, errors = (_import(arguments), 0) if arguments.importing else _train(arguments)
    except Interrupted:
        warn(f"interrupted; {arguments.output} has the finished runs, and the same command goes on")
        return 130
    for warning in base.warnings():
        warn(warning)
    tell(
        f"{arguments.output}: {len(base.instances)} instances, {len(base.members)} members, "
        f"{len(base.feature_names)} features, a limit of {base.time_limit:g} s"
    )
    return 2 if errors else 0


def _import(arguments: argparse.Namespace) -> KnowledgeBase:
    for flag in ("strategies", "cores", "memory_limit", "groups", "extractor"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} is of no use with --import, which runs nothing")
    if os.path.isfile(arguments.output):
        raise InputError("it exists, and importing would replace it; name a new file", arguments.output)
    base = read_records(arguments.files, arguments.time_limit)
    store.save(base, arguments.output)
    return base


def _train(arguments: argparse.Namespace) -> tuple[KnowledgeBase, int]:
    """What is not given is as in the knowledge base, if it exists. Also returns the number of errors."""
    sources, base = sources_in(arguments.files), _open_base(arguments.output, arguments.time_limit)
    if (portfolio := arguments.strategies) is None:
        portfolio = base.members or DEFAULT_MEMBERS
        for name in portfolio:
            if name not in BUILT_IN:
                raise base.needs_portfolio(name)
    if arguments.extractor is not None:
        extract = extractors.from_file(arguments.extractor)
    else:
        groups = arguments.groups or extractors.groups_with(base.feature_names) or extractors.QUICK_GROUPS
        extract = extractors.built_in(choose(groups))
    members, cores = resolve(portfolio), Options(cores=arguments.cores).workers
    with Interrupts(None):
        return base, train(base, sources, members, extract, cores, arguments.memory_limit)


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
