"""The whole kit on rendered songs that nothing was trained or tuned on: hits, articulations, tom pitches and stems.

python tests/benchmarks/whole_kit.py DATA [SONGS]
"""

import itertools
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import signal

from percussion_lab import api, methods
from percussion_lab.audio.clip import Audio
from percussion_lab.evaluate.sdr import energy, sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.evaluate.transcription import Matching, match
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.training.synth.kits import RATE, kit_name
from percussion_lab.training.synth.songs import Studio
from percussion_lab.transcribe.hit import FAMILIES, FAMILY_OF, KIT, Hit, confident
from percussion_lab.transcribe.kit_stems import KIT_STEMS, KitStems

SEED = 2  # training renders with 0, and choices were made with 1
STEM_OF = {drum: KIT_STEMS[FAMILIES.index(FAMILY_OF[drum])] for drum in KIT} | {"other": KIT_STEMS[-1]}
TOM_KEYS = {"tom-low": 43, "tom-high": 48}
LEAST_TOM_GAP_OCTAVES = 2 / 12


def true_hits(song):
    hits = [
        Hit(each.time_s, kit_name(each.drum), each.strength, key=TOM_KEYS.get(each.drum, 0)) for each in song.strokes
    ]
    kept = []
    last_s = defaultdict(lambda: -1.0)
    for hit in (hit for hit in hits if hit.drum in KIT):
        # MIDI files layer two samples for one stroke, which nobody can hear as two.
        if hit.time_s - last_s[FAMILY_OF[hit.drum]] > 0.02:
            kept.append(hit)
            last_s[FAMILY_OF[hit.drum]] = hit.time_s
    return kept


def stem_scores(song, drums, hits):
    """For each stem that the song has: its SDR, and that of `drums` under the best gain for it."""
    stems = KitStems.fit(DrumTrack(drums), drums, np.array([1, 0]), hits)
    for stem, blocks in zip(KIT_STEMS, zip(*stems.blocks(), strict=True), strict=True):
        if tracks := [track for drum, track in song.tracks.items() if STEM_OF[kit_name(drum)] == stem]:
            truth = sum(tracks)
            scaled = drums.samples * (np.sum(truth * drums.samples) / energy(drums.samples))
            yield stem, sdr_db(truth, np.vstack(blocks)), sdr_db(truth, scaled)


def pitch_octaves(track):
    frequencies_hz, power = signal.welch(track.mean(axis=1), RATE, nperseg=8192, nfft=32768)
    inside = (frequencies_hz > 50) & (frequencies_hz < 400)
    return np.log2(frequencies_hz[inside][power[inside].argmax()])


def tom_shares(song, matching):
    """Of the pairs of found tom strokes: those on two toms in order, those with one key, and those on one tom with one.

    Each tom is tuned at random, so its own track says which is the higher. None unless both were found and differ.
    """
    keys = {tom: [found.key for true, found in matching.pairs if true.key == key] for tom, key in TOM_KEYS.items()}
    if not all(keys.values()):
        return None
    (low_octaves, low), (high_octaves, high) = sorted((pitch_octaves(song.tracks[tom]), keys[tom]) for tom in keys)
    if high_octaves - low_octaves < LEAST_TOM_GAP_OCTAVES:
        return None
    steps = np.subtract.outer(high, low)
    same = [first == second for tom in (low, high) for first, second in itertools.combinations(tom, 2)]
    return np.mean(steps > 0), np.mean(steps == 0), np.mean(same) if same else np.nan


def main(data, count):
    studio = Studio(data)
    pooled = Matching()
    toms = []
    scores = defaultdict(list)
    for number in range(count):
        song = studio.song(np.random.default_rng([SEED, number]), apart=True)
        mix = Audio(song.drums + song.rest, RATE)
        found = confident(methods.transcribe(mix), kit="full")
        matching = match(true_hits(song), found)
        pooled += matching
        if shares := tom_shares(song, matching):
            toms.append(shares)
        cases = {
            "from the mix": (api.separate(mix, bundled=True).drums, found),
            "from true drums and hits": (Audio(song.drums, RATE), true_hits(song)),
        }
        for case, (drums, hits) in cases.items():
            for stem, *figures in stem_scores(song, drums, hits):
                scores[case, KIT_STEMS.index(stem)].append(figures)

    parts = {family: pooled.of(family) for family in FAMILIES}
    lines = [[name, len(m.pairs) + len(m.misses), m.precision, m.recall, m.f_measure] for name, m in parts.items()]
    print(text_table(["class", "strokes", "P", "R", "F"], lines, decimals=3))
    for drum in ("hihat", "hihat-open", "ride", "crash"):
        named = [found.drum == drum for true, found in pooled.pairs if true.drum == drum]
        print(f"{drum}: {np.mean(named):.2f} of {len(named)} found strokes have this name")
    ordered, alike, steady = np.nanmean(toms, axis=0)
    print(f"two toms, in {len(toms)} songs: {ordered:.2f} in order, {alike:.2f} alike; one tom: {steady:.2f} alike")
    lines = [
        [case, KIT_STEMS[stem], len(rows), *np.mean(rows, axis=0).tolist()]
        for (case, stem), rows in sorted(scores.items())
    ]
    print(text_table(["stems", "stem", "songs", "SDR dB", "scaled drums dB"], lines, decimals=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 120)
