"""Damaged files of every kind, through the command line: a checked result, or the place and the cause.

BOBPY_TEST_FUZZ_RUNS sets how many files each reader gets.
"""

import gzip
import hashlib
import json
import lzma
import os
import re
from random import Random

import pytest

import bobpy
from bobpy.cli import main
from tests.support.answers import read_solutions
from tests.support.samples import SAMPLES, command
from tests.support.xcsp_cases import CASES, instance

RUNS = int(os.environ.get("BOBPY_TEST_FUZZ_RUNS", 60))
NUMBERS = ["0", "1", "2", "-1", "7", "65537", "1000001", str(2**31), str(2**62 - 1), str(-(2**63)), "9" * 400]
SCRAPS = [
    *NUMBERS,
    *'[]{}()<>,;:=%"|*#\n\0\x1b\xa0é٣',
    *("", "..", "::", "[]", "{}", "[[]]", "true", "null", "NaN", "1e999", "1e-320", "0.5", "%0", "%..."),
    *(r"\ud800", r"\n", "x" * 5000, "[" * 2000, "f(" * 2000),
]
JSON_VALUES = [None, True, -1, 0, 3, 0.5, 1e-320, 1e400, 10**18, 10**400, "", "x", "\ud800", [], [[]], {}]


def with_other_words(text, random):
    """Most changes put like for like, so that they get past the syntax."""
    words = re.findall(r"\d+|\w+|\s+|.", text)
    for _ in range(random.choice((1, 1, 2, 3))):
        at, chance = random.randrange(len(words)), random.random()
        numbers = [place for place, word in enumerate(words) if word.isdigit()]
        names = [place for place, word in enumerate(words) if word.isidentifier()]
        if chance < 0.4 and numbers:
            words[random.choice(numbers)] = random.choice(NUMBERS)
        elif chance < 0.6:
            words[random.choice(names)] = words[random.choice(names)]
        else:
            words[at] = random.choice(SCRAPS) + words[at] * random.randrange(2)
    return "".join(words)


def with_another_value(text, random):
    document = holder = json.loads(text)
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (holder[key] and isinstance(holder[key], dict | list)) or random.random() < 0.15:
            holder[key] = random.choice(JSON_VALUES)
            return json.dumps(document)
        holder = holder[key]


def with_other_bytes(data, random):
    data = random.choice((bytes, gzip.compress, lzma.compress))(data)
    at = random.randrange(len(data))
    return data[:at] + random.choice((b"", random.randbytes(1) + data[at + 1 :], data[at // 2 :]))


def damaged(kind, random):
    text = SAMPLES[kind]
    if kind == "xcsp3" and random.random() < 0.8:
        text = instance(random.choice(list(CASES.values()))[0])
    if random.random() < 0.15:
        return with_other_bytes(text.encode(random.choice(("utf-8", "utf-16"))), random)
    if kind == "checkpoint":
        text = text.splitlines()[0]
    is_json = text[0] in "[{" and random.random() < 0.5
    data = (with_another_value if is_json else with_other_words)(text, random).encode()
    return data + b"\n" + hashlib.sha256(data).hexdigest().encode() if kind == "checkpoint" else data


def fault_in_result(kind, path, out, capfd):
    """What is accepted must be right."""
    if kind == "trace":
        return None if path.with_name("picture.png").read_bytes().startswith(b"\x89PNG") else "no picture"
    if kind.startswith("solution"):  # By hand, the sample's constraints leave only this.
        (claim,) = read_solutions(path, problem := bobpy.load(path.with_name("sample.fzn")))
        x = claim.values[problem.outputs[0].variables[0]]
        return None if out.startswith("valid") and x in (1, 3) else out
    if "----------" not in out:
        return None if out.startswith("=====UN") else out
    problem = command(kind, path)[6]
    path.with_name("answer").write_text(out)
    status, verdict = main(["check", problem, str(path.with_name("answer"))]), capfd.readouterr()
    return None if status == 0 else verdict


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_right_result_or_names_the_cause(kind, tmp_path, capfd):
    path, faults, statuses = tmp_path / "damaged.toml", [], set()
    for seed in range(RUNS // 4 if kind == "trace" else RUNS):  # Drawing is slow.
        path.write_bytes(damaged(kind, Random(seed)))
        statuses.add(status := main(command(kind, path, milliseconds=100)))
        out, err = capfd.readouterr()
        if re.search("Traceback|died|internal", err) or status not in (0, 2):
            faults.append((seed, status, err[:300]))
        elif status == 0 and (fault := fault_in_result(kind, path, out, capfd)):
            faults.append((seed, fault))
        elif status == 2 and not (
            names_place_and_cause(err or out, path) or out.startswith("invalid: solution")
        ):
            faults.append((seed, (err or out)[:300]))
    assert faults == [] and statuses == {0, 2}


def names_place_and_cause(refusal, path):
    cause = re.fullmatch(rf"bobpy: {re.escape(str(path))}(:\d+)?: (.*)\n", refusal)
    return bool(cause) and cause[2].isprintable() and " " in cause[2] and len(refusal) < 1200
