"""Sound cards, by name: their numbers change when one is plugged in."""

import contextlib
from collections.abc import Callable
from types import ModuleType
from typing import Any

from percussion_lab.errors import LabError
from percussion_lab.paths import on_windows

BLOCK = 512
_LATENCY_S = 0.04  # long enough for the callback to wait for the GIL, short enough to hear a label at once
_MME_NAME_LENGTH = 31


def output_devices() -> list[str]:
    """The names of the devices that can play. Raises a `LabError` that says why if there are none."""
    names = list(_outputs())
    if not names:
        raise LabError("no sound: this computer has no output device")
    return names


def rescan() -> None:
    """Make PortAudio look again; it lists devices only when it starts. No stream may be open."""
    backend = _backend()
    with contextlib.suppress(backend.PortAudioError):  # after a start that failed, there is nothing to end
        backend._terminate()
    try:
        backend._initialize()
    except backend.PortAudioError as error:
        raise LabError(f"no sound: PortAudio did not start: {error.args[0]}; press Play to try again") from error


def open_output(name: str | None, rate: int, callback: Callable[..., None]) -> Any:
    """A stopped float32 stream, in stereo and at `rate` if the device allows. An unknown `name` gives the default."""
    backend = _backend()
    output_devices()  # it says why, if there are none
    index = _index_of(name) if name else None
    known = index is not None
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


def _outputs() -> dict[str, int]:
    """The number of each device that can play, by name.

    Windows offers every device through up to four host APIs. WASAPI has them under their whole names, and no others.
    """
    backend = _backend()
    devices = [(index, each) for index, each in enumerate(backend.query_devices()) if each["max_output_channels"] > 0]
    if on_windows() and devices:
        offered = [device["hostapi"] for _, device in devices]
        chosen = next((api for api in offered if "WASAPI" in backend.query_hostapis(api)["name"]), offered[0])
        devices = [(index, device) for index, device in devices if device["hostapi"] == chosen]
    outputs: dict[str, int] = {}
    for index, device in devices:
        outputs.setdefault(device["name"], index)
    return outputs


def _index_of(name: str) -> int | None:
    """A stored name may be MME's, which cuts names short."""
    outputs = _outputs()
    cut_names = {whole[:_MME_NAME_LENGTH]: index for whole, index in outputs.items()}
    return outputs.get(name, cut_names.get(name))


def _backend() -> ModuleType:
    try:
        import sounddevice
    except OSError as error:
        raise LabError("no sound: the PortAudio library is missing (on Debian or Ubuntu: libportaudio2)") from error
    except Exception as error:  # PortAudioError, whose class a failed import does not leave behind
        raise LabError(f"no sound: PortAudio did not start: {error}") from error
    return sounddevice
