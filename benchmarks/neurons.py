"""The finite network's two methods: speed, accuracy, and growth with the number of neurons."""

import tracemalloc
from functools import partial

import numpy as np
from common import median_time, print_machine, print_table

import eibif

NETWORK = eibif.ei_network()
COUPLED = eibif.Model(
    {"r": "1/pi + 2*r*v - 3*r", "v": "v^2 + 2 - (pi*r)^2 - s", "s": "(r - s)/0.5"}, start={"r": 0.3}
)
ROUNDS = 7
WORK = 2e8  # neuron-steps in one timing of the exact method; Euler's gets a tenth


def speed(name: str, model: eibif.Model, size: int) -> list[object]:
    populations = eibif.populations(model)
    step, count = 5e-4 * populations[0].time_constant, size * len(populations)

    def nanoseconds(method: str, work: float) -> float:
        """What a run takes to set its neurons up is timed apart, and taken off."""
        run = partial(eibif.simulate_neurons, model, neurons=size, method=method, step=step)
        steps = round(work / count)
        short, long = (
            median_time(partial(run, k * step, sample=max(k, 100) * step), 1)
            for k in (1, 1 + steps)
        )
        return 1e9 * (long - short) / (count * steps)

    # The methods take turns, so that both meet the machine in the same mood.
    rounds = [(nanoseconds("exact", WORK), nanoseconds("euler", WORK / 10)) for _ in range(ROUNDS)]
    times, ratio = np.median(rounds, axis=0), np.median([slow / fast for fast, slow in rounds])
    tracemalloc.start()
    eibif.simulate_neurons(model, 10 * step, neurons=size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [name, size, *(f"{x:.2f}" for x in times), f"{ratio:.0f}", f"{peak / count:.0f}"]


def errors(start: dict[str, float], method: str) -> list[str]:
    """Each method against its own limit, since Euler's has an error of order 1/N that no step removes."""
    run = partial(eibif.simulate_neurons, NETWORK, 70, start=start, method=method, sample=0.7)
    *coarse, fine = (run(step=0.007 * factor)["r_E"] for factor in (4, 2, 1, 1 / 20))
    return [f"{abs(x - fine).mean():.1e}" for x in coarse]


if __name__ == "__main__":
    print_machine()
    models = {"the paper's": NETWORK, "gap junctions, synapse": COUPLED}
    rows = [speed(*pair, size) for pair in models.items() for size in (2000, 50_000, 1_000_000)]
    header = ["model", "N", "exact, ns per neuron-step", "Euler, ns", "ratio", "bytes per neuron"]
    print_table(header, rows)
    cycle = eibif.diagram(NETWORK, {"J_EI": (0, 30)}).curves[1].at("J_EI", 20)[0]
    rows = [
        [where, method, *errors(cycle.orbit(phase * cycle.period), method)]
        for where, phase in (("in a volley", 0.0), ("between two", 0.75))
        for method in ("exact", "euler")
    ]
    print_table(["start", "method", "4 times the paper's step", "twice", "that step"], rows)
