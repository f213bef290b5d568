import sys
from types import SimpleNamespace

import pytest

from percussion_lab.playback.devices import open_output, output_devices


class Refused(Exception):
    pass


@pytest.fixture
def cards(monkeypatch):
    """A stand-in for PortAudio whose devices play at 48 kHz only."""
    cards = [
        {"name": name, "max_output_channels": channels, "default_samplerate": 48000.0}
        for name, channels in [("Speakers", 8), ("Microphone", 0), ("Headset", 1)]
    ]

    def check(samplerate, **_):
        if samplerate != 48000:
            raise Refused

    backend = SimpleNamespace(
        query_devices=lambda index=None, kind=None: cards[index or 0] if kind else cards,
        check_output_settings=check,
        OutputStream=SimpleNamespace,
        PortAudioError=Refused,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", backend)
    return cards


def test_a_device_is_found_by_name_after_replugging_and_a_missing_one_gives_the_default(cards):
    assert output_devices() == ["Speakers", "Headset"]
    assert open_output("Headset", 48000, print).device == 2
    del cards[1]
    assert open_output("Headset", 48000, print).device == 1
    del cards[1]
    assert open_output("Headset", 48000, print).device is None


def test_a_device_that_refuses_the_songs_rate_is_opened_at_its_own(cards):
    streams = [open_output(name, 44100, print) for name in ("Speakers", "Headset")]
    assert [(stream.samplerate, stream.channels) for stream in streams] == [(48000, 2), (48000, 1)]
