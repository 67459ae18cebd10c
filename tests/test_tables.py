"""What a diagram prints: a summary that fits a screen, every row, and LaTeX."""

import re

import pytest

import eibif

ROSSLER = eibif.Model(
    {"x": "-y - z", "y": "x + a*y", "z": "b + z*(x - c)"}, {"a": 0.2, "b": 0.2, "c": 2}
)


@pytest.fixture(scope="module")
def rich():
    return eibif.diagram(ROSSLER, {"c": (1, 9)})


def test_the_summary_fits_a_screen_and_says_where_the_rest_is(rich):
    lines = str(rich).splitlines()
    assert len(lines) <= 60 < len(rich.table(full=True).splitlines())
    assert max(map(len, lines)) <= 120
    assert "full=True" in str(rich)


def test_the_full_table_has_every_point(rich):
    table = rich.table(full=True)
    assert all(f"{point.parameters['c']:.8g}"[:6] in table for point in rich.points)


def test_no_interval_has_two_ends_that_read_alike(rich):
    ends = re.findall(r"~?([-\d.e]+) < c < ~?([-\d.e]+)", rich.table(full=True))
    assert len(ends) > 5
    assert all(low != high for low, high in ends)


def test_rounding_is_printed_as_zero_and_a_point_has_one_name():
    d = eibif.diagram(
        eibif.Model({"u": "1 - cos(u) + (1 + cos(u))*I"}, {"I": -0.3}), {"I": (-1, 1)}
    )
    assert re.search(r"SNIC +0 ", str(d))
    labels = {text.get_text() for text in d.plot().texts}
    assert any("SNIC" in label for label in labels)
    assert "SNIC" in str(d)
    assert "HOM" not in str(d)


def test_latex_has_the_points_and_the_regions(network_line):
    text = network_line.to_latex()
    assert text.count(r"\begin{tabular}") == text.count(r"\end{tabular}") == 2
    assert text.count("{") == text.count("}")
    assert all(f"{p.parameters['J_EI']:.8g}"[:7] in text for p in network_line.points)
    assert all(region.description in text for region in network_line.regions)
