"""What a command can start before it has read its flags, as it will need it whatever they say."""

from bobpy.engines.dfs.loading import start_loading
from bobpy.runners.ranks import launched


def warm_up() -> None:
    if launched()[0] == 1:  # The ranks of an MPI job load no engine themselves.
        start_loading()
