"""Synapses that depress and facilitate make bursts, with the neurons' rates on the diagram.

The equations are those of Taher, Torcini and Olmi, PLoS Comput. Biol. 16, e1008533 (2020).
"""

import eibif

model = eibif.Model(
    {
        "r": "0.5/pi + 2*r*v",
        "v": "v^2 + eta - (pi*r)^2 + J*u*x*r",
        "x": "(1 - x)/10 - u*x*r",
        "u": "(0.1 - u)/75 + 0.1*(1 - u)*r",
    },
    {"eta": -1.7, "J": 30},
    start={"r": 0.1, "v": -1, "x": 0.7, "u": 0.4},
    bounds={"r": (0, None)},
)
print(eibif.populations(model))

check = eibif.crosscheck(model, {"eta": (-2, -0.5)}, points=8, duration=200)
print(check.diagram, check, sep="\n\n")
check.plot().figure.savefig("qif_plasticity.png", dpi=110)
