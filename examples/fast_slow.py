"""Fast-slow analysis of a burster: its orbit drawn over the diagram of its fast states alone."""

from matplotlib import pyplot

import eibif

model = eibif.Model(
    {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "r*(4*(x + 1.6) - z)"},
    parameters={"I": 2, "r": 0.001},
    start={"x": -1.6, "y": -12, "z": 2},
)
diagram = eibif.diagram(model.freeze("z"), {"z": (1.6, 2.3)})
print(diagram)

(burst,) = eibif.attractors(model)
orbit = eibif.simulate(burst.model, burst.period)

figure, ax = pyplot.subplots(figsize=(7, 4.8), layout="constrained")
diagram.plot("x", ax=ax)
ax.plot(orbit["z"], orbit["x"], color="black", linewidth=0.7)
ax.set_title("A burst (black) starts at the fold, and ends at the homoclinic orbit", fontsize=10)
figure.savefig("fast_slow.png", dpi=110)
