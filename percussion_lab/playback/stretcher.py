"""Plays sound slower or faster with its pitch kept, and with each stroke once, sharp and on time.

Stretching repeats or drops pieces, which doubles a stroke that lies in one. So the sound is cut just before each
attack. A piece starts exactly at its time divided by the speed, its attack is copied, and only the rest is stretched.
"""

from collections.abc import Callable

import numpy as np

from percussion_lab.audio.atempo import stretched
from percussion_lab.dsp.attacks import AFTER_S, BEFORE_S, attacks

_ATTACK_S = 0.03
_FADE_S = 0.004  # this much before an attack belongs to its piece, and fades in
_SHORTEST_S = 0.012
_LONGEST_S = 0.35
_CLEAR_S = 0.05  # a cut without an attack is at least this far before the next attack
_SHIFT_S = 0.012
_MATCHED_S = 0.02


class Stretcher:
    """`read(start, count)` gives (count, channels) of the sound, which is asked for once and in order."""

    def __init__(self, read: Callable[[int, int], np.ndarray], rate: int, speed: float) -> None:
        self._read = read
        self._rate = rate
        self._speed = speed
        self._fade = self._samples(_FADE_S)
        self._cut = 0
        self._shift = 0  # the next piece's sound starts this much after `_cut`, so as to be in phase
        first = read(0, self._samples(_LONGEST_S))
        self._input_start = -self._samples(BEFORE_S + _SHIFT_S)
        self._input = np.pad(first, ((-self._input_start, 0), (0, 0)), mode="edge")
        self._output = first[:0]
        self._overhang = first[: self._fade]

    def take(self, count: int) -> np.ndarray:
        """The next (count, channels)."""
        pieces = [self._output]
        while sum(map(len, pieces)) < count:
            pieces.append(self._next_piece())
        taken, self._output = np.split(np.concatenate(pieces), [count])
        return taken

    def _next_piece(self) -> np.ndarray:
        cut = self._cut
        start = cut + self._shift
        stop, at_attack = self._next_cut(max(cut, start))
        length = self._heard_at(stop) - self._heard_at(cut)
        attack = min(self._samples(_ATTACK_S) + self._fade, 2 * min(length, stop - start) // 3)
        tempo = (stop - start - attack) / (length - attack)
        usable = stop if at_attack else stop + self._samples(_CLEAR_S)
        wanted = length - attack + self._samples(_MATCHED_S)
        body = stretched(self._sound(start + attack, usable), self._rate, tempo, wanted)
        piece = np.concatenate([self._sound(start, start + attack), body])
        rise = np.linspace(0, 1, self._fade, dtype=np.float32)[:, None]
        piece[: self._fade] = rise * piece[: self._fade] + (1 - rise) * self._overhang
        self._overhang = piece[length : length + self._fade]
        self._shift = 0 if at_attack else self._best_shift(stop, piece[length:])
        self._cut = stop
        unneeded = max(0, stop - self._samples(BEFORE_S + _SHIFT_S) - self._input_start)
        self._input = self._input[unneeded:]
        self._input_start += unneeded
        return piece[:length]

    def _heard_at(self, cut: int) -> int:
        """Where a piece starts in the output. It is the attack, after the fade, that must be on time."""
        return round((cut + self._fade) / self._speed) - self._fade if cut else 0

    def _next_cut(self, after: int) -> tuple[int, bool]:
        """Where the piece ends, and whether an attack follows."""
        start = after - self._samples(BEFORE_S)
        latest = after + self._samples(_LONGEST_S + _CLEAR_S)
        cuts = start + attacks(self._sound(start, latest + self._samples(AFTER_S)), self._rate) - self._fade
        cuts = cuts[(cuts >= after + self._samples(_SHORTEST_S)) & (cuts <= latest)]
        return (int(cuts[0]), True) if len(cuts) else (after + self._samples(_LONGEST_S), False)

    def _best_shift(self, cut: int, wanted: np.ndarray) -> int:
        """Where near `cut` the sound is most like `wanted`. No attack hides this joint, so it must be in phase."""
        reach = self._samples(_SHIFT_S)
        around = self._sound(cut - reach, cut + reach + len(wanted)).astype(float)
        products = sum(np.correlate(own, other) for own, other in zip(around.T, wanted.T, strict=True))
        energies = np.convolve(np.square(around).sum(axis=1), np.ones(len(wanted)), mode="valid")
        return int(np.argmax(products / np.sqrt(energies + 1e-12))) - reach

    def _sound(self, start: int, stop: int) -> np.ndarray:
        have = self._input_start + len(self._input)
        if stop > have:
            more = self._read(have, max(stop - have, self._samples(_LONGEST_S)))
            self._input = np.concatenate([self._input, more])
        return self._input[start - self._input_start : stop - self._input_start]

    def _samples(self, length_s: float) -> int:
        return max(1, round(length_s * self._rate))
