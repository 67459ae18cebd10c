"""Basins of attraction, against boundaries that are known exactly."""

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

BOX = {"x": (-2, 2), "y": (-2, 2)}
# Bautin's normal form, with a repelling circle of radius 1 inside an attracting one of radius 1.5.
GROWTH = "-(x^2 + y^2 - 1)*(x^2 + y^2 - 2.25)"
CIRCLES = Model({"x": f"{GROWTH}*x - y", "y": f"{GROWTH}*y + x"})


@pytest.fixture(scope="module")
def circles():
    return eibif.basins(CIRCLES, BOX, pixels=120)


def test_each_pixel_is_on_its_side_of_the_unstable_cycle(circles):
    assert [attractor.kind for attractor in circles.attractors] == ["cycle", "rest"]
    centres = (np.arange(120) + 0.5) / 30 - 2
    assert (circles.labels == (np.hypot(centres[:, None], centres) < 1)).all()
    assert circles.shares == pytest.approx([1 - np.pi / 16, np.pi / 16], abs=2e-3)
    assert not circles.warnings


def test_a_single_start_is_decided_finer_than_the_pixels(circles):
    assert circles.at({"x": 0.999, "y": 0}).kind == "rest"
    assert circles.at({"x": 1.001, "y": 0}).kind == "cycle"


def test_orbits_that_escape_belong_to_no_basin():
    b = eibif.basins(Model({"x": "x^2 - 1", "y": "-y"}), BOX, pixels=40)
    assert b.shares == [0.75]
    assert b.at({"x": 1.5, "y": 0}) is None
    assert "25" in str(b)


def test_the_other_states_are_as_at_the_start():
    model = Model({"x": "-x", "y": "-y", "s": "s - s^3"}, start={"s": -0.1})
    b = eibif.basins(model, BOX, pixels=16)
    assert (b.shares[0], round(b.attractors[0].maximum("s"), 8)) == (1, -1)


def test_they_are_drawn_alone_and_under_a_portrait(circles):
    assert len(circles.plot().images) == 1
    assert len(eibif.plot_portrait(CIRCLES, "x", "y", basins=True).images) == 1


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ({"x": (0, 1)}, "two states"),
        ({"x": (1, 0), "y": (0, 1)}, "reversed"),
        ({"x": (0, 1), "q": (0, 1)}, "q"),
    ],
)
def test_a_bad_slice_is_named(box, cause):
    with pytest.raises(InputError, match=cause):
        eibif.basins(CIRCLES, box)
