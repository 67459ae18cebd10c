"""Where delayed feedback stops the rhythm of the paper's network, with spiking neurons at two places."""

import matplotlib.pyplot as plt

import eibif

model = eibif.Model(
    {
        "r_E": "(0.05/pi + 2*r_E*v_E)/14",
        "v_E": "(0.5 + v_E^2 - pi^2*r_E^2 - 5*r_I + K*(r_E(t - d) - r_E))/14",
        "r_I": "(0.5/pi + 2*r_I*v_I)/14",
        "v_I": "(-4 + v_I^2 - pi^2*r_I^2 + 20*r_E - 0.5*r_I)/14",
    },
    {"K": 1.5, "d": 20},
    start={"r_E": 0.13, "v_E": -0.06, "r_I": 0.07, "v_I": -1.1},
    bounds={"r_E": (0, None), "r_I": (0, None)},
)
d = eibif.diagram(model, {"d": (0, 40), "K": (0, 2)})
print(d)

figure, axes = plt.subplot_mosaic(
    "Pa;Pb", figsize=(12, 4.5), width_ratios=(5, 4), layout="constrained"
)
d.plot(ax=axes["P"])
for name, delay in (("a", 2), ("b", 20)):
    place = model.with_parameters(d=delay).with_start(r_E=0.2)
    neurons, field = eibif.simulate_neurons(place, 800, neurons=20_000), eibif.simulate(place, 800)
    axes[name].plot(neurons.t, neurons["r_E"], color="0.65", label="neurons")
    axes[name].plot(field.t, field["r_E"], "k", linewidth=0.9, label="mean field")
    axes[name].set(title=f"({name}) d = {delay} ms, K = 1.5", xlabel="t (ms)", ylabel="$r_E$")
    axes["P"].plot(delay, 1.5, "k+")
    axes["P"].annotate(name, (delay, 1.5), (3, 3), textcoords="offset points")
axes["b"].legend()
figure.savefig("delayed_feedback.png", dpi=100)
