"""The web page, in a real browser. Set EIBIF_SCREENSHOTS to a folder to keep pictures of it."""

import os
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

import eibif
from continuation.model.model import annotated
from eibif.cli import main

# The pixel at which the diagram shows the values (x, y).
PIXEL = """
const area = document.querySelector("#diagram .nsewdrag").getBoundingClientRect();
const { xaxis, yaxis } = document.getElementById("diagram").layout;
const share = (axis, x) =>
  ((axis.type === "log" ? Math.log10(x) : x) - axis.range[0]) / (axis.range[1] - axis.range[0]);
return [area.left + area.width * share(xaxis, arguments[0]),
        area.bottom - area.height * share(yaxis, arguments[1])];
"""


class Reader:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path):
        self.driver.get(Path(path).as_uri())
        self.wait(lambda: self.run("return document.querySelector('#diagram .nsewdrag')"))

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def wait(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, 30, 0.05).until(lambda _: condition())

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0])?.textContent ?? ''", selector)

    def pointer(self, x, y):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        actions = ActionBuilder(self.driver, duration=20)
        actions.pointer_action.move_to_location(*map(round, self.run(PIXEL, x, y))).pause(0.2)
        return actions

    def hover(self, x, y):
        self.pointer(x, y).perform()
        return self.wait(lambda: self.text("#diagram .hoverlayer"))

    def click(self, x, y, heading):
        actions = self.pointer(x, y)
        actions.pointer_action.click()
        actions.perform()
        self.wait(lambda: heading in self.text("#heading"))

    def traces(self, name):
        return self.run("return document.getElementById(arguments[0]).data", name)

    def keep(self, name):
        if folder := os.environ.get("EIBIF_SCREENSHOTS"):
            self.driver.save_screenshot(f"{folder}/{name}.png")


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    browser, executable = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and executable):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage window-size=1300,950"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in [*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(executable)) as driver:
        yield driver


@pytest.fixture
def reader(driver):
    reader = Reader(driver)
    yield reader
    assert driver.get_log("browser") == []
    assert reader.run("return performance.getEntriesByType('resource').length") == 0


@pytest.fixture(scope="module")
def line_page(network_line, tmp_path_factory):
    network_line.to_html(path := tmp_path_factory.mktemp("page") / "line.html")
    return path


def test_pointing_at_a_line(reader, line_page, network_line):
    reader.open(line_page)
    fold, hopf = network_line.points
    assert "J_EI = 16.3486554" in reader.hover(hopf.parameters["J_EI"], hopf.state["r_E"])
    assert "stable cycle" in reader.hover(20, 0.5384)
    reader.click(fold.parameters["J_EI"], fold.orbit.maximum["r_E"], "LPC")
    course, (loop,), (spectrum,) = map(reader.traces, ("course", "plane", "spectrum"))
    assert course[0]["x"][-1] == pytest.approx(fold.period, rel=1e-6)
    assert max(course[0]["y"]) == pytest.approx(fold.orbit.maximum["r_E"], rel=1e-3)
    assert loop["x"] == course[0]["y"] and loop["y"] == course[1]["y"]
    assert sorted(spectrum["x"])[-2:] == pytest.approx([1, 1], abs=1e-4)
    reader.keep("line")

    reader.click(14, 0.45, "II: rest + cycle")
    assert "Certain" in reader.text("#facts") and reader.text("#attractors") == "restcycle"
    (marked,) = reader.run("return document.getElementById('diagram').layout.shapes")
    assert abs(marked["x0"] - 14) < 0.5 and f"J_EI = {marked['x0']:.6g}" in reader.text("#facts")
    reader.driver.find_element("css selector", "#attractors button").click()
    assert reader.text("#spectrum .gtitle") == "eigenvalues"


def test_shading_a_plane(reader, network_plane, tmp_path):
    from selenium.webdriver.support.select import Select

    network_plane.to_html(tmp_path / "plane.html")
    reader.open(tmp_path / "plane.html")
    Select(reader.driver.find_element("css selector", "#shade")).select_by_visible_text("period")
    reader.wait(lambda: "period = " in reader.text("#diagram .legend"))
    assert reader.run("return document.getElementById('diagram').layout.images.length") == 1
    reader.keep("shaded")


def test_zoom_pan_and_another_axis(reader, line_page):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
    from selenium.webdriver.support.select import Select

    def limits():
        return reader.run("return document.getElementById('diagram').layout.xaxis.range")

    reader.open(line_page)
    origin = ScrollOrigin.from_viewport(*map(round, reader.run(PIXEL, 14, 0.3)))
    ActionChains(reader.driver).scroll_from_origin(origin, 0, -300).perform()
    reader.wait(lambda: limits()[1] < 29.5)
    before, drag = limits(), reader.pointer(8, 0.45)
    drag.pointer_action.pointer_down().move_by(-40, 0).move_by(-40, 0).pointer_up()
    drag.perform()
    reader.wait(lambda: limits()[0] > before[0] + 1)
    reader.click(25, 0.3, "I: cycle")  # the drag was no click, and places still fit
    assert "Region I:" in reader.text("#heading")
    Select(reader.driver.find_element("id", "vertical")).select_by_visible_text("period")
    assert "period" in reader.hover(20, 84.27)


def test_the_papers_plane(reader, tmp_path):
    plane = eibif.diagram(eibif.ei_network(), {"J_IE": (0, 10), "J_EI": (0, 40)})
    plane.to_html(tmp_path / "plane.html")
    assert (tmp_path / "plane.html").stat().st_size < 8e6
    reader.open(tmp_path / "plane.html")
    assert "subcritical" in reader.hover(5, 16.3487)
    reader.click(5, 12.5974, "LPC")
    reader.click(1.05, 38.5, "IV: 2 cycles")
    assert reader.text("#attractors") == "cyclecycle"
    reader.click(3, 13, "II: rest + cycle")
    mark = reader.traces("diagram")[-1]
    assert plane.region_at({"J_IE": mark["x"][0], "J_EI": mark["y"][0]}).label == "rest + cycle"
    assert "differs" not in reader.text("#facts")
    reader.keep("plane")


def test_doubt_chaos_and_decades(reader, tmp_path):
    lorenz = eibif.Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28})
    diagram = eibif.diagram(lorenz, {"r": (0.5, 40, "log")}, effort=0.1)
    diagram.to_html(tmp_path / "lorenz.html")
    reader.open(tmp_path / "lorenz.html")
    for region in diagram.regions:
        low, high = region.outline[0][:, 0]
        if high > 1.1 * low:
            reader.click((low * high) ** 0.5, 13.7, f"{region.numeral}: {region.description}")
            assert ("Not certain" in reader.text("#facts")) != region.certain
            assert all(note in reader.text("#facts") for note in region.notes)
    assert "chaos" in reader.text("#attractors") and len(reader.traces("plane")[0]["x"]) > 500
    reader.keep("chaos")


def test_a_users_text_stays_text_also_in_a_notebook(reader, tmp_path):
    text = '</script><b id="planted">@@library@@ "&amp;<!--'
    model = annotated(eibif.Model({"b": "a - b^2"}, {"a": 1}, {"b": 1}), [text])
    page = eibif.diagram(model, {"a": (-1, 1)}).to_html()
    assert len(repr(page)) < 80
    (tmp_path / "notebook.html").write_text(page._repr_html_(), "utf-8")
    reader.driver.get((tmp_path / "notebook.html").as_uri())
    reader.driver.switch_to.frame(0)
    reader.wait(lambda: reader.run("return document.querySelector('#diagram .nsewdrag')"))
    assert text in reader.text("#model + details") and not reader.driver.find_elements(
        "id", "planted"
    )


def test_the_page_names_no_other_file(line_page):
    class Links(HTMLParser):
        def handle_starttag(self, tag, attributes):
            found.extend(value for name, value in attributes if name in ("src", "href"))

    found = []
    Links().feed(line_page.read_text("utf-8"))
    assert found == ["data:,"]


def test_the_command_line_and_the_missing_extra(network_line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.ode").write_text("par a=1\nx'=a-x^2\ninit x=1\n")
    assert (
        main(["diagram", "m.ode", "--vary", "a=-1:1", "--html", "a.html", "--save", "d.eibif"]) == 0
    )
    assert main(["show", "d.eibif", "--html", "b.html"]) == 0
    assert Path("a.html").stat().st_size == pytest.approx(Path("b.html").stat().st_size, abs=200)
    assert main(["show", "d.eibif", "--html", "m.ode"]) == 2
    monkeypatch.setitem(sys.modules, "plotly", None)
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert main(["show", "d.eibif", "--html", "c.html"]) == 2
    assert "eibif[html]" in capsys.readouterr().err
    with pytest.raises(ImportError, match=r"eibif\[html\]"):
        network_line.to_html("c.html")
    assert not Path("c.html").exists()


def test_on_a_phone_the_page_has_its_title_equations_outputs_and_panels(reader, tmp_path):
    growth = "(a - x^2 - (100*y)^2)"
    model = eibif.Model(
        {"x": f"{growth}*x - 100*y", "y": f"{growth}*y + x/100"}, {"a": 1}, outputs={"power": "x^2"}
    )
    eibif.diagram(model, {"a": (-1, 1)}).to_html(tmp_path / "p.html", title="A <circle>")
    screen = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    reader.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        reader.open(tmp_path / "p.html")
        assert reader.text("h1") == "A <circle>"
        assert "100" in reader.text("#model")
        assert "power" in reader.text("select")
        assert reader.run("return document.documentElement.scrollWidth") <= screen["width"]
        reader.keep("phone")
    finally:
        reader.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    reader.open(tmp_path / "p.html")
    reader.click(1, 1, "cycle")
    assert [trace["yaxis"] for trace in reader.traces("course")] == ["y", "y2"]
    reader.keep("panels")
