"""Reads CP-SAT's own models: a `CpModel`, or a file that one exported."""
