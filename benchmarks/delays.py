"""The time of diagrams of delay equations, and of a simulation beside jitcdde's, if that is installed."""

import time
from contextlib import suppress

import numpy as np
from common import median_time, print_machine, print_table

import eibif
from eibif import Model

POSITIVE = (0, None)
MACKEY_GLASS = Model(
    {"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, {"tau": 1}, {"x": 0.9}, bounds={"x": POSITIVE}
)
HUTCHINSON = Model({"x": "r*x*(1 - x(t - 1))"}, {"r": 1}, {"x": 0.9}, bounds={"x": POSITIVE})
TWO_NEURONS = Model(
    {
        "x": "-0.5*x - tanh(x(t - 1.5)) + tanh(y(t - 0.2))",
        "y": "-0.5*y - tanh(y(t - 1.5)) + a*tanh(x(t - 0.2))",
    },
    {"a": 1},
    {"x": 0.01, "y": 0.02},
)
INHIBITION = Model(
    {"r": "0.1/pi + 2*r*v", "v": "v^2 + 12.96 - pi^2*r^2 + J*r(t - 1)"},
    {"J": -9},
    {"r": 0.85},
    bounds={"r": POSITIVE},
)
FEEDBACK = Model(
    {
        "r_E": "(0.05/pi + 2*r_E*v_E)/14",
        "v_E": "(0.5 + v_E^2 - pi^2*r_E^2 - 5*r_I + K*(r_E(t - d) - r_E))/14",
        "r_I": "(0.5/pi + 2*r_I*v_I)/14",
        "v_I": "(-4 + v_I^2 - pi^2*r_I^2 + 20*r_E - 0.5*r_I)/14",
    },
    {"K": 1.5, "d": 20},
    {"r_E": 0.13, "v_E": -0.06, "r_I": 0.07, "v_I": -1.1},
    bounds={"r_E": POSITIVE, "r_I": POSITIVE},
)
DIAGRAMS = {
    "Hutchinson": (HUTCHINSON, {"r": (0.5, 2.5)}),
    "two neurons": (TWO_NEURONS, {"a": (0.3, 2.2)}),
    "QIF with delayed inhibition": (INHIBITION, {"J": (-9.7, -6)}),
    "the network with feedback": (FEEDBACK, {"d": (1, 80)}),
    "Mackey-Glass, into chaos": (MACKEY_GLASS, {"tau": (0.1, 2)}),
    "the network, in delay and gain": (FEEDBACK, {"d": (0, 40), "K": (0, 2)}),
}
DURATION, TOLERANCE = 2000, 1e-8


def simulations() -> list[list[str]]:
    """Mackey and Glass's cycle, sampled at whole times, against a run that is 1e4 times as exact."""

    def ours(tolerance=TOLERANCE):
        return eibif.simulate(MACKEY_GLASS, DURATION, sample=1, tolerance=tolerance)["x"][2:]

    exact, runs = ours(TOLERANCE / 1e4), {"eibif": ours}
    with suppress(ImportError):
        runs["jitcdde"] = compiled_by_jitcdde()
    return [
        [name, f"{1e3 * median_time(run):.1f}", f"{abs(run() - exact).max():.0e}"]
        for name, run in runs.items()
    ]


def compiled_by_jitcdde():
    from jitcdde import jitcdde, t, y

    began = time.perf_counter()
    dde = jitcdde([2 * y(0, t - 1) / (1 + y(0, t - 1) ** 10) - y(0)], verbose=False)
    dde.compile_C(simplify=False)
    print(f"jitcdde compiles in {time.perf_counter() - began:.1f} s\n")

    def run():
        dde.purge_past()
        dde.constant_past([0.9])
        dde.set_integration_parameters(rtol=TOLERANCE, atol=TOLERANCE / 100)
        dde.step_on_discontinuities()
        return np.array([dde.integrate(moment)[0] for moment in range(2, DURATION + 1)])

    return run


def main() -> None:
    print_machine()
    print_table(("program", "ms", "greatest error"), simulations())
    rows = [
        (name, f"{median_time(lambda case=case: eibif.diagram(*case), 3):.1f}")
        for name, case in DIAGRAMS.items()
    ]
    print_table(("diagram", "seconds"), rows)


if __name__ == "__main__":
    main()
