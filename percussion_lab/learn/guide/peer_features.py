"""What the refiner hears: the guide's estimate of each frame, beside its estimates of that frame's peers.

Nothing here depends on the file's level, on a channel's polarity, or on the number of channels.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp import peers
from percussion_lab.dsp.peers import TINY, over_peers
from percussion_lab.parallel import spans

BAND_FEATURES = 10
CORRECTIONS = 5
"""The low filter's output; then, among the drums' peers and among the bass's, what the guide took and what it left."""
BIN_FEATURES = 3 * CORRECTIONS + 7
LEAST_PEERS = 8

_WAVEFORM_PEERS = 16
_NOTE_PEERS = 6
_LAGS_S = np.linspace(-0.008, 0.008, 81)  # a little more than half a hop to each side
_MOST_LOGIT = 8.0
_MOST_LOG_RATIO = 3.0


@dataclass(frozen=True, eq=False)
class PeerFeatures:
    """Of some tens of seconds."""

    logits: np.ndarray
    """The guide's mask, as logits: (frames, bands)."""
    bands: np.ndarray
    """From magnitudes: (frames, bands, BAND_FEATURES)."""
    bins: np.ndarray
    """From the low band's waveform: (frames, bins, BIN_FEATURES)."""
    corrections: np.ndarray
    """Complex spectra that may be added to the masked mix: (CORRECTIONS, channels, frames, bins)."""


def peer_features(
    mask: np.ndarray, magnitudes: np.ndarray, lows: np.ndarray, remainder: np.ndarray, lows_hz: np.ndarray
) -> PeerFeatures:
    """Compare each frame with its peers, of which there must be `LEAST_PEERS`. The time grows with frames².

    Parameters
    ----------
    mask, magnitudes : (frames, bands)
        The guide's mask, and the mix's mean magnitude in each band.
    lows : (channels, frames, bins)
        The mix's complex spectrum in the first bands, at the frequencies `lows_hz`.
    remainder : (channels, frames, at most as many bins)
        The low filter's output.
    """
    magnitudes = magnitudes / (magnitudes.max() or 1)
    drums = mask * magnitudes
    rest = magnitudes - drums
    drum_peers = peers.drum_peers(drums, min(peers.peers_available(len(mask)), _WAVEFORM_PEERS))
    least = np.float32(np.exp(-_MOST_LOGIT))
    logits = np.log((mask + least) / (1 - mask + least))
    bands = _band_features(mask, logits, magnitudes, drums, rest, drum_peers[:, :LEAST_PEERS])

    scale = np.abs(lows).max() or np.float32(1)
    mix = lows / scale
    low_mask = mask[:, : len(lows_hz)]
    filtered = np.pad(remainder / scale, ((0, 0), (0, 0), (0, len(lows_hz) - remainder.shape[2])))
    low_drums = low_mask * mix + filtered
    low_rest = mix - low_drums
    signs = peers.channel_signs(mix) / len(mix)
    by_drums, drums_fit = _repeated(low_drums, low_rest, low_mask, signs, lows_hz, drum_peers)
    by_bass, bass_fit = _repeated(
        low_rest, low_drums, 1 - low_mask, signs, lows_hz, peers.bass_peers(rest, LEAST_PEERS)
    )
    corrections = np.stack([filtered, *by_drums, *by_bass])

    sizes = _sizes(mix)
    reference = np.hypot(_sizes(low_drums), _sizes(low_rest)) + TINY
    along = (corrections * mix.conj()).mean(axis=1) / ((sizes + TINY) * reference)
    relative = np.concatenate([along.real, along.imag, _sizes(corrections) / reference])
    squashed = 4 * relative / (1 + 2 * np.abs(relative))
    bins = np.concatenate([squashed, drums_fit, bass_fit, [2 * sizes / reference - 2]])
    return PeerFeatures(logits, bands, np.ascontiguousarray(bins.transpose(1, 2, 0)), corrections * scale)


def _band_features(
    mask: np.ndarray,
    logits: np.ndarray,
    magnitudes: np.ndarray,
    drums: np.ndarray,
    rest: np.ndarray,
    drum_peers: np.ndarray,
) -> np.ndarray:
    note_peers = peers.note_peers(rest, _NOTE_PEERS)
    peer_masks = over_peers(np.add, mask, drum_peers)
    floor = np.float32(1e-3) * magnitudes + TINY
    features = [
        logits / 3,
        2 * mask - 1,
        4 * (peer_masks / drum_peers.shape[1] - mask),
        # A peer counts where its own drums are least hidden.
        2 * _log_ratio(over_peers(np.add, drums * mask, drum_peers) / (peer_masks + TINY), drums, floor),
        2 * _log_ratio(over_peers(np.add, rest, note_peers) / note_peers.shape[1], rest, floor),
        2 * _log_ratio(over_peers(np.add, magnitudes, drum_peers) / drum_peers.shape[1], magnitudes, floor),
        # What repeats can be no louder than the quietest mix that it is in.
        _log_ratio(over_peers(np.minimum, magnitudes, drum_peers), magnitudes, floor),
        _log_ratio(over_peers(np.minimum, magnitudes, note_peers), magnitudes, floor),
        _log_ratio(magnitudes, magnitudes.mean(axis=0), floor),
        _log_ratio(magnitudes, magnitudes.max(axis=1, keepdims=True) / 10, TINY) / 1.5,
    ]
    return np.stack(features, axis=2)


def _repeated(
    side: np.ndarray, other: np.ndarray, mask: np.ndarray, signs: np.ndarray, lows_hz: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Averages the waveforms of the peers `frames` of one `side`, in which its sound stays and the `other` cancels.

    Returns two corrections: the side's mean less the side itself, and the other's mean, which is what the guide missed
    every time. Also three features of how far to trust them: for each, how well the peers agree, and how well they fit.
    """
    # Lags are found where the side is clearest.
    alignment = peers.lined_up(np.tensordot(signs, side, 1) * mask, lows_hz, frames, _LAGS_S)
    both = np.ascontiguousarray(np.stack([side, other]).transpose(2, 0, 1, 3))
    sizes = np.stack([_sizes(side), _sizes(other)], axis=1)
    fits = np.square(np.square(alignment.matches))
    means, spreads = np.zeros_like(both), np.empty_like(sizes)
    for span in spans(len(mask), peers.BLOCK_FRAMES):
        own = slice(*span)
        weights = (mask[frames[own]] + np.float32(0.02)) * fits[own, :, None] + TINY
        weights /= weights.sum(axis=1, keepdims=True)
        turned = weights * alignment.advances[alignment.lags[own]]
        for index, column in enumerate(frames[own].T):
            means[own] += both[column] * turned[:, index, None, None]
        spreads[own] = np.einsum("tpsk,tpk->tsk", sizes[frames[own]], weights)
    means = means.transpose(1, 2, 0, 3)
    agreements = _sizes(means) / (spreads.transpose(1, 0, 2) + TINY)
    fit = np.broadcast_to(fits.mean(axis=1)[:, None], mask.shape)
    return np.stack([means[0] - side, means[1]]), 4 * np.stack([*np.square(agreements), fit]) - 2


def _sizes(spectra: np.ndarray) -> np.ndarray:
    """The root mean square over the channels of (..., channels, frames, bins)."""
    return np.sqrt((np.square(spectra.real) + np.square(spectra.imag)).mean(axis=-3))


def _log_ratio(one: np.ndarray, other: np.ndarray, floor: np.ndarray | np.float32) -> np.ndarray:
    return np.clip(np.log((one + floor) / (other + floor)), -_MOST_LOG_RATIO, _MOST_LOG_RATIO)
