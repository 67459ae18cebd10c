"""Two Morris-Lecar neurons: their firing-rate curves on shared axes, and one's phase portrait."""

from pathlib import Path

from matplotlib import pyplot

import eibif

control = eibif.load_model(Path(__file__).with_name("morris_lecar.ode"))
faster = control.with_parameters(phi=0.23)

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
for model, color, label in ((control, "k", "control"), (faster, "tab:orange", "faster potassium")):
    diagram = eibif.diagram(model, {"I": (0, 150)})
    diagram.plot("1000*frequency", ax=left, color=color, label=label, regions=False)
left.set_ylabel("firing rate (Hz)")

eibif.plot_portrait(faster.with_parameters(I=37), "V", "w", ax=right)
figure.savefig("firing_rates.png", dpi=110)
