"""Numerical continuation and bifurcation diagrams for any small system of ODEs.

Names are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from continuation.calls.basins import basins
    from continuation.calls.diagram import diagram
    from continuation.calls.portrait import plot_portrait
    from continuation.calls.simulate import simulate
    from continuation.calls.stepwise import (
        continue_bifurcation,
        continue_cycles,
        continue_equilibria,
    )
    from continuation.errors import ComputationError, InputError, ModelWarning
    from continuation.formats.archive import load
    from continuation.formats.models import load_model
    from continuation.model.model import Model
    from continuation.records.kinds import Kind
    from continuation.records.region import Region
    from continuation.results.attractor import Attractor
    from continuation.results.basins import Basins
    from continuation.results.curve import Curve
    from continuation.results.diagram import Diagram
    from continuation.results.end import End
    from continuation.results.orbit import Orbit
    from continuation.results.point import Point
    from continuation.results.response import PhaseResponse
    from continuation.results.trajectory import Trajectory
    from continuation.simulation.flow import BlowUp
    from continuation.simulation.stimuli import Pulse, Signal, Sinusoid, Stimulus
    from continuation.sweeps.diagrams import sweep
    from continuation.sweeps.parts import Failure

__all__ = [
    "Attractor", "Basins", "BlowUp", "ComputationError", "Curve", "Diagram", "End", "Failure",
    "InputError", "Kind", "Model", "ModelWarning", "Orbit", "PhaseResponse", "Point", "Pulse", "Region",
    "Signal", "Sinusoid", "Stimulus", "Trajectory", "basins", "continue_bifurcation", "continue_cycles",
    "continue_equilibria", "diagram", "load", "load_model", "plot_portrait", "simulate", "sweep",
]  # fmt: skip

_ENGINE_OF_EIBIF = True  # by this, eibif tells the engine from a user's own continuation.py
_MODULES = {
    "calls.basins": ["basins"],
    "results.basins": ["Basins"],
    "results.curve": ["Curve"],
    "results.diagram": ["Diagram"],
    "calls.stepwise": ["continue_bifurcation", "continue_cycles", "continue_equilibria"],
    "calls.diagram": ["diagram"],
    "errors": ["ComputationError", "InputError", "ModelWarning"],
    "formats.archive": ["load"],
    "formats.models": ["load_model"],
    "model.model": ["Model"],
    "results.attractor": ["Attractor"],
    "results.end": ["End"],
    "records.kinds": ["Kind"],
    "results.orbit": ["Orbit"],
    "results.point": ["Point"],
    "calls.portrait": ["plot_portrait"],
    "results.response": ["PhaseResponse"],
    "records.region": ["Region"],
    "simulation.flow": ["BlowUp"],
    "calls.simulate": ["simulate"],
    "simulation.stimuli": ["Pulse", "Signal", "Sinusoid", "Stimulus"],
    "results.trajectory": ["Trajectory"],
    "sweeps.diagrams": ["sweep"],
    "sweeps.parts": ["Failure"],
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"continuation.{module}"), name)
    raise AttributeError(f"module 'continuation' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
