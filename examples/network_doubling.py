"""With less heterogeneity than in the paper, the network's rhythm doubles its period into chaos."""

from matplotlib import pyplot

import eibif

paper = eibif.ei_network()
model = paper.with_parameters(
    Delta_E=paper.parameters["Delta_E"] / 4, Delta_I=paper.parameters["Delta_I"] / 4
)
diagram = eibif.diagram(model, {"eta_I": (-0.3, -0.08)})
print(diagram)

figure, axes = pyplot.subplots(2, figsize=(7, 7.5), height_ratios=(3, 2), layout="constrained")
diagram.plot("r_E", ax=axes[0])
diagram.plot("lyapunov", ax=axes[1])
figure.savefig("network_doubling.png", dpi=110)
