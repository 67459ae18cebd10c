"""The Lorenz equations: a pitchfork, a homoclinic explosion, subcritical Hopf points, and chaos."""

import eibif

model = eibif.Model(
    {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - beta*z"},
    parameters={"sigma": 10, "rho": 5, "beta": 8 / 3},
)
diagram = eibif.diagram(model, {"rho": (0, 30)})
print(diagram)
diagram.plot("x").figure.savefig("lorenz.png", dpi=110)
