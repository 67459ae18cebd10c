"""The fate of one orbit, in models where a short look misleads."""

import math

import numpy as np
import pytest
from cells import LACTOTROPH
from scipy.integrate import solve_ivp

import eibif
from continuation.simulation import rosenbrock

GOLDEN = (math.sqrt(5) - 1) / 2
CONSERVATIVE = {
    "Henon and Heiles": (
        {"x": "p", "y": "q", "p": "-x - 2*x*y", "q": "-y - x^2 + y^2"},
        {"x": 0, "y": -0.2, "p": 0.45, "q": 0},
    ),
    "Nose and Hoover": ({"x": "y", "y": "-x + y*z", "z": "1 - y^2"}, {"x": 0, "y": 5, "z": 0}),
    "a double well": ({"x": "y", "y": "x - x^3"}, {"x": 0.1, "y": 0}),
    "Lotka and Volterra": ({"x": "x*(1 - y)", "y": "y*(x - 1)"}, {"x": 2, "y": 1}),
    "a forced pendulum": ({"x": "y", "y": "-sin(x) + 0.5*cos(1.3*t)"}, {"x": 3, "y": 0}),
    "Arnold, Beltrami and Childress": (
        {
            "x": "1.7*sin(z) + cos(y)",
            "y": "1.4*sin(x) + 1.7*cos(z)",
            "z": "sin(y) + 1.4*cos(x)",
        },
        {"x": 1, "y": 2, "z": 3},
    ),
}


def kinds(model):
    return [attractor.kind for attractor in eibif.attractors(model)]


def test_the_implicit_method_has_order_four():
    """On z' = -z^3, whose solution from 1 is (1 + 2t)^(-1/2)."""

    def error(steps):
        z, h = 1.0, 1 / steps
        for _ in range(steps):
            k = np.zeros(rosenbrock.STAGES)
            for i in range(rosenbrock.STAGES):
                rate = -((z + rosenbrock.STATES[i] @ k) ** 3) + rosenbrock.RATES[i] @ k[:-1] / h
                k[i] = rate / (1 / (h * rosenbrock.GAMMA) + 3 * z**2)
            z += rosenbrock.STATES[-1] @ k
        return abs(z - 3**-0.5)

    assert math.log2(error(200) / error(400)) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize("mu", [100, 3000])
def test_a_slow_stiff_cycle(mu):
    """Van der Pol's period is (3 - 2 ln 2) mu + 7.0143 mu^(-1/3) + O(ln(mu) / mu)."""
    model = eibif.Model({"x": "mu*(y - x^3/3 + x)", "y": "-x/mu"}, {"mu": mu})
    (cycle,) = eibif.attractors(model)
    period = (3 - 2 * math.log(2)) * mu + 7.0143 * mu ** (-1 / 3)
    assert cycle.period == pytest.approx(period, abs=2 * math.log(mu) / mu)


def test_a_doubled_mirror_pair_has_its_whole_period():
    lorenz = {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 6*z"}
    r = 99.54735208889994
    pair = eibif.attractors(eibif.Model(lorenz, {"r": r}))
    assert [cycle.period for cycle in pair] == pytest.approx([4.3425324397] * 2)  # by DOP853
    assert pair[0].maximum("x") == pytest.approx(-pair[1].minimum("x"), rel=1e-6)

    def field(t, u):
        return [10 * (u[1] - u[0]), u[0] * (r - u[2]) - u[1], u[0] * u[1] - 6 * u[2]]

    start, times = [*pair[0].model.start.values()], np.array([0.5, 1]) * pair[0].period
    half, whole = solve_ivp(
        field, (0, times[1]), start, "DOP853", times, rtol=1e-12, atol=1e-12
    ).y.T
    assert abs(whole / start - 1).max() < 1e-5 < abs(half / start - 1).max()


def test_hyperchaos_is_one_attractor():
    model = eibif.Model(
        {"x": "-y - z", "y": "x + 0.25*y + w", "z": "3 + x*z", "w": "-0.5*z + d*w"},
        {"d": 0.05},
        {"x": -10, "y": -6, "z": 0, "w": 10},
    )
    (chaos,) = eibif.attractors(model)
    assert chaos.kind == "chaos"
    assert chaos.lyapunov[:3] == pytest.approx([0.112, 0.02, 0], abs=0.012)  # Wolf et al., 1985


@pytest.mark.parametrize("name", CONSERVATIVE)
def test_a_conservative_model_has_no_attractor(name):
    equations, start = CONSERVATIVE[name]
    found = kinds(eibif.Model(equations, {}, start))
    assert "neutral" in found and set(found) <= {"neutral", "unsettled"}


def test_phases_that_drift_apart_fill_a_torus():
    """The detuning exceeds twice the coupling, so the two never lock."""
    assert kinds(eibif.Model({"p": "1 + 0.1*sin(q - p)", "q": "1.7 + 0.1*sin(p - q)"}, {})) == [
        "torus"
    ]


def test_orbits_that_spiral_out_ever_faster_leave_no_doubt():
    """The Sakarya system. Far out it spins like a top, and gains too little in a turn to be measured."""
    equations = {"x": "a*x + y + y*z", "y": "0.4*x*z - x - y", "z": "z - 0.3*x*y"}
    model = eibif.Model(equations, {"a": -0.8}, {"x": -3, "y": 4, "z": 3})
    (region,) = eibif.diagram(model, {"a": (-0.88, -0.78)}).regions
    assert region.certain and region.description == "cycle"


def test_a_plane_of_equilibria_is_neutral():
    model = eibif.Model({"x": "z*y", "y": "z*(1 - x)", "z": "-z*(1 + x^2)"}, {}, {"z": 1})
    assert kinds(model) == ["neutral"]


@pytest.mark.parametrize(
    "equations",
    [
        {"x": f"-x + cos(t) + cos({GOLDEN}*t)"},
        {"x": "-x + cos(p) + cos(q)", "p": "1", "q": f"{GOLDEN}"},
    ],
)
def test_two_forcing_frequencies_make_a_torus(equations):
    """The response to cos(w t) has the amplitude 1 / sqrt(1 + w^2), and the two add up."""
    (torus,) = eibif.attractors(eibif.Model(equations, {}))
    assert torus.kind == "torus"
    assert torus.maximum("x") == pytest.approx(2**-0.5 + (1 + GOLDEN**2) ** -0.5, rel=2e-3)


def test_a_torus_that_all_but_closes_is_no_cycle():
    """By Runge and Kutta's method, the stroboscopic map drifts evenly for 150,000 periods here."""
    model = eibif.Model({"x": "v", "v": "0.3*(1 - x^2)*v - x + 0.3*cos(w*t)"}, {"w": 0.9136})
    diagram = eibif.diagram(model, {"w": (0.9, 0.93)})
    assert sorted(found.kind for found in diagram.at({"w": 0.9136})) == ["cycle", "torus"]
    assert diagram.region_at({"w": 0.9136}).description == "cycle + torus"


def test_a_cycle_whose_period_depends_on_noise_counts_once():
    """The lactotroph of Tabak, Toporikova, Freeman and Bertram (2007), with little potassium current.

    Its plateau drifts through a Hopf point, and ends when the integrator's noise has grown enough.
    """
    model = LACTOTROPH.with_parameters(gk=0.8)
    diagram = eibif.diagram(model, {"gk": (0.745, 0.85)}, effort=0.3)
    places = np.linspace(0.745, 0.85, 200)
    assert {diagram.region_at({"gk": gk}).stable_cycles for gk in places} == {1}
    assert [found.kind for found in diagram.at({"gk": 0.76})] == ["cycle"]


def test_a_population_that_starts_tiny_does_not_escape():
    (rest,) = eibif.attractors(eibif.Model({"x": "z - x", "z": "z*(1 - z)"}, {}, {"z": 1e-9}))
    assert rest.maximum("z") == pytest.approx(1)


def test_a_cycle_that_a_rare_population_slowly_invades_is_no_attractor():
    """Near zero, z grows by only 0.3% in a period."""
    equations = {"x": "x - y - x*(x^2 + y^2)", "y": "x + y - y*(x^2 + y^2)", "z": "5e-4*z*(1 - z)"}
    (cycle,) = eibif.attractors(eibif.Model(equations, {}, {"x": 1, "z": 1e-3}))
    assert cycle.minimum("z") == pytest.approx(1)


def test_no_start_lies_in_the_plane_of_a_symmetry():
    """There an orbit would stay on the saddle between two rivals, and pass for heteroclinic."""
    equations = {
        "u": "-u + 1/(1 + exp(2 + 10*(0.5*a + 1.34*v - 1.3)))",
        "a": "(u - a)/20",
        "v": "-v + 1/(1 + exp(2 + 10*(0.5*b + 1.34*u - 1.3)))",
        "b": "(v - b)/20",
    }
    model = eibif.Model(equations, start={"u": 0.8, "a": 0.6, "v": 0.7, "b": 0.9})
    assert {found.kind for found in eibif.attractors(model, effort=20)} == {"rest"}


def test_steps_that_hop_across_a_hidden_jump_are_no_cycle():
    """The exponential jumps at x = -1, and the rates on both sides lead there."""
    model = eibif.Model({"x": "-2.34 - 1.89*x + 37.7/(1 + 37.7*exp(-3*x/(x + 1)))"}, {}, {"x": 0})
    assert [attractor.kind for attractor in eibif.attractors(model)] == ["rest", "unsettled"]


def test_a_population_that_invades_slowly_makes_no_torus():
    """The top predator of Hastings and Powell gains a twentieth of a percent in each lap of its prey."""
    low, high = "5*x*y/(1 + 2.513*x)", "0.1*y*z/(1 + 2*y)"
    rates = {"x": f"x*(1 - x) - {low}", "y": f"{low} - {high} - 0.4*y", "z": f"{high} - 0.0114*z"}
    bounds = dict.fromkeys(rates, (0, None))
    model = eibif.Model(rates, {}, {"x": 0.7, "y": 0.5, "z": 6.7}, bounds=bounds)
    kinds = [attractor.kind for attractor in eibif.attractors(model, effort=4)]
    assert kinds[:2] == ["cycle", "cycle"] and "torus" not in kinds


def test_a_twin_that_turns_on_a_flat_ellipse_makes_no_cycle():
    """Two van der Pol oscillators just outside their range of locking, where two modes nearly resonate."""
    equations = {
        "x": "y",
        "y": "0.66143*(v - y) + 0.66464*y*(1 - x^2) - x",
        "u": "v",
        "v": "0.66143*(y - v) + 0.66464*v*(1 - u^2) - 2.9196*u",
    }
    found = kinds(eibif.Model(equations, {}, {"x": -2.57, "y": -2.369, "u": -1.234, "v": 1}))
    assert "torus" in found and "cycle" not in found


def test_a_dying_population_that_holds_the_steps_back_makes_the_orbit_stiff():
    """In Yamada's laser the light i falls as fast as the absorber q is large, and q relaxes slowly."""
    equations = {"i": "i*(g - q - 1)", "g": "0.04*(a - g - g*i)", "q": "0.04*(5.8 - q - 1.8*q*i)"}
    model = eibif.Model(equations, {"a": 7}, {"i": 0.1, "g": 7, "q": 5})
    diagram = eibif.diagram(model, {"a": (5, 12)})
    assert all(diagram.region_at({"a": a}).certain for a in np.linspace(5.01, 10.4, 200))


def test_an_ignition_that_makes_the_orbit_stiff_is_no_escape():
    """In Salnikov's reactor all orbits are bounded. The fuel burns at the rate exp(u), and u passes 25."""
    equations = {"a": "0.075 - 0.0173*a*exp(u)", "u": "a*exp(u) - u"}
    cycle, *_ = eibif.attractors(eibif.Model(equations, {}, {"a": 0.2, "u": 0.4}))
    assert cycle.kind == "cycle" and cycle.share > 0.8


def test_following_orbits_leaves_the_callers_arithmetic_as_it_was():
    """Orbits run with denormal numbers flushed to zero, and one of these states dies out."""
    model = eibif.Model({"x": "y", "y": "(1 - x^2)*y - x", "z": "-50*z"}, start={"x": 1, "z": 1})
    assert [found.kind for found in eibif.attractors(model)] == ["cycle"]
    assert (np.full(1, np.finfo(float).smallest_normal) / 4).view(np.int64) == 2**50


def test_mirror_images_that_pass_an_invariant_axis_are_distinct():
    """In the system of Liu and Chen, any two states may change their signs together.

    The cycle keeps to one side of z = 0, and its range in x is lopsided, so it has three images.
    """
    equations = {"x": "0.4*x + y*z", "y": "-b*y - x*z", "z": "-5*z - x*y"}
    model = eibif.Model(equations, {"b": 16.3}, {"x": 4.67, "y": 5e-10, "z": -6e-10})
    diagram = eibif.diagram(model, {"b": (16.26, 16.33)}, effort=0.3)
    assert diagram.region_at({"b": 16.3}).description == "4 cycles"
    found = diagram.at({"b": 16.3})
    assert len({(round(a.maximum("x")), round(a.maximum("z"))) for a in found}) == len(found) == 4


def test_chaos_is_named_beside_equilibria_of_unknown_stability():
    """Both equilibria of Rikitake's dynamo have imaginary eigenvalues, whatever the parameters."""
    equations = {"x": "y*z - x", "y": "x*z - a*x - y", "z": "1 - x*y"}
    model = eibif.Model(equations, {"a": 1.2}, {"x": -0.78, "y": -0.63, "z": 2.67})
    region = eibif.diagram(model, {"a": (1.1, 1.3)}, effort=0.2).region_at({"a": 1.2})
    assert region.description == "chaos + undecided" and not region.certain


def test_steps_that_hop_across_a_pole_are_no_cycle():
    """The reactor of Györgyi and Field, Nature 355 (1992). Its rates have a pole at x = -0.0069."""
    equations = {
        "x": "2308.62*(y*(0.05408 - 8.035*u) - u*(0.01159*u + 0.02916*z + 3.5e-4) + 832.587*r)",
        "z": "2308.62*(386.095*r - 0.01352*u*z - 0.0831709*z*v - 0.0203485*z)",
        "v": "2308.62*(k*u*y + 7.536e-5*y + 8.074e-6*u^2 - 4.998e-4*z*v - 3.5e-4*v)",
    }
    definitions = {
        "u": "max(0, x)",
        "y": "0.0896763*z*v/(2.00869*x + 0.01387)",
        "r": "(8.33e-4 - 8.33e-6*z)*sqrt(u)",
    }
    model = eibif.Model(equations, {"k": 0.0224}, (0.0235, 0.617, 0.847), definitions=definitions)
    diagram = eibif.diagram(model, {"k": (0.0134, 0.0313)})
    regions = [diagram.region_at({"k": k}) for k in np.linspace(0.0135, 0.019, 500)]
    assert {region.description for region in regions} == {"cycle"}


def test_a_cell_without_a_leak_leaves_no_doubt_where_all_its_gates_have_closed():
    """There only the twin holds the steps back, and so only it can show that they are stiff."""
    rates = {
        "v": "0.025*f*(100 - v)/(1 + exp(-(v + 35)/6.24)) - g*x*(v + 80)",
        "f": "(1/(1 + exp((v + 20)/8.6)) - f)/80",
        "x": "(1/(1 + exp(-(v + 40)/5)) - x)/300",
    }
    diagram = eibif.diagram(eibif.Model(rates, {"g": 0.05}, (0, 0.5, 0.2)), {"g": (0.046, 0.055)})
    assert [region.description for region in diagram.regions] == ["cycle"]


def test_orbits_that_stand_still_beside_a_pole_leave_no_doubt():
    """Goldbeter's mitotic oscillator, PNAS 88 (1991). Its rates have a pole at X = 1.01."""
    rates = {
        "C": "0.06 - 0.25*X*C/(0.001 + C) - 0.046*C",
        "M": "4*C/(0.5 + C)*(1 - M)/(K + 1 - M) - 2*M/(K + M)",
        "X": "M*(1 - X)/(1.01 - X) - 0.7*X/(0.01 + X)",
    }
    model = eibif.Model(rates, {"K": 0.002}, (0.01,) * 3, bounds=dict.fromkeys("CMX", (0, None)))
    regions = eibif.diagram(model, {"K": (0.0006, 0.0008)}, effort=0.3).regions
    assert [(region.stable_cycles, region.certain) for region in regions] == [(1, True)]
