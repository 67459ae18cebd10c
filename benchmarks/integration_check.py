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
    for wait in (1e4, 3e4, 1e5, 3e5, 1e6):
        state = eibif.simulate(model, wait, start=state, sample=wait, tolerance=1e-8).final
        run = eibif.simulate(model, 4000, start=state, sample=0.05, tolerance=1e-8)
        rate, potential = run["r_E"], run["v_E"]
        extremes = np.array([rate.min(), rate.mean() if np.ptp(rate) < 1e-6 else rate.std()])
        if np.ptp(rate) < 1e-6:
            return "rest", extremes
        # The logarithm of r_E at each of its minima, which are broad and so well sampled.
        minima = np.log(rate[1:][(potential[:-1] < 0) & (potential[1:] >= 0)])
        for lap in range(1, min(9, len(minima) // 2)):
            drift = np.ptp(minima[::lap])
            if drift < 2e-4 * min(1.0, np.ptp(np.log(rate))):
                return "cycle", np.array([rate.min(), np.ptp(minima) + 0.1, run["r_I"].min()])
    return "other", extremes
