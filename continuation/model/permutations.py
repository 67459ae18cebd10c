"""The permutations of the states that leave a model's equations alone.

A permutation is an array `order`, under which a state x has the image x[order]. The equations are
evaluated where all states that may be exchanged are equal. A symmetry must keep that Jacobian, and such
automorphisms of a coloured graph are found by backtracking along a chain of stabilisers (Sims 1970). Each
candidate is then tried on the equations themselves, at generic states of size 1 and of the start's size.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from continuation.generic import GENERIC_SHARES, generic_vector
from continuation.model.system import UNBOUNDED, System
from continuation.tolerances import SLACK

_MOST_TRIALS = 20_000  # assignments in all backtracking; only a very regular graph needs as many
# Refinements of the states' classes, each from the Jacobian at a state that parts the last ones.
_REFINEMENTS = 2


def generators_of(
    system: System, parameters: Mapping[str, float], kept: np.ndarray | None = None
) -> list[np.ndarray]:
    """Permutations that generate all symmetries at these parameters, or all that keep the labels `kept`."""
    n, field = len(system.start), system.structure.vector_field(True)
    values = np.array([parameters[name] for name in system.parameters], float)
    constants = np.concatenate([values, np.ones(2 * n), np.zeros(n)])

    def evaluated(x: np.ndarray) -> np.ndarray:
        """The rates, the Jacobian's entries, and the room within any bounds on formulas."""
        row = field(np.append(x, GENERIC_SHARES[0][0])[None], constants)[0]
        rooms = np.sort(system.reading.rooms(x[None], values)[0]) if system.reading else x[:0]
        return np.append(row, rooms)

    bounds = [system.bounds.get(name, UNBOUNDED) for name in system.start]
    classes = _row_classes(np.column_stack([bounds, np.zeros(n) if kept is None else kept]))
    x, end, matrix = _generic_state(n), n + len(field.pattern), np.zeros((n, n))
    for _ in range(_REFINEMENTS):
        if classes.max() == n - 1:
            return []
        row = np.nan_to_num(evaluated(x[classes]))
        matrix[field.pattern[:, 0], field.pattern[:, 1]] = row[n:end]
        colours = labels_of(matrix)
        traits = (
            classes,
            labels_of(row[:n]),
            colours.diagonal(),
            np.sort(colours),
            np.sort(colours.T),
        )
        classes = _row_classes(np.column_stack(traits))
    # Far from the states' own size, one term may drown all those in which the equations differ.
    start = np.array(list(system.start.values()))
    states = x, (abs(start).max() or 1.0) * x
    if not any(np.isfinite(evaluated(state)[:n]).all() for state in states):
        states = start * (1 + x / 10), start * (1 - x / 10)  # rates without a value would all agree
    probes = [(state, np.nan_to_num(evaluated(state))) for state in states]

    def holds(order: np.ndarray) -> bool:
        for state, own in probes:
            image = np.nan_to_num(evaluated(state[order]))
            expected = np.append(own[:n][order], own[end:])
            gaps = abs(np.append(image[:n], image[end:]) - expected)
            if not (gaps <= SLACK * abs(expected)).all():
                return False
        return True

    return _Search(colours, holds).generators(classes[:, None] == classes)


def _generic_state(n: int) -> np.ndarray:
    """Between 0.1 and 0.7, where nearly all models have a value."""
    return 0.4 + 0.3 * generic_vector(n)


def labels_of(values: np.ndarray, slack: float = 0.0) -> np.ndarray:
    """Whole numbers that are equal where the values are, up to rounding and this absolute `slack`."""
    order = np.argsort(values, axis=None)
    rising = values.ravel()[order]
    steps = np.diff(rising, prepend=rising[0]) > SLACK * abs(rising) + slack
    labels = np.empty(values.size, int)
    labels[order] = np.cumsum(steps)
    return labels.reshape(values.shape)


def _row_classes(rows: np.ndarray) -> np.ndarray:
    known: dict[bytes, int] = {}
    return np.array([known.setdefault(row.tobytes(), len(known)) for row in rows])


def orbit_of(state: int, generators: Sequence[np.ndarray]) -> list[int]:
    """The states into which the group takes this one."""
    orbit = [state]
    for i in orbit:  # grows on the way
        orbit += {int(order[i]) for order in generators} - set(orbit)
    return orbit


class _Search:
    """A *domain* (n, n) says for each state onto which ones it may still be mapped."""

    def __init__(self, colours: np.ndarray, holds: Callable[[np.ndarray], bool]) -> None:
        self._colours, self._holds, self._trials = colours, holds, 0

    def generators(self, domain: np.ndarray) -> list[np.ndarray]:
        """For each state, from the last, one permutation onto each other that fixes all before it."""
        levels, found = [], list[np.ndarray]()
        for i in range(len(domain)):
            levels.append((i, domain))
            domain = self._narrowed(domain, i, i) if domain.sum() > len(domain) else domain
        for i, domain in reversed(levels):
            for j in np.flatnonzero(domain[i]).tolist():
                if j not in orbit_of(i, found):
                    found += islice(filter(self._holds, self._completions(domain, i, j)), 1)
        return found

    def _narrowed(self, domain: np.ndarray, i: int, j: int) -> np.ndarray:
        """The domain once state i is mapped onto j."""
        colours, self._trials = self._colours, self._trials + 1
        domain = (
            domain & (colours[i, :, None] == colours[j]) & (colours[:, i, None] == colours[:, j])
        )
        domain[i], domain[:, j] = False, False
        domain[i, j] = True
        return domain

    def _completions(self, domain: np.ndarray, i: int, j: int) -> Iterator[np.ndarray]:
        """The automorphisms in the domain that map i onto j. The state with the least choice is next."""
        pending = [(domain, np.zeros(len(domain), bool), i, j)]
        while pending and self._trials < _MOST_TRIALS:
            domain, is_done, i, j = pending.pop()
            domain, is_done = self._narrowed(domain, i, j), is_done | (np.arange(len(domain)) == i)
            choices = domain.sum(axis=1)
            if is_done.all():
                yield domain.argmax(axis=1)
            elif choices.all():
                i = int(np.where(is_done, len(domain) + 1, choices).argmin())
                pending += [
                    (domain, is_done, i, j) for j in np.flatnonzero(domain[i])[::-1].tolist()
                ]
