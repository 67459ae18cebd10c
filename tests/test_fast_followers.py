"""A fast state that only follows another makes a model stiff, and must change nothing else."""

import numpy as np
import pytest

import eibif


def with_follower(model):
    first = next(iter(model.start))
    equations = model.equations | {"s": f"1000*({first} - s)"}
    return eibif.Model(equations, model.parameters, model.start | {"s": 0}, bounds=model.bounds)


TAKENS = eibif.Model(
    {"x": "y", "y": "a*x + 0.33*y + 0.114 - x^3 - x^2*y"}, {"a": 0.6}, (1.107, -1.931)
)
LASER = eibif.Model(
    {"i": "i*(g - q - 1) + 1e-4", "g": "0.13*(a - g - g*i)", "q": "0.13*(5.8 - q - 1.8*i*q)"},
    {"a": 7.2},
    (2.3, 4, 5),
    bounds=dict.fromkeys("igq", (0, float("inf"))),
)


@pytest.mark.parametrize("model, ends", [(TAKENS, (-0.93, 1.4)), (LASER, (6.1, 8.8))])
def test_the_regions_stay_the_same(model, ends):
    plain, stiff = (eibif.diagram(x, {"a": ends}) for x in (model, with_follower(model)))
    assert [point.kind for point in stiff.points] == [point.kind for point in plain.points]
    for a in np.linspace(*ends, 300):
        assert stiff.region_at({"a": a}).description == plain.region_at({"a": a}).description
