"""Bifurcation diagrams of small ODEs, and the excitatory-inhibitory network of QIF neurons.

Names are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import continuation

if not hasattr(continuation, "_ENGINE_OF_EIBIF"):
    raise ImportError(
        f"{continuation.__file__ or 'a folder named continuation'} hides eibif's engine, which is "
        "also called `continuation`; rename it, or run Python from another folder"
    )

if TYPE_CHECKING:
    from continuation import *  # noqa: F403
    from continuation.calls.attractors import attractors as attractors
    from eibif.micro.comparison import CrossCheck as CrossCheck
    from eibif.micro.crosscheck import crosscheck as crosscheck
    from eibif.micro.neurons import Recording as Recording
    from eibif.micro.neurons import simulate_neurons as simulate_neurons
    from eibif.micro.populations import populations as populations
    from eibif.network import Network as Network
    from eibif.network import ei_network as ei_network
    from eibif.planes import Atlas as Atlas
    from eibif.planes import atlas as atlas
    from eibif.pulses import PulseThresholds as PulseThresholds
    from eibif.pulses import weakest_pulse as weakest_pulse
    from eibif.response import response_map as response_map
    from eibif.stimulation import Threshold as Threshold
    from eibif.stimulation import averaged_network as averaged_network
    from eibif.stimulation import stability_boundary as stability_boundary
    from eibif.stimulation import stimulated_network as stimulated_network
    from eibif.stimulation import threshold as threshold

__version__ = "0.3.0"

_MODULES = {
    # The engine cannot offer this one itself: it has a folder of that name.
    "continuation.calls.attractors": ["attractors"],
    "eibif.micro.comparison": ["CrossCheck"],
    "eibif.micro.crosscheck": ["crosscheck"],
    "eibif.micro.populations": ["populations"],
    "eibif.micro.neurons": ["Recording", "simulate_neurons"],
    "eibif.network": ["Network", "ei_network"],
    "eibif.planes": ["Atlas", "atlas"],
    "eibif.pulses": ["PulseThresholds", "weakest_pulse"],
    "eibif.response": ["response_map"],
    "eibif.stimulation": [
        "Threshold",
        "averaged_network",
        "stability_boundary",
        "stimulated_network",
        "threshold",
    ],
}
if not TYPE_CHECKING:
    __all__ = sorted([*continuation.__all__, *(x for names in _MODULES.values() for x in names)])

    def __dir__() -> list[str]:
        return __all__

    def __getattr__(name: str) -> Any:
        if name in continuation.__all__:
            import_module("eibif.network")  # so that saved diagrams of the network know their model
            return getattr(continuation, name)
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'eibif' has no attribute {name!r}")
