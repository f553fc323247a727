"""What a test of resuming must show: the first run stopped part-way, and the second did only the rest."""

from bobpy.formats.checkpoint import read_checkpoint
from bobpy.report.reader import read_trace
from bobpy.run.options import Options
from bobpy.run.preparation import prepare
from tests.support.forcing import StopAfter


def count_part_way(problem, path, reports=3):
    """Leave the checkpoint of an unfinished count, whatever the machine's speed."""
    session = prepare(
        problem, "count", Options(cores=1, runner="thread", deterministic=True, checkpoint=path)
    )
    session.observers.append(StopAfter(session, reports))
    list(session.batches())
    return part_way(path)


def part_way(path):
    saved = read_checkpoint(path)
    assert not saved.complete and saved.solutions > 0 and saved.explored > 0
    return saved


def found_in(trace):
    """The solutions that the traced run found itself."""
    return sum(span.solutions for span in read_trace(trace).spans)
