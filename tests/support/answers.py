"""Reads a file of solutions as claims."""

from bobpy.formats.solution import claim_of, claims_about, read_answers


def read_solutions(path, problem):
    return [claim_of(answer, claims_about(problem)) for answer in read_answers(path, problem)]
