"""On each `quick` model: whether --json has MiniZinc's names and shapes, and `check` reads the answer.

It tests the `minizinc` that is first on PATH. For MiniZinc 2.10, after .ci/run has installed it:

    PATH=$PWD/.ci/minizinc-wasm:$PATH python -m bench minizinc-values CORPUS --families

The exit status is 1 if a name or a shape differs, an answer in JSON is not valid, or one in the model's own
words is called invalid.
"""

import json
from collections import Counter

from bench.common.answers import files_of
from bench.common.harness import BOBPY, SCRATCH, arguments, instances, one_per_family, timed

SAME = "same names and shapes"


def shape(value: object) -> object:
    """Of a set, an enum or a record, only that it is an object."""
    return list(map(shape, value)) if isinstance(value, list) else type(value).__name__


def shapes(values: dict) -> dict:
    return {name: shape(value) for name, value in values.items()}


def verdict(files: list, answer: str) -> str:
    (SCRATCH / "answer").write_text(answer)
    done = timed([*BOBPY, "check", *files, SCRATCH / "answer"], 300)
    if done.status == 0:
        return "valid"
    return "cannot tell" if "cannot tell" in done.err else (done.out + done.err).strip()[-200:]


def outcome_of(files: list) -> tuple[str, str, str] | str:
    """The comparison and the two verdicts, or why there are none."""
    theirs = timed(["minizinc", "--solver", "gecode", "-G", "std", "--output-mode", "json", *files])
    if not theirs.solved:
        return "MiniZinc does not compile it" if theirs.status else "MiniZinc's Gecode finds no solution"
    wanted = json.JSONDecoder().raw_decode(theirs.out[theirs.out.index("{") :])[0]
    values, text = (timed([*BOBPY, "solve", *files, "-n", 1, *flags]) for flags in (["--json"], []))
    ours = json.loads(values.out.partition("\n")[0] or "{}").get("values")
    if ours is None:
        return f"no solution: {values.err.strip()[-200:]}", "none", "none"
    comparison = SAME if shapes(ours) == shapes(wanted) else "OTHER NAMES OR SHAPES"
    return comparison, verdict(files, values.out), verdict(files, text.out)


def main() -> int:
    parser = arguments(__doc__)
    parser.add_argument("--families", action="store_true", help="take one instance of each")
    given, tally = parser.parse_args(), Counter()
    print(timed(["minizinc", "--version"]).out.partition("\n")[0])
    field = [i for i in instances(given.corpus, ["quick"], given.only) if i.status != "unsat"]
    for instance in one_per_family(field) if given.families else field:
        outcome = outcome_of(files_of(instance))
        tally[outcome] += 1
        print(f"{instance.name:46}", described(outcome), flush=True)
    for outcome, count in tally.most_common():
        print(f"{count}: {described(outcome)}")
    right = {(SAME, "valid", "valid"), (SAME, "valid", "cannot tell")}
    return int(any(isinstance(outcome, tuple) and outcome not in right for outcome in tally))


def described(outcome: tuple[str, str, str] | str) -> str:
    return (
        outcome
        if isinstance(outcome, str)
        else "{}; as JSON {}; in the model's own words {}".format(*outcome)
    )
