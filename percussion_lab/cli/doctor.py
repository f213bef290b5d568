"""``percussion-lab doctor``"""

import argparse
import importlib
import importlib.metadata
import os
import platform
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from percussion_lab import __version__
from percussion_lab.bundled import resource_path
from percussion_lab.errors import LabError
from percussion_lab.gui import system_check

OK, NOTE, FAULT = "ok", "note", "FAULT"
Finding = tuple[str, str]
"""One of the three marks, and a line of text. Only a fault keeps the app from running."""

# A package, and a module that proves it works. Qt and PortAudio need system libraries, which have their own sections.
_PACKAGES = {
    "av": "av",
    "joblib": "joblib",
    "mido": "mido",
    "numpy": "numpy",
    "platformdirs": "platformdirs",
    "pyqtgraph": None,
    "PySide6-Essentials": None,
    "scikit-learn": "sklearn",
    "scipy": "scipy.fft",
    "sounddevice": None,
    "soundfile": "soundfile",
    "soxr": "soxr",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
}
_EXTRAS = {
    "torch": ("train", "training the networks"),
    "distributed": ("cluster", "--scheduler"),
    "demucs": ("demucs", "separating with Demucs"),
}
_REINSTALL = "install Percussion Lab again"
_LOW_BYTES = 1e9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    print(f"Percussion Lab {__version__}, Python {platform.python_version()} ({sys.executable}), {platform.platform()}")
    sections = {
        "Packages": _packages,
        "Optional extras": _extras,
        "Bundled files": _bundled_files,
        "Folders": _folders,
        "Window": _window,
        "Sound": _sound,
    }
    faults = 0
    for title, findings in sections.items():
        print(f"\n{title}")
        try:
            for mark, text in findings():
                print(f"  {mark:<6}{text}")
                faults += mark == FAULT
        except ImportError as error:
            print(f"  {FAULT:<6}cannot be checked: {error}")
            faults += 1
    print(f"\nPercussion Lab cannot run until each {FAULT} is put right." if faults else "\nPercussion Lab can run.")
    return 1 if faults else 0


def _packages() -> Iterator[Finding]:
    for package, module in _PACKAGES.items():
        try:
            version = importlib.metadata.version(package)
            if module:
                importlib.import_module(module)
        except importlib.metadata.PackageNotFoundError:
            yield FAULT, f"{package} is not installed; {_REINSTALL}"
        except Exception as error:  # a broken binary package can raise anything
            yield FAULT, f"{package} does not load ({' '.join(str(error).split())}); {_REINSTALL}"
        else:
            yield OK, f"{package} {version}"


def _extras() -> Iterator[Finding]:
    for package, (extra, purpose) in _EXTRAS.items():
        try:
            yield OK, f"{package} {importlib.metadata.version(package)}, for {purpose}"
        except importlib.metadata.PackageNotFoundError:
            yield NOTE, f"{package} is needed only for {purpose}: ./run setup {extra}, or pip install '.[{extra}]'"


def _bundled_files() -> Iterator[Finding]:
    try:  # this page gives the source of each file, so it is also the list of them
        listed = re.findall(r"`([\w-]+\.npz)`", resource_path("README.md").read_text(encoding="utf-8"))
    except OSError:
        yield FAULT, f"{resource_path()} is incomplete; {_REINSTALL}"
        return
    for path in sorted({*resource_path().glob("*.npz"), *map(resource_path, listed)}):
        if _is_intact(path):
            yield OK, f"{path.name}, {path.stat().st_size / 1e3:.0f} kB"
        else:
            yield FAULT, f"{path} is {'damaged' if path.exists() else 'missing'}; {_REINSTALL}"


def _is_intact(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except Exception:  # zipfile and zlib each have their own ways to fail
        return False


def _folders() -> Iterator[Finding]:
    from percussion_lab.store.folders import cache_folder, data_folder, real_place

    labels = real_place(data_folder())
    yield _folder("labels", labels, FAULT, "PERCUSSION_LAB_HOME")
    if "LocalCache" in labels.parts:
        yield NOTE, "uninstalling the Microsoft Store's Python deletes that folder; set PERCUSSION_LAB_HOME to another"
    yield _folder("cache", real_place(cache_folder()), NOTE, "PERCUSSION_LAB_HOME")
    yield _folder("long songs", Path(tempfile.gettempdir()), NOTE, "TMPDIR")


def _folder(purpose: str, folder: Path, mark_if_unwritable: str, variable: str) -> Finding:
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(b"test")
        free = shutil.disk_usage(nearest).free
    except OSError as error:
        return mark_if_unwritable, f"{purpose}: cannot write in {folder} ({error.strerror}); set {variable} to another"
    return OK if free > _LOW_BYTES else NOTE, f"{purpose}: {folder}, {free / 1e9:.1f} GB free"


def _window() -> Iterator[Finding]:
    # A server has no display and needs no window: there, neither is a fault.
    no_display = system_check.display_problem()
    if no_display:
        yield NOTE, no_display
    if no_libraries := system_check.library_problem():
        yield NOTE if no_display else FAULT, no_libraries
    elif not no_display:
        try:
            importlib.import_module("PySide6.QtWidgets")
        except ImportError as error:
            yield FAULT, f"Qt does not load ({error}); {_REINSTALL}"
        else:
            yield OK, "it can open"


def _sound() -> Iterator[Finding]:
    from percussion_lab.playback.devices import output_devices

    try:
        yield from ((OK, name) for name in output_devices())
    except LabError as error:
        yield NOTE, f"{error}; everything but playback works"
