"""The one table of what a person can do. Menus, shortcuts, toolbar, help sheet and tests all read it."""
# ruff: noqa: E501 (one row of the table is one line)

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from percussion_lab.gui import theme
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.panels.docks import Docks
from percussion_lab.gui.timeline.timeline import Timeline
from percussion_lab.workbench.listening import LOUDEST_DB, SILENT_DB
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.workbench import Workbench

_SEEK_S = 2.0


class Window(Protocol):
    """What the actions need of the window."""

    workbench: Workbench
    session: Session
    files: FileDialogs
    timeline: Timeline
    docks: Docks

    def close(self) -> bool: ...
    def escape(self) -> None: ...
    def transcribe(self) -> None: ...
    def set_theme(self, name: str) -> None: ...
    def show_help(self) -> None: ...
    def show_about(self) -> None: ...


Test = Callable[[Window], object]


@dataclass(frozen=True)
class Action:
    """`run`, `enabled` and `checked` take the window."""

    name: str
    title: str
    keys: str
    """Separated by spaces."""
    run: Test
    enabled: Test | None = None
    checked: Test | None = None


def _song(w: Window) -> object:
    return w.session.open


def _analysis(w: Window) -> object:
    return w.session.analysis


def _components(w: Window) -> object:
    return w.session.analysis and w.session.analysis.components


def _selection(w: Window) -> object:
    return w.session.selection


def _hits(w: Window) -> object:
    return w.session.transcription.hits


def _stem(stem: str, title: str, key: str, enabled: Test) -> Action:
    return Action(
        f"hear_{stem}",
        title,
        key,
        lambda w: w.workbench.listening.choose(stem=stem),
        enabled,
        lambda w: w.workbench.listening.choice.stem == stem,
    )


def _drum(drum: str, title: str, key: str) -> Action:
    return _stem(drum, title, key, lambda w: drum in w.workbench.transcribing.names)


def _switch(field: str, title: str, key: str, enabled: Test) -> Action:
    def is_on(w: Window) -> bool:
        return getattr(w.workbench.listening.choice, field)

    return Action(field, title, key, lambda w: w.workbench.listening.choose(**{field: not is_on(w)}), enabled, is_on)


def _seek(w: Window, by_s: float) -> None:
    w.workbench.listening.seek(w.workbench.listening.position_s + by_s)


def _loop_edge(w: Window, edge: int) -> None:
    listening = w.workbench.listening
    now_s = listening.position_s
    whole = (0.0, w.timeline.view.duration_s)
    start_s, stop_s = listening.choice.region_s or whole
    if edge == 0:
        listening.set_region(now_s, stop_s if stop_s > now_s else whole[1])
    else:
        listening.set_region(start_s if start_s < now_s else 0.0, now_s)


def _turn(w: Window, by_db: float) -> None:
    level_db = w.workbench.listening.mixer.levels_db.get(w.session.selection[-1], 0.0) + by_db
    w.workbench.listening.set_level(w.session.selection, min(max(level_db, SILENT_DB), LOUDEST_DB))


def _zoom(w: Window, factor: float) -> None:
    w.timeline.view.zoom(factor, w.workbench.listening.position_s)


def _label(name: str, title: str, keys: str, percussive: bool | None, advance: bool) -> Action:
    return Action(name, title, keys, lambda w: w.workbench.labelling.label(percussive, advance=advance), _selection)


def _move(name: str, title: str, keys: str, by: int, extend: bool = False) -> Action:
    return Action(name, title, keys, lambda w: w.workbench.labelling.move(by, extend=extend), _components)


# fmt: off
MENUS: dict[str, list[Action | str]] = {
    "&File": [
        Action("open", "Open songs…", "Ctrl+O", lambda w: w.files.open_songs()),
        Action("open_folder", "Open a folder of songs…", "Ctrl+Shift+O", lambda w: w.files.open_folder()),
        "recent",
        Action("demo", "Open the demo", "", lambda w: w.workbench.opening.open_demo()),
        Action("next_song", "Next song", "PgDown", lambda w: w.workbench.opening.step(1)),
        Action("previous_song", "Previous song", "PgUp", lambda w: w.workbench.opening.step(-1)),
        "-",
        Action("reference", "Load reference drums…", "", lambda w: w.files.load_reference(), _song),
        Action("import_labels", "Import labels…", "", lambda w: w.files.import_labels()),
        "-",
        Action("export", "Export stems…", "Ctrl+E", lambda w: w.files.export_stems(), _analysis),
        Action("export_picture", "Export the picture…", "", lambda w: w.files.export_picture(w.timeline), _song),
        Action("export_decomposition", "Export the decomposition…", "", lambda w: w.files.export_analysis(), _analysis),
        Action("export_onsets", "Export onsets…", "", lambda w: w.files.export_onsets(), _analysis),
        Action("export_hits", "Export hits…", "", lambda w: w.files.export_hits(), _hits),
        Action("export_labels", "Export all labels…", "", lambda w: w.files.export_labels()),
        "-",
        Action("cache", "Cache size…", "", lambda w: w.files.choose_cache_size()),
        Action("quit", "Quit", "Ctrl+Q", lambda w: w.close()),
    ],
    "&Edit": [
        Action("undo", "Undo", "Ctrl+Z", lambda w: w.session.undo(), lambda w: w.session.can_undo),
        Action("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", lambda w: w.session.redo(), lambda w: w.session.can_redo),
        "-",
        _move("down", "Next component", "Down J", 1),
        _move("up", "Previous component", "Up K", -1),
        _move("extend_down", "Select the next too", "Shift+Down", 1, extend=True),
        _move("extend_up", "Select the previous too", "Shift+Up", -1, extend=True),
        Action("select_all", "Select all shown", "Ctrl+A", lambda w: w.session.select(w.workbench.rows.keys), _components),
        Action("least_certain", "Go to the least certain", "U", lambda w: w.workbench.labelling.select_least_certain(), _components),
        "-",
        Action("cancel", "Dismiss, or cancel the work", "Esc", lambda w: w.escape()),
    ],
    "&Label": [
        _label("drum", "Drum, and go on", "D", True, advance=True),
        _label("not_drum", "Not drum, and go on", "N", False, advance=True),
        _label("drum_stay", "Drum", "Shift+D", True, advance=False),
        _label("not_drum_stay", "Not drum", "Shift+N", False, advance=False),
        _label("clear", "Clear the label", "Del Backspace", None, advance=False),
        "-",
        Action("accept", "Accept the remaining predictions", "Ctrl+Return", lambda w: w.workbench.labelling.accept_predictions(), _components),
        Action("offers", "Take over earlier labels", "", lambda w: w.workbench.labelling.accept_offers(), lambda w: w.workbench.labelling.offers),
        Action("from_reference", "Label all from the reference", "", lambda w: w.workbench.comparing.label_from_reference(), lambda w: _components(w) and w.workbench.comparing.reference),
        "-",
        Action("split", "Split in two", "X", lambda w: w.workbench.labelling.split(), _selection),
        Action("merge", "Merge the selected", "G", lambda w: w.workbench.labelling.merge(), _selection),
        "-",
        Action("retrain", "Retrain now", "R", lambda w: w.workbench.learning.retrain(), _components),
        Action("pause_training", "Pause retraining", "P", lambda w: w.workbench.learning.set_paused(not w.workbench.learning.paused), None, lambda w: w.workbench.learning.paused),
        Action("transcribe", "Transcribe kick, snare and hi-hat", "T", lambda w: w.transcribe(), _song),
    ],
    "&Play": [
        Action("play", "Play or pause", "Space", lambda w: w.workbench.listening.toggle(), _song),
        Action("rewind", "Go to the start", "Home", lambda w: w.workbench.listening.seek(0), _song),
        Action("back", "Back 2 s", "Left", partial(_seek, by_s=-_SEEK_S), _song),
        Action("forward", "Forward 2 s", "Right", partial(_seek, by_s=_SEEK_S), _song),
        _switch("looping", "Loop", "L", _song),
        Action("loop_start", "Start the loop here", "[", partial(_loop_edge, edge=0), _song),
        Action("loop_stop", "End the loop here", "]", partial(_loop_edge, edge=1), _song),
        Action("loop_clear", "Clear the loop", "Shift+L", lambda w: w.workbench.listening.set_region(0, 0), _song),
        "-",
        _switch("clicks", "Clicks on onsets", "C", lambda w: w.session.analysis and w.session.analysis.result.onsets),
        _switch("hit_sounds", "Drum sounds on hits", "Shift+C", _hits),
        "devices",
    ],
    "He&ar": [
        _stem("mix", "Mix", "1", _song),
        _stem("drums", "Drums", "2", _analysis),
        _stem("rest", "Rest", "3", _analysis),
        _stem("component", "Selected component", "4", _components),
        _drum("kick", "Kick", "5"),
        _drum("snare", "Snare", "6"),
        _drum("hihat", "Hi-hat", "7"),
        "-",
        Action("audition", "Hear it where it is loudest", "H Return", lambda w: w.workbench.listening.audition(), _selection),
        Action("flip", "Stem with or without it", "W", lambda w: w.workbench.listening.flip(), _selection, lambda w: w.workbench.listening.choice.with_selection is not None),
        Action("other_side", "Switch between A and B", "B", lambda w: w.workbench.comparing.turn_to(), _analysis),
        "-",
        Action("mute", "Mute", "M", lambda w: w.workbench.listening.toggle_mute(w.session.selection), _selection),
        Action("solo", "Solo", "S", lambda w: w.workbench.listening.toggle_solo(w.session.selection), _selection),
        Action("louder", "Component 3 dB up", ".", partial(_turn, by_db=3), _selection),
        Action("softer", "Component 3 dB down", ",", partial(_turn, by_db=-3), _selection),
        Action("reset_mixer", "Reset the mixer", "Shift+M", lambda w: w.workbench.listening.reset_mixer(), _analysis),
    ],
    "&View": [
        Action("zoom_in", "Zoom in", "+ =", partial(_zoom, factor=1.6), _song),
        Action("zoom_out", "Zoom out", "-", partial(_zoom, factor=1 / 1.6), _song),
        Action("fit", "Whole song", "0", lambda w: w.timeline.fit(), _song),
        Action("next_view", "Next spectrogram view", "V", lambda w: w.timeline.spectrogram.next_mode(), _song),
        Action("hit_lanes", "Hit lanes", "Shift+T", lambda w: w.timeline.hits.setVisible(w.timeline.hits.isHidden()), _song, lambda w: not w.timeline.hits.isHidden()),
        "-",
        "panels",
        "-",
        Action("light", "Light theme", "", lambda w: w.set_theme("dark" if theme.name() == "light" else "light"), None, lambda w: theme.name() == "light"),
        Action("reset_layout", "Reset the layout", "", lambda w: w.docks.reset()),
    ],
    "&Help": [
        Action("help", "Keys and mouse", "F1 ?", lambda w: w.show_help()),
        Action("about", "About Percussion Lab", "", lambda w: w.show_about()),
    ],
}
"""Besides actions: ``-`` is a separator, and other words are parts of a menu that the window fills in."""
# fmt: on

ACTIONS = {entry.name: entry for entries in MENUS.values() for entry in entries if isinstance(entry, Action)}
ROW_MENU = ("audition", "drum_stay", "not_drum_stay", "clear", "split", "merge", "mute", "solo")

MOUSE = {
    "Click the spectrogram": "Seek",
    "Drag": "Pan",
    "Wheel": "Zoom time",
    "Ctrl+wheel": "Zoom frequency",
    "Shift+wheel": "Scroll time",
    "Drag the ruler": "Mark a loop",
    "Double-click a row": "Hear it alone",
    "Ctrl+click, Shift+click": "Select several",
    "Double-click a hit lane": "Add a hit",
    "Right-click a plot": "Export it",
}
