"""A measure of the attractors all over a plane, as a picture to lie under the curves."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from continuation.model.quantity import Quantity
from continuation.plot import style
from continuation.records.cells import SurveyedPlane
from continuation.records.frame import Frame
from continuation.records.kinds import Fate

PIXELS = 512  # along each side: two for each of the survey's finest cells
OWN_MEASURES = ("period", "frequency", "peaks", "lyapunov")

_BLANKS = {  # where the measure has no value
    Fate.REST: ("rest", "#ffffff"),
    Fate.TORUS: ("torus", "#d9d9d9"),
    Fate.CHAOS: ("chaos", "#595959"),
    Fate.HETEROCLINIC: ("heteroclinic", "#a6a6a6"),
    Fate.NEUTRAL: ("neutral", "#eee3ee"),
    Fate.ESCAPED: ("no attractor found", "#f4ecdc"),
}
_SMOOTH = 0.3  # of their size: values at neighbouring sites that differ by more have a jump between
_OUTLIERS = 0.01  # the share of the picture, at either end, that the colour bar need not reach
_LOG_RANGE = 5  # positive values that differ by more than this factor get a logarithmic bar
_TICKS = 3  # at most, on each side of zero
_PALE = 0.25  # the white that is mixed into the colours, so that the curves stand out


class Picture(NamedTuple):
    """Rows of pixels from the bottom up."""

    title: str
    values: np.ndarray  # NaN where there is none
    fates: np.ndarray
    is_count: bool = False
    is_signed: bool = False


def picture(plane: SurveyedPlane, name: str) -> Picture:
    """A measure of the most complex attractor at each place: chaos, a torus, the longest cycle, or rest.

    A model's own names come first. Raises InputError unless `name` is a measure or a formula.
    """
    frame, shown, cells = plane.frame, plane.shown, plane.cells
    order = np.lexsort((cells.measures["period"], cells.measures["fate"], cells.measures["site"]))
    last = order[np.diff(cells.measures["site"][order], append=-1) != 0]
    measures, system = cells.measures[last], shown.system
    is_cycle, fates = measures["fate"] == Fate.CYCLE, np.full(len(cells.values), int(Fate.ESCAPED))
    is_ours = name not in (*system.start, *system.outputs, *system.parameters)
    if name == "peaks" and is_ours:
        title = f"peaks of {style.math_name(shown.model.states[0])} in a period"
        own = np.where(is_cycle, measures["peaks"], math.nan)
    elif name == "lyapunov" and is_ours:
        title, own = "Lyapunov exponent across the flow", plane.exponents(last)
    else:
        title, quantity = style.math_name(name), Quantity(system, name)
        own = np.array([_evaluated(plane, number, quantity) for number in last])
    values = np.full(len(cells.values), math.nan)
    values[measures["site"]], fates[measures["site"]] = own, measures["fate"]
    is_count, is_signed = (name == x and is_ours for x in ("peaks", "lyapunov"))
    jump = 0.0 if is_count else 1.0 if is_signed else _SMOOTH  # an exponent jumps only across zero
    pixels, nearest = _rasterised(frame.shares(cells.values), values, jump)
    return Picture(title, pixels, fates[nearest], is_count, is_signed)


def _evaluated(plane: SurveyedPlane, number: int, quantity: Quantity) -> float:
    """A formula on one attractor. If it varies in time, this is its maximum."""
    frame, shown, cells = plane.frame, plane.shown, plane.cells
    measures = cells.measures[number]
    if quantity.uses_period and measures["fate"] != Fate.CYCLE:
        return math.nan
    parameters = shown.system.parameters | frame.place(cells.values[measures["site"]].tolist())
    rows = plane.course(number) if quantity.varies_in_time else np.zeros((1, shown.n + 1))
    value = quantity.along(rows, parameters, measures["period"] or math.inf).max()
    return float(value) if math.isfinite(value) else math.nan


def _rasterised(
    shares: np.ndarray, values: np.ndarray, jump: float
) -> tuple[np.ndarray, np.ndarray]:
    """The values at the pixels, and each one's nearest site.

    Values that differ by less than the share `jump` of their size are interpolated linearly.
    """
    from scipy.spatial import Delaunay, KDTree

    middles = (np.arange(PIXELS) + 0.5) / PIXELS
    places = np.stack(np.meshgrid(middles, middles), axis=-1).reshape(-1, 2)
    nearest = KDTree(shares).query(places)[1]
    pixels = values[nearest]
    if jump:
        triangles = Delaunay(shares)
        holders = triangles.find_simplex(places)
        transforms, corners = triangles.transform[holders], values[triangles.simplices[holders]]
        weights = np.einsum("pij,pj->pi", transforms[:, :2], places - transforms[:, 2])
        between = corners[:, 2] + ((corners[:, :2] - corners[:, 2:]) * weights).sum(axis=1)
        is_smooth = (holders >= 0) & (np.ptp(corners, axis=1) < jump * abs(corners).max(axis=1))
        pixels = np.where(is_smooth, between, pixels)
    return pixels.reshape(PIXELS, PIXELS), nearest.reshape(PIXELS, PIXELS)


def scale_of(image: Picture) -> tuple[colors.Colormap, colors.Normalize]:
    """The colours for a picture's values."""
    values = image.values[np.isfinite(image.values)]
    low, high = np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS]) if len(values) else (0.0, 1.0)
    name, norm = "viridis", colors.Normalize(low, high)
    if image.is_signed and low < 0 < high:
        # Most curves lie in the blue, which therefore stays light.
        name, norm = "RdBu_r", colors.TwoSlopeNorm(0.0, max(2 * low, -_LOG_RANGE * high), high)
    elif image.is_count:
        name, norm = "turbo", colors.Normalize(round(low) - 0.5, round(high) + 0.5)
    elif high > _LOG_RANGE * low > 0:
        norm = colors.LogNorm(low, high)
    count = round(high) - round(low) + 1 if image.is_count else colormaps[name].N
    shades = colormaps[name]((np.arange(count) + 0.5) / count)
    return colors.ListedColormap(_PALE + (1 - _PALE) * shades), norm


def blanks_of(image: Picture) -> list[tuple[str, str, np.ndarray]]:
    """The name, the colour and the pixels of each kind of attractor that has no value."""
    masks = (
        (*look, np.isnan(image.values) & (image.fates == fate)) for fate, look in _BLANKS.items()
    )
    return [(name, colour, mask) for name, colour, mask in masks if mask.any()]


def draw_picture(ax: Axes, shown: Frame, image: Picture) -> list[Artist]:
    """Draw it with a colour bar, and return the entries in the legend for what has no value."""
    edges = shown.at_shares(np.linspace(0, 1, PIXELS + 1)[:, None].repeat(2, axis=1)).T
    (colour_map, norm), handles = scale_of(image), list[Artist]()
    for name, colour, mask in blanks_of(image):
        plain = colors.ListedColormap([colour])
        ax.pcolormesh(*edges, np.where(mask, 0, math.nan), cmap=plain, zorder=0, rasterized=True)
        look = {"facecolor": colour, "edgecolor": "#999999", "linewidth": 0.5}
        handles.append(Rectangle((0, 0), 0, 0, label=name, **look))  # type: ignore[arg-type]
    mesh = ax.pcolormesh(
        *edges, image.values, cmap=colour_map, norm=norm, zorder=0, rasterized=True
    )
    assert ax.figure is not None
    bar = ax.figure.colorbar(mesh, ax=ax, label=image.title, location="top", shrink=0.7, aspect=30)
    if image.is_count:
        bar.locator = MaxNLocator(integer=True)
    elif isinstance(norm, colors.LogNorm):
        is_short = np.ptp(np.log10(mesh.get_clim())) < _TICKS
        bar.locator = LogLocator(subs=(1, 2, 5) if is_short else (1,))
        bar.formatter = StrMethodFormatter("{x:g}")
        bar.minorformatter = NullFormatter()
    elif isinstance(norm, colors.TwoSlopeNorm):  # each half has a scale of its own
        low, high = mesh.get_clim()
        ticks = np.union1d(*(MaxNLocator(_TICKS).tick_values(*x) for x in ((low, 0), (0, high))))
        bar.set_ticks(ticks[(low <= ticks) & (ticks <= high)].tolist())
    return handles
