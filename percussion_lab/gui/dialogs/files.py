"""Asks for files and folders, and hands them to the workbench."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QBuffer, QRect, QSize
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.decode import AUDIO_SUFFIXES
from percussion_lab.gui import theme
from percussion_lab.gui.dialogs.export import ExportDialog
from percussion_lab.gui.dialogs.figure import FigureDialog
from percussion_lab.gui.dialogs.form import confirm
from percussion_lab.gui.dialogs.heard import HeardDialog
from percussion_lab.gui.dialogs.hits import HitsDialog
from percussion_lab.store.analysis_cache import DEFAULT_CACHE_MB
from percussion_lab.store.folders import data_folder
from percussion_lab.store.song import readable
from percussion_lab.workbench.chart_files import COLUMN_WIDTH_CM, FORMATS
from percussion_lab.workbench.charts import Figure
from percussion_lab.workbench.figures import Subject
from percussion_lab.workbench.song_titles import export_name
from percussion_lab.workbench.tables import TABLES, Table
from percussion_lab.workbench.workbench import Workbench

_SOUNDS = f"Sound and video ({' '.join(f'*{suffix}' for suffix in sorted(AUDIO_SUFFIXES))});;All files (*)"
_HITS = "MIDI or text (*.mid *.midi *.txt *.csv *.tsv);;All files (*)"
_PNG_SCALE = 2


class Picture(Protocol):
    """Anything that can be exported as a picture."""

    def size(self) -> QSize:
        """In pixels on screen."""

    def paint_on(self, painter: QPainter) -> None:
        """Paint it at that size."""


def save_picture(picture: Picture, path: Path) -> None:
    """Write SVG if the name says so, and otherwise PNG at twice the screen's size."""
    size = picture.size()
    device = QSvgGenerator() if path.suffix.lower() == ".svg" else None
    with atomic_path(path) as partial, partial.open("wb") as file:
        buffer = QBuffer()
        if device:
            device.setOutputDevice(buffer)
            device.setSize(size)
            device.setViewBox(QRect(0, 0, size.width(), size.height()))
            device.setResolution(96)
        image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        with QPainter(device or image) as painter:
            painter.fillRect(0, 0, size.width(), size.height(), QColor(theme.current().window))
            picture.paint_on(painter)
        if not device:
            image.save(buffer, "PNG")  # type: ignore[call-overload]
        file.write(buffer.data().data())


class FileDialogs:
    """Each dialog starts in the folder that the last one ended in, and the first in the open song's."""

    def __init__(self, window: QWidget, workbench: Workbench) -> None:
        self._window = window
        self._workbench = workbench
        self._session = workbench.session

    def ask_file(self, title: str, kinds: str) -> Path | None:
        """An existing file."""
        return self._chosen(QFileDialog.getOpenFileName(self._window, title, self._folder, kinds)[0])

    def ask_folder(self, title: str) -> Path | None:
        """An existing folder."""
        return self._chosen(QFileDialog.getExistingDirectory(self._window, title, self._folder))

    def ask_target(self, title: str, name: str, kinds: str) -> Path | None:
        """A file to write. A name without one of the suffixes of `kinds` gets that of the chosen kind."""
        chosen, kind = QFileDialog.getSaveFileName(self._window, title, str(Path(self._folder) / name), kinds)
        path = self._chosen(chosen)
        if path is None or f"*{path.suffix.lower()})" in kinds:
            return path
        path = path.with_name(path.name + (kind or kinds).rpartition("*")[2].rstrip(")"))
        return path if not path.exists() or confirm(self._window, f"Replace {readable(path.name)}?") else None

    def open_songs(self) -> None:
        """Add files to the song list."""
        if names := QFileDialog.getOpenFileNames(self._window, "Open songs", self._folder, _SOUNDS)[0]:
            self._chosen(names[0])
            self._workbench.opening.add([Path(name) for name in names])

    def open_folder(self) -> None:
        """Add a folder's songs to the song list."""
        if folder := self.ask_folder("Open a folder of songs"):
            self._workbench.opening.add([folder])

    def open_known(self, path: Path, then: Callable[[], object] | None = None) -> None:
        """Open a song of the list; if it has moved, ask where to. Its labels follow by its content."""
        found = path if path.exists() else self.ask_file(f"{readable(path.name)} has moved. Where is it now?", _SOUNDS)
        if found:
            self._workbench.opening.open(found, then=then)

    def load_reference(self, then: Callable[[], object] | None = None) -> None:
        """Choose the open song's true drums."""
        if path := self.ask_file("The drum stem of this song", _SOUNDS):
            self._workbench.comparing.load_reference(path, then)

    def start_from_stem(self) -> None:
        """Choose the open song's drums as another separator found them."""
        if path := self.ask_file("This song's drum stem from Demucs, UVR, Spleeter or a studio", _SOUNDS):
            self._workbench.opening.start_from_stem(path)

    def load_hits(self) -> None:
        """Take the open song's hits from a file."""
        if path := self.ask_file("The hits of this song", _HITS):
            self._workbench.transcribing.load(path)

    def overlay_hits(self) -> None:
        """Compare the hits with a file's."""
        if path := self.ask_file("An annotation of this song", _HITS):
            self._workbench.transcribing.set_reference(path)

    def import_labels(self) -> None:
        """Merge a colleague's labels."""
        if path := self.ask_file("Import labels into the profile", "Labels (*.csv *.tsv *.txt);;All files (*)"):
            self._workbench.exporting.import_labels(path)

    def export_labels(self) -> None:
        """Write the library's labels."""
        if path := self.ask_target("Export the profile's labels", "labels.csv", "CSV (*.csv)"):
            self._workbench.exporting.labels(path)

    def export_stems(self, *, all_songs: bool = False) -> None:
        """Choose stems, a format and a folder."""
        self._workbench.comparing.hear_own()
        dialog = ExportDialog(self._window, self._workbench, lambda: self.ask_folder("Export into"), all_songs)
        dialog.open()

    def choose_figure(self, subject: Subject) -> None:
        """Choose a figure of the analysis, and write it."""
        FigureDialog(self._window, subject, self.export_figure).open()

    def export_figure(self, name: str, make: Callable[[], Figure], width_cm: float = COLUMN_WIDTH_CM) -> None:
        """Write a figure for a paper."""
        kinds = ";;".join(f"{each.upper()} (*.{each})" for each in FORMATS)
        if path := self.ask_target("Export the figure", f"{self._stem} {name}", kinds):
            self._workbench.exporting.figure(path, make, width_cm)

    def export_table(self, name: str, make: Callable[[], Table]) -> None:
        """Write CSV."""
        if path := self.ask_target("Export the table", f"{self._stem} {name}.csv", "CSV (*.csv)"):
            self._workbench.exporting.table(path, make)

    def export_analysis_table(self, name: str, subject: Subject) -> None:
        """Write one of `TABLES`, of all components."""
        analysis = subject.analysis
        self.export_table(name, lambda: TABLES[name][1](analysis, range(len(analysis.components))))

    def export_analysis(self) -> None:
        """Write the decomposition."""
        if path := self.ask_target("Export the decomposition", f"{self._stem}.npz", "NumPy archive (*.npz)"):
            self._workbench.exporting.decomposition(path)

    def export_onsets(self) -> None:
        """Write the onsets."""
        kinds = "Audacity labels (*.txt);;Sonic Visualiser layer (*.csv)"
        if path := self.ask_target("Export onsets", f"{self._stem} onsets", kinds):
            self._workbench.exporting.onsets(path)

    def export_hits(self) -> None:
        """Choose a format, and write the hits."""
        ask = partial(self.ask_target, "Export hits", f"{self._stem} - drums")
        HitsDialog(self._window, self._workbench, ask).open()

    def export_beats(self) -> None:
        """Write the beats."""
        if path := self.ask_target("Export beats", f"{self._stem} - beats.txt", "Text (*.txt)"):
            self._workbench.exporting.beats(path)

    def export_heard(self) -> None:
        """Choose the loop or the song, and write it as it is heard."""

        def ask(name: str, kinds: str) -> Path | None:
            return self.ask_target("Export what is heard", f"{self._stem} - {name}", kinds)

        HeardDialog(self._window, self._workbench, ask).open()

    def export_picture(self, picture: Picture) -> None:
        """Write a plot."""
        if path := self.ask_target("Export the picture", self._stem, "PNG (*.png);;SVG (*.svg)"):
            save_picture(picture, path)
            self._session.say(f"Exported {path}")

    def choose_cache_size(self) -> None:
        """Set the limit, and apply it at once."""
        library = self._session.library
        text = "Megabytes for unlabelled analyses. Labelled ones are always kept."
        now = library.preference("cache_mb", DEFAULT_CACHE_MB)
        limit_mb, chosen = QInputDialog.getInt(self._window, "Cache size", text, now, 0, 1_000_000, 500)
        if chosen:
            library.set_preference("cache_mb", limit_mb)
            self._session.cache.trim(limit_mb, library.worked_on())

    @property
    def _stem(self) -> str:
        return readable(export_name(self._session.open.song.path)) if self._session.open else "plot"

    @property
    def _folder(self) -> str:
        first = self._session.open.song.path.parent if self._session.open else Path.home()
        if first.resolve() == data_folder().resolve():  # the demo lies there, but a person's files should not
            first = Path.home()
        return self._session.library.preference("folder", str(first))

    def _chosen(self, name: str) -> Path | None:
        if name:
            self._session.library.set_preference("folder", str(Path(name).parent))
        return Path(name) if name else None
