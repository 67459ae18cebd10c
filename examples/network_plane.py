"""A plane that the paper lacks: the two populations' spreads of excitability."""

import eibif

diagram = eibif.diagram(eibif.ei_network(), {"Delta_E": (0.01, 0.3), "Delta_I": (0.1, 2)})
print(diagram)
diagram.plot().figure.savefig("network_plane.png", dpi=110)
