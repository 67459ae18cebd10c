"""The commands and their options."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

from eibif import __version__
from eibif.figures import ALL

WINDOW = object()  # the value of --plot without a file
_REPEATED = ("--set", "--start", "--vary", "--bound", "--sine", "--pulse")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # so that new options break no script

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Say what to type for two slips that would otherwise pass for the model's file."""
        words = list(sys.argv[1:] if args is None else args)
        for before, word, after in zip(["", *words], words, words[1:], strict=False):
            if word == "--json" and after.lower().endswith(".json"):
                self.error(f"--json prints; for a file, type `--json > {after}`")
            if (
                before in _REPEATED
                and re.fullmatch(r"[\w\[\],()]+=[^/]*", after)
                and not Path(after).exists()
            ):
                self.error(f"{before} takes one value; type `{before} {word} {before} {after}`")
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eibif: {message} (see `{self.prog} --help`)\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="eibif", description="Bifurcation diagrams of small ODEs.")
    top.add_argument("--version", action="version", version=f"eibif {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary.capitalize() + ".")

    figures = command("figures", "draw the paper's figures")
    figures.add_argument(
        "numbers",
        nargs="*",
        type=int,
        metavar="N",
        help=f"of {ALL[0]} to {ALL[-1]} (default: 3 4 6 8)",
    )
    figures.add_argument("--all", action="store_true", help="all of them")
    figures.add_argument("--out", default="figures", metavar="DIR", help="(default: figures)")
    _parallel(figures, "Fig. 7's grid")

    diagram = command("diagram", "compute the whole diagram in one or two parameters")
    _model(diagram)
    _vary(diagram, "once or twice, the horizontal axis first")
    diagram.add_argument("--save", metavar="FILE", help="keep the result, for `eibif show`")
    _results(diagram)
    _search(diagram)

    show = command("show", "print, plot or export a saved diagram")
    show.add_argument("file", metavar="FILE")
    _results(show)

    attractors = command("attractors", "name every attractor at one set of parameter values")
    _model(attractors)
    _plot(attractors, "draw their courses")
    attractors.add_argument("--csv", metavar="FILE", help="write the table (- prints it)")
    attractors.add_argument("--json", action="store_true", help="print JSON instead of a table")
    _effort(attractors)

    basins = command("basins", "show which start goes where, on a slice of two states")
    _model(basins)
    basins.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="STATE=LOW:HIGH",
        help="twice, the horizontal axis first",
    )
    basins.add_argument("--pixels", type=int, default=500, help="along each side (default: 500)")
    _plot(basins, "draw them")
    _effort(basins)

    simulate = command("simulate", "integrate a model, or its spiking neurons, in time")
    _model(simulate)
    simulate.add_argument(
        "--duration", type=float, default=1000.0, metavar="MS", help="(default: 1000)"
    )
    simulate.add_argument(
        "--sine", action="append", default=[], metavar="TARGET=AMPLITUDE:HZ[:ONSET]",
        help="add a sinusoid to a parameter, or to the population E or I",
    )  # fmt: skip
    simulate.add_argument(
        "--pulse", action="append", default=[], metavar="TARGET=AMPLITUDE:ONSET:DURATION"
    )
    simulate.add_argument("--sample", type=float, metavar="MS", help="time between recorded values")
    simulate.add_argument("--csv", metavar="FILE", help="write the time courses (- prints them)")
    _plot(simulate, "draw them")
    neurons = simulate.add_argument_group("finite network")
    neurons.add_argument(
        "-N", "--neurons", type=int, metavar="N", help="neurons in each population"
    )
    neurons.add_argument("--method", choices=["exact", "euler"], help="(default: exact)")
    neurons.add_argument("--step", type=float, metavar="MS", help="(default: 5e-4 tau)")
    neurons.add_argument(
        "--excitabilities", choices=["quantiles", "random"], help="(default: quantiles)"
    )
    neurons.add_argument(
        "--raster", type=int, metavar="K", help="plot the spikes of K neurons each"
    )
    neurons.add_argument("--seed", type=int, help="(default: 0)")

    check = command("crosscheck", "compare a mean field's diagram with its spiking neurons")
    _vary(check, "one parameter")
    _model(check)
    check.add_argument("--rate", metavar="STATE", help="the rate to compare (default: the first)")
    check.add_argument(
        "-N",
        "--neurons",
        type=int,
        default=2000,
        metavar="N",
        help="in each population (default: 2000)",
    )
    check.add_argument("--points", type=int, default=12, help="values to visit (default: 12)")
    check.add_argument(
        "--duration", type=float, default=1500.0, metavar="MS", help="of each run (default: 1500)"
    )
    check.add_argument(
        "--extrapolate", action="store_true", help="also run N/4, 4N and 16N, and judge the limit"
    )
    check.add_argument("--csv", metavar="FILE", help="write the table (- prints it)")
    _plot(check, "draw the measurements on the diagram")

    pulse = command("pulse", "find the weakest pulse that stops the bistable network's rhythm")
    _set(pulse)
    pulse.add_argument("--population", choices=["E", "I"], default="E", help="(default: E)")
    pulse.add_argument(
        "--duration",
        type=float,
        action="append",
        metavar="MS",
        help="may be repeated (default: 2 to 500)",
    )
    pulse.add_argument("--phases", type=int, default=12, help="onsets in a period (default: 12)")
    pulse.add_argument(
        "-N", "--neurons", type=int, metavar="N", help="confirm three values with neurons"
    )
    pulse.add_argument("--csv", metavar="FILE", help="write all thresholds (- prints them)")
    _plot(pulse, "draw them")

    atlas = command("atlas", "draw every plane of some parameters on one sheet")
    _model(atlas)
    _vary(
        atlas,
        "at least twice; for the network, a name alone takes a preset range (default: all seven)",
        False,
    )
    atlas.add_argument(
        "--out",
        default="atlas",
        metavar="DIR",
        help="for the sheet and the planes; a second run resumes from it (default: atlas)",
    )
    _parallel(atlas, "the planes")
    _search(atlas)

    command("warm", "compile all kernels now, as when building a container")
    return top


def _model(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", nargs="?", metavar="FILE", help="a .toml, .ode or SBML model (default: the network)"
    )
    _set(command)
    group = command.add_argument_group("the model")
    for option, metavar, text in (
        ("--start", "STATE=VALUE", "change the start, and with it the totals of conservation laws"),
        ("--bound", "NAME=LOW:HIGH", "ignore solutions outside; an end may be empty"),
        ("--freeze", "STATE", "make a state a parameter"),
        (
            "--angle",
            "STATE[=PERIOD]",
            "declare the angles, in the place of those recognised; or `none`",
        ),
        ("--leave-out", "WHAT", "read an .ode file without its `noise` or its `events`"),
    ):
        group.add_argument(option, action="append", default=[], metavar=metavar, help=text)
    group.add_argument(
        "--nonnegative", action="store_true", help="bound every state by 0 from below"
    )
    group.add_argument("--at-time", type=float, metavar="T", help="hold t at this value")
    group.add_argument("--preset", metavar="NAME", help="choose a named set of an .ode file")


def _set(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter"
    )


def _vary(command: argparse.ArgumentParser, how: str, required: bool = True) -> None:
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        required=required,
        metavar="NAME=LOW:HIGH[:log]",
        help=how,
    )


def _plot(command: argparse.ArgumentParser, what: str) -> None:
    text = f"{what}, into a .png, .pdf or .svg file or else in a window"
    command.add_argument("--plot", nargs="?", const=WINDOW, metavar="FILE", help=text)


def _results(command: argparse.ArgumentParser) -> None:
    _plot(command, "draw the diagram")
    command.add_argument(
        "--y",
        metavar="WHAT",
        help="the vertical axis in one parameter: a state, an output, period, frequency, a formula "
        "of these, peaks or lyapunov",
    )
    command.add_argument(
        "--shade",
        metavar="WHAT",
        help="in a plane, draw this under the curves: period, frequency, a formula, peaks or lyapunov",
    )
    command.add_argument("--html", metavar="FILE", help="write a web page to explore by pointing")
    command.add_argument("--csv", metavar="FILE", help="write the curves (- prints them)")
    command.add_argument(
        "--attractors",
        action="store_true",
        help="with --csv: write the attractors that no curve holds instead",
    )
    command.add_argument("--json", action="store_true", help="print JSON instead of tables")
    command.add_argument("--full", action="store_true", help="print every row, and no summary")
    command.add_argument("--title", help="of the web page")


def _search(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--tolerance", type=float, default=1e-8, help="of special points (default: 1e-8)"
    )
    command.add_argument(
        "--doublings", type=int, default=3, help="period doublings to follow in a row (default: 3)"
    )
    _effort(command)


def _effort(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--effort", type=float, default=1.0, help="a factor on every budget (default: 1)"
    )


def _parallel(command: argparse.ArgumentParser, what: str) -> None:
    command.add_argument("--scheduler", metavar="ADDRESS", help=f"run {what} on this Dask cluster")
