"""The one table of what a person can do. Menus, shortcuts, toolbar, help sheet and tests all read it."""
# ruff: noqa: E501 (one row of the table is one line)

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from percussion_lab.gui import theme
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.dialogs.profiles import ProfileDialogs
from percussion_lab.gui.panels.docks import PANELS, Docks
from percussion_lab.gui.tasks import TASKS
from percussion_lab.gui.timeline.timeline import Timeline
from percussion_lab.transcribe.kit_stems import KIT_STEMS
from percussion_lab.workbench.comparing import ERROR, REFERENCE
from percussion_lab.workbench.listening import LOUDEST_DB, SILENT_DB, STEMS
from percussion_lab.workbench.practising import SPEED_STEP
from percussion_lab.workbench.session import AS_IT_CAME, SIDES, Session
from percussion_lab.workbench.tables import TABLES
from percussion_lab.workbench.workbench import Workbench

PROFILE_MENU = "Pr&ofile"
_SEEK_S = 2.0


class Window(Protocol):
    """What the actions need of the window."""

    workbench: Workbench
    session: Session
    files: FileDialogs
    profile_dialogs: ProfileDialogs
    timeline: Timeline
    docks: Docks
    task: str

    def close(self) -> bool: ...
    def escape(self) -> None: ...
    def transcribe(self) -> None: ...
    def load_hits(self) -> None: ...
    def set_task(self, name: str) -> None: ...
    def show_suspects(self) -> None: ...
    def show_hints(self) -> None: ...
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
    on_rows: bool = False
    """It acts on the components, so only while they are in sight and the focus is not in another list."""


def _song(w: Window) -> object:
    return w.session.open


def _analysis(w: Window) -> object:
    return w.session.side in SIDES and w.session.analysis


def _components(w: Window) -> object:
    return w.session.analysis and w.session.analysis.components


def _selection(w: Window) -> object:
    return w.session.selection


def _own(w: Window) -> object:
    return w.workbench.comparing.own


def _own_components(w: Window) -> object:
    return w.workbench.comparing.own and w.workbench.comparing.own.components


def _hits(w: Window) -> object:
    return w.session.transcription.kit_hits


def _beats(w: Window) -> object:
    return w.workbench.transcribing.beats.grid


def _stem(stem: str, title: str, key: str, enabled: Test) -> Action:
    def run(w: Window) -> None:
        w.workbench.comparing.leave_truth()
        w.workbench.listening.choose(stem=stem)

    return Action(
        f"hear_{stem}",
        title,
        key,
        run,
        enabled,
        lambda w: w.session.side in (*SIDES, AS_IT_CAME) and w.workbench.listening.choice.stem == stem,
    )


def _truth(side: str, title: str, key: str) -> Action:
    def run(w: Window) -> None:
        if w.workbench.comparing.reference:
            w.workbench.comparing.hear_truth(side, lambda: w.workbench.listening.choose(stem="drums"))
        else:
            w.files.load_reference(lambda: run(w))

    return Action(f"hear_{side}", title, key, run, _own, lambda w: w.session.side == side)


def _side(side: str) -> Action:
    return Action(
        f"side_{side.lower()}",
        f"Analysis {side}",
        "",
        lambda w: w.workbench.comparing.turn_to(side),
        _own,
        lambda w: _own(w) and w.session.side == side,
    )


def _task(name: str) -> Action:
    return Action(
        f"task_{name}",
        TASKS[name].summary,
        TASKS[name].key,
        lambda w: w.set_task(name),
        _song,
        lambda w: w.task == name,
    )


def _panel(number: int, name: str) -> Action:
    return Action(f"panel_{name}", f"{name} panel", f"Ctrl+{number}", lambda w: w.docks.toggle(name))


def _lane(name: str, lane: str, title: str, key: str, enabled: Test) -> Action:
    return Action(name, title, key, lambda w: w.timeline.toggle(lane), enabled, lambda w: lane in w.timeline.wanted)


def _table(name: str) -> Action:
    return Action(
        f"export_table_{name}",
        f"{TABLES[name][0]} (CSV)…",
        "",
        lambda w: w.files.export_analysis_table(name, w.timeline.subject()),
        _own_components,
    )


def _on_rows(
    name: str, title: str, keys: str, run: Test, enabled: Test = _selection, checked: Test | None = None
) -> Action:
    return Action(name, title, keys, run, enabled, checked, on_rows=True)


def _drum(stem: str, key: str) -> Action:
    return _stem(stem, STEMS[stem], key, lambda w: stem in w.workbench.listening.kit_parts.stems)


def _practice(field: str, title: str, key: str) -> Action:
    def is_on(w: Window) -> bool:
        return getattr(w.workbench.listening.practising.choice, field)

    def run(w: Window) -> None:
        w.workbench.listening.practising.choose(**{field: not is_on(w)})

    return Action(field, title, key, run, _song, is_on)


def _change_speed(w: Window, by: float) -> None:
    practising = w.workbench.listening.practising
    practising.choose(speed=practising.choice.speed + by)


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
    def run(w: Window) -> None:
        w.workbench.labelling.label(percussive, advance=advance and not w.workbench.pointing.holds_selection)

    return _on_rows(name, title, keys, run, lambda w: _selection(w) and _analysis(w))


def _mark(name: str, title: str, key: str, drums: bool) -> Action:
    return Action(name, title, key, lambda w: w.workbench.pointing.mark(drums), lambda w: w.workbench.pointing.target)


def _from_elsewhere(w: Window) -> object:
    return w.workbench.comparing.own and w.workbench.comparing.own.record.spec.from_elsewhere


def _for_other_songs(w: Window) -> bool:
    return w.session.library.profile.for_other_songs


def _move(name: str, title: str, keys: str, by: int, extend: bool = False) -> Action:
    return _on_rows(name, title, keys, lambda w: w.workbench.labelling.move(by, extend=extend), _components)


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
        Action("from_stem", "Start from another separator's drums…", "", lambda w: w.files.start_from_stem(), _song),
        Action("from_guide", "Start from the guide again", "", lambda w: w.workbench.opening.start_from_guide(), _from_elsewhere),
        "-",
        Action("reference", "Load reference drums…", "", lambda w: w.files.load_reference(), _song),
        Action("unload_reference", "Unload the reference", "", lambda w: w.workbench.comparing.unload_reference(), lambda w: w.workbench.comparing.reference),
        Action("load_hits", "Load hits from MIDI or text…", "", lambda w: w.load_hits(), _song),
        Action("import_labels", "Import labels…", "", lambda w: w.files.import_labels()),
        "-",
        Action("cache", "Cache size…", "", lambda w: w.files.choose_cache_size()),
        Action("quit", "Quit", "Ctrl+Q", lambda w: w.close()),
    ],
    "E&xport": [
        Action("export", "Export stems…", "Ctrl+E", lambda w: w.files.export_stems(), _own),
        Action("export_all", "Export all songs of the list…", "Ctrl+Shift+E", lambda w: w.files.export_stems(all_songs=True), _own),
        Action("export_heard", "Export what is heard…", "", lambda w: w.files.export_heard(), _song),
        "-",
        Action("export_hits", "Hits, as MIDI or text…", "", lambda w: w.files.export_hits(), _hits),
        Action("export_beats", "Beats…", "", lambda w: w.files.export_beats(), _beats),
        Action("export_onsets", "Onsets…", "", lambda w: w.files.export_onsets(), _analysis),
        "-",
        Action("export_figure", "A figure for a paper…", "", lambda w: w.files.choose_figure(w.timeline.subject()), _own),
        Action("export_picture", "A picture of the lanes…", "", lambda w: w.files.export_picture(w.timeline), _song),
        "-",
        *map(_table, TABLES),
        Action("export_labels", "The profile's labels (CSV)…", "", lambda w: w.files.export_labels()),
        Action("export_decomposition", "The decomposition (NumPy)…", "", lambda w: w.files.export_analysis(), _analysis),
    ],
    "&Edit": [
        Action("undo", "Undo", "Ctrl+Z", lambda w: w.session.undo(), lambda w: w.session.can_undo),
        Action("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", lambda w: w.session.redo(), lambda w: w.session.can_redo),
        "-",
        _move("down", "Next component", "Down J", 1),
        _move("up", "Previous component", "Up K", -1),
        _move("extend_down", "Select the next too", "Shift+Down", 1, extend=True),
        _move("extend_up", "Select the previous too", "Shift+Up", -1, extend=True),
        _on_rows("select_all", "Select all shown", "Ctrl+A", lambda w: w.session.select(w.workbench.rows.keys), _components),
        _on_rows("review", "Next to check, by effect on the sound", "U", lambda w: w.workbench.labelling.select_next_to_review(), _components),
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
        _on_rows("accept", "Accept the remaining predictions", "Ctrl+Return", lambda w: w.workbench.labelling.accept_predictions(), _components),
        Action("offers", "Take over earlier labels", "", lambda w: w.workbench.labelling.accept_offers(), lambda w: w.workbench.labelling.offers),
        Action("from_reference", "Label all from the reference", "", lambda w: w.workbench.comparing.label_from_reference(), lambda w: _components(w) and w.workbench.comparing.reference),
        "-",
        _on_rows("split", "Split in two", "X", lambda w: w.workbench.labelling.split(), _selection),
        _on_rows("merge", "Merge the selected", "G", lambda w: w.workbench.labelling.merge(), _selection),
        "-",
        Action("retrain", "Retrain now", "R", lambda w: w.workbench.learning.retrain(), _components),
        Action("pause_training", "Pause retraining", "P", lambda w: w.workbench.learning.set_paused(not w.workbench.learning.paused), None, lambda w: w.workbench.learning.paused),
    ],
    "&Teach": [
        Action("new_component", "New component from this stroke", "F", lambda w: w.workbench.pointing.make_component(), lambda w: w.workbench.pointing.has_stroke),
        _mark("no_drums", "No drums here", "Q", drums=False),
        _mark("only_drums", "Only drums here", "Y", drums=True),
        Action("remove_marks", "Remove the marks here", "Shift+Backspace", lambda w: w.workbench.pointing.remove_marks(), lambda w: w.workbench.marking.marks),
        "-",
        Action("learn", "Learn from the labels and marks", "Ctrl+R", lambda w: w.workbench.teaching.learn(), _own),
        Action("as_it_came", "As it came, or with your work", "A", lambda w: w.workbench.teaching.switch(), _own, lambda w: w.workbench.teaching.as_it_came),
    ],
    PROFILE_MENU: [
        "profiles",
        Action("new_profile", "New profile…", "", lambda w: w.profile_dialogs.create()),
        Action("rename_profile", "Rename…", "", lambda w: w.profile_dialogs.rename()),
        Action("delete_profile", "Delete…", "", lambda w: w.profile_dialogs.delete(), lambda w: len(w.session.library.profiles) > 1),
        "-",
        Action("export_profile", "Export to a file…", "", lambda w: w.profile_dialogs.export()),
        Action("import_profile", "Import from a file…", "", lambda w: w.profile_dialogs.import_file()),
        "-",
        Action("suspects", "Suspect labels", "", lambda w: w.show_suspects()),
        "-",
        Action("other_songs", "Use its learned guide on other songs", "", lambda w: w.workbench.profiles.set_for_other_songs(not _for_other_songs(w)), None, _for_other_songs),
        "why not",
    ],
    "&Rhythm": [
        Action("transcribe", "Find the hits", "T", lambda w: w.transcribe(), _song),
        Action("find_beats", "Find the bars, by the hits as they are", "", lambda w: w.workbench.transcribing.find_beats(), _song),
        "-",
        Action("halve", "Halve the tempo", "", lambda w: w.workbench.transcribing.beats.halve(), _beats),
        Action("double", "Double the tempo", "", lambda w: w.workbench.transcribing.beats.double(), _beats),
        Action("downbeat", "Start a bar at the playhead", "Shift+B", lambda w: w.workbench.transcribing.beats.set_downbeat(w.workbench.listening.position_s), _beats),
        "metres",
        Action("reset_beats", "Drop the corrections to the bars", "", lambda w: w.workbench.transcribing.beats.reset(), lambda w: w.workbench.transcribing.beats.corrected),
    ],
    "&Play": [
        Action("play", "Play or pause", "Space", lambda w: w.workbench.listening.toggle(), _song),
        Action("rewind", "Go to the start", "Home", lambda w: w.workbench.listening.seek(0), _song),
        Action("back", "Back 2 s", "Left", partial(_seek, by_s=-_SEEK_S), _song),
        Action("forward", "Forward 2 s", "Right", partial(_seek, by_s=_SEEK_S), _song),
        _switch("looping", "Loop", "L", _song),
        Action("loop_bar", "Loop the bar at the playhead", "Ctrl+L", lambda w: w.workbench.listening.loop_bar(w.workbench.listening.position_s), _song),
        Action("loop_start", "Start the loop here", "[", partial(_loop_edge, edge=0), _song),
        Action("loop_stop", "End the loop here", "]", partial(_loop_edge, edge=1), _song),
        Action("loop_clear", "Clear the loop", "Shift+L", lambda w: w.workbench.listening.set_region(0, 0), _song),
        _practice("snap", "Snap loops to bars", ""),
        "-",
        Action("slower", "Slower", "<", partial(_change_speed, by=-SPEED_STEP), _song),
        Action("faster", "Faster", ">", partial(_change_speed, by=SPEED_STEP), _song),
        Action("own_speed", "The song's own speed", "/", lambda w: w.workbench.listening.practising.choose(speed=1.0), _song),
        _practice("click", "Click on the beats", "Ctrl+K"),
        _practice("count_in", "Count in a bar", "Ctrl+Shift+K"),
        "-",
        _switch("clicks", "Ticks on onsets", "C", lambda w: w.session.analysis and w.session.analysis.result.onsets),
        _switch("hit_sounds", "Drum sounds on hits", "Shift+C", _hits),
        "devices",
    ],
    "He&ar": [
        _stem("mix", "Mix", "1", _song),
        _stem("drums", "Drums", "2", _own),
        _stem("rest", "Rest: the song without drums", "3", _own),
        _stem("component", "Selected component", "4", lambda w: _own_components(w) and w.timeline.listing),
        *map(_drum, KIT_STEMS, ("5", "6", "7", "8", "9", "")),
        _truth(REFERENCE, "Reference: the true drums", "E"),
        _truth(ERROR, "Error: our drums less the true ones", "Shift+E"),
        "-",
        _on_rows("audition", "Hear it where it is loudest", "H Return", lambda w: w.workbench.listening.audition(), _selection),
        _on_rows("flip", "Stem with or without it", "W", lambda w: w.workbench.listening.flip(), _selection, lambda w: w.workbench.listening.choice.with_selection is not None),
        Action("other_side", "Switch between A and B", "B", lambda w: w.workbench.comparing.turn_to(), _own),
        *map(_side, SIDES),
        "-",
        _on_rows("mute", "Mute", "M", lambda w: w.workbench.listening.toggle_mute(w.session.selection), _selection),
        _on_rows("solo", "Solo", "S", lambda w: w.workbench.listening.toggle_solo(w.session.selection), _selection),
        _on_rows("louder", "Component 3 dB up", ".", partial(_turn, by_db=3), _selection),
        _on_rows("softer", "Component 3 dB down", ",", partial(_turn, by_db=-3), _selection),
        Action("reset_mixer", "Reset the mixer", "Shift+M", lambda w: w.workbench.listening.reset_mixer(), _analysis),
    ],
    "&View": [
        *map(_task, TASKS),
        "-",
        Action("zoom_in", "Zoom in", "+ =", partial(_zoom, factor=1.6), _song),
        Action("zoom_out", "Zoom out", "-", partial(_zoom, factor=1 / 1.6), _song),
        Action("fit", "Whole song", "0", lambda w: w.timeline.fit(), _song),
        Action("next_view", "Next spectrogram view", "V", lambda w: w.timeline.spectrogram.next_mode(), _song),
        _lane("matrices", "matrices", "Basis and gain matrices", "I", _own_components),
        _lane("hit_lanes", "hits", "Hit lanes", "Shift+T", _song),
        Action("whole_kit", "Empty hit lanes too", "", lambda w: w.timeline.hits.toggle_whole_kit(), _song, lambda w: w.timeline.hits.whole_kit),
        _lane("bar_lane", "bars", "Bars", "", _song),
        _lane("onset_lane", "onsets", "Onsets", "O", _song),
        "-",
        Action("light", "Light theme", "", lambda w: w.set_theme("dark" if theme.name() == "light" else "light"), None, lambda w: theme.name() == "light"),
    ],
    "Pa&nels": [
        *(_panel(number, name) for number, name in enumerate(PANELS, 1)),
        "-",
        Action("reset_layout", "Reset the layout", "", lambda w: w.docks.reset()),
    ],
    "&Help": [
        Action("help", "Keys and mouse", "F1 ?", lambda w: w.show_help()),
        Action("hints", "Show the hints again", "", lambda w: w.show_hints()),
        Action("about", "About Percussion Lab", "", lambda w: w.show_about()),
    ],
}
"""Besides actions: ``-`` is a separator, and other words are parts of a menu that the window fills in."""
# fmt: on

ACTIONS = {entry.name: entry for entries in MENUS.values() for entry in entries if isinstance(entry, Action)}
ROW_MENU = ("audition", "drum_stay", "not_drum_stay", "clear", "split", "merge", "mute", "solo")
BAR_MENU = ("downbeat", "halve", "double", "metres", "-", "snap", "-", "find_beats", "reset_beats")
