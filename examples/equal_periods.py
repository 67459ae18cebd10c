"""Lines of equal frequency of the network's rhythm, in a plane of the paper's Fig. 4."""

import eibif

d = eibif.diagram(eibif.ei_network(), {"J_IE": (0, 10), "J_EI": (0, 40)})
ax = d.plot()
for hertz in (10, 12, 14, 16):
    for curve in d.level("period", 1000 / hertz):
        curve.plot(ax=ax, label=f"{hertz} Hz")
ax.figure.savefig("equal_periods.png", dpi=110)
