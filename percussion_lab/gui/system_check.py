"""Names what would make Qt abort the process, before Qt is loaded.

Uses the standard library alone: ``./run`` runs it to learn which Debian packages to install.
"""

import ctypes
import functools
import os
import sys
from collections.abc import Mapping

# A library that Qt's wheels expect of the system, and the Debian or Ubuntu package that has it.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb.so.1": "libxcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
WAYLAND_LIBRARIES = {"libwayland-client.so.0": "libwayland-client0", "libwayland-cursor.so.0": "libwayland-cursor0"}
SOUND_LIBRARIES = {"libportaudio.so.2": "libportaudio2"}


def window_problem() -> str | None:
    """Why the window cannot open, and what to do about it, in one line; None if it can."""
    return library_problem() or display_problem()


def library_problem() -> str | None:
    """The missing system libraries, and how to get them."""
    missing = min((_missing(QT_LIBRARIES | _libraries_of(platform)) for platform in _platforms()), key=len)
    if not missing:
        return None
    return (
        f"the window needs system libraries that are missing ({', '.join(missing)}); "
        f"on Debian or Ubuntu: sudo apt-get install {' '.join(missing.values())}"
    )


def display_problem() -> str | None:
    """Why there is no screen to open the window on."""
    if sys.platform != "linux" or any(_has_screen(platform) for platform in _platforms()):
        return None
    display = os.environ.get("DISPLAY")
    cause = f"the display {display!r} does not answer" if display else "there is no display"
    return f"the window cannot open: {cause}; the commands need none (see percussion-lab --help)"


def missing_packages() -> list[str]:
    """The Debian packages that the window or the sound still needs."""
    wayland = WAYLAND_LIBRARIES if os.environ.get("WAYLAND_DISPLAY") else {}
    return list(_missing(QT_LIBRARIES | X11_LIBRARIES | wayland | SOUND_LIBRARIES).values())


def _platforms() -> list[str]:
    """Qt's platform plugins in the order it tries them; it aborts only if all fail."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return [platform.partition(":")[0] for platform in chosen.split(";")]
    return ["wayland", "xcb"] if os.environ.get("WAYLAND_DISPLAY") else ["xcb"]


def _libraries_of(platform: str) -> dict[str, str]:
    return X11_LIBRARIES if platform == "xcb" else WAYLAND_LIBRARIES if platform.startswith("wayland") else {}


def _has_screen(platform: str) -> bool:
    if platform == "xcb":
        return bool(display := os.environ.get("DISPLAY")) and _x_server_answers(display)
    return not platform.startswith("wayland") or bool(os.environ.get("WAYLAND_DISPLAY"))


@functools.cache
def _x_server_answers(display: str) -> bool:
    if (xcb := _load("libxcb.so.1")) is None:
        return True  # there is no telling, and `library_problem` names the cause
    xcb.xcb_connect.restype = ctypes.c_void_p
    # The connection stays open: a server resets when its last client leaves, and would turn Qt away meanwhile.
    connection = xcb.xcb_connect(os.fsencode(display), None)
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(connection))


def _missing(libraries: Mapping[str, str]) -> dict[str, str]:
    if sys.platform != "linux":  # elsewhere the wheels bring everything
        return {}
    return {name: package for name, package in libraries.items() if _load(name) is None}


def _load(name: str) -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(name)
    except OSError:
        return None


if __name__ == "__main__":
    print(*missing_packages())
