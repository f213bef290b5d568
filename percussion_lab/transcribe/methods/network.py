"""The default transcriber: a small network on the mix and the guided drum stem."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.learn.guide.model import Guidance, Guide, load_guide
from percussion_lab.learn.hits.network import CURVES, HitNetwork
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.settings import Settings, setting
from percussion_lab.transcribe.hit import FAMILIES, LEAST_CONFIDENCE, Hit
from percussion_lab.transcribe.picking import calibrated, hits_of, peaks
from percussion_lab.transcribe.presence import drum_share, weighed
from percussion_lab.transcribe.tom_pitch import pitches_hz, tom_keys

MODEL_FILE = "hit-network.npz"
# A calibrated detector does best at half its F-measure. Checked on rendered and training songs.
OPERATING_POINTS = {"kick": 0.45, "snare": 0.35, "hihat": 0.45, "tom": 0.35, "cymbal": 0.35}
_VELOCITY_RANGES_HZ = {
    "kick": (30, 130),
    "snare": (150, 4000),
    "hihat": (7000, 16000),
    "tom": (60, 400),
    "cymbal": (3000, 12000),
}
_PEAK_REACH = 3


class Articulation(NamedTuple):
    """A stroke is of `drum` where the network's `curve` is above a half, and otherwise of `usual`."""

    curve: str
    drum: str
    usual: str


ARTICULATIONS = {"hihat": Articulation("open", "hihat-open", "hihat"), "cymbal": Articulation("crash", "crash", "ride")}


@dataclass(frozen=True)
class NetworkSettings(Settings):
    """The network has no parameter but its weights; sensitivity applies afterwards."""

    model: str = setting("", "A file from `percussion-lab train transcriber`; empty for the bundled model")


def transcribe(
    audio: Audio, settings: NetworkSettings, progress: Progress = no_progress, *, guide: Guide | None = None
) -> list[Hit]:
    """All candidates of the whole kit, family by family. A version 1 model gives kick, snare and hi-hat only."""
    network = HitNetwork.load(user_path(settings.model) if settings.model else resource_path(MODEL_FILE))
    guidance = (guide or load_guide()).listen(audio, within(progress, 0, 0.8))
    activations = network.activations(guidance, within(progress, 0.8, 1))
    hits = pick_hits(activations, guidance, Guide.stft(audio.rate).frame_rate, audio.duration_s)
    return weighed(hits, drum_share(guidance))


def pick_hits(activations: np.ndarray, guidance: Guidance, frame_rate: float, duration_s: float) -> list[Hit]:
    """The peaks of `activations`, (frames, curves), with velocities from the rise of the guided stem."""
    curves = dict(zip(CURVES, activations.T, strict=False))
    hits = []
    for family in (family for family in FAMILIES if family in curves):
        # A stroke's evidence is spread over about three frames, and differently as it falls on or between them.
        evidence = np.convolve(curves[family], [0.4, 0.6, 0.4])[1:-1]
        frames, places = peaks(evidence, _PEAK_REACH, 0.01)
        confidences = calibrated(evidence[frames], OPERATING_POINTS[family])
        kept = confidences >= LEAST_CONFIDENCE
        frames, times_s, confidences = frames[kept], places[kept] / frame_rate, confidences[kept]
        rises = _rises(guidance, frames, _VELOCITY_RANGES_HZ[family])
        articulation = ARTICULATIONS.get(family)
        if articulation and articulation.curve in curves:
            marked = curves[articulation.curve][frames] > 0.5
            for drum, own in ((articulation.drum, marked), (articulation.usual, ~marked)):
                hits += hits_of(drum, times_s[own], confidences[own], rises[own], duration_s)
        elif family == "tom":
            keys = tom_keys(pitches_hz(guidance.magnitudes, guidance.mask, guidance.centres_hz, frames), confidences)
            toms = hits_of(family, times_s, confidences, rises, duration_s)
            hits += [dataclasses.replace(hit, key=key) for hit, key in zip(toms, keys.tolist(), strict=True)]
        else:
            hits += hits_of(family, times_s, confidences, rises, duration_s)
    return hits


def _rises(guidance: Guidance, frames: np.ndarray, range_hz: tuple[int, int]) -> np.ndarray:
    bands = slice(*np.searchsorted(guidance.centres_hz, range_hz))
    around = np.clip(frames[:, None] + np.arange(-3, 4), 0, len(guidance.mask) - 1)
    levels = (guidance.magnitudes[around, bands] * guidance.mask[around, bands]).sum(axis=2)
    return levels.max(axis=1) - levels[:, 0] * (frames >= 3)
