"""Colours, line styles and names as they appear in pictures."""

from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes

from continuation.records.kinds import AttractorKind, Kind, Stability
from continuation.typesetting import math_name as math_name
from continuation.typesetting import point_name as point_name

BLUE, RED, GREY = "#1748c4", "#d42020", "#777777"
STABILITY: dict[str, dict[str, Any]] = {
    "stable": {"color": BLUE, "linestyle": "-"},
    "unstable": {"color": RED, "linestyle": (0, (4, 2))},
    "unknown": {"color": GREY, "linestyle": ":"},
}
KEY = "#444444"  # of a legend's entries that stand for lines of several colours
THIN = 0.8  # points
DASHED = (4.0, 2.0)  # in widths of the line, as are the next two
DOTTED = (1.0, 1.3)
DASH_DOTTED = (6.0, 1.5, 1.5, 1.5)
_BEADS = 0.045  # of the axes' diagonal, between the circles on a branch of cycles


class Look(NamedTuple):
    """Of a line, with its entry in a legend."""

    label: str
    colour: str
    dashes: tuple[float, ...] = ()
    width: float = 1.5
    alpha: float = 1.0
    beads: str = ""  # "full" or "open" circles along it

    def thinned(self) -> "Look":
        return self._replace(width=THIN, alpha=0.5)

    def options(self, colour: str | None = None, in_legend: bool = False) -> dict[str, Any]:
        """For matplotlib, perhaps in another colour."""
        colour, width = colour or self.colour, max(self.width, THIN * in_legend)
        look = {"color": colour, "linewidth": width, "alpha": self.alpha}
        look["linestyle"] = (0, self.dashes) if self.dashes else "-"
        if self.beads:
            fill = colour if self.beads == "full" else "w"
            look |= {
                "marker": "o",
                "markersize": 3.4,
                "markerfacecolor": fill,
                "markeredgewidth": 0.8,
            }
            look["markevery"] = None if in_legend else (_BEADS / 2, _BEADS)
        return look


BRANCHES = {
    (Kind.EQUILIBRIUM, Stability.STABLE): Look("stable equilibrium", BLUE, width=2.0),
    (Kind.EQUILIBRIUM, Stability.UNSTABLE): Look("unstable equilibrium", RED, DASHED, 2.0),
    (Kind.EQUILIBRIUM, Stability.UNKNOWN): Look(
        "equilibrium, stability unknown", GREY, DOTTED, 2.0
    ),
    (Kind.CYCLE, Stability.STABLE): Look("stable cycle", BLUE, width=1.1, beads="full"),
    (Kind.CYCLE, Stability.UNSTABLE): Look("unstable cycle", RED, DASHED, 1.1, beads="open"),
    (Kind.CYCLE, Stability.UNKNOWN): Look("cycle, stability unknown", GREY, DOTTED, 1.1),
}
HOPF = {
    "supercritical": Look("H$^+$, supercritical Hopf", BLUE),
    "subcritical": Look("H$^-$, subcritical Hopf", BLUE, DASHED),
}
KINDS = {
    Kind.H: Look("H, Hopf", BLUE, (1.5, 1.0)),
    Kind.LP: Look("LP, fold", "#222222"),
    Kind.BP: Look("BP, branch point", "#7a4a12"),
    Kind.LPC: Look("LPC, fold of cycles", "#0a7d45", DASH_DOTTED),
    Kind.PD: Look("PD, period doubling", "#e07b00"),
    Kind.NS: Look("NS, torus bifurcation", "#8e3bb8"),
    Kind.BPC: Look("BPC, branch point of cycles", "#0f9bb0"),
    Kind.HOM: Look("HOM, homoclinic", "#d6338b", DOTTED),
    Kind.HET: Look("HET, heteroclinic", "#7a1fa2", DOTTED),
}
SNIC = Look("SNIC, fold on a cycle", "#d6338b", width=4.0, alpha=0.55)
FAINT = Look("thin: no attractor changes", GREY, width=THIN)
ATTRACTORS = {
    AttractorKind.CYCLE: BLUE,
    AttractorKind.TORUS: "#8e3bb8",
    AttractorKind.CHAOS: "#222222",
    AttractorKind.HETEROCLINIC: "#0a7d45",
    AttractorKind.NEUTRAL: "#999999",
}
SHADES = (
    "#fde3c8",
    "#d9efd4",
    "#dde8f8",
    "#f3dcec",
    "#fbf5c0",
    "#d2efee",
    "#e6dff6",
    "#f6d5d2",
    "#e3e3e3",
    "#e8dcc8",
    "#c9e2b0",
    "#bcd4ec",
)

_TRUE_TYPE = 42  # PostScript's number for it


def plain(label: str) -> str:
    """The inverse of `point_name`."""
    return label.replace("$^", "").replace("$", "")


def embed_true_type() -> None:
    """Journals refuse matplotlib's default, Type 3. It reads this only when a figure is saved."""
    rcParams["pdf.fonttype"] = rcParams["ps.fonttype"] = _TRUE_TYPE


def axes(ax: Axes | None, width: float = 7.0, height: float = 4.6) -> Axes:
    embed_true_type()
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def panels(count: int) -> list[Axes]:
    """New axes above each other, which share the horizontal one."""
    from matplotlib import pyplot

    embed_true_type()
    figure = pyplot.figure(figsize=(7.0, 1.2 + 1.2 * count), layout="constrained")
    return list(figure.subplots(count, sharex=True))


def settle_layout(ax: Axes) -> None:
    """Give the axes their final size, if the figure lays itself out."""
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
