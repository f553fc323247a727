"""Damaged files of every kind, through the command line: a result or a one-line refusal, and nothing else.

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

from bobpy.cli import main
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


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_result_or_a_refusal(kind, tmp_path, capfd):
    path, faults = tmp_path / "damaged.toml", []
    for seed in range(RUNS // 4 if kind == "trace" else RUNS):  # Drawing is slow.
        path.write_bytes(damaged(kind, Random(seed)))
        status = main(command(kind, path, milliseconds=100))
        out, err = capfd.readouterr()
        refusal = (err or out).removesuffix("\n")
        is_clear = refusal.isprintable() and 0 < len(refusal) < 1200
        if not (status == 0 or (status == 2 and is_clear)) or re.search("Traceback|died|internal", err):
            faults.append((seed, status, refusal[:300]))
    assert faults == []
