"""The time of 500 x 500 basins of the paper's bistable network."""

from common import median_time, print_machine, print_table

import eibif


def main() -> None:
    network = eibif.ei_network().with_parameters(eta_I=-6)
    (rest,) = [attractor for attractor in eibif.attractors(network) if attractor.kind == "rest"]
    model, box = network.with_start(**rest.point.state), {"r_E": (0, 0.55), "v_E": (-1.3, 1.3)}
    print_machine()
    print_table(["seconds"], [[f"{median_time(lambda: eibif.basins(model, box), 5):.1f}"]])


if __name__ == "__main__":
    main()
