"""A virtual sound card for a subprocess: a private PulseAudio server with one null sink, which is recorded.

    def test_it_plays(sound_card):
        subprocess.run([sys.executable, "-c", script], env=sound_card.env, check=True)
        heard = sound_card.recording()

PortAudio reads its configuration once, so only a new process can use the card. Tests that take the fixture get the
mark ``sound``, and ``./run test`` runs them with the machine to themselves.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio

_CHANNELS = 2
_PATIENCE_S = 30
_PLUGIN = "alsa-lib/libasound_module_pcm_pulse.so"


class SoundCard:
    """A context manager. `env` is the whole environment for the process that is to play."""

    def __init__(self, rate=48000):
        self.rate = rate

    def __enter__(self):
        if not (shutil.which("pulseaudio") and shutil.which("parec")):
            pytest.skip("the virtual sound card needs pulseaudio and pulseaudio-utils")
        if not any(path for folder in ("lib*", "lib/*-linux-*") for path in Path("/usr").glob(f"{folder}/{_PLUGIN}")):
            pytest.skip("the virtual sound card needs ALSA's PulseAudio plugin (libasound2-plugins)")
        with contextlib.ExitStack() as stack:
            # Not pytest's folder: a socket's path must be short, and a busy disk would hold up the recording.
            memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="card-", dir=memory)))
            self._start(stack)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    @property
    def env(self):
        return os.environ | {
            "PULSE_SERVER": f"unix:{self._folder}/socket",
            "PULSE_COOKIE": f"{self._folder}/cookie",
            "ALSA_CONFIG_PATH": f"{self._folder}/asound.conf",
            "JACK_NO_START_SERVER": "1",
        }

    @property
    def path(self):
        """The growing file of raw samples."""
        return self._folder / "recording"

    def recording(self):
        """All that has been played so far, in stereo, with silence before and after."""
        if self._server.poll() is None:  # let what is on its way arrive
            wanted = self._recorded_bytes() + round(0.25 * self.rate) * _CHANNELS * 4
            self._wait_until(lambda: self._recorded_bytes() >= wanted, "the recording stalled")
        return self._so_far()

    def wait_for_sound(self, level=1e-3):
        """Return once something is playing."""
        self._wait_until(lambda: (np.abs(self._so_far().samples) > level).any(), "nothing was played")

    def unplug(self):
        """The card vanishes, as when its cable is pulled. The recording is kept."""
        _stop(self._server)

    def _start(self, stack):
        folder = self._folder
        (folder / "asound.conf").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
        log = stack.enter_context((folder / "log").open("wb"))
        form = {"rate": self.rate, "channels": _CHANNELS, "format": "float32le"}

        def start(command, output):
            private = dict.fromkeys(["HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"], str(folder))
            process = subprocess.Popen(command, env=self.env | private, stdout=output, stderr=log)
            stack.callback(_stop, process)
            return process

        # Without norewinds the idle sink renders two seconds ahead, and the first sound would wait for that.
        sink = "module-null-sink sink_name=card norewinds=1 " + " ".join(f"{key}={form[key]}" for key in form)
        socket = f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1"
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self._server = start(["pulseaudio", *options, "--load", sink, "--load", socket], log)
        self._wait_until((folder / "socket").exists, "PulseAudio did not start")
        options = ["--device=card.monitor", "--raw", "--latency-msec=20", *(f"--{key}={form[key]}" for key in form)]
        start(["parec", *options], stack.enter_context(self.path.open("wb")))
        self._wait_until(self._recorded_bytes, "the recording did not start")

    def _recorded_bytes(self):
        return self.path.stat().st_size

    def _so_far(self):
        count = self._recorded_bytes() // (4 * _CHANNELS) * _CHANNELS
        return Audio(np.fromfile(self.path, "<f4", count).reshape(-1, _CHANNELS), self.rate)

    def _wait_until(self, condition, complaint):
        deadline = time.monotonic() + _PATIENCE_S
        while not condition():
            if time.monotonic() > deadline or self._server.poll() is not None:
                pytest.fail(f"{complaint}; PulseAudio said:\n{(self._folder / 'log').read_text(errors='replace')}")
            time.sleep(0.02)


def _stop(process):
    process.kill()
    process.wait()


@pytest.fixture
def sound_card():
    with SoundCard() as card:
        yield card


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "sound_card" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.sound)
