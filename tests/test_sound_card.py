import subprocess
import sys

import numpy as np
import pytest

PLAY = """
import sys, numpy, sounddevice
noise = numpy.random.default_rng(0).uniform(0.1, 0.5, (48000 * int(sys.argv[1]), 2)).astype("float32")
with sounddevice.OutputStream(48000, channels=2, latency=0.5) as stream:
    stream.write(noise)
    stream.write(numpy.zeros((48000, 2), "float32"))
"""


def test_the_card_records_what_is_played_sample_for_sample(sound_card):
    subprocess.run([sys.executable, "-c", PLAY, "1"], env=sound_card.env, check=True)
    heard = sound_card.recording().samples
    played = np.random.default_rng(0).uniform(0.1, 0.5, (48000, 2))
    np.testing.assert_allclose(heard[heard.any(axis=1)], played, atol=1e-6)


def test_unplugging_the_card_breaks_the_stream_and_keeps_the_recording(sound_card):
    with subprocess.Popen([sys.executable, "-c", PLAY, "20"], env=sound_card.env, stderr=subprocess.PIPE) as player:
        try:
            sound_card.wait_for_sound()
            sound_card.unplug()
            assert b"PortAudioError" in player.communicate(timeout=15)[1]
        finally:
            player.kill()
    assert sound_card.recording().samples.max() == pytest.approx(0.5, abs=0.01)
