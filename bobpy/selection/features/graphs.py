"""The constraint graph and the variable graph, measured a block of nodes at a time within fixed limits."""

import contextlib
import time
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, csr_array

from bobpy.selection.features.incidence import Array, Incidence, moments, ratio, summary

#: Processor seconds for the whole group.
TIME_LIMIT = 2.0
#: Entries in the constraint graph's matrix, which takes 8 bytes for each, twice while it is put together.
ENTRY_LIMIT = 16_000_000

#: Elementary steps in a block: some milliseconds of work, and some tens of megabytes.
_BLOCK = 1 << 21
#: A dense product does about this many multiplications in the time that a sparse one does one.
_DENSE_GAIN = 64
#: Searching from 64 nodes at once costs a pass over the graph for each level, so it loses on deep graphs.
_SHALLOW = 200


class _TooLarge(Exception):
    pass


def graphs_features(incidence: Incidence) -> dict[str, float]:
    if not incidence.variables:
        return {}
    deadline = time.thread_time() + TIME_LIMIT
    scopes = _scopes(incidence)
    uses = scopes.T.tocsr()
    # The degrees are cheap and come first, so that a costly measure cannot take their time.
    measures = {
        "deg_vg": lambda: _degrees(uses, scopes, deadline),
        "deg_cg": lambda: _degrees(scopes, uses, deadline),
        "diam_vg": lambda: _eccentricities(incidence, scopes, uses, deadline),
        "clust_cg": lambda: _clustering(scopes, uses, deadline),
    }
    features: dict[str, float] = {}
    for subject, measure in measures.items():
        with contextlib.suppress(_TooLarge, MemoryError):
            features |= summary("gr", subject, measure())
    return features


def bipartite(incidence: Incidence) -> csr_array:
    """The variables, then the constraints, each joined to its variables. It has no cliques to store."""
    variables, constraints = incidence.columns, incidence.rows + len(incidence.variables)
    ends = np.concatenate((variables, constraints), dtype=np.int32)
    nodes = len(incidence.variables) + len(incidence.constraints)
    return csr_array((np.ones(len(ends)), (ends, np.roll(ends, len(variables)))), (nodes, nodes))


def distances(graph: csr_array, sources: Array, variables: int) -> Array:
    """From `bipartite`, a row of distances in the variable graph for each source; 0 where no path leads."""
    steps = csgraph.dijkstra(graph, indices=sources, unweighted=True)[:, :variables]
    return np.where(np.isfinite(steps), steps / 2, 0)


def _scopes(incidence: Incidence) -> csr_array:
    places = (incidence.rows.astype(np.int32), incidence.columns.astype(np.int32))
    shape = (len(incidence.constraints), len(incidence.variables))
    return csr_array((np.ones(len(incidence.rows), np.float32), places), shape)


def _blocks(costs: Array, deadline: float, size: float = _BLOCK) -> Iterator[slice]:
    """Cut items into runs of about equal cost. Gives up as soon as their pace cannot meet the deadline."""
    done = np.concatenate(([0], np.cumsum(costs, dtype=float)))
    cuts = np.flatnonzero(np.diff(done[:-1] // size, prepend=-1)).tolist()
    start = time.thread_time()
    for first, last in pairwise([*cuts, len(costs)]):
        now = time.thread_time()
        paced = done[first] > 0 and now - start > TIME_LIMIT / 20
        if (start + (now - start) * done[-1] / done[first] if paced else now) > deadline:
            raise _TooLarge
        yield slice(first, last)


def _product_costs(left: csr_array, right: csr_array) -> Array:
    """The multiplications in each row of the product of two 0/1 matrices."""
    return left @ np.diff(right.indptr).astype(np.float32) + 1


def _neighbourhoods(left: csr_array, right: csr_array, deadline: float) -> Iterator[csr_array]:
    """Blocks of rows of the graph whose nodes are joined by a shared column, with loops."""
    for block in _blocks(_product_costs(left, right), deadline):
        yield left[block] @ right


def _degrees(left: csr_array, right: csr_array, deadline: float) -> Array:
    counts = [np.diff(rows.indptr) for rows in _neighbourhoods(left, right, deadline)]
    return np.maximum(np.concatenate([np.zeros(0, np.int64), *counts]) - 1, 0)


def _clustering(scopes: csr_array, uses: csr_array, deadline: float) -> Array:
    parts, entries = [], 0
    for rows in _neighbourhoods(scopes, uses, deadline):
        entries += rows.nnz
        if entries > ENTRY_LIMIT:
            raise _TooLarge
        rows.data[:] = 1
        parts.append(rows)
    if not parts:
        return np.zeros(0)
    graph = sparse.vstack(parts, format="csr")
    del parts
    degrees = np.diff(graph.indptr).astype(float) - 1
    # With a loop at every node, 3 * degree + 1 of the closed walks stay put at least once.
    linked_pairs = _closed_walks(graph, deadline) - 3 * degrees - 1
    return linked_pairs / np.maximum(degrees * (degrees - 1), 1)


def _closed_walks(graph: csr_array, deadline: float) -> Array:
    """For each node, the walks of three steps that return to it."""
    nodes = graph.shape[0]
    costs, walks = _product_costs(graph, graph), np.zeros(nodes)
    if nodes**2 <= 2 * ENTRY_LIMIT and nodes**3 < _DENSE_GAIN * costs.sum(dtype=float):
        dense = graph.toarray()
        for block in _blocks(np.full(nodes, nodes), deadline, _BLOCK // 4):
            walks[block] = ((dense[block] @ dense) * dense[block]).sum(axis=1, dtype=float)
    else:
        for block in _blocks(costs, deadline):
            rows = graph[block]
            walks[block] = (rows @ graph).multiply(rows).astype(float).sum(axis=1)
    return walks


def _eccentricities(incidence: Incidence, scopes: csr_array, uses: csr_array, deadline: float) -> Array:
    """For each variable, its distance to the farthest one that it is connected with."""
    count = len(incidence.variables)
    found = np.zeros(count)
    linked = np.flatnonzero(incidence.variable_degrees)
    costs = np.full(len(linked), scopes.nnz)
    graph = bipartite(incidence)
    if (
        len(linked)
        and distances(graph, np.array([incidence.variable_degrees.argmax()]), count).max() > _SHALLOW
    ):
        for block in _blocks(costs, deadline, _BLOCK // 8):
            found[linked[block]] = distances(graph, linked[block], count).max(axis=1)
    elif len(linked):
        scopes, uses = scopes[:, linked], uses[linked]
        for block in _blocks(costs, deadline, 64 * scopes.nnz):
            found[linked[block]] = _search_at_once(scopes, uses, block, deadline)
    return found


def _search_at_once(scopes: csr_array, uses: csr_array, sources: slice, deadline: float) -> Array:
    """The depth of a breadth-first search from each of up to 64 variables, each with one bit of a word."""
    bits = np.uint64(1) << np.arange(sources.stop - sources.start, dtype=np.uint64)
    reached = np.zeros(uses.shape[0], np.uint64)
    reached[sources] = bits
    depths = np.zeros(len(bits))
    while time.thread_time() < deadline:
        touched = np.bitwise_or.reduceat(reached.take(scopes.indices), scopes.indptr[:-1])
        grown = np.bitwise_or.reduceat(touched.take(uses.indices), uses.indptr[:-1])
        advancing = np.bitwise_or.reduce(grown ^ reached)
        if not advancing:
            return depths
        depths += (advancing & bits) != 0
        reached = grown
    raise _TooLarge


def objective_features(incidence: Incidence) -> dict[str, float]:
    objective = incidence.problem.objective
    if objective is None or (place := incidence.places[objective]) < 0:
        return {}
    size, degree = incidence.sizes[place], incidence.variable_degrees[place]
    mean_size, size_deviation = moments(incidence.sizes)
    mean_degree, degree_deviation = moments(incidence.variable_degrees)
    reach = distances(bipartite(incidence), np.array([place]), len(incidence.variables))
    neighbours, eccentricity = int((reach == 1).sum()), reach.max()
    return {
        "o_dom": size,
        "o_dom_avg": ratio(size, mean_size),
        "o_dom_std": ratio(size - mean_size, size_deviation),
        "o_dom_deg": ratio(size, degree),
        "o_deg": degree,
        "o_deg_avg": ratio(degree, mean_degree),
        "o_deg_std": ratio(degree - mean_degree, degree_deviation),
        "o_deg_cons": ratio(degree, len(incidence.constraints)),
        "o_de": neighbours,
        "o_di": eccentricity,
        "o_de_di": ratio(neighbours, eccentricity),
        "o_di_de": ratio(eccentricity, neighbours),
    }
