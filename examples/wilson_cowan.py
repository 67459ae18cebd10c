"""The Wilson-Cowan equations in the plane of their two inputs."""

import eibif

model = eibif.Model(
    {"E": "-E + S(10*E - 10*I + P)", "I": "-I + S(10*E + 2*I + Q)"},
    parameters={"P": 0, "Q": -6},
    definitions={"S(x)": "1/(1 + exp(-x))"},
)
diagram = eibif.diagram(model, {"P": (-7, 7), "Q": (-12, 0)})
print(diagram)
diagram.plot().figure.savefig("wilson_cowan.png", dpi=110)
