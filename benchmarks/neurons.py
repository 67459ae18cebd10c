"""The finite network's two methods: speed, accuracy, and growth with the number of neurons."""

import tracemalloc
from functools import partial

from common import median_time, print_machine, print_table

import eibif

MODEL = eibif.ei_network()
STEP = 5e-4 * MODEL.parameters["tau"]

if __name__ == "__main__":
    print_machine()
    cycle = eibif.diagram(MODEL, {"J_EI": (0, 30)}).curves[1].at("J_EI", 20)[0]
    simulate = partial(eibif.simulate_neurons, MODEL, start=cycle, sample=0.7)
    rows = []
    for size in (2000, 20_000, 200_000):
        duration, nanoseconds = 140, []
        for method, span in (("exact", duration), ("euler", duration / 10)):
            run = partial(simulate, span, neurons=size, method=method)
            nanoseconds.append(1e9 * median_time(run, 3) / (2 * size * span / STEP))
        tracemalloc.start()
        simulate(7, neurons=size)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ratio = nanoseconds[1] / nanoseconds[0]
        rows.append(
            [size, *(f"{x:.2f}" for x in nanoseconds), f"{ratio:.0f}", f"{peak / (2 * size):.0f}"]
        )
    print_table(["N", "exact, ns per neuron-step", "Euler, ns", "ratio", "bytes per neuron"], rows)
    # Each method against its own limit, since Euler's has an error of order 1/N that no step removes.
    rows = []
    for size in (2000,):
        errors = []
        for method in ("exact", "euler"):
            coarse, fine = (
                simulate(70, neurons=size, method=method, step=s)["r_E"] for s in (STEP, STEP / 20)
            )
            errors.append(f"{abs(coarse - fine).mean():.1e}")
        rows.append([size, *errors])
    print_table(["N", "exact: mean error of r_E over 70 ms", "Euler"], rows)
