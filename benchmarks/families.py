"""Families of models, each written twice: as text for eibif, and as code for the referee."""

from dataclasses import dataclass

import numba
import numpy as np
from referee import Family

import eibif


@dataclass(frozen=True)
class Case:
    model: eibif.Model
    family: Family
    ranges: dict[str, tuple[float, float]]  # from which the planes are drawn


@numba.njit
def _network(x, p, out):
    r_e, v_e, r_i, v_i = x
    delta_e, eta_e, delta_i, eta_i, j_ei, j_ie, j_ii, tau = p[:8]
    j_ee = p[8] if len(p) > 8 else 0.0
    out[0] = (delta_e / np.pi + 2 * r_e * v_e) / tau
    out[1] = (eta_e + v_e**2 - (np.pi * r_e) ** 2 - j_ie * r_i + j_ee * r_e) / tau
    out[2] = (delta_i / np.pi + 2 * r_i * v_i) / tau
    out[3] = (eta_i + v_i**2 - (np.pi * r_i) ** 2 + j_ei * r_e - j_ii * r_i) / tau


@numba.njit
def _wilson_cowan(x, p, out):
    e, i = x
    drive_e, drive_i, w_ee, w_ei, w_ie, w_ii, tau = p
    out[0] = -e + 1 / (1 + np.exp(-(w_ee * e - w_ei * i + drive_e)))
    out[1] = (-i + 1 / (1 + np.exp(-(w_ie * e - w_ii * i + drive_i)))) / tau


@numba.njit
def _morris_lecar(x, p, out):
    v, w = x
    current, v3, phi, g_ca = p
    calcium = g_ca / 2 * (1 + np.tanh((v + 1.2) / 18)) * (v - 120)
    out[0] = (current - calcium - 8 * w * (v + 84) - 2 * (v + 60)) / 20
    out[1] = phi * ((1 + np.tanh((v - v3) / 17.4)) / 2 - w) * np.cosh((v - v3) / 34.8)


@numba.njit
def _bazykin(x, p, out):
    prey, predator = x
    saturation, crowding, competition, death = p
    eaten = prey * predator / (1 + saturation * prey)
    out[0] = prey - eaten - crowding * prey**2
    out[1] = -death * predator + eaten - competition * predator**2


NETWORK = Family(_network, (0.005, -2.5, 0.005, -3), (2, 1, 2, 1), positive=(0, 2))
_paper = eibif.ei_network()
_equations = _paper.equations
_equations["v_E"] = f"{_equations['v_E']} + J_EE*r_E/tau"

CASES = {
    "network with recurrent excitation": Case(
        eibif.Model(
            _equations, _paper.parameters | {"J_EE": 3}, _paper.start, bounds=_paper.bounds
        ),
        NETWORK,
        {"eta_E": (-1.5, 1.5), "J_EE": (0, 8), "eta_I": (-8, -2), "J_EI": (5, 25), "J_IE": (1, 8)},
    ),
    "Wilson-Cowan": Case(
        eibif.Model(
            {"E": "-E + S(w_EE*E - w_EI*I + P)", "I": "(-I + S(w_IE*E - w_II*I + Q))/tau"},
            {"P": -2, "Q": -5, "w_EE": 12, "w_EI": 10, "w_IE": 10, "w_II": 2, "tau": 1},
            {"E": 0.2, "I": 0.1},
            definitions={"S(u)": "1/(1 + exp(-u))"},
        ),
        Family(_wilson_cowan, (0, 0), (1, 1)),
        {"P": (-6, 4), "Q": (-10, 0), "w_EE": (6, 18), "w_EI": (4, 16), "tau": (0.5, 3)},
    ),
    "Morris-Lecar": Case(
        eibif.Model(
            {
                "V": "(I - g_Ca/2*(1 + tanh((V + 1.2)/18))*(V - 120) - 8*w*(V + 84) - 2*(V + 60))/20",
                "w": "phi*((1 + tanh((V - V3)/17.4))/2 - w)*cosh((V - V3)/34.8)",
            },
            {"I": 60, "V3": 12, "phi": 0.067, "g_Ca": 4},
            {"V": -60, "w": 0},
        ),
        Family(_morris_lecar, (-80, 0), (50, 0.7)),
        {"I": (0, 150), "V3": (0, 20), "phi": (0.03, 0.3), "g_Ca": (3, 6)},
    ),
    "Bazykin's predator and prey": Case(
        eibif.Model(
            {"x": "x - eaten - epsilon*x^2", "y": "-gamma*y + eaten - delta*y^2"},
            {"alpha": 0.3, "epsilon": 0.03, "delta": 0.15, "gamma": 1},
            {"x": 2, "y": 1},
            definitions={"eaten": "x*y/(1 + alpha*x)"},
            bounds={"x": (0, None), "y": (0, None)},
        ),
        Family(_bazykin, (0.1, 0.1), (60, 15), positive=(0, 1)),
        {"alpha": (0.1, 0.6), "delta": (0.03, 0.4), "epsilon": (0.01, 0.08), "gamma": (0.6, 1.4)},
    ),
}
