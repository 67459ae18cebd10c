"""The Hindmarsh-Rose neuron: bursts gain spikes one by one, and give way to chaos and tonic firing."""

from matplotlib import pyplot

import eibif

model = eibif.Model(
    {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "r*(4*(x + 1.6) - z)"},
    parameters={"I": 2, "r": 0.001},
    start={"x": -1.6, "y": -12, "z": 0},
)
diagram = eibif.diagram(model, {"I": (1, 4)})
print(diagram)
(burst,) = diagram.at({"I": 2})
print(f"At I = 2, a burst has {burst.peaks('x')} spikes and recurs after {burst.period:.1f}.")

figure, axes = pyplot.subplots(3, figsize=(7, 9.5), height_ratios=(4, 3, 2), layout="constrained")
diagram.plot("x", ax=axes[0])
diagram.plot("peaks", ax=axes[1], legend=False).set_ylim(
    -2, 30
)  # a period of several bursts has more
burst.plot("x", ax=axes[2])
figure.savefig("burster.png", dpi=110)
