"""The paper's bistable network: which starts lead to the rhythm, and how a pulse carries it to rest."""

import eibif

network = eibif.ei_network().with_parameters(eta_I=-6)
found = {attractor.kind: attractor for attractor in eibif.attractors(network)}

# The slice passes through the rest state, so the inhibitory population starts at rest.
at_rest = network.with_start(**found["rest"].point.state)
b = eibif.basins(at_rest, {"r_E": (0, 0.55), "v_E": (-1.3, 1.3)})
print(b)

pulse = {"eta_E": eibif.Pulse(-0.15, 0, 500)}
path = eibif.simulate(network, 1200, start=found["cycle"].point, stimuli=pulse, sample=0.2)
during = path.t <= 500
ax = b.plot(legend=False)
ax.plot(path["r_E"][during], path["v_E"][during], "k", linewidth=0.7, label="during the pulse")
ax.plot(path["r_E"][~during], path["v_E"][~during], "C3", linewidth=0.5, label="after it")
ax.legend(loc="upper right")
ax.figure.savefig("basins.png", dpi=110)
