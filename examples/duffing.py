"""Duffing's forced double well, over the frequency and the strength of the forcing."""

import eibif

model = eibif.Model(
    {"x": "v", "v": "-delta*v + x - x^3 + gamma*cos(omega*t)"},
    parameters={"delta": 0.25, "gamma": 0.3, "omega": 1},
    start={"x": 1, "v": 0},
)
diagram = eibif.diagram(model, {"omega": (0.7, 1.6), "gamma": (0.05, 0.5)})
print(diagram)
diagram.plot(shade="lyapunov").figure.savefig("duffing.png", dpi=110)
