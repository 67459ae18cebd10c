"""Rössler's spiral chaos in a plane: period doublings, and the periodic windows that cut through it."""

import eibif

model = eibif.Model(
    {"x": "-y - z", "y": "x + a*y", "z": "b + z*(x - c)"},
    parameters={"a": 0.2, "b": 0.2, "c": 5.7},
    start={"x": 1, "y": 1, "z": 0},
)
diagram = eibif.diagram(model, {"a": (0.05, 0.38), "c": (2, 12)})
print(diagram)
diagram.plot(shade="lyapunov").figure.savefig("rossler.png", dpi=110)
