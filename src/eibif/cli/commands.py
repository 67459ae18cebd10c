"""What each command does. All input is checked before any long work."""

from argparse import Namespace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import continuation
import eibif
from continuation.errors import InputError, whole
from continuation.formats.display import Table, attractors_text
from continuation.formats.files import check_writable, make_folder
from continuation.formats.tables import census_columns, census_json, write_columns
from continuation.model.model import notes_of, system_of
from continuation.model.quantity import Quantity
from eibif.cli import values
from eibif.cli.outputs import STANDARD_OUTPUT, check_named, check_outputs, summarise, write_csv
from eibif.cli.pictures import new_figure, write
from eibif.cli.terminal import say, warn
from eibif.figures import ALL, DIAGRAMS

_NEURON_OPTIONS = ("method", "step", "excitabilities", "raster", "seed")


def figures(arguments: Namespace) -> None:
    numbers = ALL if arguments.all else tuple(dict.fromkeys(arguments.numbers)) or DIAGRAMS
    for number in set(arguments.numbers) - set(ALL):
        raise InputError(f"there is no figure {number} to draw; choose from {ALL[0]} to {ALL[-1]}")
    check_named("out", arguments.out)
    folder = make_folder(arguments.out)
    for number in numbers:
        for suffix in ("png", "pdf"):
            check_writable(folder / f"fig{number}.{suffix}")
    with values.cluster(arguments.scheduler) as client:
        from eibif.figures.drawing import draw

        for number, rows, warnings in draw(numbers, folder, client):
            title = f"Fig. {number}: {folder / f'fig{number}.png'}"
            say(Table(title, ["", "eibif", "paper"], rows).text() if rows else title)
            for warning in warnings:
                warn(f"Fig. {number}: {warning}")


def diagram(arguments: Namespace) -> None:
    model = values.model_of(arguments)
    box = values.box_of(arguments, model)
    _check_results(arguments, model, len(box))
    result = eibif.diagram(model, box, **_search(arguments))
    if arguments.save:
        result.save(arguments.save)
    _results(arguments, result)


def show(arguments: Namespace) -> None:
    result = eibif.load(arguments.file)
    _check_results(arguments, result.model, len(result.box))
    _results(arguments, result)


def attractors(arguments: Namespace) -> None:
    model = values.model_of(arguments)
    check_outputs(arguments)
    found = eibif.attractors(model, effort=arguments.effort)
    write_csv(arguments, partial(write_columns, census_columns(model, found)))
    if not found:
        warn("every orbit escapes; if there is an attractor, give a start near it")
    elif arguments.plot:
        figure = new_figure(arguments.plot, 7.0, 0.6 + 2.2 * len(found))
        for attractor, ax in zip(
            found, figure.subplots(len(found), squeeze=False)[:, 0], strict=True
        ):
            attractor.plot(ax=ax)
        write(figure, arguments.plot)
    summarise(arguments, census_json(found) if arguments.json else attractors_text(found))


def basins(arguments: Namespace) -> None:
    model, arguments.csv = values.model_of(arguments), None
    check_outputs(arguments)
    ranges = values.named_numbers(
        arguments.vary,
        "--vary",
        "STATE=LOW:HIGH",
        model.states,
        values.is_caseless(arguments),
        (2,),
    )
    box = {name: (low, high) for name, (low, high) in ranges}
    result = eibif.basins(model, box, pixels=arguments.pixels, effort=arguments.effort)
    if arguments.plot:
        figure = new_figure(arguments.plot, 7.0, 4.8)
        result.plot(ax=figure.subplots())
        write(figure, arguments.plot)
    say(result)


def _search(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("tolerance", "doublings", "effort")}


def _check_results(arguments: Namespace, model: eibif.Model, size: int) -> None:
    check_outputs(arguments)
    if arguments.attractors and not arguments.csv:
        raise InputError("--attractors applies only with --csv")
    for flag, count, kind in (("y", 1, "one parameter"), ("shade", 2, "two parameters")):
        if (text := getattr(arguments, flag)) is None:
            continue
        if size != count:
            raise InputError(f"--{flag} applies to a diagram in {kind}")
        names = [*model.states, *system_of(model).outputs, *system_of(model).derived]
        setattr(arguments, flag, text := values.spelled(text, names, values.is_caseless(arguments)))
        if text not in ("peaks", "lyapunov"):
            Quantity(system_of(model), text, model.conserved)
    if arguments.html is not None and not find_spec("plotly"):
        raise InputError('--html needs plotly: pip install "eibif[html]"')


def _results(arguments: Namespace, result: eibif.Diagram) -> None:
    write_csv(arguments, partial(result.to_csv, attractors=arguments.attractors))
    if arguments.plot:
        figure = new_figure(arguments.plot, 7.0, 4.8)
        result.plot(arguments.y, ax=figure.subplots(), shade=arguments.shade)
        write(figure, arguments.plot)
    if arguments.html is not None:
        result.to_html(arguments.html, title=arguments.title)
    summarise(arguments, result.to_json() if arguments.json else result.table(full=arguments.full))
    for warning in result.warnings if arguments.json or arguments.csv == STANDARD_OUTPUT else ():
        warn(warning)


def simulate(arguments: Namespace) -> None:
    model, caseless = values.model_of(arguments), values.is_caseless(arguments)
    check_outputs(arguments)
    stimuli: dict[str, eibif.Stimulus] = {}
    for kind, option, form, counts in (
        (eibif.Sinusoid, "sine", "TARGET=AMPLITUDE:HZ[:ONSET]", (2, 3)),
        (eibif.Pulse, "pulse", "TARGET=AMPLITUDE:ONSET:DURATION", (3,)),
    ):
        texts = getattr(arguments, option)
        for target, numbers in values.named_numbers(
            texts, f"--{option}", form, model.parameters, caseless, counts
        ):
            stimuli[target] = (
                stimuli[target] + kind(*numbers) if target in stimuli else kind(*numbers)
            )
    given = values.assignments(arguments.start, "--start", model.states, caseless)
    start = {
        x: model.start[x]
        for name in given
        for x in system_of(model).families.members(name)
        if x in model.start
    }
    options: dict[str, Any] = {"start": start, "stimuli": stimuli, "sample": arguments.sample}
    extra = {k: getattr(arguments, k) for k in _NEURON_OPTIONS if getattr(arguments, k) is not None}
    if arguments.neurons is not None:
        run: Any = eibif.simulate_neurons(
            model, arguments.duration, neurons=arguments.neurons, **options, **extra
        )
    elif extra:
        raise InputError(f"--{next(iter(extra))} applies only with --neurons")
    else:
        run = eibif.simulate(model, arguments.duration, **options)
    write_csv(arguments, run.to_csv)
    for note in notes_of(model):
        warn(note)
    if arguments.plot:
        rasters = list(run.raster) if arguments.raster else []
        write(_courses(run, rasters, arguments.plot), arguments.plot)
    late = {name: run[name][len(run.t) // 2 :] for name in run.keys()}  # noqa: SIM118
    rows = [
        [k, *(f"{v:.6g}" for v in (x[-1], x.mean(), x.std(), x.min(), x.max()))]
        for k, x in late.items()
    ]
    header = ["", "final", "mean", "deviation", "minimum", "maximum"]
    summarise(
        arguments,
        Table(f"From t = {run.t[len(run.t) // 2]:g} to {run.t[-1]:g}", header, rows).text(),
    )


def _courses(run: Any, rasters: list[str], target: object) -> Any:
    """A panel for each state, if there are few, and for each raster."""
    groups = [[name] for name in run.model.states] if len(run.model.states) <= 6 else [[]]
    figure = new_figure(target, 7.0, 1.5 + 1.3 * (len(groups) + len(rasters)))
    axes = figure.subplots(len(groups) + len(rasters), sharex=True, squeeze=False)[:, 0]
    for ax, names in zip(axes, groups, strict=False):
        run.plot(*names, ax=ax).set_xlabel("")
    for ax, population in zip(axes[len(groups) :], rasters, strict=True):
        ax.plot(*run.raster[population], "k.", markersize=1.6, markeredgewidth=0, rasterized=True)
        ax.set_ylabel(f"{population} neuron")
    axes[-1].set_xlabel("$t$ (ms)" if isinstance(run.model, eibif.Network) else "$t$")
    return figure


def crosscheck(arguments: Namespace) -> None:
    model = values.model_of(arguments)
    check_outputs(arguments)
    options = {
        name: getattr(arguments, name)
        for name in ("neurons", "points", "duration", "extrapolate", "rate")
    }
    result = eibif.crosscheck(model, values.box_of(arguments, model), **options)
    write_csv(arguments, result.to_csv)
    if arguments.plot:
        figure = new_figure(arguments.plot, 8.0, 4.6)
        result.plot(ax=figure.subplots())
        write(figure, arguments.plot)
    summarise(arguments, result)
    for warning in result.diagram.warnings:
        warn(warning)


def pulse(arguments: Namespace) -> None:
    from eibif.pulses import DURATIONS

    settings = {"eta_I": -6.0} | values.assignments(arguments.set, "--set", (), False)
    check_outputs(arguments)
    if arguments.neurons is not None:
        whole(arguments.neurons, "the number of neurons", 1)
    result = eibif.weakest_pulse(
        eibif.ei_network(**settings),
        population=arguments.population,
        durations=arguments.duration or DURATIONS,
        phases=arguments.phases,
    )
    write_csv(arguments, result.to_csv)
    if arguments.plot:
        figure = new_figure(arguments.plot, 7.0, 4.6)
        result.plot(ax=figure.subplots())
        write(figure, arguments.plot)
    summarise(arguments, result)
    if arguments.neurons is not None:
        rows = [
            [*(f"{x:.4g}" for x in trial[:3]), *("stops" if x else "goes on" for x in trial[3:])]
            for trial in result.confirm(arguments.neurons)
        ]
        header = ["duration, ms", "phase", "amplitude", "at 85%", "at 115%"]
        title = f"\nThe rhythm of {arguments.neurons} + {arguments.neurons} neurons"
        summarise(arguments, Table(title, header, rows).text())


def atlas(arguments: Namespace) -> int:
    from eibif.planes import NETWORK_RANGES

    check_named("out", arguments.out)
    model, presets = values.model_of(arguments), None if arguments.file else NETWORK_RANGES
    ranges, folder = values.box_of(arguments, model, presets) or presets or {}, Path(arguments.out)
    with values.cluster(arguments.scheduler) as client:
        result = eibif.atlas(
            model, ranges, executor=client, folder=folder / "parts", **_search(arguments)
        )
    rows = []
    for (x, y), plane in result.planes.items():
        if isinstance(plane, eibif.Failure):
            warn(f"the plane of {x} and {y} failed: {plane.error}")
            continue
        plane.save(folder / f"{x}-{y}.eibif")
        labels = dict.fromkeys(region.description for region in plane.regions)
        rows.append([f"{x}-{y}.eibif", str(len(plane.warnings)), "; ".join(labels)])
    figure = result.plot(figure=new_figure(folder, 1, 1))
    for suffix in ("png", "pdf"):
        write(figure, folder / f"atlas.{suffix}")
    say(
        Table(
            f"Planes in {folder}, drawn in atlas.png", ["file", "warnings", "regions"], rows
        ).text()
    )
    return int(len(rows) < len(result.planes))


def warm(_: Namespace) -> None:
    from continuation.compiler import caching, precompile

    folder = caching.writable_folder()
    if folder is None:
        raise InputError("there is no folder to keep the code in; set NUMBA_CACHE_DIR to one")
    say(f"{precompile.warm([continuation, eibif])} kernels are compiled, in {folder}")
