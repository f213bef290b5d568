"""What is heard: turns the choice of stem, the mixer and the overlays into weights and a source for the player."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.playback.player import Player
from percussion_lab.playback.song_sound import SongSound, hit_overlays, onset_overlay
from percussion_lab.playback.source import PlaybackSource, Source
from percussion_lab.separate.separation import render
from percussion_lab.transcribe.kit_stems import KIT_STEMS
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.kit_parts import STEM_TITLES, KitParts
from percussion_lab.workbench.mixer_state import LOUDEST_DB, SILENT_DB, MixerState, gain
from percussion_lab.workbench.practising import Practising
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.transcribing import Transcribing

__all__ = ["LOUDEST_DB", "SILENT_DB", "STEMS", "Choice", "Listening"]

STEMS = {"mix": "Mix", "drums": "Drums", "rest": "Rest (no drums)", "component": "Selected", **STEM_TITLES}
"""What can be heard, with its title."""

_LEAD_IN_S = 0.25
_MATCHED_S = 1.0
_MOST_LIFT = 10 ** (30 / 20)
_SHORTEST_LOOP_S = 0.05


@dataclass(frozen=True)
class Choice:
    """What a person has chosen to hear."""

    stem: str = "mix"
    drums_db: float = 0.0
    """The level of the drums in the mix."""
    with_selection: bool | None = None
    """Hear the stem with all of the selected components, or with none of them, whatever their labels."""
    clicks: bool = False
    """A tick at each onset. The click on the beats is `Practice.click`."""
    hit_sounds: bool = False
    looping: bool = False
    region_s: tuple[float, float] | None = None


class Listening:
    """Transport and mixer."""

    def __init__(self, session: Session, transcribing: Transcribing) -> None:
        self.choice = Choice()
        self.silence = ""
        """Why there is no sound, if that is so."""
        self.player = Player(lambda reason: session.jobs.post(lambda: self._silenced(reason)))
        self._session, self._transcribing = session, transcribing
        self._mixers: dict[str, MixerState] = {}
        self._heard: object = None
        self._lift: tuple[object, float] = (None, 1.0)
        self._source: PlaybackSource | None = None
        self.practising = Practising(session, transcribing, lambda: self._source, self.choose)
        self.kit_parts = KitParts(session, self._update)
        self.player.set_device(self.device)
        session.on(self._song_changed, Topic.SONG)
        session.on(self._selection_changed, Topic.SELECTION)
        session.on(lambda: self.choose(with_selection=None), Topic.LIBRARY)
        session.on(self._update, Topic.ANALYSIS, Topic.HITS, Topic.DOCUMENTS)

    # Transport

    @property
    def position_s(self) -> float:
        """Where the playhead is."""
        return self.player.place / self._session.open.audio.rate if self._session.open else 0.0

    def seek(self, time_s: float) -> None:
        """Move the playhead."""
        if song := self._session.open:
            self.player.seek(min(max(round(time_s * song.audio.rate), 0), len(song.audio)))

    def play(self) -> None:
        """Start; with a loop, inside it."""
        region = self.choice.region_s
        if self.choice.looping and region and not region[0] <= self.position_s < region[1]:
            self.seek(region[0])
        self.silence = ""
        self.player.play()
        self._session.emit(Topic.LISTENING)

    def toggle(self) -> None:
        """Play or pause."""
        if self.player.playing:
            self.player.pause()
        else:
            self.play()

    def audition(self, time_s: float | None = None) -> None:
        """Play the selected components alone, from just before a time: by default where the current one is loudest."""
        analysis, place = self._session.analysis, self._session.current
        if analysis and place is not None:
            time_s = _loudest_s(analysis, place) if time_s is None else time_s
            start_s = max(0.0, time_s - _LEAD_IN_S)
            region = self.choice.region_s
            inside = region is None or region[0] <= time_s < region[1]
            self.choose(stem="component", looping=self.choice.looping and inside)
            self.seek(start_s)
            self.play()

    @property
    def device(self) -> str | None:
        """The name of the chosen output, or None for the system's."""
        return self._session.library.preference("output device")

    def set_device(self, name: str | None) -> None:
        """Choose and remember the output."""
        self._session.library.set_preference("output device", name)
        self.player.set_device(name)

    # What is heard

    @property
    def title(self) -> str:
        """The stem in words."""
        level_db = self.choice.drums_db
        if self.choice.stem != "mix" or not level_db:
            return STEMS[self.choice.stem]
        return "Mix without drums" if level_db <= SILENT_DB else f"Mix with the drums at {level_db:+.0f} dB"

    def choose(self, **changes: Any) -> None:
        """Change fields of `choice`."""
        if "stem" in changes:
            changes.setdefault("with_selection", None)
        self.choice = dataclasses.replace(self.choice, **changes)
        self._update()
        self._session.emit(Topic.LISTENING)

    def expose_separation(self) -> None:
        """Turn to the drums, unless what is heard already tells one separation from another."""
        if self.choice.stem == "component" or (self.choice.stem == "mix" and not self.choice.drums_db):
            self.choose(stem="drums")

    def flip(self) -> None:
        """Hear the stem with the selected components and without them, in turn."""
        analysis, place = self._session.analysis, self._session.current
        if analysis and place is not None:
            stem = "drums" if self.choice.stem == "component" else self.choice.stem
            usual = self.stem_weights(analysis, stem)[place]
            now = self.choice.with_selection
            wanted = bool(usual < 0.5) if now is None else not now
            self.choose(stem=stem, with_selection=None if usual == wanted else wanted)
            keys = ", ".join(self._session.selection)
            self._session.say(f"Hearing the {stem} {'with' if wanted else 'without'} component {keys}")

    def set_region(self, start_s: float, stop_s: float, *, snap: bool = True) -> None:
        """Mark a region and loop it. One too short to hear clears the region. Without `snap` it ignores the bars."""
        duration_s = self._session.open.audio.duration_s if self._session.open else 0.0
        start_s, stop_s = sorted(min(max(time_s, 0.0), duration_s) for time_s in (start_s, stop_s))
        region = (start_s, stop_s) if stop_s - start_s >= _SHORTEST_LOOP_S else None
        if region and snap and self.practising.choice.snap:
            region = self._transcribing.beats.grid.whole_bars(*region, duration_s)
        self.choose(region_s=region, looping=region is not None)
        if region and not region[0] <= self.position_s < region[1]:
            self.seek(region[0])

    def loop_bar(self, time_s: float) -> None:
        """Loop the bar that holds a time, or before any the first, once the bars are known."""

        def loop() -> None:
            grid = self._transcribing.beats.grid
            if song := self._session.open:
                # The playhead on a bar line is rounded to a sample, which may be the last of the bar before.
                inside_s = max([time_s, *grid.downbeats_s[:1]]) + 1 / song.audio.rate
                start_s, stop_s = grid.whole_bars(inside_s, inside_s, song.audio.duration_s)
                self.set_region(start_s, stop_s, snap=False)
                if not self.player.playing:
                    self.seek(start_s)

        self._transcribing.with_beats(loop)

    @property
    def mixer(self) -> MixerState:
        """The mixer of the analysis that is shown."""
        return self._mixers.setdefault(self._session.analysis.record.id if self._session.analysis else "", MixerState())

    def toggle_mute(self, keys: Sequence[str]) -> None:
        """Mute components, or unmute them if all are muted."""
        self.mixer.toggle_mute(keys)
        self.choose()

    def toggle_solo(self, keys: Sequence[str]) -> None:
        """Solo components, or unsolo them if all are soloed."""
        self.mixer.toggle_solo(keys)
        self.choose()

    def set_level(self, keys: Sequence[str], level_db: float) -> None:
        """Set components' level."""
        self.mixer.levels_db |= dict.fromkeys(keys, level_db)
        self.choose()

    def reset_mixer(self) -> None:
        """Nothing muted, soloed or turned up."""
        self._mixers.clear()
        self.choose(drums_db=0.0)

    def stem_weights(self, analysis: LabelledAnalysis, stem: str) -> np.ndarray:
        """The weights of one of `STEMS`, without the mixer. For a stem of the kit they are the drums'."""
        if stem == "component" and analysis.components:
            return analysis.only(self._session.selection)
        return analysis.weights(drums=stem != "rest", rest=stem in ("mix", "rest"))

    def remix_weights(self, analysis: LabelledAnalysis) -> np.ndarray:
        """The mix with the drum level and the mixer."""
        return analysis.weights(drums=gain(self.choice.drums_db), rest=1) * self.mixer.gains(analysis)

    def _weights(self, analysis: LabelledAnalysis) -> np.ndarray:
        stem = self.choice.stem
        selected = analysis.only(self._session.selection) > 0
        if stem == "component" and analysis.components:
            return self.stem_weights(analysis, stem) * self._level_match(analysis)
        weights = self.remix_weights(analysis) if stem == "mix" else self.stem_weights(analysis, stem)
        if self.choice.with_selection is not None:
            weights[selected] = self.choice.with_selection
        return weights if stem == "mix" else weights * self.mixer.gains(analysis)

    def _level_match(self, analysis: LabelledAnalysis) -> float:
        """The gain that makes the selection, where it is loudest, as loud as the mix, short of clipping."""
        subject = (analysis.result.separation, analysis.annotations.marks, self._session.selection)
        place = self._session.current
        if place is not None and self._lift[0] != subject:
            start = round((_loudest_s(analysis, place) - _LEAD_IN_S) * analysis.audio.rate)
            span = (start, start + round(_MATCHED_S * analysis.audio.rate))
            alone = render(analysis.separation, analysis.audio, analysis.only(self._session.selection), *span)
            wanted = np.linalg.norm(analysis.audio.block(*span)) / (np.linalg.norm(alone) + 1e-20)
            self._lift = (subject, max(1.0, float(min(wanted, 0.8 / (np.abs(alone).max() + 1e-20), _MOST_LIFT))))
        return self._lift[1]

    def _update(self) -> None:
        song = self._session.open
        analysis = self._session.analysis
        choice = self.choice
        if song is None:
            self._heard = self._source = None
            self.player.set_source(None)
            return
        if choice.stem in KIT_STEMS and choice.stem not in self.kit_parts.stems:  # its hits have gone
            self.choose(stem="drums")
            return
        audio = song.audio
        loop = None
        separation, weights = (analysis.separation, self._weights(analysis)) if analysis else (None, np.ones(1))
        if choice.looping:
            start_s, stop_s = choice.region_s or (0, audio.duration_s)
            loop = (round(start_s * audio.rate), round(stop_s * audio.rate))
        speed = self.practising.choice.speed
        metronome = self.practising.metronome(audio.rate)
        onsets = analysis.result.onsets if choice.clicks and analysis else None
        hits = self._session.transcription.kit_hits if choice.hit_sounds else []
        plain: Source = audio.block if separation is None else functools.partial(render, separation, audio, weights)
        part = None
        if analysis and choice.stem in KIT_STEMS:
            plain = functools.partial(self.kit_parts.kit(analysis, weights).render, choice.stem)
            part = (choice.stem, self.kit_parts.model, analysis.annotations.names)
        heard = (audio, separation, weights.tobytes(), part, loop, choice.clicks, hits, speed, metronome)
        if heard != self._heard:
            overlays = hit_overlays(hits, audio.rate)
            if onsets:
                overlays.append(onset_overlay(onsets.times_s, audio.rate))
            sound = SongSound(plain, overlays)
            self._heard = heard
            self._source = PlaybackSource(sound, audio.rate, len(audio), loop, speed, metronome)
            self.player.set_source(self._source)

    def _song_changed(self) -> None:
        self._mixers.clear()
        self.player.seek(0)
        stem = self.choice.stem if self.choice.stem in ("drums", "rest") else "mix"
        self.choose(stem=stem, looping=self.choice.looping and not self.choice.region_s, region_s=None)

    def _selection_changed(self) -> None:
        """While components are heard alone, selecting another plays that: labelling needs one key per component."""
        if self.choice.stem == "component" and self.player.playing and not self.choice.looping:
            self.audition()
        else:
            self.choose(with_selection=None)

    def _silenced(self, reason: str) -> None:
        self.silence = reason
        self._session.emit(Topic.LISTENING)


def _loudest_s(analysis: LabelledAnalysis, place: int) -> float:
    component = analysis.components[place]
    rate = analysis.decomposition.stft.frame_rate if analysis.decomposition else 1.0
    return (component.first_frame + int(component.gain.argmax())) / rate
