"""The default transcriber: a small network on the mix and the guided drum stem."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.learn.guide.model import Guidance, Guide, load_guide
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.settings import Settings, setting
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.picking import calibrated, hits_of, peaks

MODEL_FILE = "hit-network.npz"
OPERATING_POINT = 0.45  # a calibrated detector does best at half its F-measure, and this one reaches about 0.9
_VELOCITY_RANGES_HZ = ((30, 130), (150, 4000), (7000, 16000))
_PEAK_REACH = 3


@dataclass(frozen=True)
class NetworkSettings(Settings):
    """The network has no parameter but its weights; sensitivity applies afterwards."""

    model: str = setting("", "A file from `percussion-lab train transcriber`; empty for the bundled model")


def transcribe(audio: Audio, settings: NetworkSettings, progress: Progress = no_progress) -> list[Hit]:
    """All candidates, drum by drum."""
    network = HitNetwork.load(user_path(settings.model) if settings.model else resource_path(MODEL_FILE))
    guidance = load_guide().listen(audio, within(progress, 0, 0.8))
    activations = network.activations(guidance, within(progress, 0.8, 1))
    return pick_hits(activations, guidance, Guide.stft(audio.rate).frame_rate, audio.duration_s)


def pick_hits(activations: np.ndarray, guidance: Guidance, frame_rate: float, duration_s: float) -> list[Hit]:
    """The peaks of `activations`, (frames, drums), with velocities from the guided stem's rise in each drum's range."""
    hits = []
    for drum, curve, range_hz in zip(DRUMS, activations.T, _VELOCITY_RANGES_HZ, strict=True):
        # A stroke's evidence is spread over about three frames, and differently as it falls on or between them.
        evidence = np.convolve(curve, [0.4, 0.6, 0.4])[1:-1]
        frames, places = peaks(evidence, _PEAK_REACH, 0.01)
        bands = slice(*np.searchsorted(guidance.centres_hz, range_hz))
        around = np.clip(frames[:, None] + np.arange(-3, 4), 0, len(curve) - 1)
        levels = (guidance.magnitudes[around, bands] * guidance.mask[around, bands]).sum(axis=2)
        rises = levels.max(axis=1) - levels[:, 0] * (frames >= 3)
        hits += hits_of(drum, places / frame_rate, calibrated(evidence[frames], OPERATING_POINT), rises, duration_s)
    return hits
