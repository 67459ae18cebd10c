"""Drive Debian's auto-07p: link a model with its object files, and run it through fort.2."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import eibif

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
HOPF, FOLD_OF_CYCLES, PERIOD = 3, 5, 11


@dataclass
class Output:
    """The rows of fort.7: point types, labels, and the columns that follow."""

    types: np.ndarray
    labels: np.ndarray
    columns: np.ndarray


class Auto:
    """The model with an analytic Jacobian. The varied parameters are PAR(1) and PAR(2)."""

    def __init__(self, folder: Path, start: eibif.Point, varied: list[str]) -> None:
        if not LIBRARY.is_dir():
            raise SystemExit("this needs AUTO: apt-get install auto-07p gfortran")
        self.folder, self.n = folder, len(start.state)
        (folder / "model.f90").write_text(_fortran(start, varied))
        objects = map(str, sorted(LIBRARY.glob("*.o")))
        command = ["gfortran", "-O2", "-fopenmp", "-ffree-line-length-none", "model.f90", *objects]
        subprocess.run([*command, "-o", "auto"], cwd=folder, check=True)

    def prepare(self, name: str, restart: str | None, **constants: Any) -> Path:
        """A folder for one run, which starts from the solutions of the run `restart`."""
        folder = self.folder / name
        folder.mkdir(exist_ok=True)
        settings = {
            "NDIM": self.n, "JAC": 1, "IID": 0, "NPR": 99999, "NMX": 3000, "IAD": 3, "IADS": 1,
            "ISW": 1, "IRS": 0, "ILP": 0, "ISP": 0, "MXBF": 0, "ITMX": 12, "ITNW": 7, "NWTN": 3,
            "DSMIN": 1e-8, "EPSL": 1e-8, "EPSU": 1e-8, "EPSS": 1e-6, "NTST": 20, "NCOL": 4,
        } | constants  # fmt: skip
        (folder / "fort.2").write_text("".join(f"{k} = {v}\n" for k, v in settings.items()))
        if restart:
            (folder / "fort.3").write_bytes((self.folder / restart / "fort.8").read_bytes())
        return folder

    def execute(self, folder: Path) -> None:
        quiet = subprocess.DEVNULL
        environment = {"OMP_NUM_THREADS": "1"}
        subprocess.run(
            [self.folder / "auto"], cwd=folder, stdout=quiet, stderr=quiet, env=environment
        )

    def read(self, folder: Path) -> Output:
        lines = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
        rows = [line for line in lines if line and line[0] != "0"]
        rows = [row for row in rows if len(row) == len(rows[0])]
        table = np.array([[_number(x) for x in row] for row in rows] or [[0.0] * 20])
        return Output(table[:, 2].astype(int), table[:, 3].astype(int), table[:, 4:])


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:  # Fortran drops the E of a three-digit exponent
        return 0.0


def _fortran(start: eibif.Point, varied: list[str]) -> str:
    model = start.model
    states = [sympy.Symbol(f"U({i + 1})") for i in range(len(model.states))]
    free = [sympy.Symbol(f"PAR({i + 1})") for i in range(len(varied))]
    names = {sympy.Symbol(k): sympy.Float(v, 17) for k, v in model.parameters.items()}
    names |= dict(zip(map(sympy.Symbol, [*model.states, *varied]), states + free, strict=True))
    rates = [
        rate.xreplace(names).xreplace({sympy.pi: sympy.pi.evalf(17)})
        for rate in model.equations.values()
    ]
    entries = {f"F({i + 1})": rate for i, rate in enumerate(rates)}
    for array, columns in (("DFDU", states), ("DFDP", free)):
        for i, rate in enumerate(rates):
            entries |= {f"{array}({i + 1},{j + 1})": rate.diff(x) for j, x in enumerate(columns)}
    shared, reduced = sympy.cse(list(entries.values()))
    lines, defined = [], set()
    guards = {"DFDU(1,1)": "IF (IJAC == 0) RETURN", "DFDP(1,1)": "IF (IJAC == 1) RETURN"}

    def assign(target: object, value: Any) -> None:
        for symbol, term in shared:  # each shared term just before its first use
            if symbol in value.free_symbols and symbol not in defined:
                defined.add(symbol)
                assign(symbol, term)
        lines.append(f"{target} = " + sympy.fcode(value, standard=95, source_format="free"))

    for target, value in zip(entries, reduced, strict=True):
        lines += [guards[target]] if target in guards else []
        assign(target, value)
    values = [f"U({i + 1}) = {x:.17e}" for i, x in enumerate(start.state.values())]
    values += [f"PAR({i + 1}) = {model.parameters[name]:.17e}" for i, name in enumerate(varied)]
    return "\n".join([
        "SUBROUTINE FUNC(NDIM,U,ICP,PAR,IJAC,F,DFDU,DFDP)", "IMPLICIT DOUBLE PRECISION (A-H,O-Z)",
        "DIMENSION U(NDIM),ICP(*),PAR(*),F(NDIM),DFDU(NDIM,NDIM),DFDP(NDIM,*)", *lines, "END",
        "SUBROUTINE STPNT(NDIM,U,PAR,T)", "DOUBLE PRECISION U(NDIM),PAR(*),T",
        *(line.replace("e", "d") for line in values), "END",
        *(f"SUBROUTINE {name}\nEND" for name in ("BCND", "ICND", "FOPT", "PVLS")), "",
    ])  # fmt: skip
