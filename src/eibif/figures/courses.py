"""Figs. 2, 5, 9, 10 and 11: time courses of the mean field and of the neurons."""

import math
from typing import Any

import numpy as np

import eibif
from eibif.figures.sheet import (
    AMPLITUDE,
    BLUE,
    FREQUENCY,
    GREEN,
    GUIDE,
    ONSET,
    PULSE,
    PULSE_ETA_I,
    PULSE_LENGTH,
    Sheet,
    on_the_cycle,
    panels,
)

_SINUSOID = {"I": eibif.Sinusoid(AMPLITUDE, FREQUENCY, ONSET)}
_PULSE = {"E": eibif.Pulse(PULSE, ONSET, PULSE_LENGTH)}


def _courses(
    run: eibif.Trajectory, edges: tuple[float, ...], extra: int = 0
) -> tuple[Any, list[Any]]:
    figure, axes = panels(4 + extra, 1, (6.8, 6.4 + extra), shared=True, hspace=0.32)
    for ax, name in zip(axes, run.model.states, strict=False):
        ax.plot(run.t, run[name], color=BLUE, linewidth=0.8, label="full equations")
        ax.set_ylabel(f"${name}$")
    _finish(axes, run.t[-1], edges)
    return figure, axes


def _finish(axes: list[Any], end: float, edges: tuple[float, ...]) -> None:
    """One edge is a stimulation's onset, and two are those of a pulse."""
    names = ((), ("stimulation starts",), ("pulse starts", "pulse ends"))[len(edges)]
    for ax in axes:
        for edge in edges:
            ax.axvline(edge, linestyle=":", **GUIDE)
    for edge, name in zip(edges, names, strict=True):
        on_top = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        axes[0].annotate(name, (edge, 1), (0, 3), ha="center", fontsize=8, **on_top)
    axes[-1].set(xlim=(0, end), xlabel="$t$ (ms)")
    axes[0].figure.align_ylabels(axes)


def figure_2() -> Sheet:
    model = eibif.ei_network()
    cycle = on_the_cycle(model)
    assert cycle.orbit is not None
    run = eibif.simulate(model, 500, start=cycle, sample=0.1)
    values = [
        ("period, ms", f"{cycle.period:.10g}", "about 87"),
        ("deviation of r_E", f"{cycle.orbit.deviation['r_E']:.8g}", "0.15"),
    ]
    return Sheet(_courses(run, ())[0], {"": run}, values)


def figure_5() -> Sheet:
    model = eibif.ei_network()
    run = eibif.simulate(model, 1500, start=on_the_cycle(model), stimuli=_SINUSOID, sample=0.1)
    at_onset = {name: run[name][np.searchsorted(run.t, ONSET - 1e-9)] for name in model.states}
    omega = 2e-3 * math.pi * FREQUENCY
    at_onset["v_I"] -= AMPLITUDE / (omega * model.parameters["tau"]) * math.sin(omega * ONSET)
    averaged = eibif.averaged_network(model, amplitude=AMPLITUDE, frequency=FREQUENCY)
    slow = eibif.simulate(averaged, run.t[-1] - ONSET, start=at_onset, sample=0.1)
    slow.t = slow.t + ONSET
    figure, axes = _courses(run, (ONSET,))
    for ax, name in zip(axes, model.states, strict=True):
        look = {"color": GREEN, "linewidth": 2.6, "alpha": 0.45, "label": "averaged equations"}
        wide = np.ptp(run[name][-len(slow.t) // 4 :]) > np.ptp(run[name]) / 4
        if wide:  # the full course is a band here, which would hide a line behind it
            look |= {"color": "#7be0a8", "linewidth": 1.1, "alpha": 1.0}
        ax.plot(slow.t, slow[name], zorder=3 if wide else 1, **look)
    axes[0].legend(loc="upper right", fontsize=8)
    return Sheet(figure, {"": run, "_averaged": slow})


def figure_9() -> Sheet:
    model = eibif.ei_network(eta_I=PULSE_ETA_I)
    run = eibif.simulate(model, 2000, start=on_the_cycle(model), stimuli=_PULSE, sample=0.1)
    figure, axes = _courses(run, (ONSET, ONSET + PULSE_LENGTH), extra=1)
    axes[4].plot(run.t, _PULSE["E"](run.t), color=BLUE, linewidth=1.2)
    axes[4].set(ylabel="$I_E$", ylim=(-0.2, 0.05))
    return Sheet(figure, {"": run})


def _neurons(
    model: eibif.Network, stimuli: dict[str, Any], end: float, edges: tuple[float, ...]
) -> Sheet:
    run = eibif.simulate_neurons(model, end, start=on_the_cycle(model), stimuli=stimuli, raster=500)
    figure, axes = panels(
        4, 1, (6.8, 7.2), shared=True, hspace=0.26, height_ratios=[1, 1.5, 1, 1.5]
    )
    for population, rate, raster in zip("EI", axes[::2], axes[1::2], strict=True):
        rate.plot(run.t, run[f"r_{population}"], color=BLUE, linewidth=0.8)
        rate.set_ylabel(f"$r_{population}$")
        times, numbers = run.raster[population]
        # Neurons are numbered by excitability; the paper's rows are in random order.
        rows = np.random.default_rng(0).permutation(500)[np.unique(numbers, return_inverse=True)[1]]
        raster.plot(
            times, rows + 1, ".", color="k", markersize=1.6, markeredgewidth=0, rasterized=True
        )
        raster.set(ylabel=f"{population} neuron", ylim=(0, 501))
    _finish(axes, end, edges)
    return Sheet(figure, {"": run})


def figure_10() -> Sheet:
    return _neurons(eibif.ei_network(), _SINUSOID, 1500, (ONSET,))


def figure_11() -> Sheet:
    return _neurons(
        eibif.ei_network(eta_I=PULSE_ETA_I), _PULSE, 2000, (ONSET, ONSET + PULSE_LENGTH)
    )
