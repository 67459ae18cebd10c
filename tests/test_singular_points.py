"""Models whose rates have poles, or read 0 / 0 where populations vanish."""

import pytest

import eibif

RATIO_DEPENDENT = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "0.8*x*y/(x + y) - 0.4*y"}


def descriptions(diagram, name, values):
    regions = [diagram.region_at({name: value}) for value in values]
    assert all(region.certain for region in regions)
    return [region.description for region in regions]


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "-a/x", "y": "1/(2*x) - y", "z": "y - z"},
        {"x": "0.3/(k + x) - a/(1 + x)", "y": "1/(1 + x) - y", "z": "y - z"},
    ],
    ids=["at zero", "of two denominators"],
)
def test_orbits_that_run_into_a_pole_have_escaped(equations):
    """The square of the distance from the pole falls at a steady rate, from either side."""
    model = eibif.Model(equations, {"a": 1, "k": 1}, {"x": 1, "y": 1, "z": 0})
    (region,) = eibif.diagram(model, {"a": (0.5, 2)}).regions
    assert region.certain and region.description == "no attractor"


def test_extinction_attracts_where_the_prey_falls_faster_than_its_predator():
    """Where x is far below y, it falls at the rate a - 1, and y at 0.4. The Hopf point is at a = 1.6."""
    model = eibif.Model(RATIO_DEPENDENT, {"a": 1}, {"x": 0.5, "y": 0.3})
    diagram = eibif.diagram(model, {"a": (0, 3)})
    found = descriptions(diagram, "a", [0.3, 0.9, 1.2, 1.35, 1.42, 1.55, 1.61, 1.8, 2.5])
    assert found == ["rest"] * 4 + ["2 rest states"] * 2 + ["rest + cycle"] + ["rest"] * 2
    assert len(diagram.regions) < 12
    (extinct,) = diagram.at({"a": 2.5})
    assert list(extinct.model.start.values()) == pytest.approx([0, 0], abs=1e-12)


def test_an_origin_that_every_orbit_leaves_is_no_rest_state():
    """In Holling and Tanner's model the prey always recovers, since its predator cannot outnumber it."""
    equations = {"x": "x*(1 - x) - x*y/(x + 0.1)", "y": "b*y*(1 - y/x)"}
    diagram = eibif.diagram(
        eibif.Model(equations, {"b": 0.1}, {"x": 0.5, "y": 0.3}), {"b": (0.05, 0.6)}
    )
    assert [(region.description, region.certain) for region in diagram.regions] == [
        ("cycle", True),
        ("rest", True),
    ]


def test_an_orbit_that_crashes_into_a_logarithm_is_not_at_rest():
    """The rate a - x + log(x) has its greatest value, a - 1, at x = 1."""
    model = eibif.Model({"x": "a - x + log(x)", "y": "x - y + 1"}, {"a": 1}, {"x": 0.7, "y": 0.4})
    diagram = eibif.diagram(model, {"a": (-1, 3)})
    assert (
        descriptions(diagram, "a", [-0.5, 0.99, 1.01, 2.5]) == ["no attractor"] * 2 + ["rest"] * 2
    )


def test_a_root_is_kept_however_near_it_lies_to_a_pole():
    """In a titration, the protons h fall to 1e-13 as the excess of acid falls to -0.1."""
    equations = {"h": "acid - h + 1e-14/h", "ph": "-log10(h) - ph"}
    model = eibif.Model(equations, {"acid": 0.005}, {"h": 0.005, "ph": 2})
    diagram = eibif.diagram(model, {"acid": (-0.1, 0.1)})
    assert [(region.description, region.certain) for region in diagram.regions] == [("rest", True)]
    assert diagram.at({"acid": -0.01})[0].model.start["ph"] == pytest.approx(12)


def test_an_epidemic_that_kills_its_hosts_has_one_attractor_throughout():
    """The hosts live on without the disease, then with it, and from b = 0.8222 on they die out."""
    equations = {"s": "0.3*(s + 0.2*i)*(1 - s - i) - new - 0.1*s", "i": "new - 0.6*i"}
    model = eibif.Model(
        equations, {"b": 1}, {"s": 0.5, "i": 0.1}, definitions={"new": "b*s*i/(s + i)"}
    )
    diagram = eibif.diagram(model, {"b": (0.1, 1.1)})
    assert descriptions(diagram, "b", [0.15, 0.3, 0.45, 0.65, 0.75, 0.9, 1.05]) == ["rest"] * 7


def test_a_tumour_that_shrinks_to_nothing_is_at_rest():
    """In Hahnfeldt's model x follows y, so both die out if the drug's rate u exceeds b."""
    equations = {"x": "-0.19*x*log(x/y)", "y": "5.85*x - 0.00873*x^(2/3)*y - u*y"}
    model = eibif.Model(equations, {"u": 8}, {"x": 200, "y": 600})
    (rest,) = eibif.attractors(model)
    assert rest.kind == "rest" and max(rest.model.start.values()) < 1e-10


def test_an_activator_is_not_started_where_its_inhibitor_is_negative():
    """Gierer and Meinhardt's trace is (1 - r)/(1 + r) - 1/tau, which vanishes at tau = 21/19."""
    model = eibif.Model(
        {"a": "0.05 + a^2/h - a", "h": "(a^2 - h)/tau"}, {"tau": 1}, {"a": 1, "h": 1}
    )
    diagram = eibif.diagram(model, {"tau": (0.1, 5)})
    assert len(diagram.regions) == 2
    assert descriptions(diagram, "tau", [21 / 19 - 1e-6, 21 / 19 + 1e-6]) == ["rest", "cycle"]


@pytest.mark.parametrize("base", [2, 10])
def test_a_number_to_the_power_of_a_state(base):
    (rest,) = eibif.attractors(eibif.Model({"x": f"a - {base}^x"}, {"a": base**1.5}, {"x": 0}))
    assert rest.model.start["x"] == pytest.approx(1.5)


def test_a_tumour_that_vanishes_in_a_finite_time_leaves_a_rest_state():
    """Its surface is attacked, so that small ones always lose. Then E' = 0.1 - 0.3 E."""
    equations = {"T": "T*(1 - T) - k*E*T^(2/3)", "E": "0.1 + 0.5*E*T^(2/3)/(1 + T) - 0.3*E"}
    model = eibif.Model(equations, {"k": 1}, {"T": 0.5, "E": 0.5})
    diagram = eibif.diagram(model, {"k": (0.1, 3)}, effort=0.5)
    assert [region.description for region in diagram.regions] == ["2 rest states", "rest"]
    (cured,) = diagram.at({"k": 2})
    assert list(cured.model.start.values()) == pytest.approx([0, 1 / 3])


def test_no_threshold_of_a_survivor_is_rest_because_the_other_has_died_out():
    """Each has a threshold, and a rest above it. That of x vanishes where h^2 = 4/27."""
    equations = {"x": "x*(1 - x) - h*sqrt(x)", "y": "y*(1 - y) - (0.2 + 0.3*x)*y^0.8"}
    model = eibif.Model(equations, {"h": 0.3}, {"x": 0.5, "y": 0.5})
    both, one = eibif.diagram(model, {"h": (0.01, 0.6)}, effort=0.5).regions
    assert (both.description, one.description) == ("4 rest states", "2 rest states")
    assert both.outline[0].max() == pytest.approx((4 / 27) ** 0.5)


def test_a_tank_that_runs_dry_is_not_at_rest():
    diagram = eibif.diagram(eibif.Model({"h": "q - sqrt(h)"}, {"q": 0.4}, [0.5]), {"q": (-0.2, 1)})
    assert descriptions(diagram, "q", [-0.1, -0.002, 0.1]) == ["no attractor"] * 2 + ["rest"]


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(1 - x - a*y^1.3)", "y": "y*(1 - y - 1.3*x^0.8)"},
        {"x": "x*(sqrt(x) - 0.4)*(1 - x) - x*y", "y": "y*(x - a)"},
    ],
    ids=["competition", "Allee effect"],
)
def test_a_population_dies_out_although_its_root_has_no_slope_at_zero(equations):
    model = eibif.Model(equations, {"a": 1.5}, {"x": 0.5, "y": 0.5})
    (region,) = eibif.diagram(model, {"a": (1.1, 2)}, effort=0.5).regions
    assert region.certain and region.description == "2 rest states"
