"""The network's symbolic forms against the paper's printed ones, and its rest states."""

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from sympy import pi

import eibif

r_e, v_e, r_i, v_i, x = sympy.symbols("r_E v_E r_I v_I x")
delta_e, eta_e, delta_i, eta_i, j_ei, j_ie, j_ii, tau = sympy.symbols(
    list(eibif.ei_network().parameters)
)


def test_the_jacobian_is_the_printed_one():
    printed = sympy.Matrix([
        [2 * v_e, 2 * r_e, 0, 0],
        [-2 * pi**2 * r_e, 2 * v_e, -j_ie, 0],
        [0, 0, 2 * v_i, 2 * r_i],
        [j_ei, 0, -(2 * pi**2 * r_i + j_ii), 2 * v_i],
    ]) / tau  # fmt: skip
    assert (eibif.ei_network().jacobian() - printed).expand() == sympy.zeros(4)


def test_the_polynomial_is_the_printed_one_times_a_constant():
    a1, a2 = (pi * eta_e / j_ie) ** 2 / eta_i, (j_ie * delta_i / (2 * pi * eta_e)) ** 2 / eta_i
    a3 = eta_e * j_ii / (eta_i * j_ie)
    a4, a5 = (pi * eta_i / j_ei) ** 2 / eta_e, (j_ei * delta_e / (2 * pi * eta_i)) ** 2 / eta_e
    p = a5 + x**2 - a4 * x**4
    printed = a1 * p**4 - (1 + x) * x**4 * p**2 - a2 * x**8 + a3 * x**2 * p**3
    printed = sympy.Poly(sympy.expand(printed.subs(x, j_ei * r_e / eta_i)), r_e)
    ours = eibif.ei_network().fixed_point_polynomial()
    assert ours.degree() == printed.degree() == 16
    assert sympy.expand(ours.as_expr() * printed.LC() - printed.as_expr() * ours.LC()) == 0


def test_the_default_rest_state():
    (state,) = eibif.ei_network().fixed_points()
    expected = [0.131941104163, -0.060312873726, 0.066364615794, -1.199094888042]
    assert list(state.values()) == pytest.approx(expected, abs=1e-12)


def by_bisection(p):
    """With inhibition the rates are monotone in their inputs, so two nested bisections find them."""

    def rate(drive, delta):
        return np.sqrt(complex(drive, delta)).real / np.pi

    def inhibitory(e):
        return brentq(
            lambda i: i - rate(p["eta_I"] + p["J_EI"] * e - p["J_II"] * i, p["Delta_I"]),
            0,
            50,
            xtol=1e-16,
        )

    e = brentq(
        lambda e: e - rate(p["eta_E"] - p["J_IE"] * inhibitory(e), p["Delta_E"]), 0, 50, xtol=1e-16
    )
    return e, inhibitory(e)


@pytest.mark.parametrize("value", [0, 1e-14, 1e-9, 1e-5, 1e-2])
@pytest.mark.parametrize(
    "names", [["eta_E"], ["eta_I"], ["J_EI"], ["J_IE"], ["eta_E", "eta_I", "J_EI", "J_IE"]], ids=str
)
def test_rest_states_where_the_printed_form_divides_by_zero(names, value):
    model = eibif.ei_network(**dict.fromkeys(names, value))
    (state,) = model.fixed_points()
    assert (state["r_E"], state["r_I"]) == pytest.approx(by_bisection(model.parameters), rel=1e-11)


def test_rest_states_at_random_parameters():
    random = np.random.default_rng(0)
    for values in random.uniform(
        [0.005, -5, 0.05, -20, 0, 0, 0], [1, 5, 2, 5, 80, 20, 40], (100, 7)
    ):
        model = eibif.ei_network(**dict(zip(eibif.ei_network().parameters, values, strict=False)))
        (state,) = model.fixed_points()
        assert (state["r_E"], state["r_I"]) == pytest.approx(
            by_bisection(model.parameters), rel=1e-10
        )


@pytest.mark.parametrize(
    "name, value", [("Delta_E", 0), ("Delta_I", -1), ("tau", 0), ("J_EI", np.nan), ("eta_E", "1")]
)
def test_unphysical_input_is_refused_by_name(name, value):
    with pytest.raises(eibif.InputError, match=name):
        eibif.ei_network(**{name: value})


def test_the_free_cycle(network_line):
    (cycle,) = network_line.curves[1].at("J_EI", 20)
    assert cycle.period == pytest.approx(84.270931006, abs=1e-8)
    measures = [getattr(cycle.orbit, name)["r_E"] for name in ("minimum", "maximum", "deviation")]
    assert measures == pytest.approx([0.01406536, 0.53842177, 0.15090722], abs=1e-8)
    assert cycle.multipliers[1] == pytest.approx(-0.0683122, abs=1e-7)
