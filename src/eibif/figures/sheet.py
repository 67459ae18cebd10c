"""What every figure hands back, and the conventions that they share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import eibif
from continuation.plot.style import embed_true_type

BLUE, RED, GREEN = "#1748c4", "#d42020", "#0a8a45"
GUIDE: dict[str, Any] = {"color": "#444444", "linewidth": 0.8}
AMPLITUDE, FREQUENCY, ONSET = 30.0, 130.0, 500.0  # the paper's sinusoid
PULSE, PULSE_LENGTH, PULSE_ETA_I = -0.15, 500.0, -6.0


@dataclass
class Sheet:
    """A figure, its data by the suffix of their files, and rows of (quantity, ours, the paper's)."""

    figure: Figure
    data: dict[str, Any]
    values: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def write(self, folder: Path, name: str) -> None:
        self.figure.savefig(folder / f"{name}.png", dpi=170)
        self.figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
        for suffix, data in self.data.items():
            data.to_csv(folder / f"{name}{suffix}.csv")


def panels(
    rows: int,
    columns: int,
    size: tuple[float, float],
    shared: bool = False,
    key: float = 0.0,
    **grid: Any,
) -> tuple[Figure, list[Any]]:
    """Panels with fixed margins in inches, lettered if there are several, above room for a `key`."""
    embed_true_type()
    figure, (width, height) = Figure(figsize=size), size
    margins = {
        "left": 0.75 / width,
        "right": 1 - 0.27 / width,
        "bottom": (0.52 + key) / height,
        "top": 1 - 0.3 / height,
    }
    axes = list(
        figure.subplots(
            rows, columns, sharex=shared, squeeze=False, gridspec_kw=margins | grid
        ).flat
    )
    for letter, ax in zip("abcde", axes if len(axes) > 1 else [], strict=False):
        ax.set_title(f"({letter})", loc="left", fontsize=10, y=1.0, pad=4)
    return figure, axes


def add_key(figure: Figure, columns: int) -> None:
    """One legend for all panels, below them."""
    entries = {x.get_label(): x for ax in figure.axes for x in ax.get_legend_handles_labels()[0]}
    look: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "handlelength": 2.6}
    figure.legend(handles=list(entries.values()), loc="lower center", ncols=columns, **look)


def on_the_cycle(model: eibif.Network) -> eibif.Point:
    """The stable cycle at the model's parameters."""
    eta = model.parameters["eta_I"]
    curves = eibif.diagram(model, {"eta_I": (eta - 2, eta + 2)}).curves
    return next(p for c in curves if c.kind == "cycle" for p in c.at("eta_I", eta) if p.stable)


def averaged_eta(model: eibif.Network, population: str) -> float:
    """The excitability that the paper's sinusoid amounts to, read off the averaged equations."""
    averaged = eibif.averaged_network(
        model, population=population, amplitude=AMPLITUDE, frequency=FREQUENCY
    )
    rate = averaged.equations[f"v_{population}"].subs(
        averaged.parameters | dict.fromkeys(model.states, 0)
    )
    return float(rate) * model.parameters["tau"]
