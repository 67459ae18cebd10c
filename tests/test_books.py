"""From the labels of sites to regions: where the sites and the curves leave doubt, and where not."""

import numpy as np
import pytest
import shapely

import eibif
from continuation.curves.setting import working_frame
from continuation.records.kinds import Fate
from continuation.regions.areas import Partition, Verdicts
from continuation.regions.intervals import Evidence, intervals
from continuation.results.curve import branch_of
from continuation.survey.grids import PlaneGrid

# The cycle |z| = 1 is the middle of a Moebius band. Across the band, p' = m p - p^3, so the period doubles
# supercritically where m = a - 0.3 - 0.1 b is zero.
MOEBIUS = eibif.Model(
    {
        "z": "z*(1 + 1j - abs(z)^2)",
        "w": "w*(m - 1 + 1j)/2 + (m + 1)/2*z*conj(w) - w*abs(w)^2",
    },
    {"a": 0, "b": 0},
    {"z": 1},
    definitions={"m": "a - 0.3 - 0.1*b"},
    complex=["z", "w"],
)
BOX = {"a": (0, 1), "b": (0, 1)}
CHAOS = 1 << Fate.CHAOS


@pytest.fixture(scope="module")
def doubling():
    (curve,) = eibif.diagram(MOEBIUS, BOX).curves
    return curve


def verdicts_on(curves, label_at):
    """What sites with the labels `label_at(a, b)` say, in cells of a sixteenth of the box."""
    grid = PlaneGrid()
    for _ in range(4):
        grid.split(np.arange(len(grid.cells)))
    partition = Partition(curves, grid)
    partition.populate()
    labels = np.array([label_at(a, b) for a, b in grid.shares])
    return Verdicts(partition, labels, np.zeros(len(labels), int), np.empty((0, 2)))


def region_at(regions, a, b):
    (region,) = [
        r
        for r in regions
        if shapely.contains_xy(shapely.Polygon(r.outline[0], r.outline[1:]), a, b)
    ]
    return region


def test_a_curve_of_doublings_knows_its_criticality(doubling):
    assert doubling.kind == "PD"
    assert doubling["a"] == pytest.approx(0.3 + 0.1 * doubling["b"], abs=1e-5)
    criticalities = [solution.criticality for solution in doubling.solutions]
    assert criticalities.count("supercritical") > len(criticalities) / 2
    assert "subcritical" not in criticalities


@pytest.mark.parametrize(
    "beyond, balances",
    [((0, 2, 0), True), ((0, 1, CHAOS), True), ((0, 1, 0), False), ((1, 2, 0), False)],
)
def test_no_cycle_may_vanish_at_a_supercritical_doubling(doubling, beyond, balances):
    """Within a cell the cascade may reach chaos. If nothing is left of it, a thin band was missed."""
    verdicts = verdicts_on(
        [branch_of(doubling)], lambda a, b: (0, 2, 0) if a < 0.3 + 0.1 * b else beyond
    )
    regions = verdicts.regions(branch_of(doubling).frame, [])
    assert region_at(regions, 0.35 + 0.002, 0.5).certain == balances
    assert region_at(regions, 0.1, 0.5).certain
    assert region_at(regions, 0.6, 0.5).certain


def test_a_thin_face_is_in_doubt_between_two_sites_that_disagree(doubling):
    """The band between the curve and a copy of it has two sites, far apart, and no cell's corner."""
    (beside,) = eibif.diagram(MOEBIUS, {"a": (-0.001, 0.999), "b": (0, 1)}).curves
    grid = PlaneGrid()
    for _ in range(3):
        grid.split(np.arange(len(grid.cells)))
    grid.add(np.array([[0.3005 + 0.1 * b, b] for b in (0.2, 0.8)]))
    labels = np.tile([0, 0, CHAOS], (len(grid.shares), 1))
    labels[-1] = 0, 1, 0
    partition = Partition([branch_of(doubling), branch_of(beside)], grid)
    verdicts = Verdicts(partition, labels, np.zeros(len(labels), int), np.empty((0, 2)))
    regions = verdicts.regions(branch_of(doubling).frame, [])
    along = [region_at(regions, 0.3005 + 0.1 * b, b).description for b in (0.2, 0.42, 0.57, 0.8)]
    assert along == ["chaos", "undecided", "undecided", "cycle"]


def test_a_site_off_the_lattice_is_beside_the_solutions_in_its_cell():
    grid = PlaneGrid()
    for _ in range(3):
        grid.split(np.arange(len(grid.cells)))
    grid.add(np.array([[0.3, 0.3], [0.8, 0.8]]))
    near, far = len(grid.shares) - 2, len(grid.shares) - 1
    _, sites = grid.beside(np.array([[0.31, 0.28]]))
    assert near in sites
    assert far not in sites


@pytest.mark.parametrize("spacing, is_certain", [(1e-4, False), (2e-3, True)])
def test_on_a_line_a_very_short_gap_in_a_cycles_range_is_in_doubt(spacing, is_certain):
    """Three sites in a row lack the second cycle that all the others have."""
    frame = working_frame(MOEBIUS, {"a": (0, 1)}, 1e-8, 1.0)
    values, labels = 0.5 + spacing * np.arange(-5, 6), np.tile([0, 2, 0], (11, 1))
    labels[4:7, 1] = 1
    nowhere, fresh = np.zeros(11, bool), np.linspace(0, 1, 2000)
    evidence = Evidence(
        frame, [], values, labels, np.zeros(11), nowhere, nowhere, [], [], fresh, []
    )
    before, gap, after = intervals(evidence)
    assert (gap.stable_cycles, gap.certain) == (1, is_certain)
    assert before.certain
    assert after.certain
