"""The mirror images of the survey's findings, in a model with symmetries.

Just past a pitchfork, a cycle and its image are two, but nearer to each other than rough orbits can
tell. Such a pair is *parted*: both are followed and compared with the highest accuracy.
"""

import numpy as np

from continuation.attractors.ensemble import Found, joined
from continuation.attractors.matching import SAME_RANGE
from continuation.attractors.orbit import LOW, STATE
from continuation.attractors.symmetry import Symmetry
from continuation.attractors.tally import alike, count_alike, range_gaps
from continuation.records.kinds import SOLVABLE, Fate
from continuation.survey.running import PARTING, Runner

# Of a swing: by so much the range of a rough cycle that is symmetric may differ from that of its image.
_LOPSIDED = 1e-3


class Mirrors:
    """Sees to it that a site which has a solution has its images too."""

    def __init__(self, runner: Runner, symmetries: list[Symmetry]) -> None:
        self._runner, self._tally, self._symmetries = runner, runner.tally, symmetries
        self._tried: set[int] = set()  # the findings whose images have been run
        # The cycles from which a parting has begun, for each symmetry.
        self._parted = dict.fromkeys(symmetries, self._tally.at(np.empty(0, int)))

    def complete(self, numbers: np.ndarray) -> None:
        """Run the missing images of those of these findings that are cycles, and are not symmetric."""
        if not (self._symmetries and len(numbers)):
            return
        standing = np.intersect1d(numbers, self._tally.numbers(Fate.CYCLE))
        cycles = self._tally.found.take(standing)
        present = self._tally.at(cycles.findings["site"])
        for symmetry in self._symmetries:
            images = self._images(cycles, symmetry)
            gaps = range_gaps(images.vectors, cycles.vectors)
            i, j = alike(images, present)
            gaps[i[range_gaps(images.vectors[i], present.vectors[j]) < gaps[i] / 2]] = 0.0
            self._start(standing[gaps >= SAME_RANGE])
            self._part(cycles.take((gaps > _LOPSIDED) & (gaps < SAME_RANGE)), symmetry)

    def hand(self, numbers: np.ndarray, sites: np.ndarray) -> None:
        """Look after the images of these findings, which are being handed to sites that lack them.

        Images can have one range, and then only such a lack shows them to be two. A pair that has been
        parted is parted at the next site too, and so on up to its pitchfork.
        """
        if not self._symmetries:
            return
        self._start(numbers)
        found = self._tally.found.take(numbers)
        is_pair = count_alike(found, self._tally.at(found.findings["site"])) > 1
        for symmetry in self._symmetries:
            is_close = range_gaps(self._images(found, symmetry).vectors, found.vectors) < SAME_RANGE
            is_parted = count_alike(found, self._parted[symmetry]) > 0
            self._part(found.at(sites).take(is_pair & is_close & is_parted), symmetry)

    def _images(self, found: Found, symmetry: Symmetry) -> Found:
        """Their peaks are left open, since an exchange has them counted in another state."""
        frame, findings = self._tally.frame, found.findings.copy()
        vectors = symmetry.images(frame, found.vectors.reshape(-1, frame.n))
        vectors = np.ascontiguousarray(vectors).reshape(found.vectors.shape)
        vectors[:, LOW:].sort(axis=1)
        findings["peaks"] = -1
        return Found(findings, vectors)

    def _start(self, numbers: np.ndarray) -> None:
        """Start once from the images of those of these findings that are equilibria or cycles."""
        tally = self._tally
        numbers = numbers[np.isin(tally.found.findings["fate"][numbers], SOLVABLE)]
        new = sorted(set(numbers.tolist()) - self._tried)
        self._tried.update(new)
        findings, vectors = tally.found.take(np.array(new, int))
        for symmetry in self._symmetries if new else ():
            images = symmetry.images(tally.frame, vectors[:, STATE])
            self._runner.launch(tally.started(findings["site"], images, symmetry.delayed / 2))

    def _part(self, cycles: Found, symmetry: Symmetry) -> None:
        """Start fine orbits from these cycles and their images, once for all that are alike at a site."""
        cycles = cycles.take(count_alike(cycles, self._parted[symmetry]) == 0)
        i, j = alike(cycles, cycles)
        cycles = cycles.take(np.setdiff1d(i, i[j < i]))
        if not len(cycles.findings):
            return
        self._parted[symmetry] = joined([self._parted[symmetry], cycles])
        tally, sites, states = self._tally, cycles.findings["site"], cycles.vectors[:, STATE]
        images = tally.started(sites, symmetry.images(tally.frame, states), symmetry.delayed / 2)
        ensemble = tally.started(sites, states).plus(images)
        ensemble.orbits["is_final"] = True
        self._runner.launch(ensemble, PARTING)
