"""Prints the corpus files that the default knowledge base is trained on."""

from bench.common.harness import arguments, instances


def main() -> None:
    options = arguments(__doc__).parse_args()
    for instance in instances(options.corpus, only=options.only):
        print(instance.compressed)
