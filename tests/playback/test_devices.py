import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from percussion_lab.playback import devices, player
from percussion_lab.playback.devices import open_output, output_devices
from percussion_lab.playback.mixer import PlaybackSource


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


def test_windows_lists_each_device_once_and_still_knows_a_name_that_mme_cut_short(cards, monkeypatch):
    whole = "Speakers (Realtek High Definition Audio)"
    listed = [("Microsoft Sound Mapper - Output", 0), (whole[:31], 0), (whole, 1), (whole, 2), ("Speakers (HD)", 3)]
    cards[:] = [cards[0] | {"name": name, "hostapi": api} for name, api in listed]
    apis = ["MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"]
    sys.modules["sounddevice"].query_hostapis = lambda api: {"name": apis[api]}
    monkeypatch.setattr(devices, "on_windows", lambda: True)
    assert output_devices() == [whole]
    assert [open_output(name, 48000, print).device for name in (whole, whole[:31], None)] == [3, 3, None]


class Stream(SimpleNamespace):
    active = False

    def start(self):
        self.active = True

    def close(self):
        self.active = False


@pytest.fixture
def playing(cards):
    """A player on a PortAudio that counts its starts as the real one does, and fails those in `failures`."""
    backend = sys.modules["sounddevice"]
    state = SimpleNamespace(starts=1, failures=0, streams=[], reports=[])

    def terminate():
        if not state.starts:
            raise Refused("PortAudio not initialized")
        state.starts -= 1

    def initialize():
        if state.failures:
            state.failures -= 1
            raise Refused("Unanticipated host error")
        state.starts += 1

    def stream(**options):
        state.streams.append(Stream(**options))
        return state.streams[-1]

    backend._terminate, backend._initialize, backend.OutputStream = terminate, initialize, stream
    state.player = player.Player(state.reports.append)
    state.player.set_source(PlaybackSource(lambda start, stop: np.ones((stop - start, 2), np.float32), 48000, 480000))
    yield state
    state.player.close()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_pause_lets_go_of_the_device_and_playing_goes_on_from_the_same_place(playing, monkeypatch):
    monkeypatch.setattr(player, "_RELEASE_S", 0.05)
    playing.player.seek(96000)
    playing.player.play()
    wait_for(lambda: playing.streams and playing.streams[0].active)
    playing.player.pause()
    wait_for(lambda: not playing.streams[0].active)
    playing.player.play()
    wait_for(lambda: playing.streams[-1].active)
    assert (len(playing.streams), playing.player.place, playing.reports) == (2, 96000, [])


@pytest.mark.parametrize("action", ["play", "rescan"])
def test_after_a_failed_restart_of_portaudio_the_next_try_has_sound(playing, action):
    playing.failures = 1
    getattr(playing.player, action)()
    wait_for(lambda: playing.reports)
    assert "PortAudio did not start" in playing.reports[0]
    playing.player.play()
    wait_for(lambda: playing.streams and playing.streams[0].active)
    assert playing.starts == 1
