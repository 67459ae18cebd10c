"""The network with a coupling J_EE within the excitatory population, which brings more rest states."""

import sympy

import eibif

network = eibif.ei_network()
equations = dict(network.equations)
j_ee, r_e, tau = sympy.symbols("J_EE r_E tau")
equations["v_E"] += j_ee * r_e / tau
model = eibif.Model(
    equations, network.parameters | {"J_EE": 0}, network.start, bounds=network.bounds
)

diagram = eibif.diagram(model, {"eta_E": (-0.2, 0.5), "J_EE": (0, 6)})
print(diagram)
diagram.plot().figure.savefig("recurrent_excitation.png", dpi=110)
