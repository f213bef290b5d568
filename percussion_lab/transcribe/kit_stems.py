"""Parts a separation's drums into kick, snare, hi-hat, toms, cymbals and other percussion, by the song's hits.

Each hit is modelled as its drum's template (`dsp.stroke_model`), and each stem takes its model's share of the power.
What no hit explains is other percussion. The shares sum to one, so the stems sum to the drums.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.voices import drum_voice
from percussion_lab.dsp import stroke_model
from percussion_lab.dsp.bands import Bands, bands_around
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.dsp.stroke_model import LEAD_FRAMES, Prior, Strokes
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.separation import Renderable, render
from percussion_lab.transcribe.hit import FAMILIES, FAMILY_OF, Hit

KIT_STEMS = ("kick", "snare", "hihat", "toms", "cymbals", "other-percussion")
"""One for each of `FAMILIES`, and one for what has no hits."""

_CENTRES_HZ = 180 * np.expm1(np.linspace(0, np.log1p(17000 / 180), 64)) + 20
_SECTION_FRAMES = 2048  # 24 s: strokes enough to learn from, while a kit's sound may change within a song
_CONTEXT_FRAMES = 256  # longer than any template
_CHOKE_FRAMES = 8
_ROOM = 0.15  # the level of the tail that the dry voices are given
_TOLERANCE = 3.0  # sound up to this many times the model is still the hits' own
_SOFTEST = 0.05


@dataclass(frozen=True)
class _UsualDrum:
    ring_s: float
    level_db: float
    leeway: float = np.inf


# Metal is far quieter than skins. Left free, its templates would learn the bass of the drums that it plays along with.
_USUAL = {
    "kick": _UsualDrum(0.5, 0),
    "snare": _UsualDrum(0.6, -2),
    "hihat": _UsualDrum(0.35, -16, 6),
    "hihat-open": _UsualDrum(1.0, -14, 6),
    "tom": _UsualDrum(0.9, -2),
    "ride": _UsualDrum(2.0, -18, 6),
    "crash": _UsualDrum(2.5, -12, 6),
}


@dataclass(frozen=True, eq=False)
class _Section:
    """The model of the frames from `first` to `stop`. `stems` says which stem each template belongs to."""

    first: int
    stop: int
    strokes: Strokes
    templates: list[np.ndarray]
    stems: np.ndarray


@dataclass(frozen=True, eq=False)
class KitStems:
    """The stems of the drums that `render` gives for `weights`. It holds no sound, so it is small.

    After a label has changed, ``dataclasses.replace(stems, weights=new)`` sums to the new drums at once. Fit again
    when the hits change.
    """

    separation: Renderable
    audio: Audio
    weights: np.ndarray
    sections: Sequence[_Section]

    @classmethod
    def fit(
        cls,
        separation: Renderable,
        audio: Audio,
        weights: np.ndarray,
        hits: Iterable[Hit],
        progress: Progress = no_progress,
    ) -> "KitStems":
        """Learn how each drum sounds. `weights` select the drums, and `hits` are of the whole kit."""
        stft, bands, _ = _analysis(audio.rate)
        hits = sorted(hit for hit in hits if 0 <= hit.time_s <= audio.duration_s)
        if not hits:
            return cls(separation, audio, weights, [])
        voices = sorted({_voice(hit) for hit in hits})
        priors = [_prior(drum, key, audio.rate) for drum, key in voices]
        strokes = _strokes(hits, voices, priors, stft.frame_rate)
        stems = np.array([FAMILIES.index(FAMILY_OF[drum]) for drum, _ in voices])
        start, end = stft.frames_touching(0, len(audio))

        def fitted(span: tuple[int, int]) -> _Section:
            first, stop = start + span[0], start + span[1]
            low, high = max(first - _CONTEXT_FRAMES, start), min(stop + _CONTEXT_FRAMES, end)
            own = strokes.sounding(low, high)
            if not len(own.frames):
                return _Section(first, stop, own, [prior.template for prior in priors], stems)
            tiles = spans(high - low, 4 * BLOCK_FRAMES)
            spectra = (_spectra(separation, audio, weights, low + a, low + b) for a, b in tiles)
            magnitudes = np.vstack([bands(np.abs(tile).mean(axis=0)) for tile in spectra])
            return _Section(first, stop, *stroke_model.fit(magnitudes, low, own, priors), stems)

        frames = end - start
        sections = []
        progress(0.0, "Learning the kit")
        for section in thread_map(fitted, spans(frames, -(-frames // -(-frames // _SECTION_FRAMES)))):
            sections.append(section)
            progress((section.stop - start) / frames, "Learning the kit")
        return cls(separation, audio, weights, sections)

    def render(self, gains: Mapping[str, float], start: int, stop: int) -> np.ndarray:
        """The samples from `start` to `stop`, (samples, channels), of the `KIT_STEMS` that `gains` names.

        The result does not depend on how a song is cut into blocks.
        """
        return self._remixes(_gain_rows([gains]), start, stop)[0]

    def stems(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """Each of `KIT_STEMS` alone, from sample `start` to `stop`."""
        return dict(zip(KIT_STEMS, self._remixes(np.eye(len(KIT_STEMS), dtype=np.float32), start, stop), strict=True))

    def blocks(self, stems: Sequence[str] = KIT_STEMS, progress: Progress = no_progress) -> Iterator[list[np.ndarray]]:
        """The whole song, block after block, once for each of `stems`; as `render_blocks` yields it."""
        rows = _gain_rows([{stem: 1.0} for stem in stems])
        blocks = spans(len(self.audio), 2 * BLOCK_FRAMES * _analysis(self.audio.rate)[0].hop)
        for done, block in enumerate(thread_map(lambda span: self._remixes(rows, *span), blocks), 1):
            progress(done / len(blocks), "Rendering")
            yield block

    def _remixes(self, gains: np.ndarray, start: int, stop: int) -> list[np.ndarray]:
        stft, bands, to_bins = _analysis(self.audio.rate)
        first, last = stft.frames_touching(start, stop)
        spectra = _spectra(self.separation, self.audio, self.weights, first, last)
        shares = self._shares(bands(np.abs(spectra).mean(axis=0)), first, last)
        remixes = []
        for row in gains:
            remix = stft.samples(spectra * (np.tensordot(row, shares, 1) @ to_bins), first, start, stop)
            _silence_outside(remix, start, len(self.audio))
            remixes.append(remix)
        return remixes

    def _shares(self, magnitudes: np.ndarray, first: int, stop: int) -> np.ndarray:
        """(stems, frames, bands), summing to one over the stems."""
        models = np.zeros((len(KIT_STEMS), *magnitudes.shape), np.float32)
        for section in self.sections:
            low, high = max(first, section.first), min(stop, section.stop)
            if low >= high:
                continue
            strokes = section.strokes.sounding(low, high)
            stems = section.stems[strokes.drums]
            for stem in np.unique(stems):
                own = strokes.chosen(stems == stem)
                models[stem, low - first : high - first] = stroke_model.model(own, section.templates, low, high)
        models[-1] = np.maximum(magnitudes - _TOLERANCE * models.sum(axis=0), np.float32(1e-30))
        powers = np.square(models / models.max(axis=0))
        return powers / powers.sum(axis=0)


@functools.lru_cache(maxsize=4)
def _analysis(rate: int) -> tuple[Stft, Bands, np.ndarray]:
    """The transform, its bands, and the matrix that interpolates between them."""
    stft = Stft.scaled(2048, 512, rate)
    bands = bands_around(stft.frequencies_hz, _CENTRES_HZ)
    return stft, bands, bands.matrix / bands.matrix.sum(axis=0)


def _spectra(separation: Renderable, audio: Audio, weights: np.ndarray, first: int, stop: int) -> np.ndarray:
    """The drums' spectra of these frames: (channels, frames, bins)."""
    stft = _analysis(audio.rate)[0]
    lead = -(-stft.size // 2 // stft.hop)
    start = (first - lead) * stft.hop
    drums = render(separation, audio, weights, start, (stop + lead) * stft.hop)
    _silence_outside(drums, start, len(audio))
    return stft.spectra(Audio(drums, audio.rate), lead, lead + stop - first)


def _silence_outside(block: np.ndarray, start: int, length: int) -> None:
    """A mask smears a little sound beyond a song's ends."""
    block[: max(0, -start)] = 0
    block[max(0, length - start) :] = 0


def _gain_rows(remixes: Sequence[Mapping[str, float]]) -> np.ndarray:
    if unknown := [stem for gains in remixes for stem in gains if stem not in KIT_STEMS]:
        raise LabError(f"there is no stem {unknown[0]!r}; the kit's stems are: {', '.join(KIT_STEMS)}")
    return np.array([[gains.get(stem, 0) for stem in KIT_STEMS] for gains in remixes], np.float32)


def _voice(hit: Hit) -> tuple[str, int]:
    """Each tom has a template of its own."""
    return hit.drum, hit.midi_key if hit.drum == "tom" else 0


@functools.lru_cache(maxsize=64)
def _prior(drum: str, key: int, rate: int) -> Prior:
    """The synthesised voice, in a room. Templates share one scale, on which a kick's attack has unit energy."""
    stft, bands, _ = _analysis(rate)
    usual = _USUAL[drum]
    voice = Audio(drum_voice(drum, rate, key=key)[:, None], rate)
    template = bands(stft.magnitudes(voice, -LEAD_FRAMES, int(usual.ring_s * stft.frame_rate)))
    attack = template[: LEAD_FRAMES + 5]
    energy = np.sum(attack**2 / np.maximum(bands.widths, 1e-9))
    tail = _ROOM * np.exp(-4 * np.arange(LEAD_FRAMES, len(template)) / len(template))
    template[LEAD_FRAMES:] += tail[:, None] * attack.max(axis=0)
    return Prior(template * np.float32(10 ** (usual.level_db / 20) / np.sqrt(energy)), usual.leeway)


def _strokes(hits: list[Hit], voices: list[tuple[str, int]], priors: list[Prior], frame_rate: float) -> Strokes:
    frames = np.array([hit.time_s for hit in hits]) * frame_rate
    drums = np.array([voices.index(_voice(hit)) for hit in hits])
    lags = np.array([len(prior.template) for prior in priors])[drums]
    # Closing the hi-hat stops its ring.
    names = np.array([hit.drum for hit in hits])
    opened = names == "hihat-open"
    closings = np.append(frames[names == "hihat"], np.inf)
    held = closings[np.searchsorted(closings, frames[opened], side="right")] - frames[opened]
    lags[opened] = np.minimum(lags[opened], held + _CHOKE_FRAMES)
    velocities = np.maximum([hit.velocity for hit in hits], _SOFTEST)
    return Strokes(frames, drums, lags, np.square(velocities).astype(np.float32))
