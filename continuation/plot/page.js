// Draws the data that page.py writes, and answers the reader's clicks.
"use strict";

const element = (id) => document.getElementById(id);
const DATA = JSON.parse(element("data").textContent);
const IN_PLANE = DATA.names.length === 2;
const DIAGRAM = element("diagram");

const BLUE = "#1748c4", RED = "#d42020", GREY = "#777777";
const HOVER_SPACING = 0.004; // of the box, between the places on a curve that answer the pointer
const MOST_PIECES = 250; // of one step, which may run far out of sight
const MARK_RADIUS = 7; // pixels
const DRAG = 4; // pixels: a pointer that moves farther between press and release has not clicked
const DOUBLE_CLICK = 300; // ms, for which a click waits to see whether it is half of one
const FARTHEST_MULTIPLIER = 4; // a larger one would shrink the unit circle to a dot
const ON_AXIS = 1e-8, ON_CIRCLE = 1e-6; // a critical eigenvalue or multiplier is not unstable
const FLAT = 0.05; // of an axis: a smaller swing cannot be read
const MOST_PANELS = 8;
const QUIET = { displaylogo: false, responsive: true, displayModeBar: false };

let view = DATA.views[0];
let shade = null; // the measure that is drawn in place of the regions
let hovered = null; // the place on a curve that is under the pointer
let shown = null; // the solution or attractor in the panel

// ---- Text and numbers

// plotly.js reads tags in any text that it is given.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const digits = (value) => String(Number(value.toPrecision(5)));

function add(parent, tag, text, className = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  child.className = className;
  return child;
}

function columnsOf(packed, width) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const numbers = new DataView(bytes.buffer);
  const columns = Array.from({ length: width }, () => []);
  for (let i = 0; i < bytes.length / 4; i++) columns[i % width].push(numbers.getFloat32(4 * i, true));
  return columns;
}

// ---- Places

const onAxis = (value, axis) => (DATA.logarithmic[axis] ? Math.log10(value) : value);
const fromAxis = (value, axis) => (DATA.logarithmic[axis] ? 10 ** value : value);

function limits(axis) {
  if (axis < DATA.box.length) return DATA.box[axis].map((end) => onAxis(end, axis));
  const [low, high] = view.range ?? [0, 1];
  const span = high - low || Math.abs(high) || 1;
  return [low - 0.08 * span, high + 0.16 * span];
}

function distance(a, b) {
  const gaps = a.map((value, axis) => {
    const [low, high] = limits(axis);
    return (onAxis(value, axis) - onAxis(b[axis], axis)) / (high - low);
  });
  return Math.hypot(...gaps);
}

function holds(region, place) {
  if (!IN_PLANE) return region.outline[0][0][0] <= place[0] && place[0] <= region.outline[0][1][0];
  let inside = false;
  for (const ring of region.outline) {
    for (let i = 1; i < ring.length; i++) {
      const [[x0, y0], [x1, y1]] = [ring[i - 1], ring[i]];
      if (y0 > place[1] !== y1 > place[1] && place[0] < x0 + ((place[1] - y0) * (x1 - x0)) / (y1 - y0)) {
        inside = !inside;
      }
    }
  }
  return inside;
}

// ---- The diagram

function shadeImages() {
  const [[left, right], [bottom, top]] = [limits(0), limits(1)];
  const place = { x: left, y: top, sizex: right - left, sizey: top - bottom, xref: "x", yref: "y" };
  return shade ? [{ source: shade.source, sizing: "stretch", layer: "below", ...place }] : [];
}

function regionTraces() {
  if (shade) {
    return shade.key.map(([name, color]) => ({
      x: [null], y: [null], mode: "markers", name: escaped(name), legendrank: 2000,
      marker: { color, size: 12, symbol: "square", line: { color: GREY, width: 0.5 } },
    }));
  }
  const listed = new Set();
  return DATA.regions.map((region) => {
    let rings = region.outline;
    if (!IN_PLANE) { // a band that outlasts any zoom
      const [[left], [right]] = rings[0], [low, high] = limits(1), far = 20 * (high - low);
      rings = [[[left, low - far], [right, low - far], [right, high + far], [left, high + far], [left, low - far]]];
    }
    // Holes are joined to the outer ring by a seam, which has no width.
    const points = rings.flatMap((ring) => [...ring, rings[0][0]]);
    const showlegend = !listed.has(region.name);
    listed.add(region.name);
    return {
      x: points.map((point) => point[0]), y: points.map((point) => point[1]),
      mode: "none", fill: "toself", fillcolor: region.colour, hoverinfo: "skip",
      fillpattern: region.doubts.length ? { shape: "/", bgcolor: region.colour, fgcolor: "#b8b8b8", size: 7 } : {},
      name: escaped(region.name), legendgroup: region.name, legendrank: 2000, showlegend,
    };
  });
}

function exactText(number, height) {
  const solution = DATA.solutions[number];
  const lines = [...solution.facts, ...(IN_PLANE ? [] : [`${view.name} = ${height}`])];
  return `<b>${escaped(solution.title)}</b><br>${lines.map(escaped).join("<br>")}`;
}

function roughText(label, x, y) {
  return [`<b>${escaped(label)}</b>`, `${escaped(DATA.names[0])} ≈ ${digits(x)}`, `${escaped(view.name)} ≈ ${digits(y)}`].join("<br>");
}

// A stroke with places in between, so that the pointer finds it anywhere.
function filledIn(stroke) {
  const line = { x: [], y: [], text: [], customdata: [] };
  const push = (x, y, number) => {
    const place = DATA.solutions[number].place;
    const exact = x !== null && y !== null && distance(place, [x, y]) < 1e-8;
    line.x.push(x);
    line.y.push(y);
    line.text.push(x === null || y === null ? "" : exact ? exactText(number, y) : roughText(stroke.label, x, y));
    line.customdata.push(number);
  };
  stroke.x.forEach((x, i) => {
    const from = [stroke.x[i - 1], stroke.y[i - 1]], to = [x, stroke.y[i]];
    if (i && ![...from, ...to].includes(null)) {
      const pieces = Math.min(MOST_PIECES, Math.ceil(distance(from, to) / HOVER_SPACING));
      for (let k = 1; k < pieces; k++) {
        const between = from.map((start, axis) =>
          fromAxis(onAxis(start, axis) + (k / pieces) * (onAxis(to[axis], axis) - onAxis(start, axis)), axis));
        push(...between, stroke.solutions[2 * k < pieces ? i - 1 : i]);
      }
    }
    push(...to, stroke.solutions[i]);
  });
  return line;
}

function strokeTraces() {
  const listed = new Set();
  return view.strokes.map((stroke) => {
    const showlegend = !listed.has(stroke.label);
    listed.add(stroke.label);
    const width = 1.3 * stroke.width;
    const dash = stroke.dashes.map((length) => `${length * width}px`).join(",") || "solid";
    return {
      ...filledIn(stroke), mode: "lines", opacity: stroke.alpha, line: { color: stroke.colour, width, dash },
      hovertemplate: "%{text}<extra></extra>", name: escaped(stroke.label), legendgroup: stroke.label, showlegend,
    };
  });
}

function dotTraces() {
  return view.dots.map((dots) => {
    const [x, y] = columnsOf(dots.places, 2);
    return { x, y, mode: "markers", marker: { size: 3, color: dots.colour }, hoverinfo: "skip", name: dots.label };
  });
}

function markTrace() {
  const marks = view.marks, cut = (mark) => mark.label === "cut short";
  return {
    x: marks.map((mark) => mark.place[0]), y: marks.map((mark) => mark.place[1]),
    customdata: marks.map((mark) => mark.solution),
    text: marks.map((mark) => (mark.first && !cut(mark) ? escaped(mark.label) : "")),
    hovertext: marks.map((mark) => (cut(mark) ? "cut short at<br>" : "") + exactText(mark.solution, digits(mark.place[1]))),
    mode: "markers+text", textposition: "top right", hoverinfo: "text", showlegend: false, cliponaxis: false,
    marker: { size: 2 * MARK_RADIUS, symbol: marks.map((mark) => (cut(mark) ? "x" : "star")), color: marks.map((mark) => (cut(mark) ? "#000" : RED)) },
  };
}

const SELECTION = {
  x: [], y: [], mode: "markers", hoverinfo: "skip", name: "shown on the right", showlegend: false, cliponaxis: false,
  marker: { size: 16, symbol: "circle-open-dot", color: "#000", line: { width: 2 } },
};

function axis(name, extra = {}) {
  return { title: { text: escaped(name), standoff: 6 }, showline: true, mirror: true, ticks: "outside", zeroline: false, showgrid: false, automargin: true, exponentformat: "e", ...extra };
}

function drawDiagram() {
  const scaled = (i) => ({ range: limits(i), type: DATA.logarithmic[i] ? "log" : "linear" });
  const numerals = DATA.regions.filter((region) => !shade && isRoomy(region)).map((region) => ({
    text: `<b>${region.numeral}</b>`, showarrow: false, x: onAxis(region.inside[0], 0),
    ...(IN_PLANE ? { y: onAxis(region.inside[1], 1) } : { y: 0.98, yref: "paper" }),
  }));
  const layout = {
    xaxis: axis(DATA.names[0], scaled(0)), yaxis: axis(view.name, scaled(1)), annotations: numerals, images: IN_PLANE ? shadeImages() : [],
    hovermode: "closest", hoverdistance: 8, dragmode: "pan", margin: { t: 28, r: 10, b: 40, l: 50 },
    legend: { orientation: "h", y: -0.11, yanchor: "top" },
  };
  const traces = [...regionTraces(), ...dotTraces(), ...strokeTraces(), markTrace(), { ...SELECTION }];
  const config = { ...QUIET, displayModeBar: true, scrollZoom: true, doubleClick: "reset",
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]], toImageButtonOptions: { format: "svg" } };
  return Plotly.newPlot(DIAGRAM, traces, layout, config).then(() => {
    DIAGRAM.on("plotly_hover", onHover);
    DIAGRAM.on("plotly_unhover", () => (hovered = null));
  });
}

// A special point takes the pointer from the curves that crowd round it.
function onHover({ points: [point], event }) {
  hovered = point;
  const marks = DIAGRAM.data.length - 2;
  if (point.curveNumber === marks || event?.clientX === undefined) return;
  const pointNumber = view.marks.findIndex((mark) => {
    const [x, y] = pixelOf(mark.place);
    return Math.hypot(x - event.clientX, y - event.clientY) < MARK_RADIUS;
  });
  if (pointNumber < 0) return;
  Plotly.Fx.hover(DIAGRAM, [{ curveNumber: marks, pointNumber }]);
  hovered = { customdata: view.marks[pointNumber].solution };
}

// Whether a numeral fits into the region.
function isRoomy(region) {
  const room = 0.008 * (1 + region.numeral.length);
  return region.outline.flat().every((corner) => distance(region.inside, corner) > room);
}

function select(places, line = null) {
  const shapes = line === null ? [] : [{ type: "line", x0: line, x1: line, yref: "paper", y0: 0, y1: 1, line: { dash: "dot", width: 2 } }];
  const marks = { x: [places.map((place) => place[0])], y: [places.map((place) => place[1])] };
  Plotly.update(DIAGRAM, marks, { shapes }, [DIAGRAM.data.length - 1]);
}

// ---- The panel

function startPanel(heading) {
  element("heading").textContent = heading;
  element("facts").replaceChildren();
  element("attractors").replaceChildren();
  element("details").hidden = true;
  return element("facts");
}

function showSolution(number) {
  const solution = DATA.solutions[number];
  startPanel(solution.title);
  const places = view.marks.filter((mark) => mark.solution === number).map((mark) => mark.place);
  for (const stroke of IN_PLANE ? [] : view.strokes) {
    stroke.solutions.forEach((own, i) => own === number && places.push([stroke.x[i], stroke.y[i]]));
  }
  select(IN_PLANE ? [solution.place] : places);
  showDetails(solution);
}

function showRegion(place) {
  const number = DATA.regions.findIndex((region) => holds(region, place));
  if (number < 0) return;
  const region = DATA.regions[number], facts = startPanel(`Region ${region.name}`);
  if (region.doubts.length) {
    add(facts, "p", "Not certain:", "doubt");
    const list = add(facts, "ul", "");
    region.doubts.forEach((doubt) => add(list, "li", doubt));
  } else {
    add(facts, "p", "Certain: the survey's cells in it agree with each other and with the curves, " +
      "and all their orbits have settled.");
  }
  const own = DATA.samples.filter((sample) => sample.region === number);
  own.sort((a, b) => distance(a.place, place) - distance(b.place, place));
  if (own.length) {
    showSample(own[0]);
  } else {
    add(facts, "p", "No place in this region was computed for this page.", "quiet");
    select([]);
  }
}

function showSample(sample) {
  const facts = element("facts");
  if (IN_PLANE) select([sample.place]);
  else select([], sample.place[0]);
  add(facts, "p", `Attractors at the nearest computed place, ${sample.where} (marked):`);
  if (!sample.agrees) add(facts, "p", "The attractors here differ from the region's description.", "doubt");
  if (!sample.attractors.length) add(facts, "p", "None was found.");
  const buttons = sample.attractors.map((attractor) => {
    const button = add(element("attractors"), "button", attractor.title);
    button.addEventListener("click", () => {
      buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
      showDetails(attractor);
    });
    return button;
  });
  buttons.at(-1)?.click();
}

function showDetails(item) {
  shown = item;
  const rest = (item.state ?? []).map((value, i) => `${DATA.states[i]} = ${value ?? "left out"}`);
  element("about").textContent = [...item.facts, ...rest].join("; ");
  element("details").hidden = false;
  drawCourse(item);
  drawPlane(item);
  drawSpectrum(item);
}

function small(id, traces, layout) {
  Plotly.react(element(id), traces, { margin: { t: 22, r: 8, b: 36, l: 44 }, font: { size: 11 }, showlegend: false, ...layout }, QUIET);
}

function coursesOf(item) {
  return item.course ? columnsOf(item.course, DATA.states.length + 1) : [...item.state.map((value) => [value, value]), [0, 1]];
}

function drawCourse(item) {
  const columns = coursesOf(item);
  const traces = DATA.states.map((name, i) => ({ x: columns.at(-1), y: columns[i], mode: "lines", line: { width: 1.4 }, name: escaped(name) }));
  // States of different sizes each get a panel, since one axis would show some as flat lines.
  const ranges = traces.map(({ y }) => [Math.min(...y), Math.max(...y)]).filter((range) => range.every(Number.isFinite));
  const whole = Math.max(...ranges.flat()) - Math.min(...ranges.flat());
  const apart = traces.length <= MOST_PANELS && ranges.some(([low, high]) => high > low && high - low < FLAT * whole);
  const layout = { xaxis: axis("t"), yaxis: axis(""), showlegend: !apart, height: apart ? 60 + 70 * traces.length : 200 };
  if (apart) {
    layout.grid = { rows: traces.length, columns: 1, pattern: "coupled", ygap: 0.15 };
    traces.forEach((trace, i) => {
      trace.yaxis = i ? `y${i + 1}` : "y";
      layout[i ? `yaxis${i + 1}` : "yaxis"] = axis(DATA.states[i], { nticks: 3 });
    });
  }
  element("course").style.height = `${layout.height}px`;
  small("course", traces, layout);
}

function drawPlane(item) {
  element("plane").hidden = element("projection").hidden = DATA.states.length < 2;
  if (DATA.states.length < 2) return;
  const columns = coursesOf(item), [i, j] = ["across", "upward"].map((id) => element(id).selectedIndex);
  const trace = { x: columns[i], y: columns[j], mode: item.course ? "lines" : "markers", line: { color: BLUE, width: 1.2 }, marker: { color: BLUE, size: 9 } };
  small("plane", [trace], { xaxis: axis(DATA.states[i]), yaxis: axis(DATA.states[j]) });
}

function drawSpectrum(item) {
  element("spectrum").hidden = !item.spectrum;
  if (!item.spectrum) return;
  const all = item.spectrum[0].map((re, i) => ({ re, im: item.spectrum[1][i], size: Math.hypot(re, item.spectrum[1][i]) }));
  const values = all.filter((value) => !item.multipliers || value.size <= FARTHEST_MULTIPLIER);
  const largest = Math.max(...all.map((value) => value.size));
  const unstable = (value) => (item.multipliers ? value.size > 1 + ON_CIRCLE : value.re > ON_AXIS * largest);
  const trace = {
    x: values.map((value) => value.re), y: values.map((value) => value.im), mode: "markers", hoverinfo: "x+y",
    marker: { size: 8, color: values.map((value) => (unstable(value) ? RED : BLUE)) },
  };
  const beyond = all.length > values.length ? `, up to ${digits(largest)} in size` : "";
  const reach = 1.15 * Math.max(1, ...values.map((value) => value.size));
  const border = item.multipliers ? { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1 } : { type: "line", x0: 0, x1: 0, yref: "paper", y0: 0, y1: 1 };
  small("spectrum", [trace], {
    title: { text: (item.multipliers ? "multipliers" : "eigenvalues") + beyond, font: { size: 12 } },
    shapes: [{ ...border, line: { color: GREY, width: 1 } }],
    xaxis: axis("Re", item.multipliers ? { range: [-reach, reach] } : { rangemode: "tozero" }),
    yaxis: axis("Im", item.multipliers ? { range: [-reach, reach], scaleanchor: "x" } : {}),
  });
}

// ---- The pointer

// The values under the pointer, or null outside the axes.
function placeAt(event) {
  const area = DIAGRAM.querySelector(".nsewdrag").getBoundingClientRect();
  const shares = [(event.clientX - area.left) / area.width, (area.bottom - event.clientY) / area.height];
  if (shares.some((share) => share < 0 || share > 1)) return null;
  const ranges = [DIAGRAM.layout.xaxis.range, DIAGRAM.layout.yaxis.range];
  return DATA.names.map((_, i) => fromAxis(ranges[i][0] + shares[i] * (ranges[i][1] - ranges[i][0]), i));
}

// The inverse, for a place that is drawn.
function pixelOf(place) {
  const area = DIAGRAM.querySelector(".nsewdrag").getBoundingClientRect();
  const [x, y] = [DIAGRAM.layout.xaxis.range, DIAGRAM.layout.yaxis.range].map(
    ([low, high], i) => (onAxis(place[i], i) - low) / (high - low));
  return [area.left + x * area.width, area.bottom - y * area.height];
}

// plotly.js reports clicks only on traces, and covers the page while a button is down.
function listenForClicks() {
  let press = null, waiting = null;
  DIAGRAM.addEventListener("pointerdown", (event) => {
    const onAxes = event.button === 0 && event.target.classList.contains("nsewdrag");
    press = onAxes ? { event, solution: hovered?.customdata } : null;
  }, true);
  window.addEventListener("pointerup", (event) => {
    if (!press) return;
    const { event: down, solution } = press, place = placeAt(down);
    press = null;
    if (!place || Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAG) return;
    if (waiting) {
      clearTimeout(waiting);
      waiting = null;
      return;
    }
    waiting = setTimeout(() => {
      waiting = null;
      if (solution === undefined) showRegion(place);
      else showSolution(solution);
    }, DOUBLE_CLICK);
  }, true);
}

function start() {
  DATA.views.forEach((each) => add(element("vertical"), "option", each.name));
  element("choice").hidden = DATA.views.length < 2;
  element("vertical").addEventListener("change", (event) => {
    view = DATA.views[event.target.selectedIndex];
    drawDiagram();
  });
  ["regions", ...DATA.shades.map((each) => each.name)].forEach((name) => add(element("shade"), "option", name));
  element("shading").hidden = !DATA.shades.length;
  element("shade").addEventListener("change", (event) => {
    shade = DATA.shades[event.target.selectedIndex - 1] ?? null;
    drawDiagram();
  });
  ["across", "upward"].forEach((id, rank) => {
    DATA.states.forEach((name) => add(element(id), "option", name));
    element(id).selectedIndex = Math.min(rank, DATA.states.length - 1);
    element(id).addEventListener("change", () => drawPlane(shown));
  });
  listenForClicks();
  drawDiagram();
}

start();
