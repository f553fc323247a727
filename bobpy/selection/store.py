"""The knowledge-base file: one JSON document with an instance on each line."""

import gzip
import json
import math
import os
import reprlib
from pathlib import Path
from typing import Any, get_args

from bobpy.errors import InputError
from bobpy.formats.text import FilePath, display_name, write_atomically, writing
from bobpy.model.problem import Goal
from bobpy.selection import limits
from bobpy.selection.knowledge import KnowledgeBase, KnownInstance, RecordedRun, Status

FORMAT = "bobpy knowledge base"
VERSION = 1
#: For our own strategies. docs/training.md has the command that rebuilds it.
DEFAULT_KNOWLEDGE_BASE = Path(__file__).with_name("default.kb")
#: The lists and objects in the largest file. The JSON parser takes 30 times the bytes of an empty one.
_MOST_CONTAINERS = 3 * limits.INSTANCES + 2 * limits.RUNS + limits.SOLUTIONS + 4


def save(base: KnowledgeBase, path: FilePath) -> None:
    """A name that ends in .gz is compressed. What `load` would refuse as too large is not written."""
    head = {
        "format": FORMAT,
        "version": VERSION,
        "time_limit": base.time_limit,
        "members": base.members,
        "features": base.feature_names,
    }
    lines = ",\n".join(_compact(_plain(instance)) for instance in base.instances)
    data = f'{_compact(head)[:-1]},"instances":[\n{lines}\n]}}\n'.encode()
    try:
        _check_counts(base, len(base.instances))
        limits.check_time_limit(base.time_limit)
        _require(len(data) <= limits.FILE_BYTES, f"it would be {limits.TOO_LARGE}")
    except ValueError as error:
        raise InputError(f"not saved: {error}", display_name(path)) from None
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    with writing(path):
        write_atomically(path, data)


def load(path: FilePath) -> KnowledgeBase:
    return parse(limits.read_limited(path), display_name(path))


def parse(text: str, name: str) -> KnowledgeBase:
    if not text.lstrip().startswith("{"):
        raise InputError("this is not a knowledge base; 'bobpy train' makes one", name)
    if text.count("[") + text.count("{") > _MOST_CONTAINERS:
        raise InputError("it has more entries than the limits on runs and solutions allow", name)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"damaged knowledge base: {error.msg}", name, error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError("damaged knowledge base: a number or a nesting is too large", name) from None
    if document.get("format") != FORMAT:
        raise InputError("this is not a knowledge base; 'bobpy train' makes one", name)
    if document.get("version") != VERSION:
        found = document.get("version")
        raise InputError(f"it has version {reprlib.repr(found)} and this bobpy reads version {VERSION}", name)
    place = "the header"
    try:
        limit = _number(document["time_limit"])
        limits.check_time_limit(limit)
        base = KnowledgeBase(limit, _names(document["members"]), _names(document["features"]), source=name)
        _require(bool(base.members), "it has no member")
        entries, members = _typed(document["instances"], list), set(base.members)
        _check_counts(base, len(entries))
        for number, entry in enumerate(entries, 1):
            place = f"instance {number}"
            base.instances.append(_instance(_typed(entry, dict), base, members))
        _check_counts(base, len(entries))
    except limits.TooLarge as error:
        raise InputError(str(error), name) from None
    except KeyError as error:
        raise InputError(f"damaged knowledge base: {place} lacks {error}", name) from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"damaged knowledge base: in {place}, {error}", name) from None
    return base


def _check_counts(base: KnowledgeBase, instances: int) -> None:
    solutions = sum(len(run.solutions) for instance in base.instances for run in instance.runs.values())
    limits.check_counts(instances, len(base.members), len(base.feature_names), solutions)


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _plain(instance: KnownInstance) -> dict[str, Any]:
    return {
        "name": instance.name,
        "family": instance.family,
        "goal": instance.goal,
        **({} if instance.fold is None else {"fold": instance.fold}),
        **({"feature_seconds": instance.feature_seconds} if instance.feature_seconds else {}),
        **({"presolved": True} if instance.presolved else {}),
        "runs": instance.runs,
        "features": [_shortest(value) for value in instance.features],
    }


def _shortest(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return int(value) if abs(value) < 1e15 and value == int(value) else value


def _instance(entry: dict[str, Any], base: KnowledgeBase, members: set[str]) -> KnownInstance:
    _require(entry["goal"] in get_args(Goal), "the goal is unknown")
    features = [math.nan if value is None else _number(value) for value in _typed(entry["features"], list)]
    _require(len(features) == len(base.feature_names), "the number of features is not the header's")
    runs = {}
    for member, run in _typed(entry["runs"], dict).items():
        _require(member in members, f"{member!r} is not a member")
        _require(len(_typed(run, list)) == 3, "a run is not [status, seconds, solutions]")
        status, time, solutions = run
        _require(status in get_args(Status), "a run's status is unknown")
        pairs = [_typed(pair, list) for pair in _typed(solutions, list)]
        _require(all(len(pair) == 2 for pair in pairs), "a solution is not [seconds, objective]")
        runs[member] = RecordedRun(
            status, _seconds(time), tuple((_seconds(at), _number(to)) for at, to in pairs)
        )
    fold = _typed(entry["fold"], int) if "fold" in entry else None
    name, family = _typed(entry["name"], str), _typed(entry["family"], str)
    cost, presolved = _seconds(entry.get("feature_seconds", 0)), _typed(entry.get("presolved", False), bool)
    return KnownInstance(name, family, entry["goal"], features, runs, fold, cost, presolved)


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _typed(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{reprlib.repr(value)} is not of type {kind.__name__}")
    return value


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"{reprlib.repr(value)} is not a number")
    return float(value)


def _seconds(value: Any) -> float:
    _require(_number(value) >= 0, "a time is negative")
    return float(value)


def _names(value: Any) -> list[str]:
    names = [_typed(name, str) for name in _typed(value, list)]
    _require(len(set(names)) == len(names), "a name is there twice")
    return names
