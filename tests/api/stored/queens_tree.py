"""The tree of the stored checkpoints. Those of formats 1 and 2 know it by its answers, so keep them."""

import bobpy


def place(rows):
    for row in range(9):
        if all(abs(row - other) not in (0, len(rows) - at) for at, other in enumerate(rows)):
            yield (*rows, row)


def lean(rows):
    return sum(at * at * row for at, row in enumerate(rows))


PLAIN = bobpy.Tree((), place, is_solution=lambda rows: len(rows) == 9, name="queens")
LEANING = bobpy.Tree((), place, is_solution=PLAIN.is_solution, maximize=lean, name="queens")
