"""Chaos past a boundary crisis is a transient, in a plane as on a line.

In Lorenz's equations at sigma = 10 and b = 8/3, the crisis is at rho = 24.06: see Yorke and Yorke,
J. Stat. Phys. 21 (1979). At rho = 23.5 a transient lasts for some hundred thousand turns.
"""

import pytest

import eibif

LORENZ = eibif.Model(
    {"x": "sigma*(y - x)", "y": "rho*x - y - x*z", "z": "x*y - 8/3*z"},
    {"sigma": 10, "rho": 28},
    {"x": 1, "y": 1, "z": 1},
)


def test_a_plane_has_the_crisis_where_it_is_known_to_be():
    diagram = eibif.diagram(LORENZ, {"rho": (20, 26), "sigma": (9.5, 10.5)})
    regions = {rho: diagram.region_at({"rho": rho, "sigma": 10}) for rho in (23.5, 23.8, 24.4)}
    assert all(region.certain for region in regions.values())
    assert [region.description for region in regions.values()] == [
        "2 rest states",
        "2 rest states",
        "2 rest states + chaos",
    ]


@pytest.mark.parametrize(("low", "is_certain"), [(23.9, False), (24.25, True)])
def test_a_plane_that_has_chaos_all_over_is_in_doubt_if_a_corner_leaks(low, is_certain):
    box = {"rho": (low, 24.5), "sigma": (9.9, 10.1)}
    region = eibif.diagram(LORENZ, box, effort=0.3).region_at({"rho": low + 0.05, "sigma": 10})
    assert region.certain == is_certain
    assert any("transient" in note for note in region.notes) != is_certain
