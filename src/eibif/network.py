"""The mean-field equations of two coupled populations of quadratic integrate-and-fire neurons."""

from collections.abc import Mapping, Sequence
from typing import Any

from continuation.errors import InputError, check_name
from continuation.model.model import Model

EQUATIONS = {
    "r_E": "(Delta_E/pi + 2*r_E*v_E)/tau",
    "v_E": "(eta_E + v_E^2 - (pi*r_E)^2 - J_IE*r_I)/tau",
    "r_I": "(Delta_I/pi + 2*r_I*v_I)/tau",
    "v_I": "(eta_I + v_I^2 - (pi*r_I)^2 + J_EI*r_E - J_II*r_I)/tau",
}
DEFAULTS = {
    "Delta_E": 0.05,
    "eta_E": 0.5,
    "Delta_I": 0.5,
    "eta_I": -4.0,
    "J_EI": 20.0,
    "J_IE": 5.0,
    "J_II": 0.5,
    "tau": 14.0,
}
START = {"r_E": 0.1, "v_E": -0.1, "r_I": 0.1, "v_I": -1.0}
BOUNDS = dict.fromkeys(("r_E", "r_I", "Delta_E", "Delta_I", "tau"), (0.0, None))
POPULATIONS = ("E", "I")


class Network(Model, stored_as="ei_network"):
    """The network as a Model. Stimuli may be addressed to the populations "E" and "I"."""

    def fixed_point_polynomial(self) -> Any:
        """The sympy Poly of degree 16 in r_E whose roots include every rest state's r_E.

        Its coefficients are polynomials in the parameters, so it holds where any of them is zero.
        """
        from eibif.rest_states import eliminated

        return eliminated()

    def fixed_points(self) -> list[dict[str, float]]:
        """Every rest state with positive rates, by rising r_E."""
        from eibif.rest_states import rest_states

        return [dict(zip(self.states, x, strict=True)) for x in rest_states(self.parameters)]

    def _known_equilibria(self, parameters: Mapping[str, float]) -> Sequence[Sequence[float]]:
        from eibif.rest_states import candidates

        return candidates(parameters).tolist()

    def _driven_parameter(self, target: str) -> str:
        """A current into a population adds to its mean excitability."""
        currents = {name: f"eta_{x}" for x in POPULATIONS for name in (x, f"I_{x}")}
        check_name(target, [*currents, *self.parameters], "population or parameter")
        return currents.get(target, target)


def ei_network(**parameters: float) -> Network:
    """The paper's network. Keywords override its parameters; time is in milliseconds.

    >>> ei_network(J_EI=14).states
    ('r_E', 'v_E', 'r_I', 'v_I')

    Raises:
        InputError: for an unknown name, or a value that is not physical.
    """
    return Network(EQUATIONS, DEFAULTS, START, bounds=BOUNDS).with_parameters(**parameters)


def check_network(model: object) -> Network:
    """The model, or the paper's network for None."""
    if model is None:
        return ei_network()
    if not isinstance(model, Network):
        raise InputError("this needs the network of ei_network(), not another model")
    return model
