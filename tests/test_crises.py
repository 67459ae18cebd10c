"""Chaos past a boundary crisis is a transient, in a plane as on a line.

In Lorenz's equations at sigma = 10 and b = 8/3, the crisis is at rho = 24.06: see Yorke and Yorke,
J. Stat. Phys. 21 (1979). At rho = 23.5 a transient lasts for some hundred thousand turns.
"""

import numpy as np
import pytest

import eibif
from continuation.attractors.ensemble import joined
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate
from continuation.survey import crises
from continuation.survey.grids import LineGrid
from continuation.survey.survey import Survey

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


def chaos_after_trimming(monkeypatch, rivals, sink_at):
    """The sites on a made-up line that keep their chaos.

    Each has chaos and its `rivals`, and a search for a leak there ends in the fate `sink_at(site)`. A torus
    stands for a window's cycle, which would have to be a true one to be recorded.
    """
    survey = Survey(working_frame(LORENZ, {"rho": (24, 25)}, 1e-8, 1.0), grid := LineGrid(), 1000)
    grid.add(np.linspace(0, 1, len(rivals))[:, None])
    tally, sites = survey.tally, np.arange(len(rivals))
    tally.add_sites(survey.frame.at_shares(grid.shares))

    def finding(fate, site):
        found = tally.follower.started(tally.sites[:1], np.ones((1, 3)), 0).found(3).at(site)
        found.findings["fate"], found.findings["steps"] = fate, 100
        return found

    def after_a_search(tally, chaos):
        site = chaos.findings["site"][0]
        return finding(sink_at(site), site)

    monkeypatch.setattr(crises, "refute_chaos", after_a_search)
    tally.record(joined([finding(x, site) for site in sites for x in (*rivals[site], Fate.CHAOS)]))
    crises.trim_line(survey, sites)
    assert not tally.counts[:, Fate.UNSETTLED].any()
    return np.flatnonzero(tally.counts[:, Fate.CHAOS]).tolist()


@pytest.mark.parametrize(
    ("windows", "crisis"), [((0, 10), 0), ((0, 9, 10, 11), 0), ((), 14), ((10,), 14)]
)
def test_chaos_that_drains_into_its_own_window_says_nothing_of_its_neighbours(
    monkeypatch, windows, crisis
):
    def sink_at(site):
        return Fate.TORUS if site in windows else Fate.REST if site < crisis else Fate.CHAOS

    lasting = [site for site in range(crisis, 20) if site not in windows]
    assert chaos_after_trimming(monkeypatch, [[Fate.REST]] * 20, sink_at) == lasting


@pytest.mark.parametrize("outside", [[], [Fate.REST]])
def test_a_window_loses_its_transient_although_chaos_lasts_on_both_sides(monkeypatch, outside):
    def sink_at(site):
        return Fate.TORUS if 5 <= site < 15 else Fate.CHAOS

    rivals = [outside] * 5 + [[*outside, Fate.TORUS]] * 10 + [outside] * 5
    assert chaos_after_trimming(monkeypatch, rivals, sink_at) == [*range(5), *range(15, 20)]


def test_the_long_transients_of_an_injected_laser_are_no_attractors():
    """At these detunings, 16 orbits each have all reached the cycle, after up to 300,000 steps."""
    equations = {
        "x": "0.24 + n*x/2 - (n - detuning)*y",
        "y": "n*y/2 + (n - detuning)*x",
        "n": "-0.07*n - (1 + 0.03*n)*(x^2 + y^2 - 1)",
    }
    laser = eibif.Model(equations, {"detuning": 0.18627}, {"x": -0.577, "y": 1.815, "n": 0.005})
    diagram = eibif.diagram(laser, {"detuning": (-0.50883, 0.60055)})
    for detuning in (0.443, 0.448, 0.4546, 0.473, 0.4804):
        region = diagram.region_at({"detuning": detuning})
        assert region.description == "cycle" or not region.certain


def test_a_border_that_leaves_the_box_takes_no_chaos_from_beside_the_hopf_curve():
    """The attractor lasts to about 0.7 below the Hopf point in rho, and its transients far longer."""
    b = 2.46669
    equations = LORENZ.equations | {"z": f"x*y - {b}*z"}
    model = eibif.Model(equations, LORENZ.parameters, LORENZ.start)
    diagram = eibif.diagram(model, {"sigma": (6.97698, 13.33073), "rho": (22.57328, 49.54267)})
    for sigma in (7.7, 8.3, 8.9):
        hopf = sigma * (sigma + b + 3) / (sigma - b - 1)
        region = diagram.region_at({"sigma": sigma, "rho": hopf - 0.2})
        assert region.description == "2 rest states + chaos" and region.certain
