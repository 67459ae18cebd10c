"""eibif beside AUTO-07p: warm, one thread, both to 1e-8 and both drawn within 0.1% of the box.

AUTO gets, for each run, the fastest of a grid of settings that meets both demands, and the time that
its process needs to start is taken off. eibif runs with its defaults. The yardstick is eibif at a
tolerance of 1e-11 with very short steps; AUTO's agreement with it confirms it.

The settings are kept in auto_settings.json, and checked against both demands in every run. They are
sought again if they fail, or with --tune, which takes some minutes.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import shapely
from auto import FOLD_OF_CYCLES, HOPF, PERIOD, Auto, Output
from common import median_time, print_machine, print_table

import eibif
from continuation.results.point import record_of

ACCURACY, DRAWING = 1e-8, 1e-3
ROUNDS = 15
KEPT = Path(__file__).with_name("auto_settings.json")
Box = dict[str, tuple[float, float]]


@dataclass
class Case:
    name: str
    model: eibif.Model
    line: Box
    plane: Box | None = None


CASES = [
    Case("E-I network", eibif.ei_network(), {"J_II": (0, 25)}, {"J_II": (0, 30), "J_EI": (0, 40)}),
    Case(
        "Morris-Lecar",
        eibif.Model(
            {
                "V": "(I - 2*(V + 60) - gCa*(1 + tanh((V + 1.2)/18))/2*(V - 120) - 8*w*(V + 84))/20",
                "w": "0.04*((1 + tanh((V - 2)/30))/2 - w)*cosh((V - 2)/60)",
            },
            {"I": 0, "gCa": 4.4},
            {"V": -60, "w": 0.01},
        ),
        {"I": (0, 150)},
        {"I": (0, 150), "gCa": (4, 5)},
    ),
    Case(
        "Brusselator, stiff",
        eibif.Model({"x": "1 + x^2*y - (b + 1)*x", "y": "b*x - x^2*y"}, {"b": 1}, {"x": 1, "y": 1}),
        {"b": (1, 15)},
    ),
]


@dataclass
class Result:
    """The numbers that must hold to 1e-8, and the curve (any, 2) as it would be drawn.

    In a plane there are no such numbers; instead, the two ends must lie on the true curve.
    """

    numbers: list[float]
    line: np.ndarray


@dataclass
class Truth:
    result: Result
    spans: np.ndarray  # of the picture
    beyond: eibif.Curve | None  # the same curve in a slightly larger plane

    def misses(self, result: Result) -> tuple[float, float]:
        """The largest error, and the farthest that the true curve is from the drawn one."""
        if len(result.numbers) != len(self.result.numbers) or len(result.line) < 2:
            return np.inf, np.inf
        if not np.isfinite(result.line).all():
            return np.inf, np.inf
        drawn = shapely.LineString(result.line / self.spans)
        stray = shapely.distance(drawn, shapely.points(self.result.line / self.spans)).max()
        pairs = list(zip(result.numbers, self.result.numbers, strict=True))
        if self.beyond and stray < 10 * DRAWING:
            x, y = record_of(self.beyond.solutions[0]).varied
            for end in result.line[[0, -1]]:
                heights = [p.parameters[y] for p in self.beyond.at(x, end[0])]
                pairs.append((end[1], min(heights, key=lambda h: abs(h - end[1]), default=0.0)))
        return max((abs(a - b) / max(1, abs(b)) for a, b in pairs), default=np.inf), stray


def our_runs(case: Case, **options: float) -> Iterator[tuple[str, Callable[[], eibif.Curve]]]:
    equilibria = partial(eibif.continue_equilibria, case.model, case.line, **options)
    yield "equilibria", equilibria
    hopf = equilibria().points[0]
    cycles = partial(eibif.continue_cycles, hopf, case.line, **options)
    yield "cycles", cycles
    if case.plane:
        yield "Hopf curve", partial(eibif.continue_bifurcation, hopf, case.plane, **options)
        yield (
            "LPC curve",
            partial(eibif.continue_bifurcation, cycles().points[0], case.plane, **options),
        )


def our_result(case: Case, curve: eibif.Curve) -> Result:
    x = next(iter(case.line))
    if curve.kind in ("equilibrium", "cycle"):
        numbers = [p.parameters[x] for p in curve.points] or [curve["period"][-1]]
        return Result(numbers, np.column_stack([curve[x], curve.maximum(case.model.states[0])]))
    return Result([], np.column_stack([curve[name] for name in case.plane or ()]))


def truths(case: Case) -> dict[str, Truth]:
    with patch("continuation.stepper.loop.MAX_SAG", 4e-6):
        results = {name: our_result(case, run()) for name, run in our_runs(case, tolerance=1e-11)}
    height = np.ptp(np.concatenate([results[k].line[:, 1] for k in ("equilibria", "cycles")]))
    wider = {
        k: (a - 0.01 * (b - a), b + 0.01 * (b - a)) for k, (a, b) in (case.plane or {}).items()
    }
    found = {}
    for name, run in our_runs(replace(case, plane=wider), tolerance=1e-11):
        in_plane = "curve" in name
        spans = [
            *np.ptp(list((case.plane or {} if in_plane else case.line).values()), axis=1),
            height,
        ]
        found[name] = Truth(results[name], np.array(spans[:2]), run() if in_plane else None)
    return found


class Rival:
    """AUTO's side of one case."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case, box = case, case.plane or case.line
        ((name, ends),) = case.line.items()
        start = eibif.continue_equilibria(case.model, case.line).at(name, ends[0])[0]
        self.auto = Auto(folder, start, list(box))
        self.stops = (
            {1: [ends[0] - 1e-10, ends[1]]},
            {i + 1: list(r) for i, r in enumerate(box.values())},
        )
        self.labels: dict[str, int] = {}
        # A run that stops at once, to measure what starting the process costs.
        self.idle = self.auto.prepare("idle", None, IPS=1, ICP=[1], NMX=1, DS=0.1, DSMAX=0.1)

    def run(self, name: str, **settings: Any) -> tuple[list[Path], Result]:
        """Execute every process that this run needs, once."""
        folders, first = [], settings["DSMAX"] / 4

        def go(folder: str, restart: str | None, **constants: Any) -> Output:
            folders.append(
                self.auto.prepare(folder, restart, **{"DS": first} | settings | constants)
            )
            self.auto.execute(folders[-1])
            return self.auto.read(folders[-1])

        if name in ("equilibria", "cycles"):
            line = {"ILP": 1, "ISP": 2, "UZSTOP": self.stops[0]}
            if name == "equilibria":
                out, kind = go(name, None, IPS=1, ICP=[1], **line), HOPF
            else:
                start = self.labels["equilibria"]
                out = go(
                    name, "equilibria", IPS=2, ICP=[1, PERIOD], IRS=start, DS=first / 4, **line
                )
                kind = FOLD_OF_CYCLES
            found = out.types == kind
            self.labels[name] = int(out.labels[found][0]) if found.any() else 0
            numbers = out.columns[found, 0].tolist() or [out.columns[-1, -1]]
            return folders, Result(numbers, out.columns[:, [0, 2]])
        if name == "Hopf curve":
            source, plane = "equilibria", {"IPS": 1, "ICP": [1, 2], "ISP": 2, "ILP": 0}
            label = self.labels[source]
        else:
            source, plane = "start", {"IPS": 2, "ICP": [1, 2, PERIOD]}
            label = int(go(source, "cycles", IRS=self.labels["cycles"], ISW=2, **plane).labels[-1])
        plane |= {"IRS": label, "ISW": 2, "UZSTOP": self.stops[1]}
        outs = [go(f"way{way}", source, DS=way * first, **plane) for way in (1, -1)]
        pieces = [out.columns[:, [0, 2 + self.auto.n]] for out in outs]
        return folders, Result([], np.vstack([pieces[1][::-1], pieces[0]]))

    def prepared(self, name: str, truth: Truth) -> tuple[list[Path], str]:
        """The processes of the fastest settings that are good enough, and those settings."""
        kept, key = json.loads(KEPT.read_text()), f"{self.case.name}: {name}"
        error, stray = truth.misses(self.run(name, **kept[key])[1]) if key in kept else (1, 1)
        if "--tune" in sys.argv or error > ACCURACY or stray > DRAWING:
            kept[key] = self.cheapest(name, truth)
            KEPT.write_text(json.dumps(kept, indent=1) + "\n")
        periodic = name in ("cycles", "LPC curve")
        shown = [k for k in kept[key] if k != "EPSU" and (periodic or k[0] != "N")]
        return self.run(name, **kept[key])[0], ", ".join(f"{k}={kept[key][k]:.3g}" for k in shown)

    def cheapest(self, name: str, truth: Truth) -> dict[str, Any]:
        periodic = name in ("cycles", "LPC curve")
        sizes = (4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60, 80, 120, 200) if periodic else (20,)
        steps = [45 / 2 ** (k / 2) for k in range(22)]
        best: tuple[float, dict[str, Any]] = (np.inf, {})
        for degree, eps in itertools.product((4, 5, 6, 7) if periodic else (4,), (1e-5, 1e-8)):
            for size in sizes:
                tries = (
                    4 if periodic else 99
                )  # shorter steps, once they draw well enough, to reach the accuracy
                for step in steps:
                    settings = {
                        "NTST": size,
                        "NCOL": degree,
                        "DSMAX": step,
                        "EPSL": eps,
                        "EPSU": eps,
                    }
                    settings["EPSS"] = 1e-4 if eps > 1e-6 else 1e-6
                    began = time.perf_counter()
                    folders, result = self.run(name, **settings)
                    too_slow = time.perf_counter() - began > min(3.0, 1.5 * best[0] + 0.02)
                    error, stray = truth.misses(result)
                    tries -= stray <= DRAWING
                    if error <= ACCURACY and stray <= DRAWING:
                        best, tries = (
                            min(best, (self.time(folders, 3), settings), key=lambda x: x[0]),
                            0,
                        )
                    if too_slow or not tries:
                        break
        if not best[1]:
            raise SystemExit(f"no setting of AUTO reaches the accuracy for {name}")
        return best[1]

    def time(self, folders: list[Path], repeats: int) -> float:
        launch, *runs = (
            median_time(partial(self.auto.execute, f), repeats) for f in [self.idle, *folders]
        )
        return sum(seconds - launch for seconds in runs)


def compare(case: Case) -> list[list[object]]:
    true, rows = truths(case), []
    totals = np.zeros((ROUNDS, 2))
    with tempfile.TemporaryDirectory() as folder:
        rival = Rival(case, Path(folder))
        for name, run in our_runs(case):
            error, stray = true[name].misses(our_result(case, run()))
            folders, settings = rival.prepared(name, true[name])
            # In turns, so that a change in the machine's speed hits both alike.
            times = np.array([(median_time(run, 5), rival.time(folders, 5)) for _ in range(ROUNDS)])
            totals += times
            rows.append(
                [case.name, name, *_cells(times), f"{error:.0e}", f"{100 * stray:.2f}%", settings]
            )
    return [*rows, [case.name, "**total**", *_cells(totals), "", "", ""]]


def examination(case: Case) -> float:
    """The seconds that the first call on a model and a box takes more, to find the states' scales."""
    first = median_time(lambda: eibif.continue_equilibria(case.model.with_start(), case.line), 15)
    return first - median_time(lambda: eibif.continue_equilibria(case.model, case.line), 15)


def _cells(times: np.ndarray) -> list[str]:
    """The medians of both programs' times (rounds, 2), and the median and range of their ratio."""
    ours, theirs = 1e3 * np.median(times, axis=0)
    ratios = times[:, 1] / times[:, 0]
    spread = f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})"
    return [f"{ours:.2f}", f"{theirs:.2f}", spread]


if __name__ == "__main__":
    print_machine()
    names = [word for word in sys.argv[1:] if word != "--tune"]
    chosen = [case for case in CASES if not names or any(word in case.name for word in names)]
    header = ["model", "run", "eibif, ms", "AUTO, ms", "ratio", "eibif's error", "drawn within"]
    print_table([*header, "AUTO's settings"], [row for case in chosen for row in compare(case)])
    extras = [[case.name, f"{1e3 * examination(case):.1f}"] for case in chosen]
    print_table(["model", "more on the first call, ms"], extras)
