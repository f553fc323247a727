"""Prints the corpus files that the default knowledge base is trained on.

A family's first is the smallest that Gecode does not close quickly, and its second the hardest that it does,
as runs of a few seconds tell members apart only near that border.
"""

from collections import defaultdict
from pathlib import Path

from bench.common.harness import Instance, arguments, instances


def file_of(instance: Instance) -> Path:
    return instance.corpus / "fzn" / f"{instance.name}.fzn.gz"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--per-family", type=int, default=1)
    options = parser.parse_args()
    families = defaultdict(list)
    for instance in instances(options.corpus, only=options.only):
        families[instance.family].append(instance)
    for family in families.values():
        quick = sorted((each for each in family if each.set == "quick"), key=lambda each: each.gecode_seconds)
        others = sorted(
            (each for each in family if each.set != "quick"), key=lambda e: file_of(e).stat().st_size
        )
        for instance in (others[:1] + quick[::-1] + others[1:])[: options.per_family]:
            print(file_of(instance))
