"""Takes one search from start to end: its portfolio, its workers, its checkpoints and its answer. Private."""
