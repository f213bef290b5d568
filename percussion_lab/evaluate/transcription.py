"""Scores a transcription against an annotation.

A hit is correct if the annotation has one of the same drum within the tolerance, and each hit counts once, as in
Gillet and Richard's section III-G3 and in mir_eval. A score over several songs pools their hits. Open and closed
hi-hat count as one drum, as do ride and crash.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from percussion_lab.transcribe.hit import FAMILIES, FAMILY_OF, Hit

TOLERANCE_S = 0.05


@dataclass(frozen=True)
class Matching:
    """How an estimate meets a reference. Matchings add up, and a ratio with nothing to count is zero."""

    pairs: tuple[tuple[Hit, Hit], ...] = ()
    """(reference, estimate)"""
    misses: tuple[Hit, ...] = ()
    """Reference hits that were not found."""
    extras: tuple[Hit, ...] = ()
    """Estimated hits that the reference lacks."""

    def __add__(self, other: "Matching") -> "Matching":
        return Matching(self.pairs + other.pairs, self.misses + other.misses, self.extras + other.extras)

    def of(self, *drums: str) -> "Matching":
        """The part that concerns these members of `FAMILIES` or of `KIT`. A pair goes by its reference hit."""

        def concerned(hit: Hit) -> bool:
            return hit.drum in drums or FAMILY_OF[hit.drum] in drums

        return Matching(
            tuple(pair for pair in self.pairs if concerned(pair[0])),
            tuple(filter(concerned, self.misses)),
            tuple(filter(concerned, self.extras)),
        )

    @property
    def precision(self) -> float:
        """The share of estimated hits that are correct."""
        return len(self.pairs) / max(1, len(self.pairs) + len(self.extras))

    @property
    def recall(self) -> float:
        """The share of reference hits that were found."""
        return len(self.pairs) / max(1, len(self.pairs) + len(self.misses))

    @property
    def f_measure(self) -> float:
        """The harmonic mean of precision and recall."""
        return 2 * len(self.pairs) / max(1, 2 * len(self.pairs) + len(self.misses) + len(self.extras))

    @property
    def mean_f(self) -> float:
        """The mean of the drums' F-measures, over the drums that either side has."""
        scores = [part.f_measure for part in map(self.of, FAMILIES) if part.pairs or part.misses or part.extras]
        return sum(scores) / max(1, len(scores))

    @property
    def success_rate(self) -> float:
        """FitzGerald's measure (table 1): reference hits less misses and extras, over reference hits. At most 1."""
        return (len(self.pairs) - len(self.extras)) / max(1, len(self.pairs) + len(self.misses))

    @property
    def bias_s(self) -> float:
        """How late the correct hits are on average."""
        return sum(found.time_s - true.time_s for true, found in self.pairs) / max(1, len(self.pairs))


def match(reference: Iterable[Hit], estimate: Iterable[Hit], tolerance_s: float = TOLERANCE_S) -> Matching:
    """Pair as many hits as possible, one to one within each family, and of those pairings the closest in time."""
    reference, estimate = sorted(reference), sorted(estimate)
    pairs: list[tuple[Hit, Hit]] = []
    misses: list[Hit] = []
    extras: list[Hit] = []
    for family in FAMILIES:
        true, found = ([hit for hit in hits if FAMILY_OF[hit.drum] == family] for hits in (reference, estimate))
        partners = dict(match_times([hit.time_s for hit in true], [hit.time_s for hit in found], tolerance_s))
        taken = set(partners.values())
        pairs += [(true[row], found[column]) for row, column in partners.items()]
        misses += [hit for row, hit in enumerate(true) if row not in partners]
        extras += [hit for column, hit in enumerate(found) if column not in taken]
    return Matching(tuple(sorted(pairs)), tuple(sorted(misses)), tuple(sorted(extras)))


def match_times(
    reference_s: Sequence[float], estimate_s: Sequence[float], tolerance_s: float = TOLERANCE_S
) -> list[tuple[int, int]]:
    """The (reference, estimate) indices of the best pairing of two ascending lists of times.

    On a line some best pairing has no crossing pairs, so this is an alignment, in time linear in the possible pairs.
    """
    # best[column] is (pairs, -distance, linked list of pairs) for the rows so far and the estimates before `column`.
    best: list[tuple[int, float, tuple]] = [(0, 0.0, ())]
    low = 0
    for row, true_s in enumerate(reference_s):
        while low < len(estimate_s) and estimate_s[low] + tolerance_s < true_s:
            low += 1
        high = low
        while high < len(estimate_s) and estimate_s[high] - tolerance_s <= true_s:
            high += 1
        best += best[-1:] * (high + 1 - len(best))
        for column, (count, closeness, chain) in enumerate(best[low:high], low):
            paired = (count + 1, closeness - abs(estimate_s[column] - true_s), ((row, column), chain))
            best[column + 1] = max(best[column + 1], best[column], paired, key=lambda option: option[:2])
    pairs = []
    chain = best[-1][2]
    while chain:
        pair, chain = chain
        pairs.append(pair)
    return pairs[::-1]
