"""Patches: the findings of one attractor at neighbouring sites."""

import numpy as np

from continuation.attractors.tally import Tally, alike, pairs_by_key
from continuation.survey.grids import Grid


def components(count: int, links: np.ndarray) -> np.ndarray:
    """For each of so many nodes, the number of its connected part of the graph with these links (any, 2)."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def grouped(numbers: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The numbers, in one group for each of their keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(numbers[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def patches(tally: Tally, grid: Grid, numbers: np.ndarray) -> list[np.ndarray]:
    """These findings, in groups that are connected by alike ones at neighbouring sites."""
    if not len(numbers):
        return []
    found, edges = tally.found.take(numbers), grid.edges
    edges = edges[np.argsort(edges[:, 0], kind="stable")]
    own, edge = pairs_by_key(found.findings["site"], edges[:, 0])
    i, j = alike(found.take(own).at(edges[edge, 1]), found)
    return grouped(numbers, components(len(numbers), np.column_stack([own[i], j])))


def middle_of(tally: Tally, grid: Grid, numbers: np.ndarray) -> int:
    """The one of these findings that is nearest to their centre."""
    shares = grid.shares[tally.found.findings["site"][numbers]]
    return int(numbers[abs(shares - shares.mean(axis=0)).sum(axis=1).argmin()])
