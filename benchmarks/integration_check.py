"""Count attractors by plain integration, with none of the engine's search."""

import numpy as np

import eibif


def attractors(
    model: eibif.Network, random: np.random.Generator, starts: int = 12
) -> tuple[int, int, int]:
    """How many rest states, cycles and other attractors the network reaches from random states."""
    rest = model.fixed_points()
    states = [{k: v * (1 + 0.01 * random.standard_normal()) for k, v in x.items()} for x in rest]
    for _ in range(starts):
        rates, potentials = 10 ** random.uniform(-2, 0.3, 2), random.uniform(-2, 1, 2)
        states.append(
            dict(zip(model.states, np.column_stack([rates, potentials]).ravel(), strict=True))
        )
    found: list[tuple[str, np.ndarray]] = []
    for state in states:
        kind, extremes = _settle(model, state)
        if not any(
            kind == k and (kind == "other" or np.allclose(extremes, e, 0.03)) for k, e in found
        ):
            found.append((kind, extremes))
    kinds = [kind for kind, _ in found]
    return kinds.count("rest"), kinds.count("cycle"), kinds.count("other")


def _settle(model: eibif.Network, state: dict[str, float]) -> tuple[str, np.ndarray]:
    for wait in (1e4, 3e4, 1e5, 3e5):
        state = eibif.simulate(model, wait, start=state, sample=wait, tolerance=1e-7).final
        run = eibif.simulate(model, 3000, start=state, sample=0.2, tolerance=1e-8)
        rate = np.log(run["r_E"])
        if np.ptp(rate) < 1e-4:
            return "rest", np.exp([rate.mean(), 0, np.log(run["r_I"]).mean()])
        # The minima of r_E are broad, so a parabola through three samples finds them well.
        a, b, c = (
            x[(rate[1:-1] < rate[:-2]) & (rate[1:-1] <= rate[2:])]
            for x in (rate[:-2], rate[1:-1], rate[2:])
        )
        minima = b - (c - a) ** 2 / (8 * (a - 2 * b + c))
        extremes = np.array([np.exp(rate.min()), np.ptp(minima) + 1, run["r_I"].min()])
        laps = range(1, min(9, len(minima) // 2))
        if any(np.ptp(minima[::lap]) < 1e-4 * min(1.0, np.ptp(rate)) for lap in laps):
            return "cycle", extremes
    return "other", extremes
