"""Move a mesh's intervals into the lanes and back.

With B batches, interval j lies in lane j // B of batch j % B. So each lane has a run of consecutive
intervals. The last runs are filled up with intervals of length 0.
"""

import numpy as np

from continuation.compiler.jit import leaf
from continuation.compiler.kernel import routine
from continuation.compiler.lanes import LANES, clear, load, store
from continuation.compiler.shapes import Matrix, Vector
from continuation.numerics.basis import DEGREE, NODES, POINTS
from continuation.numerics.dense import aligned


@routine
def nodes_in_lanes(mesh: Vector, u: Vector, signs: Vector) -> tuple[Matrix, Matrix]:
    """The grid at the start of u with its times, (B + 1, POINTS (d + 1) LANES), and the intervals'
    lengths (B, LANES). The extra batch is for `link`.
    """
    count, d = len(mesh) - 1, len(signs)
    batches, node = -(-count // LANES), LANES * (d + 1)
    nodes, steps = aligned(batches + 1, POINTS * node), np.empty((batches, LANES))
    starts = np.empty(LANES)
    for b in range(batches):
        for lane in range(LANES):
            j = lane * batches + b
            starts[lane] = mesh[min(j, count)]
            steps[b, lane] = mesh[min(j + 1, count)] - starts[lane]
            for c in range(d):
                for i in range(POINTS):
                    entry = u[np.uint64((j * POINTS + i) * d + c)] if j < count else signs[c] * u[c]
                    nodes[np.uint64(b), np.uint64(i * node + LANES * c + lane)] = entry
        for i in range(POINTS):
            times = load(starts, 0) + NODES[i] * load(steps, LANES * b)
            store(nodes, (b * POINTS + i + 1) * node - LANES, times)
    return nodes, steps


@leaf
def link(nodes: np.ndarray, signs: np.ndarray) -> None:
    """Put the node that follows each lane's last interval first in the extra batch."""
    for c in range(len(signs)):
        store(nodes, (len(nodes) - 1) * nodes.shape[1] + LANES * c, load(nodes, LANES * c + 1))
        nodes[-1, LANES * (c + 1) - 1] = signs[c] * nodes[0, LANES * c]


@routine
def normals_in_lanes(normals: Matrix, count: int, d: int) -> Matrix:
    """Their entries at the Gauss points, as (B, q d DEGREE LANES)."""
    batches = -(-count // LANES)
    out = aligned(batches, len(normals) * d * DEGREE * LANES)
    clear(out)
    for j in range(count):
        lane, b = divmod(j, batches)
        for row in range(len(normals)):
            for c in range(d):
                source = count + 1 + (j * POINTS + 1) * d + c
                place = (row * d + c) * DEGREE * LANES + lane
                for i in range(DEGREE):
                    entry = normals[np.uint64(row), np.uint64(source + i * d)]
                    out[np.uint64(b), np.uint64(place + LANES * i)] = entry
    return out


@routine
def collect(batches: Matrix, count: int, rows: int, stride: int, size: int, out: Vector) -> None:
    """Write out each interval's `rows`, which are `size` entries long and begin `stride` apart."""
    used, place = -(-count // LANES), np.uint64(0)
    for j in range(count):
        lane, b = divmod(j, used)
        for row in range(rows):
            source = np.uint64(LANES * row * stride + lane)
            for e in range(np.uint64(size)):
                out[place + e] = batches[np.uint64(b), source + np.uint64(LANES) * e]
            place += np.uint64(size)
