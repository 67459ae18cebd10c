"""The answer belongs to the equations: not to the box, the start, the units or a passive state."""

import zlib

import numpy as np
import pytest
from runs import VARIATIONS, check, diagram_of, in_rotation, runs_in

RUNS = {
    name: run
    for name, run in (runs_in("model_runs.json") | runs_in("trust_runs.json")).items()
    if len(run["vary"]) == 1
}
# A concentration of 4e-10, shifted by 1 or more, keeps six digits at best.
HOPELESS = {("network_reduced-0", "shifted")}


def varied(name, variation, seed=0):
    return VARIATIONS[variation](
        RUNS[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    )


@pytest.mark.parametrize("name, variation", in_rotation(RUNS, VARIATIONS))
def test_a_variation_keeps_the_answer(name, variation):
    run = varied(name, variation)
    diagram = diagram_of(run)
    if (name, variation) in HOPELESS:
        assert diagram.warnings and not any(region.certain for region in diagram.regions)
    else:
        check(diagram, run, coefficients=variation not in ("scaled", "with_follower"))


def test_a_sharp_cycle_counts_once_wherever_its_branch_is_traced_twice():
    """Its minimum is 1e-4 of its swing, and a mesh resolves it only against the swing."""
    diagram = diagram_of(varied("oregonator_wolfram-0", "shifted", seed=3))
    assert max(region.stable_cycles or 0 for region in diagram.regions) == 1
    assert [point.kind for point in diagram.points] == ["H", "LPC"]
