"""Wiener filtering with spectral templates: Gillet and Richard, section IV-B, after Benaroya et al.

Each frame's power spectrum is explained as a sum of drum and music templates, and the drums get their share of it. The
enhanced form has drum templates learned by NMF, one more that is the frame's own stochastic part, and short windows at
onsets.

One addition is ours, for music that the templates have not heard: the frame's sustained part is one more template of
the music.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.blockwise import filter_blocks, keep_at_rate
from percussion_lab.dsp.flux_onsets import flux_onsets
from percussion_lab.dsp.running_median import running_median
from percussion_lab.dsp.switched_stft import SwitchedStft, block_count
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.methods.noise_subspace import NoiseSubspaceSettings, stochastic_part
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting

RATE = 22050
LONG, SHORT = 1024, 128
TEMPLATES_FILE = "wiener-templates.npz"
TEMPLATE_COUNTS = {"clustered_drums": 16, "nmf_drums": 16, "music": 128}

Templates = Mapping[tuple[str, int], np.ndarray]
"""Power spectra, (templates, bins), by a key of `TEMPLATE_COUNTS` and the window size."""

_KIND, _VERSION = "Wiener templates", 1
_FLOOR = np.float32(1e-12)
_TILE_VALUES = 1 << 16
_SUSTAIN_FRAMES = 6  # to either side; a stroke fills less than half of these 0.3 s


@dataclass(frozen=True)
class WienerSettings(Settings):
    """By default the paper's three improvements and ours are on."""

    enhanced: bool = setting(
        True, "Off gives the plain filter, whatever the next four say", title="Use the four refinements"
    )
    nmf_templates: bool = setting(
        True, "Drum templates learned by NMF rather than by clustering", title="Learn templates by NMF"
    )
    adaptive_template: bool = setting(True, "One more drum template: the frame's own stochastic part")
    window_switching: bool = setting(
        True, "Windows of 128 samples in place of 1024 at onsets", title="Short windows at onsets"
    )
    sustained_template: bool = setting(True, "One more music template: the frame's own sustained part")
    beta: float = setting(1.0, "Divergence of the fit: 0 Itakura-Saito, 1 Kullback-Leibler", low=0.0, high=2.0)
    iterations: int = setting(20, "Multiplicative updates of each frame's gains", low=1, high=1000)


def separate(audio: Audio, settings: WienerSettings, progress: Progress = no_progress) -> Analysis:
    """The drums by the bundled templates. What lies above their band, 11 kHz, counts as drums."""
    return Analysis(DrumTrack(wiener_drums(audio, _bundled_templates(), settings, progress)))


def wiener_drums(
    audio: Audio, templates: Templates, settings: WienerSettings, progress: Progress = no_progress
) -> Audio:
    """The drums by any `templates`."""
    drums = "nmf_drums" if settings.enhanced and settings.nmf_templates else "clustered_drums"
    sustains = settings.enhanced and settings.sustained_template
    stochastic = None
    onsets = np.zeros(0)
    if settings.enhanced and settings.adaptive_template:
        stochastic = resample(stochastic_part(audio, NoiseSubspaceSettings(), within(progress, 0, 0.7)), RATE)
        progress = within(progress, 0.7, 1)
    if settings.enhanced and settings.window_switching:
        onsets = flux_onsets(audio, progress=within(progress, 0, 0.2)).times_s * RATE
        progress = within(progress, 0.2, 1)

    def filtered(block: np.ndarray, start: int) -> np.ndarray:
        length = block.shape[1]
        is_short = np.isin(np.arange(block_count(length, LONG)), np.rint((onsets - start) / (LONG // 2)))
        transform = SwitchedStft(is_short, LONG, SHORT)
        spectra = transform.spectra(block)
        extras = (None, None) if stochastic is None else transform.spectra(stochastic.block(start, start + length).T)
        held = transform.spectra(sustained_part(block)) if sustains else (None, None)
        for size, frames, *adaptive in zip((LONG, SHORT), spectra, extras, held, strict=True):
            own, sustained = (None if each is None else power_shapes(each) for each in adaptive)
            fixed = templates[drums, size], templates["music", size]
            frames *= drum_share(power_shapes(frames), *fixed, own, settings, sustained=sustained)
        return transform.signals(*spectra, length)

    def whole(source: Audio) -> Audio:
        margin = (2 + _SUSTAIN_FRAMES // 2 + 1) * LONG
        return filter_blocks(source, filtered, size=1 << 18, margin=margin, progress=progress, stage="Filtering")

    return keep_at_rate(audio, RATE, whole, keep_above=True)


def power_shapes(spectra: np.ndarray) -> np.ndarray:
    """The power of complex (channels, frames, bins), summed over the channels. Each frame is scaled to a sum of one."""
    magnitudes = np.abs(spectra)
    magnitudes /= np.maximum(magnitudes.max(axis=(0, 2), keepdims=True), np.float32(1e-30))
    power = np.square(magnitudes).sum(axis=0) + _FLOOR
    return power / power.sum(axis=1, keepdims=True)


def sustained_part(signals: np.ndarray) -> np.ndarray:
    """(channels, samples) at `RATE`, with each bin held down to its median over the neighbouring long frames."""
    transform = SwitchedStft(np.zeros(block_count(signals.shape[1], LONG), bool), LONG, SHORT)
    spectra, no_short_spectra = transform.spectra(signals)
    levels = np.abs(spectra).mean(axis=0)
    medians = running_median(np.pad(levels.T, [(0, 0), (_SUSTAIN_FRAMES, _SUSTAIN_FRAMES)]), _SUSTAIN_FRAMES).T
    spectra *= np.minimum(medians, levels) / np.maximum(levels, np.float32(1e-30))
    return transform.signals(spectra, no_short_spectra, signals.shape[1])


def drum_share(
    power: np.ndarray,
    drums: np.ndarray,
    music: np.ndarray,
    own: np.ndarray | None,
    settings: WienerSettings,
    *,
    sustained: np.ndarray | None = None,
) -> np.ndarray:
    """Steps 2 and 3: the drums' share of the model of `power`, (frames, bins).

    `drums` and `music` are (templates, bins), and every template sums to one. `own` holds one more drum template for
    each frame, and `sustained` one more music template.
    """
    templates = np.vstack([drums, music])
    share = np.empty_like(power)
    for span in spans(len(power), _TILE_VALUES // power.shape[1]):
        rows = slice(*span)
        gains = np.full((span[1] - span[0], len(templates)), 1 / len(templates), np.float32)
        shapes = {side: each[rows] for side, each in (("drums", own), ("music", sustained)) if each is not None}
        adaptive = {side: shape / len(templates) for side, shape in shapes.items()}
        for _ in range(settings.iterations):
            model = sum(adaptive.values(), gains @ templates)
            rising = 1 / np.sqrt(model) if settings.beta == 0.5 else model ** (settings.beta - 1)
            falling = np.divide(power[rows], model, out=model)
            falling *= rising
            gains *= (falling @ templates.T) / (rising @ templates.T)
            np.maximum(gains, _FLOOR, out=gains)
            for side, part in adaptive.items():
                part *= (np.vecdot(falling, shapes[side]) / np.vecdot(rising, shapes[side]))[:, None]
                np.maximum(part, _FLOOR * _FLOOR, out=part)
        drum_power = gains[:, : len(drums)] @ drums + adaptive.get("drums", 0)
        share[rows] = drum_power / (drum_power + gains[:, len(drums) :] @ music + adaptive.get("music", 0))
    return share


def write_templates(path: Path, templates: Templates) -> None:
    """Store them as levels in dB, for which half precision is plenty."""
    levels = {f"{name}_{size}": 10 * np.log10(np.maximum(rows, _FLOOR)) for (name, size), rows in templates.items()}
    write_archive(path, _KIND, _VERSION, {"rate": RATE}, {key: rows.astype(np.float16) for key, rows in levels.items()})


def read_templates(path: Path) -> Templates:
    """Each template sums to one."""
    templates = {}
    with read_archive(path, _KIND, _VERSION) as (_, arrays):
        for name in TEMPLATE_COUNTS:
            for size in (LONG, SHORT):
                power = 10 ** (arrays[f"{name}_{size}"].astype(np.float32).reshape(-1, size // 2 + 1) / 10)
                templates[name, size] = power / power.sum(axis=1, keepdims=True)
    return templates


@functools.cache
def _bundled_templates() -> Templates:
    return read_templates(resource_path(TEMPLATES_FILE))
