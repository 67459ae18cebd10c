"""Gap junctions synchronise QIF neurons, with the neurons' rates on the diagram.

Pietras, Devalle, Roxin, Daffertshofer and Montbrió, Phys. Rev. E 100, 042412 (2019).
"""

import eibif

model = eibif.Model(
    {"r": "1/pi + 2*r*v - g*r", "v": "v^2 + eta - (pi*r)^2"},
    {"eta": 1, "g": 3},
    start={"r": 0.3},
    bounds={"r": (0, None)},
)
print(eibif.populations(model))

check = eibif.crosscheck(model, {"g": (0, 4)}, points=8, duration=50)
print(check.diagram, check, sep="\n\n")
check.plot().figure.savefig("qif_gap_junctions.png", dpi=110)
