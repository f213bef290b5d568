"""The window shows one task at a time. This table says what each needs; all else stays out of sight."""

from collections.abc import Mapping
from dataclasses import dataclass

SPEED = "speed"
"""Stands for the speed's slider among a task's controls."""


@dataclass(frozen=True)
class Task:
    """One arrangement of the window."""

    title: str
    key: str
    summary: str
    hint: str
    """What to do next, in one line, for `keys.native`."""
    controls: tuple[Mapping[str, str], ...]
    """Groups of buttons for the task bar: an action's name, and the button's text."""
    lanes: tuple[str, ...] = ()
    """Besides the spectrogram and its rulers: ``bars``, ``onsets``, ``hits`` or ``components``."""
    panels: tuple[str, ...] = ()
    """Those that are open until a person chooses others; the first is in front."""
    detailed: bool = False
    """Whether it shows what only a researcher needs: confidences as figures, and the spectrogram's range."""
    teaches: bool = False
    """Whether a click on the spectrogram plays a component, and a drag draws a box."""


TASKS = {
    "listen": Task(
        "Listen",
        "F2",
        "Listen and practise",
        "Press {Space} to play, and {3} to leave the drums out. Drag along the ruler to loop some bars.",
        (
            {SPEED: ""},
            {"click": "Click", "count_in": "Count-in"},
            {"loop_bar": "Loop this bar", "loop_clear": "Clear"},
            {"export_heard": "Export as heard…"},
        ),
        lanes=("bars",),
    ),
    "label": Task(
        "Label",
        "F3",
        "Label the sounds, and teach the model",
        "Press {Space} to play, and {3} to leave the drums out. Wrong colour? "
        "Click that sound, label it Drum or Not drum, then Learn.",
        (
            {"review": "Next to check", "audition": "Hear"},
            {"drum": "Drum", "not_drum": "Not drum"},
            {"learn": "Learn", "as_it_came": "As it came"},
        ),
        lanes=("components",),
        teaches=True,
    ),
    "transcribe": Task(
        "Transcribe",
        "F4",
        "Transcribe each drum's hits",
        "Press {T} to find the hits. Double-click adds one, a drag moves it, right-click deletes.",
        (
            {"transcribe": "Find the hits"},
            {"hit_sounds": "Play the hits", "whole_kit": "All lanes"},
            {"export_hits": "Export MIDI…"},
        ),
        lanes=("bars", "hits"),
        panels=("Hits",),
    ),
    "inspect": Task(
        "Inspect",
        "F5",
        "Inspect the decomposition and the model",
        "Press {B} and choose another method to compare two. Right-click a plot to export it.",
        (
            {"side_a": "A", "side_b": "B"},
            {"hear_reference": "Reference", "hear_error": "Error"},
            {"matrices": "Matrices", "export_figure": "Figure…"},
        ),
        lanes=("onsets", "components"),
        panels=("Inspector", "Similarity", "Model", "Settings", "Compare"),
        detailed=True,
    ),
}
FIRST_TASK = "label"
