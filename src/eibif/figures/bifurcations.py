"""Figs. 3, 4, 6 and 8: the bifurcation diagrams."""

from typing import Any

import eibif
from eibif.figures.sheet import GUIDE, PULSE, PULSE_ETA_I, Sheet, add_key, averaged_eta, panels

# What the paper prints. These are only shown beside the results.
_PRINTED = {
    "J_EI": {"LPC": "12.6", "H-": "16.35"},
    "J_IE": {"H+": "0.13", "H-": "6.28", "LPC": "7"},
    "J_II": {"H-": "9.3", "LPC": "17.72"},
    "eta_I": {"H+": "-1.667"},
}


def _sheet(figure: Any, diagrams: dict[str, eibif.Diagram]) -> Sheet:
    sheet = Sheet(
        figure, dict(diagrams), warnings=[w for d in diagrams.values() for w in d.warnings]
    )
    for diagram in diagrams.values():
        names = list(diagram.box)
        printed = _PRINTED[names[0]] if len(names) == 1 else {}
        for point in diagram.points:
            ours = ", ".join(f"{point.parameters[name]:.10g}" for name in names)
            sheet.values.append(
                (
                    f"{point.label} in {', '.join(names)}",
                    ours,
                    printed.get(point.label, "not given"),
                )
            )
    return sheet


def figure_3() -> Sheet:
    figure, axes = panels(3, 1, (6.4, 9.0), key=0.65, hspace=0.36)
    boxes = {"a": {"J_EI": (0, 30)}, "b": {"J_IE": (0, 10)}, "c": {"J_II": (0, 25)}}
    diagrams = {letter: eibif.diagram(eibif.ei_network(), box) for letter, box in boxes.items()}
    for ax, diagram in zip(axes, diagrams.values(), strict=True):
        diagram.plot("r_E", ax=ax, legend=False)
    add_key(figure, 3)
    return _sheet(figure, diagrams)


def figure_4() -> Sheet:
    figure, axes = panels(1, 2, (9.6, 5.0), key=0.5, wspace=0.2)
    model, diagrams = eibif.ei_network(), {}
    for letter, ax, name, top in zip("ab", axes, ("J_IE", "J_II"), (10, 30), strict=True):
        ax.axhline(model.parameters["J_EI"], linestyle="-.", **GUIDE)
        ax.axvline(model.parameters[name], linestyle="-.", **GUIDE)
        diagrams[letter] = eibif.diagram(model, {name: (0, top), "J_EI": (0, 40)})
        diagrams[letter].plot(ax=ax, legend=False)
    add_key(figure, 4)
    return _sheet(figure, diagrams)


def figure_6() -> Sheet:
    figure, (ax,) = panels(1, 1, (6.4, 4.9), key=0.65)
    model = eibif.ei_network()
    diagram, averaged = eibif.diagram(model, {"eta_I": (-10, 2)}), averaged_eta(model, "I")
    hopf = next(p.parameters["eta_I"] for p in diagram.points if p.label == "H+")
    for value, index in ((model.parameters["eta_I"], ""), (hopf, "^H"), (averaged, "^A")):
        ax.axvline(value, linestyle=":", **GUIDE)
        ax.text(
            value,
            1.015,
            rf"$\bar\eta_I{index}$",
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="bottom",
        )
    diagram.plot("r_E", ax=ax, legend=False).set_xlabel(r"$\bar\eta_I$")
    add_key(figure, 3)
    sheet = _sheet(figure, {"": diagram})
    sheet.values.append(("averaged eta_I", f"{averaged:.10g}", "-0.559"))
    return sheet


def figure_8() -> Sheet:
    figure, (ax,) = panels(1, 1, (7.2, 6.1), key=1.05)
    model = eibif.ei_network()
    eta_i, eta_e = model.parameters["eta_I"], model.parameters["eta_E"]
    top = 2.0
    _arrow(ax, (eta_i, eta_e), (averaged_eta(model, "I"), eta_e), "stimulation of I", "-")
    # Stimulation of E would lead far above the box; the arrow shows its direction.
    above = (eta_i, min(averaged_eta(model, "E"), 0.97 * top))
    _arrow(ax, (eta_i, eta_e), above, "stimulation of E", "--")
    pulse = (PULSE_ETA_I, eta_e - 0.015), (PULSE_ETA_I, eta_e + PULSE + 0.015)
    _arrow(ax, *pulse, "pulse on E, and back", ":", "<|-|>", 7)
    marks: dict[str, Any] = {"markersize": 5.5, "zorder": 6}
    ax.plot(eta_i, eta_e, "ko", label="the free network", **marks)
    ax.plot(PULSE_ETA_I, eta_e, "kx", label="the bistable network", **marks)
    ax.plot(
        PULSE_ETA_I, eta_e + PULSE, "ks", mfc="none", label="the same during the pulse", **marks
    )
    diagram = eibif.diagram(model, {"eta_I": (-10, 2), "eta_E": (0, top)})
    diagram.plot(ax=ax, legend=False).set(xlabel=r"$\bar\eta_I$", ylabel=r"$\bar\eta_E$")
    add_key(figure, 3)
    return _sheet(figure, {"": diagram})


def _arrow(
    ax: Any,
    tail: tuple[float, float],
    head: tuple[float, float],
    label: str,
    dashes: str,
    ends: str = "-|>",
    size: float = 12,
) -> None:
    """The shaft is a line of its own, so that it can be dashed and labels keep clear of it."""
    ax.plot(
        *zip(tail, head, strict=True),
        color="k",
        linestyle=dashes,
        linewidth=1.0,
        zorder=6,
        label=label,
    )
    look = {
        "arrowstyle": ends,
        "color": "k",
        "linewidth": 0,
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": size,
    }
    ax.annotate("", head, tail, arrowprops=look, zorder=6)
