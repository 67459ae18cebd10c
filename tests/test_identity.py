"""The test of whether two cycles are one, on closed curves that are given by formulas."""

import math

import numpy as np
import pytest

from continuation.records.identity import ClosedOrbit, covers, is_same

ERROR = 1e-5


def limacon(time):
    """A curve of period 1 that has no symmetry."""
    angle = 2 * np.pi * time
    return np.column_stack([np.cos(angle) + 0.3 * np.cos(2 * angle), np.sin(angle)])


def sampled(curve, period=1.0, phase=0.0, seed=0, forcing=math.inf, error=ERROR, noise=0.0):
    """An orbit whose steps differ by a factor of up to five, as an integrator's do."""
    steps = np.random.default_rng(seed).uniform(1, 5, int(150 * period))
    times = period * np.append(0.0, np.cumsum(steps) / steps.sum())
    rows = np.column_stack([curve(times + phase), times])
    return ClosedOrbit(rows, np.ones(2), forcing, error, noise)


@pytest.mark.parametrize("phase", [0.0, 0.123, 0.5, 0.999])
def test_a_cycle_is_itself_at_any_phase_and_on_any_mesh(phase):
    assert is_same(sampled(limacon), sampled(limacon, phase=phase, seed=1))


@pytest.mark.parametrize(("offset", "expected"), [(1.5 * ERROR, True), (3 * ERROR, False)])
def test_cycles_are_one_within_the_sum_of_their_errors(offset, expected):
    moved = sampled(lambda time: limacon(time) + [offset, 0], seed=1)
    assert is_same(sampled(limacon), moved) == expected


def test_a_mirror_image_is_another_cycle():
    assert not is_same(sampled(limacon), sampled(lambda time: -limacon(time)))


def test_cycles_that_only_touch_are_one_if_they_were_integrated():
    def swollen(time):
        return limacon(time) * (1 + 0.01 * np.sin(np.pi * time[:, None]) ** 2)

    assert not is_same(sampled(limacon), sampled(swollen, seed=1))
    assert is_same(sampled(limacon, noise=ERROR), sampled(swollen, seed=1, noise=ERROR))


@pytest.mark.parametrize(("phase", "expected"), [(0.5, True), (0.25, False)])
def test_a_forced_cycle_may_be_shifted_only_by_periods_of_the_forcing(phase, expected):
    shifted = sampled(limacon, phase=phase, seed=1, forcing=0.5)
    assert is_same(sampled(limacon, forcing=0.5), shifted) == expected


@pytest.mark.parametrize("laps", [1, 2, 3, 4, 7, 12])
def test_an_orbit_that_repeats_its_cycle_says_how_often(laps):
    repeated = sampled(limacon, period=laps, phase=0.3)
    assert covers(repeated) == laps
    assert is_same(sampled(limacon, seed=1), repeated)


def test_a_doubled_cycle_keeps_its_period_although_its_laps_part_only_briefly():
    def doubled(time):
        bump = 1e-3 * np.exp(-((4 * np.sin(np.pi * (time - 1.5) / 2)) ** 2))
        return limacon(time) * (1 + bump[:, None])

    assert covers(sampled(doubled, period=2)) == 1
    assert covers(sampled(doubled, period=4)) == 2


def test_the_least_period_of_a_forced_cycle_is_a_multiple_of_the_forcing():
    assert covers(sampled(limacon, period=6, forcing=2.0)) == 3
    assert covers(sampled(limacon, period=2, forcing=2.0)) == 1
