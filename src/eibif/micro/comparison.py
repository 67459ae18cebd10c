"""What a cross-check has found: each run of the neurons beside the mean field."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

import continuation as engine
from continuation.formats.display import Table
from continuation.formats.files import FilePath
from continuation.formats.tables import write_columns
from continuation.model.model import system_of
from eibif.micro.extrapolation import SIZES
from eibif.micro.populations import recognise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MEASURES = ("mean", "minimum", "maximum", "period")
_ALLOWED = dict.fromkeys(MEASURES, 0.02) | {"period": 0.01}
_VAGUE = 0.1
_CAUSE = (
    "The quantile rule cuts off the tails of the excitabilities' distribution, so N neurons differ from "
    "the mean field by about 1/sqrt(N)."
)


@dataclass(frozen=True)
class Comparison:
    """One run. `expected` and `measured` hold the mean, minimum and maximum of the rate, and the period.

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
        judged = MEASURES if self.start == "cycle" else MEASURES[:1]
        sizes = {m: self.expected["period" if m == "period" else "maximum"] for m in judged}
        if not all(self.error[m] < _VAGUE * sizes[m] for m in judged):
            return "undecided"
        gaps = {m: abs(self.limit[m] - self.expected[m]) - 2 * self.error[m] for m in judged}
        return "agrees" if all(gaps[m] <= _ALLOWED[m] * sizes[m] for m in judged) else "differs"


@dataclass(frozen=True)
class CrossCheck:
    """The mean field's `diagram`, and the finite network's `runs` along it, compared in one `rate`."""

    diagram: engine.Diagram
    neurons: int
    runs: list[Comparison]
    rate: str = "r_E"

    @property
    def _network(self) -> str:
        count = len(recognise(system_of(self.diagram.model)).pairs)
        sizes = (
            " + ".join([str(self.neurons)] * count) if count < 3 else f"{count} x {self.neurons}"
        )
        return f"{sizes} neurons"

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
        self.diagram.plot(self.rate, ax=ax, legend=False)
        ax.set_ylim(top=max(ax.get_ylim()[1], highest))
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize=8,
        )
        ax.set_title(f"Mean field (lines) and {self._network} (marks)", fontsize=10)
        return ax

    def to_csv(self, path: FilePath) -> None:
        """Write the table at full precision."""
        (name,) = self.diagram.box
        columns: dict[str, list[float] | list[str]] = {
            name: [run.value for run in self.runs],
            "start": [run.start for run in self.runs],
            "reached": [run.reached for run in self.runs],
        }
        for measure in MEASURES:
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
            [f"{r.value:.5g}", r.start, str(r.verdict), *(cell(r, m) for m in MEASURES)]
            for r in self.runs
        ]
        title = f"Extrapolated from N = {', '.join(map(str, sizes_for(self.neurons)))} (and the mean field)"
        limits = Table(title, [*self.diagram.box, "start", "verdict", *MEASURES], rows)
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
            [f"{r.value:.5g}", r.start, r.reached, *(cell(r, m) for m in MEASURES)]
            for r in self.runs
        ]
        title = f"{self.rate} of {self._network}, with the difference from the mean field"
        return Table(title, [*self.diagram.box, "start", "reached", *MEASURES], rows)

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())


def sizes_for(neurons: int) -> list[int]:
    return [max(1, round(factor * neurons)) for factor in SIZES]
