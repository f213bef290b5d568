import numpy as np
import pytest
from lab import settle

from percussion_lab.audio.decode import read_audio
from percussion_lab.store.recipe import Recipe
from percussion_lab.transcribe.hit import Hit


@pytest.fixture
def heard(bench, monkeypatch):
    """What the player was last told to play, from start to end."""
    told = []
    monkeypatch.setattr(bench.listening.player, "set_programme", told.append)
    monkeypatch.setattr(bench.listening.player, "play", lambda: None)
    return lambda: told[-1].sound(0, 0, told[-1].length)


def test_what_is_heard_is_what_is_exported(bench, heard, tmp_path):
    key = next(iter(bench.desk.study.index))
    bench.exporting.stems(tmp_path, ["drums", "rest"])
    settle(bench)
    for stem in ("drums", "rest"):
        bench.listening.choose(stem=stem)
        np.testing.assert_allclose(heard(), read_audio(tmp_path / f"{stem}.wav").samples, atol=1e-5)
    bench.listening.choose(stem="mix", drums_db=-6.0)
    bench.listening.set_level([key], 4.0)
    bench.exporting.stems(tmp_path, ["remix", "components"])
    settle(bench)
    np.testing.assert_allclose(heard(), read_audio(tmp_path / "remix.wav").samples, atol=1e-5)
    bench.listening.reset_mixer()
    bench.listening.toggle_solo([key])
    np.testing.assert_allclose(heard(), read_audio(tmp_path / f"component-{key}.wav").samples, atol=1e-5)


def test_a_label_a_mute_and_a_flip_each_take_the_component_out_of_the_drums(bench, heard):
    study = bench.desk.study
    bench.desk.select([study.components[study.percussive.argmax()].key])
    bench.listening.choose(stem="drums")
    whole = heard()
    bench.listening.flip()
    without = heard()
    assert np.abs(whole - without).max() > 0.01
    bench.listening.flip()
    np.testing.assert_array_equal(heard(), whole)
    bench.listening.toggle_mute(bench.desk.selection)
    np.testing.assert_array_equal(heard(), without)
    bench.listening.toggle_mute(bench.desk.selection)
    bench.labelling.label(False)
    np.testing.assert_array_equal(heard(), without)


def test_a_quiet_component_is_auditioned_where_it_is_loudest_and_brought_up(bench, heard):
    study = bench.desk.study
    component = study.components[np.argsort(study.energy_shares)[len(study.components) // 3]]
    bench.desk.select([component.key])
    bench.listening.toggle_solo([component.key])
    natural = heard()
    bench.listening.audition()
    loudest_s = component.gain.argmax() / study.decomposition.stft.frame_rate
    assert 0 <= loudest_s - bench.listening.position_s <= 0.26
    assert 2 * np.abs(natural).max() < np.abs(heard()).max() < 1.2


def test_clicks_and_drum_sounds_start_on_their_times(bench, heard):
    mix, rate = bench.desk.open.audio.samples, bench.desk.open.audio.rate
    bench.transcribing.add(Hit(1.5, "snare"))
    for switch, time_s in [("hit_sounds", 1.5), ("clicks", bench.desk.study.analysis.onsets.times_s[0])]:
        bench.listening.choose(**{"hit_sounds": False, switch: True})
        assert (np.abs(heard() - mix)[:, 0] > 1e-3).argmax() / rate == pytest.approx(time_s, abs=0.002)


def test_a_and_b_are_heard_at_the_same_position_and_compared(bench, heard, analysed):
    bench.listening.choose(stem="drums")
    bench.listening.seek(2.0)
    side_a = heard()
    bench.comparing.load_reference(analysed.folder / "true-drums.wav")
    settle(bench)
    bench.comparing.compare([Recipe(), Recipe("median")])
    settle(bench)
    rows = {row.recipe.method: row for row in bench.comparing.rows}
    assert list(rows) == ["no separation", "ideal mask", "guided", "median"]
    assert rows["no separation"].scores.sdr_db < rows["guided"].scores.sdr_db < rows["ideal mask"].scores.sdr_db
    bench.comparing.hear(rows["no separation"], "B")
    settle(bench)
    np.testing.assert_allclose(heard(), analysed.demo.mix.samples / 4, atol=1e-6)
    bench.comparing.turn_to()
    np.testing.assert_array_equal(heard(), side_a)
    assert bench.listening.position_s == 2.0
