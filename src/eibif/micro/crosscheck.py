"""Check a one-parameter diagram against the finite network."""

from __future__ import annotations

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

import continuation as engine
from continuation.calls.simulate import check_memory
from continuation.cores import machine_cores
from continuation.errors import positive, whole
from continuation.formats.display import Table
from continuation.formats.files import FilePath
from continuation.formats.tables import write_columns
from continuation.interrupts import interruptible
from continuation.model.model import check_box
from continuation.model.system import Box
from eibif.micro import neurons as micro
from eibif.micro.extrapolation import SIZES, extrapolated
from eibif.network import Network, check_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("mean", "minimum", "maximum", "period")
_ALLOWED = dict.fromkeys(_MEASURES, 0.02) | {"period": 0.01}
_VAGUE = 0.1
_CAUSE = (
    "The quantile rule cuts off the tails of the excitabilities' distribution, so N neurons differ from "
    "the mean field by about 1/sqrt(N)."
)


@dataclass(frozen=True)
class Comparison:
    """One run. `expected` and `measured` hold the mean, minimum and maximum of r_E and the period.

    `start` is the attractor, "rest" or "cycle", from which the neurons started, and `reached` the
    one that they were nearest to at the end. The period of a rest state is NaN.

    After an extrapolation, `limit` holds the same measures for infinitely many neurons, and `error` their
    error bars.
    """

    value: float
    start: str
    reached: str
    expected: dict[str, float]
    measured: dict[str, float]
    limit: dict[str, float] = field(default_factory=dict)
    error: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str | None:
        """Of an extrapolation: "agrees", "differs" or "undecided". None without one.

        A limit agrees if it lies within two error bars and 1% of the mean field's period, or 2% of its
        maximum. It is undecided if a bar exceeds a tenth, or the sizes reach different attractors.
        """
        if not self.limit:
            return None
        judged = _MEASURES if self.start == "cycle" else _MEASURES[:1]
        sizes = {m: self.expected["period" if m == "period" else "maximum"] for m in judged}
        if not all(self.error[m] < _VAGUE * sizes[m] for m in judged):
            return "undecided"
        gaps = {m: abs(self.limit[m] - self.expected[m]) - 2 * self.error[m] for m in judged}
        return "agrees" if all(gaps[m] <= _ALLOWED[m] * sizes[m] for m in judged) else "differs"


@dataclass(frozen=True)
class CrossCheck:
    """The mean field's `diagram`, and the finite network's `runs` along it."""

    diagram: engine.Diagram
    neurons: int
    runs: list[Comparison]

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """The diagram with the measured extremes of cycles and mean rates at rest on top."""
        from continuation.plot.style import axes

        ax = axes(ax, 7.6)
        for start, measures, marker, label in (
            ("cycle", ("minimum", "maximum"), "o", "extremes, from the cycle"),
            ("rest", ("mean",), "s", "mean, from rest"),
        ):
            spots = [
                (r.value, r.measured[m]) for r in self.runs if r.start == start for m in measures
            ]
            if spots:
                ax.plot(*np.transpose(spots), marker, color="k", mfc="none", label=label, zorder=6)
        highest = 1.08 * ax.get_ylim()[1]
        self.diagram.plot("r_E", ax=ax, legend=False)
        ax.set_ylim(top=max(ax.get_ylim()[1], highest))
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize=8,
        )
        ax.set_title(
            f"Mean field (lines) and {self.neurons} + {self.neurons} neurons (marks)", fontsize=10
        )
        return ax

    def to_csv(self, path: FilePath) -> None:
        """Write the table at full precision."""
        (name,) = self.diagram.box
        columns: dict[str, list[float] | list[str]] = {
            name: [run.value for run in self.runs],
            "start": [run.start for run in self.runs],
            "reached": [run.reached for run in self.runs],
        }
        for measure in _MEASURES:
            columns[f"{measure}_expected"] = [run.expected[measure] for run in self.runs]
            columns[f"{measure}_measured"] = [run.measured[measure] for run in self.runs]
            for name in ("limit", "error") if self._extrapolated else ():
                columns[f"{measure}_{name}"] = [getattr(run, name)[measure] for run in self.runs]
        if self._extrapolated:
            columns["verdict"] = [str(run.verdict) for run in self.runs]
        write_columns(columns, path)

    @property
    def _extrapolated(self) -> bool:
        return any(run.limit for run in self.runs)

    def _tables(self) -> list[Table]:
        def cell(run: Comparison, measure: str) -> str:
            value, error, expected = (x[measure] for x in (run.limit, run.error, run.expected))
            shown = not math.isnan(value) and (run.start == "cycle" or measure == "mean")
            return f"{value:.4g} +- {error:.1g} ({expected:.4g})" if shown else ""

        if not self._extrapolated:
            advice = "`extrapolate` (--extrapolate) takes that away, and gives a verdict."
            return [self._table(), Table("Note", [""], [[_CAUSE], [advice]])]
        rows = [
            [f"{r.value:.5g}", r.start, str(r.verdict), *(cell(r, m) for m in _MEASURES)]
            for r in self.runs
        ]
        title = f"Extrapolated from N = {', '.join(map(str, _sizes(self.neurons)))} (and the mean field)"
        limits = Table(title, [*self.diagram.box, "start", "verdict", *_MEASURES], rows)
        return [self._table(), limits, Table("Note", [""], [[_CAUSE]])]

    def _table(self) -> Table:
        def cell(run: Comparison, measure: str) -> str:
            value, gap = run.measured[measure], run.measured[measure] - run.expected[measure]
            return (
                ""
                if math.isnan(value)
                else f"{value:.4g}" + ("" if math.isnan(gap) else f" ({gap:+.2g})")
            )

        rows = [
            [f"{r.value:.5g}", r.start, r.reached, *(cell(r, m) for m in _MEASURES)]
            for r in self.runs
        ]
        title = f"r_E of {self.neurons} + {self.neurons} neurons, with the difference from the mean field"
        return Table(title, [*self.diagram.box, "start", "reached", *_MEASURES], rows)

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


@interruptible
def crosscheck(
    model: Network,
    box: Box,
    *,
    neurons: int = 2000,
    points: int = 12,
    duration: float = 1500.0,
    extrapolate: bool = False,
) -> CrossCheck:
    """Simulate the neurons from each stable state, at about `points` values and in every region.

    Each run lasts `duration` ms, and its second half is measured. Returns the CrossCheck. With
    `extrapolate`, each is repeated with 1/4, 4 and 16 times the neurons, which takes 21 times as long.

    Raises:
        InputError: if the model is not the network, or the box has not one parameter.
    """
    model = check_network(model)
    ((name, (low, high, *_)),) = check_box(model, box, (1,)).items()
    neurons, points = whole(neurons, "the number of neurons", 1), whole(points, "points", 1)
    duration, diagram, jobs = positive(duration, "the duration"), engine.diagram(model, box), []
    check_memory(
        64.0 * machine_cores() * (neurons * SIZES[-1] ** extrapolate + 4 * duration), "neurons"
    )
    for region in diagram.regions:
        a, b = region.outline[0][:, 0]
        count = max(1, round(points * (b - a) / (high - low)))
        for value in (a + (b - a) * (np.arange(count) + 0.5) / count).tolist():
            stable = [p for curve in diagram.curves for p in curve.at(name, value) if p.stable]
            jobs += [(value, point, stable) for point in stable]
    halt = threading.Event()

    def work(value: float, point: engine.Point, stable: list[engine.Point]) -> Comparison:
        sizes = _sizes(neurons) if extrapolate else [neurons]
        runs = [one_run(value, point, stable, size) for size in sizes]
        own = runs[sizes.index(neurons)]
        if not extrapolate:
            return own
        kept = all(run.reached == run.start for run in runs)
        limits = {
            m: extrapolated(sizes, [r.measured[m] if kept else math.nan for r in runs])
            for m in _MEASURES
        }
        value_of, error_of = ({m: pair[i] for m, pair in limits.items()} for i in (0, 1))
        return replace(own, limit=value_of, error=error_of)

    def one_run(
        value: float, point: engine.Point, stable: list[engine.Point], size: int
    ) -> Comparison:
        micro.stop.event = halt
        run = micro.simulate_neurons(
            model.with_parameters(**{name: value}), duration, neurons=size, start=point
        )
        half = len(run.t) // 2
        measured = _measure(run.t[half:], run["r_E"][half:])
        swing = measured["maximum"] - measured["minimum"]
        nearest = min(
            stable, key=lambda p: abs(_expect(p)["maximum"] - _expect(p)["minimum"] - swing)
        )
        measured["period"] = measured["period"] if nearest.orbit else math.nan
        return Comparison(value, _name(point), _name(nearest), _expect(point), measured)

    with ThreadPoolExecutor(machine_cores()) as pool:
        try:
            return CrossCheck(diagram, neurons, list(pool.map(lambda job: work(*job), jobs)))
        finally:
            halt.set()


def _sizes(neurons: int) -> list[int]:
    return [max(1, round(factor * neurons)) for factor in SIZES]


def _name(point: engine.Point) -> str:
    return "cycle" if point.orbit else "rest"


def _expect(point: engine.Point) -> dict[str, float]:
    if point.orbit is None:
        return dict.fromkeys(_MEASURES, point.state["r_E"]) | {"period": math.nan}
    return {m: getattr(point.orbit, m)["r_E"] for m in _MEASURES[:3]} | {
        "period": point.orbit.period
    }


def _measure(t: np.ndarray, rate: np.ndarray) -> dict[str, float]:
    """The period is the mean time between rises from the lowest quarter to above the middle."""
    low, high = float(rate.min()), float(rate.max())
    clear = np.flatnonzero((rate < 0.75 * low + 0.25 * high) | (rate > (low + high) / 2))
    rises = clear[1:][np.diff((rate[clear] > (low + high) / 2).astype(int)) > 0]
    whole_laps = slice(rises[0], rises[-1]) if len(rises) > 1 else slice(None)
    period = float(np.diff(t[rises]).mean()) if len(rises) > 1 else math.nan
    return {
        "mean": float(rate[whole_laps].mean()),
        "minimum": low,
        "maximum": high,
        "period": period,
    }
