"""Linear conservation laws, found exactly from the terms that the equations share."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from continuation.expressions.graph import TIME, Node, dependents, number, symbol, total, values_of
from continuation.expressions.polynomial import Expansion, Monomial, exact
from continuation.model.structure import Structure
from continuation.model.timing import without_zeros
from continuation.tolerances import SLACK

Row = dict[int, Fraction]  # a sparse vector
_SMALL = 1000  # whole numbers up to this are printed as such
_MAX_TIDIED = 60  # states, up to which a basis without negative coefficients is sought


@dataclass(frozen=True)
class Law:
    """A sum of states that never changes. `str` gives its formula.

    Attributes:
        coefficients: of the states that take part.
        total: the sum's value at the model's start.
    """

    coefficients: dict[str, float]
    total: float

    def __str__(self) -> str:
        terms = [
            f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c):.6g}*'}{name}"
            for name, c in self.coefficients.items()
        ]
        return " ".join(terms).removeprefix("+ ")

    def __repr__(self) -> str:
        return f"<Law {self} = {self.total:g}>"


def laws_of(structure: Structure, values: Mapping[str, float]) -> dict[str, Row]:
    """A basis of the laws at these parameter values, each under the name of its total."""
    return _named_laws(structure, tuple(values.items()))


@lru_cache(maxsize=64)
def _named_laws(structure: Structure, values: tuple[tuple[str, float], ...]) -> dict[str, Row]:
    states, named = structure.states, dict[str, Row]()
    rates = tuple(without_zeros(structure.rates, dict(values)))
    laws = _without_negatives(_null_space(_columns(rates, states, dict(values)), len(states)))
    for law in sorted(map(_in_whole_numbers, laws), key=sorted):
        own = [i for i in sorted(law) if sum(i in other for other in laws) == 1] or sorted(law)
        name = states[own[0]] if len(law) == 1 else f"{states[own[0]]}_total"
        while name in (*named, *structure.parameters) or (len(law) > 1 and name in states):
            name += "_"
        named[name] = dict(sorted(law.items()))
    return named


@lru_cache(maxsize=16)
def _terms(
    rates: tuple[Node, ...], states: tuple[str, ...]
) -> list[tuple[int, Monomial, Monomial, Fraction]]:
    """Each term's equation, its factors that move and that stay, and its coefficient."""
    expansion = Expansion()
    terms = [(i, *term) for i, rate in enumerate(rates) for term in expansion.of(rate).items()]
    factors = {factor for _, monomial, _ in terms for factor, _ in monomial}
    moving = dependents(factors, [TIME, *map(symbol, states)])
    parts = [frozenset(pair for pair in monomial if pair[0] in moving) for _, monomial, _ in terms]
    return [(i, part, m - part, c) for (i, m, c), part in zip(terms, parts, strict=True)]


def _columns(
    rates: tuple[Node, ...], states: tuple[str, ...], values: Mapping[str, float]
) -> list[Row]:
    """For each function of the states, its coefficient in each equation."""
    terms = _terms(rates, states)
    factors = list({factor for _, _, constant, _ in terms for factor, _ in constant})
    numbers = {
        factor: exact(x)
        for factor, x in zip(factors, values_of(factors, values), strict=True)
        if math.isfinite(x) and x
    }
    columns: dict[Monomial, Row] = {}
    for i, moving, constant, coefficient in terms:
        unknown = frozenset(pair for pair in constant if pair[0] not in numbers)
        value = math.prod((numbers[f] ** k for f, k in constant - unknown), start=coefficient)
        column = columns.setdefault(moving | unknown, {})
        column[i] = column.get(i, 0) + value
    return [{i: c for i, c in column.items() if c} for column in columns.values()]


def _minus(a: Row, factor: Fraction, b: Row) -> Row:
    return {i: c for i in a.keys() | b.keys() if (c := a.get(i, 0) - factor * b.get(i, 0))}


def echelon(rows: Sequence[Row], preference: Sequence[float]) -> dict[int, Row]:
    """The reduced echelon form, by its pivots. Each is its row's most preferred entry."""
    pivots: dict[int, Row] = {}
    for row in sorted(rows, key=len):
        for i in [i for i in row if i in pivots]:
            row = _minus(row, row[i], pivots[i])
        if row:
            lead = max(row, key=lambda i: (preference[i], -i))
            row = {i: c / row[lead] for i, c in row.items()}
            pivots = {j: _minus(p, p[lead], row) if lead in p else p for j, p in pivots.items()}
            pivots[lead] = row
    return pivots


def _null_space(rows: Sequence[Row], size: int) -> list[Row]:
    rows, absent = list(rows), set[int]()
    while alone := {
        i for row in rows if len(row) == 1 for i in row
    }:  # most states go here, cheaply
        absent |= alone
        rows = [{i: c for i, c in row.items() if i not in alone} for row in rows]
    pivots = echelon(rows, range(size))
    return [
        {free: Fraction(1)} | {i: -row[free] for i, row in pivots.items() if free in row}
        for free in range(size)
        if free not in pivots and free not in absent
    ]


def _without_negatives(laws: list[Row]) -> list[Row]:
    """A basis of the same laws in which as many as possible count molecules, and so have one sign."""
    states = sorted({i for law in laws for i in law})
    if len(laws) < 2 or len(states) > _MAX_TIDIED or all(min(x.values()) > 0 for x in laws):
        return laws
    from scipy.optimize import linprog

    matrix = np.array([[float(law.get(i, 0)) for law in laws] for i in states])
    candidates = []
    for least in np.eye(len(states)):
        best = linprog(matrix.sum(axis=0), -matrix, -least, bounds=(None, None))
        if best.success:  # its zeros alone fix it, and so it is found again exactly
            zeros = [i for i, c in zip(states, matrix @ best.x, strict=True) if abs(c) < SLACK]
            rows = [{k: law[i] for k, law in enumerate(laws) if i in law} for i in zeros]
            for weights in _null_space(rows, len(laws))[:1]:
                combined: Row = {}
                for k, weight in weights.items():
                    combined = _minus(combined, -weight, laws[k])
                candidates.append(combined)
    basis: list[Row] = []
    for law in [*sorted(candidates, key=len), *laws]:
        if len(echelon([*basis, law], range(states[-1] + 1))) > len(basis):
            basis.append(law)
    return basis


def _in_whole_numbers(law: Row) -> Row:
    """Or, if those would be large, with 1 as the first coefficient."""
    law = {i: c / law[min(law)] for i, c in law.items()}
    factor = math.lcm(*(c.denominator for c in law.values()))
    small = max(map(abs, law.values())) * factor <= _SMALL
    return {i: c * factor for i, c in law.items()} if small else law


def at_start(law: Row, start: Mapping[str, float]) -> Law:
    names, values = list(start), list(start.values())
    value = math.fsum(float(c) * values[i] for i, c in law.items())
    return Law({names[i]: float(c) for i, c in law.items()}, value)


def start_with_totals(
    laws: Mapping[str, Row], start: Mapping[str, float], totals: Mapping[str, float]
) -> dict[str, float]:
    """A start near this one that has these totals, and keeps the others and, if it can, its signs."""
    x = np.array(list(start.values()))
    matrix = np.array([[float(law.get(i, 0)) for i in range(len(x))] for law in laws.values()])
    wanted = np.array([totals.get(name, at_start(law, start).total) for name, law in laws.items()])
    moved = _solved(laws.values(), matrix, wanted, x)
    if (moved[x >= 0] < 0).any():
        from scipy.optimize import linprog

        # The least change, as its rises and its falls.
        limits = [(0, None)] * len(x) + [(0, value if value >= 0 else None) for value in x]
        both = np.hstack([matrix, -matrix])
        best = linprog(np.ones(2 * len(x)), None, None, both, wanted - matrix @ x, limits)
        if best.success:
            moved = _solved(laws.values(), matrix, wanted, x + best.x[: len(x)] - best.x[len(x) :])
    return dict(zip(start, moved.tolist(), strict=True))


def _solved(
    laws: Collection[Row], matrix: np.ndarray, totals: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """x with its largest states changed so that the laws hold."""
    chosen, x = list(echelon(list(laws), abs(x).tolist())), x.copy()
    x[chosen] = 0.0
    x[chosen] = np.linalg.solve(matrix[:, chosen], totals - matrix @ x)
    return x


def combination(coefficients: Mapping[int, Node | Fraction], terms: Sequence[Node]) -> Node:
    return total(
        (c if isinstance(c, Node) else number(float(c))) * terms[i] for i, c in coefficients.items()
    )
