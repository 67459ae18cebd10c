"""Inhibition with a synaptic time constant makes a rhythm, with the neurons' rates on the diagram.

Devalle, Roxin and Montbrió, PLoS Comput. Biol. 13, e1005881 (2017).
"""

import eibif

model = eibif.Model(
    {"r": "delta/pi + 2*r*v", "v": "v^2 + 1 - (pi*r)^2 - J*s", "s": "(r - s)/tau"},
    {"delta": 0.075, "J": 5, "tau": 1},
    start={"r": 0.1, "v": -1, "s": 0.1},
    bounds={"r": (0, None)},
)
print(eibif.populations(model))

check = eibif.crosscheck(model, {"tau": (0.02, 1.5)}, points=8, duration=120)
print(check.diagram, check, sep="\n\n")
check.plot().figure.savefig("qif_inhibition.png", dpi=110)
