import numpy as np
import pytest
from lab import settle

from percussion_lab.audio.decode import read_audio
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.transcribe.hit import Hit


@pytest.fixture
def heard(workbench, monkeypatch):
    """What the player was last told to play, from start to end."""
    told = []
    monkeypatch.setattr(workbench.listening.player, "set_source", told.append)
    monkeypatch.setattr(workbench.listening.player, "play", lambda: None)
    return lambda: told[-1].sound(0, 0, told[-1].length)


def test_what_is_heard_is_what_is_exported(workbench, heard, tmp_path):
    key = next(iter(workbench.session.analysis.index))
    workbench.exporting.stems(tmp_path, ["drums", "rest"])
    settle(workbench)
    for stem in ("drums", "rest"):
        workbench.listening.choose(stem=stem)
        np.testing.assert_allclose(heard(), read_audio(tmp_path / f"{stem}.wav").samples, atol=1e-5)
    workbench.listening.choose(stem="mix", drums_db=-6.0)
    workbench.listening.set_level([key], 4.0)
    workbench.exporting.stems(tmp_path, ["remix", "components"])
    settle(workbench)
    np.testing.assert_allclose(heard(), read_audio(tmp_path / "remix.wav").samples, atol=1e-5)
    workbench.listening.reset_mixer()
    workbench.listening.toggle_solo([key])
    np.testing.assert_allclose(heard(), read_audio(tmp_path / f"component-{key}.wav").samples, atol=1e-5)


def test_a_label_a_mute_and_a_flip_each_take_the_component_out_of_the_drums(workbench, heard):
    analysis = workbench.session.analysis
    workbench.session.select([analysis.components[analysis.percussive.argmax()].key])
    workbench.listening.choose(stem="drums")
    whole = heard()
    workbench.listening.flip()
    without = heard()
    assert np.abs(whole - without).max() > 0.01
    workbench.listening.flip()
    np.testing.assert_array_equal(heard(), whole)
    workbench.listening.toggle_mute(workbench.session.selection)
    np.testing.assert_array_equal(heard(), without)
    workbench.listening.toggle_mute(workbench.session.selection)
    workbench.labelling.label(False)
    np.testing.assert_array_equal(heard(), without)


def test_a_quiet_component_is_auditioned_where_it_is_loudest_and_brought_up(workbench, heard):
    analysis = workbench.session.analysis
    component = analysis.components[np.argsort(analysis.energy_shares)[len(analysis.components) // 3]]
    workbench.session.select([component.key])
    workbench.listening.toggle_solo([component.key])
    natural = heard()
    workbench.listening.audition()
    loudest_s = component.gain.argmax() / analysis.decomposition.stft.frame_rate
    assert 0 <= loudest_s - workbench.listening.position_s <= 0.26
    assert 2 * np.abs(natural).max() < np.abs(heard()).max() < 1.2


def test_clicks_and_drum_sounds_start_on_their_times(workbench, heard):
    mix, rate = workbench.session.open.audio.samples, workbench.session.open.audio.rate
    workbench.transcribing.add(Hit(1.5, "snare"))
    for switch, time_s in [("hit_sounds", 1.5), ("clicks", workbench.session.analysis.result.onsets.times_s[0])]:
        workbench.listening.choose(**{"hit_sounds": False, switch: True})
        assert (np.abs(heard() - mix)[:, 0] > 1e-3).argmax() / rate == pytest.approx(time_s, abs=0.002)


def test_a_and_b_are_heard_at_the_same_position_and_compared(workbench, heard, analysed):
    workbench.listening.choose(stem="drums")
    workbench.listening.seek(2.0)
    side_a = heard()
    workbench.comparing.load_reference(analysed.folder / "true-drums.wav")
    settle(workbench)
    workbench.comparing.compare([AnalysisSpec(), AnalysisSpec("median")])
    settle(workbench)
    rows = {row.spec.method: row for row in workbench.comparing.rows}
    assert list(rows) == ["no separation", "ideal mask", "guided", "median"]
    # The guide's low filter uses phase, so on a simple song it may pass the ideal mask.
    assert rows["no separation"].scores.sdr_db < rows["median"].scores.sdr_db < rows["ideal mask"].scores.sdr_db
    assert rows["median"].scores.sdr_db < rows["guided"].scores.sdr_db
    workbench.comparing.hear(rows["no separation"], "B")
    settle(workbench)
    np.testing.assert_allclose(heard(), analysed.demo.mix.samples / 4, atol=1e-6)
    workbench.comparing.turn_to()
    np.testing.assert_array_equal(heard(), side_a)
    assert workbench.listening.position_s == 2.0
