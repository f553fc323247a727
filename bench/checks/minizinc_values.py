"""On each `quick` model: whether --json has MiniZinc's names and shapes, and `check` reads the answer."""

import json
from collections import Counter

from bench.common.answers import files_of
from bench.common.harness import BOBPY, SCRATCH, arguments, instances, one_per_family, timed


def shape(value: object) -> object:
    return list(map(shape, value)) if isinstance(value, list) else type(value).__name__


def verdict(files: list, answer: str) -> str:
    (SCRATCH / "answer").write_text(answer)
    done = timed([*BOBPY, "check", *files, SCRATCH / "answer"], 100)
    return (
        "valid" if done.status == 0 else "cannot tell" if "cannot tell" in done.err else done.out + done.err
    )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--families", action="store_true", help="take one instance of each")
    given, tally = parser.parse_args(), Counter()
    field = [i for i in instances(given.corpus, ["quick"], given.only) if i.status != "unsat"]
    for instance in one_per_family(field) if given.families else field:
        files = files_of(instance)
        theirs = timed(["minizinc", "--solver", "gecode", "-G", "std", "--output-mode", "json", *files]).out
        if "-----" not in theirs:
            continue
        values, text = (timed([*BOBPY, "solve", *files, "-t", 5000, *flags]) for flags in (["--json"], []))
        ours = json.loads(values.out.partition("\n")[0] or "{}").get("values", {})
        wanted = json.JSONDecoder().raw_decode(theirs[theirs.index("{") :])[0]
        same = all(name in ours and shape(ours[name]) == shape(value) for name, value in wanted.items())
        outcome = (
            "same shapes" if same else "OTHER SHAPES",
            verdict(files, values.out),
            verdict(files, text.out),
        )
        tally[outcome] += 1
        print(f"{instance.name:46}", *outcome, values.err[-200:] * (not ours), sep=" | ", flush=True)
    for (shapes, as_json, as_text), count in tally.items():
        print(f"{count}: {shapes}; as JSON {as_json}; in the model's own words {as_text}")
