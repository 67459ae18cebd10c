"""The time of whole lines for networks: many rest states, many rhythms, and many nodes."""

import numpy as np
from common import median_time, print_machine, print_table

import eibif

NODE = "1/pi + 2*r[i]*v[i]"
DRIVE = "v[i]^2 + eta - pi^2*r[i]^2 + 15*r[i]"
REPEATS = 3


def of_bistable_nodes(coupling, size, **parameters):
    return eibif.Model(
        {"r[i]": NODE, "v[i]": f"{DRIVE} + G*{coupling}"},
        {"eta": -5, "G": 0.5, **parameters},
        start={"r": 0.01, "v": -1},
        bounds={"r": (0, None)},
        size=size,
    )


def bistable_ring(size):
    return of_bistable_nodes("(r[i+1] + r[i-1])", size)


def oscillating_ring(size):
    """Stuart-Landau oscillators, coupled by diffusion."""
    rate = "(mu + 1j)*z[i] - (1 + 0.5j)*abs(z[i])^2*z[i] + 0.3*(z[i+1] - 2*z[i] + z[i-1])"
    return eibif.Model({"z[i]": rate}, {"mu": -0.1}, start={"z": 0}, size=size, complex=["z"])


def connectome(size):
    """Random weights, scaled so that each node receives the same total."""
    random = np.random.default_rng(0)
    weights = random.random((size, size)) * (random.random((size, size)) < 0.25)
    np.fill_diagonal(weights, 0)
    return of_bistable_nodes("sum(j, W[i,j]*r[j])", size, W=weights / weights.sum(axis=1)[:, None])


def outcome(d):
    certain = sum(region.certain for region in d.regions)
    return f"{len(d.points)} points; {certain} of {len(d.regions)} regions certain"


CASES = {
    "ring of 6 bistable nodes": lambda: outcome(eibif.diagram(bistable_ring(6), {"eta": (-10, 0)})),
    "ring of 20 oscillators": lambda: outcome(
        eibif.diagram(oscillating_ring(20), {"mu": (-0.1, 0.5)})
    ),
    "connectome of 76, homogeneous branch": lambda: (
        f"{len(eibif.continue_equilibria(connectome(76), {'eta': (-10, 0)}).points)} points"
    ),
    "ring of 20 bistable nodes, too many to list": lambda: outcome(
        eibif.diagram(bistable_ring(20), {"eta": (-10, 0)})
    ),
}


def main():
    print_machine()
    rows = [(name, case(), f"{median_time(case, REPEATS):.1f} s") for name, case in CASES.items()]
    print_table(("network", "result", "time"), rows)


if __name__ == "__main__":
    main()
