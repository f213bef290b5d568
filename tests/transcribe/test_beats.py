import argparse

import mir_eval
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.voices import drum_voice
from percussion_lab.cli import evaluate_beats
from percussion_lab.errors import LabError
from percussion_lab.evaluate.beats import f_measure
from percussion_lab.transcribe.beat_files import read_beats, write_beats
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.beat_tracking import track_beats
from percussion_lab.transcribe.hit import Hit

RATE = 16000
ROCK = ("kick", "snare", "kick", "snare")


def sound_of(hits, duration_s):
    samples = np.zeros((round((duration_s + 2) * RATE), 1), np.float32)
    for hit in hits:
        voice = hit.velocity * drum_voice(hit.drum, RATE)
        samples[round(hit.time_s * RATE) :][: len(voice), 0] += voice
    return samples[: round(duration_s * RATE)]


def band(beats_s, bar=ROCK, first=0, resting=(), swing=0.5):
    """A drummer, who rests on some beats, and plucked chords that change with the bar."""
    numbers = (first + np.arange(len(beats_s))) % len(bar) + 1
    hits = []
    for index, (time_s, length_s) in enumerate(zip(beats_s, np.gradient(beats_s), strict=True)):
        if index not in resting:
            hits += [Hit(time_s, bar[numbers[index] - 1]), Hit(time_s, "hihat", 0.5)]
            hits.append(Hit(time_s + swing * length_s, "hihat", 0.4))
    samples = sound_of(hits, beats_s[-1] + 1)
    note_s = np.arange(RATE // 2) / RATE
    for time_s, root in zip(beats_s, 5 * np.cumsum(numbers == 1) % 12, strict=True):
        chord = sum(np.sin(2 * np.pi * 220 * 2 ** ((root + step) / 12) * note_s) for step in (0, 4, 7))
        samples[round(time_s * RATE) :][: len(note_s), 0] += 0.1 * chord * np.exp(-12 * note_s)
    return Audio(samples, RATE), hits, tuple(numbers)


def beats_at(*tempos_bpm, count=48):
    return 0.3 + np.cumsum(
        60 / np.interp(np.linspace(0, len(tempos_bpm) - 1, count), range(len(tempos_bpm)), tempos_bpm)
    )


@pytest.mark.parametrize(
    ("beats_s", "playing"),
    [
        (beats_at(76), {"first": 3}),
        (beats_at(180), {"first": 1}),
        (beats_at(100, 125, 110, count=80), {}),
        (beats_at(120, 110, 118, count=80), {"resting": [*range(12), *range(40, 64)]}),
        (beats_at(140), {"bar": ("kick", "snare", "snare"), "first": 2}),
        (beats_at(130), {"swing": 2 / 3}),
        (beats_at(110), {"resting": range(48)}),
    ],
    ids=["slow", "fast", "drifting", "resting", "waltz", "swing", "no drums"],
)
def test_beats_and_bars_are_found(beats_s, playing):
    audio, hits, numbers = band(beats_s, **playing)
    grid = track_beats(audio, hits)
    np.testing.assert_allclose(grid.times_s, beats_s, atol=0.02)
    assert grid.numbers == numbers


def test_a_sudden_change_of_tempo_is_followed():
    beats_s = 0.3 + np.cumsum([0.6] * 40 + [0.45] * 48)
    audio, hits, _ = band(beats_s)
    assert f_measure(beats_s, track_beats(audio, hits).times_s) > 0.95


def test_the_tempo_holds_through_silence():
    beats_s = beats_at(100, count=72)
    audio, hits, numbers = band(beats_s, resting=range(24, 48))
    audio.samples[round((beats_s[24] - 0.01) * RATE) : round(beats_s[48] * RATE)] = 0
    grid = track_beats(audio, hits)
    np.testing.assert_allclose(grid.times_s, beats_s, atol=0.002)
    assert grid.numbers == numbers and grid.tempo_bpm == pytest.approx(100, abs=0.05)


def test_kicks_alone_from_the_first_sample():
    hits = [Hit(0.6 * index, "kick") for index in range(8)]
    grid = track_beats(Audio(sound_of(hits, 4.8), RATE), hits)
    np.testing.assert_allclose(grid.times_s, 0.6 * np.arange(8), atol=0.001)
    assert grid.numbers == (1, 2, 3, 4) * 2


def test_chance_noise_a_tone_silence_and_a_moment_have_no_pulse():
    rng = np.random.default_rng(1)
    hits = [Hit(time_s, str(rng.choice(ROCK))) for time_s in rng.uniform(0, 20, 60)]
    assert not track_beats(Audio(sound_of(hits, 20), RATE), hits)
    assert not track_beats(Audio(sound_of([Hit(0, "kick")], 5), RATE), [Hit(0, "kick")])
    for samples in (rng.normal(0, 0.1, 8 * RATE), np.sin(0.1 * np.arange(8 * RATE)), np.zeros(8 * RATE), np.ones(1)):
        grid = track_beats(Audio(samples[:, None], RATE), [])
        assert not grid and grid.tempo_bpm is None


def test_the_f_measure_is_mir_evals():
    rng = np.random.default_rng(0)
    reference_s, estimate_s = (np.sort(rng.uniform(0, 20, count)) for count in (50, 70))
    assert f_measure(reference_s, estimate_s) == pytest.approx(mir_eval.beat.f_measure(reference_s, estimate_s))


def test_the_command_scores_beats_and_named_tempos(tmp_path, capsys):
    for name in ("annotated", "named-96"):
        write_audio(tmp_path / name / "mix.wav", demo_song(3).mix)
    write_beats(tmp_path / "annotated/beats.txt", BeatGrid(tuple(0.1 + 0.625 * np.arange(12)), (1, 2, 3, 4) * 3))
    parser = argparse.ArgumentParser()
    evaluate_beats.add_arguments(parser)
    assert evaluate_beats.run(parser.parse_args([str(tmp_path)])) == 0
    assert "beat F 1.000, downbeat F 1.000\nTempo within 4%: 2 of 2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("region_s", "bars_s"),
    [((2.8, 7.3), (3, 7)), ((3.2, 3.6), (3, 5)), ((4.5, 4.9), (3, 5)), ((0.1, 2.5), (0, 3)), ((9.8, 10), (9, 10))],
)
def test_a_region_snaps_to_whole_bars(region_s, bars_s):
    grid = BeatGrid(tuple(1 + np.arange(18) / 2), tuple(np.arange(18) % 4 + 1))
    assert grid.whole_bars(*region_s, 10) == bars_s
    assert BeatGrid().whole_bars(*region_s, 10) == region_s


@pytest.mark.parametrize("text", ["0.5000\t4\n1.2500\t1\n", "Zeit;Schlag\n0,5;4\n1,25;1", "1.25,1\n0.5 4.0 # pickup"])
def test_beats_txt_is_read_and_written(tmp_path, text):
    (tmp_path / "beats.txt").write_text(text)
    write_beats(tmp_path / "beats.txt", read_beats(tmp_path / "beats.txt"))
    assert (tmp_path / "beats.txt").read_text() == "0.5000\t4\n1.2500\t1\n"


@pytest.mark.parametrize("first", ["#DIV/0!\t1", "NaN\t1", "0,5", "0.5\t0", "0.5\t1.5"])
def test_a_doubtful_first_beat_is_no_header(tmp_path, first):
    (tmp_path / "beats.txt").write_text(f"{first}\n1\t2\n1.5\t3\n")
    with pytest.raises(LabError, match=r"beats\.txt: line 1"):
        read_beats(tmp_path / "beats.txt")


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.sampled_from([*"\t\n ,;.:-e#", "0", "1", "34", "nan", "time", "0.5\t1\n", "2\t2\n"]), max_size=12))
def test_any_text_gives_a_grid_or_a_message(tmp_path, pieces):
    (tmp_path / "beats.txt").write_text("".join(pieces))
    try:
        grid = read_beats(tmp_path / "beats.txt")
    except LabError as error:
        assert "beats.txt" in str(error)
    else:
        assert not grid or grid.tempo_bpm > 0
