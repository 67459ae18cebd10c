"""Fig. 7: the response over a grid of stimuli, with the averaged and the exact threshold."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

import eibif
from eibif.figures.sheet import AMPLITUDE, FREQUENCY, RED, Sheet, panels

_FREQUENCIES, _AMPLITUDES, _SIZE = (2.0, 200.0), (0.0, 50.0), 100
_COLOURS = ["white", "#cfe3f5", "#8fbfe0", "#7cc5a0", "#e8d96a", "#e89a3c", "#7d3c0c"]


@dataclass(frozen=True)
class _Grid:
    rows: np.ndarray

    def to_csv(self, path: Path) -> None:
        np.savetxt(path, self.rows, "%.17g", ",", header="nu,a,deviation", comments="")


def figure_7(executor: Executor | None = None, folder: Path | None = None) -> Sheet:
    nu, a = np.geomspace(*_FREQUENCIES, _SIZE), np.linspace(*_AMPLITUDES, _SIZE + 1)
    deviation = eibif.response_map(nu, a, transient=1000, executor=executor, folder=folder)
    figure, (ax,) = panels(1, 1, (7.2, 5.3), right=0.93, top=0.9)
    colours = LinearSegmentedColormap.from_list("response", _COLOURS)
    mesh = ax.pcolormesh(nu, a, deviation, cmap=colours, norm=PowerNorm(0.7, 0), rasterized=True)
    figure.colorbar(mesh, label=r"standard deviation $\sigma$ of $r_E$", pad=0.02, fraction=0.09)
    estimate = eibif.threshold(frequency=FREQUENCY).amplitude
    assert estimate is not None
    ax.plot(nu, estimate * nu / FREQUENCY, color=RED, linewidth=1.6, label="threshold by averaging")
    grid = _Grid(np.column_stack([x.ravel() for x in (*np.meshgrid(nu, a), deviation)]))
    sheet = Sheet(
        figure, {"": grid}, [("threshold by averaging, 130 Hz", f"{estimate:.10g}", "formula")]
    )
    curves, named = eibif.stability_boundary((15.0, _FREQUENCIES[1]), _AMPLITUDES), set()
    for number, curve in enumerate(curves):
        label = None if curve.kind in named else f"exact boundary ({curve.kind})"
        dashes = {"NS": "--", "PD": "-.", "LPC": ":"}.get(curve.kind, "-")
        ax.plot(
            curve["nu"],
            np.where(curve["stable"], curve["a"], np.nan),
            dashes,
            color="k",
            linewidth=1.1,
            label=label,
        )
        named.add(curve.kind)
        sheet.data[f"_boundary{number + 1}"] = curve
        sheet.warnings += curve.warnings
        for point in curve.at("nu", FREQUENCY):
            sheet.values.append(
                (
                    f"exact threshold ({curve.kind}), 130 Hz",
                    f"{point.parameters['a']:.10g}",
                    "not given",
                )
            )
    ax.plot(FREQUENCY, AMPLITUDE, "ko", markersize=5, label="stimulus of Fig. 5")
    ax.set(xscale="log", xlim=_FREQUENCIES, ylim=_AMPLITUDES, xlabel=r"$\nu$ (Hz)", ylabel="$a$")
    ticks = [2, 5, 10, 20, 50, 100, 200]
    ax.set_xticks(ticks, map(str, ticks))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, frameon=False)
    return sheet
