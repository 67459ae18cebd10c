"""Colours, line styles and names as they appear in pictures."""

import re
from typing import Any

from matplotlib.axes import Axes

from continuation.results.kinds import AttractorKind, Kind

BLUE, RED, GREY = "#1748c4", "#d42020", "#777777"
STABILITY: dict[str, dict[str, Any]] = {
    "stable": {"color": BLUE, "linestyle": "-"},
    "unstable": {"color": RED, "linestyle": (0, (4, 2))},
    "unknown": {"color": GREY, "linestyle": ":"},
}
KINDS: dict[Kind, dict[str, Any]] = {
    Kind.H: {"color": BLUE},
    Kind.LP: {"color": "#222222"},
    Kind.BP: {"color": "#7a4a12"},
    Kind.LPC: {"color": "#0a7d45", "linestyle": (0, (6, 1.5, 1.5, 1.5))},
    Kind.PD: {"color": "#e07b00"},
    Kind.NS: {"color": "#8e3bb8"},
    Kind.BPC: {"color": "#0f9bb0"},
    Kind.HOM: {"color": "#d6338b", "linestyle": (0, (1, 1))},
    Kind.HET: {"color": "#7a1fa2", "linestyle": (0, (1, 1))},
}
SNIC: dict[str, Any] = {
    "color": "#d6338b",
    "linewidth": 4.0,
    "alpha": 0.55,
    "solid_capstyle": "butt",
}
ATTRACTORS = {
    AttractorKind.CYCLE: BLUE,
    AttractorKind.TORUS: "#8e3bb8",
    AttractorKind.CHAOS: "#222222",
    AttractorKind.HETEROCLINIC: "#0a7d45",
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

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)


def math_name(name: str) -> str:
    """`J_EI`, `eta_I` or `k7` as mathematics. Any other name stays plain text."""
    match = re.fullmatch(rf"({_GREEK}|[A-Za-z])(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if not match:
        return name.replace("$", r"\$")
    head, index = "\\" * (len(match[1]) > 1) + match[1], match[2] or match[3]
    return f"${head}_{{{index}}}$" if index else f"${head}$"


def point_name(label: str) -> str:
    return {"H+": "H$^+$", "H-": "H$^-$"}.get(label, label)


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.6) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
