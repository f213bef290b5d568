"""Sound cards, by name: their numbers change when one is plugged in."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from percussion_lab.errors import LabError

BLOCK = 512
_LATENCY_S = 0.08  # long enough for the callback to wait for the GIL, short enough to hear a label at once


def output_devices() -> list[str]:
    """The names of the devices that can play. Raises a `LabError` that says why if there are none."""
    names = [device["name"] for device in _backend().query_devices() if device["max_output_channels"] > 0]
    if not names:
        raise LabError("no sound: this computer has no output device")
    return list(dict.fromkeys(names))


def rescan() -> None:
    """Make PortAudio look again; it lists devices only when it starts. No stream may be open."""
    backend = _backend()
    backend._terminate()
    backend._initialize()


def open_output(name: str | None, rate: int, callback: Callable[..., None]) -> Any:
    """A stopped float32 stream, in stereo and at `rate` if the device allows. An unknown `name` gives the default."""
    backend = _backend()
    known = name in output_devices()
    devices = enumerate(backend.query_devices())
    index = next(i for i, d in devices if d["name"] == name and d["max_output_channels"]) if known else None
    try:
        device = backend.query_devices(index, "output")
        options = {"device": index, "channels": min(2, device["max_output_channels"]), "dtype": "float32"}
        try:
            backend.check_output_settings(samplerate=rate, **options)
        except backend.PortAudioError:
            rate = round(device["default_samplerate"])
        block = max(64, round(BLOCK * rate / 44100))
        return backend.OutputStream(samplerate=rate, blocksize=block, latency=_LATENCY_S, callback=callback, **options)
    except (backend.PortAudioError, ValueError) as error:
        raise LabError(f"no sound: cannot open {name if known else 'the output device'}: {error.args[0]}") from error


def _backend() -> ModuleType:
    try:
        import sounddevice
    except OSError as error:
        raise LabError("no sound: the PortAudio library is missing (on Debian or Ubuntu: libportaudio2)") from error
    except Exception as error:  # PortAudioError, whose class a failed import does not leave behind
        raise LabError(f"no sound: PortAudio did not start: {error}") from error
    return sounddevice
