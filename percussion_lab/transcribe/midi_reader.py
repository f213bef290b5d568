"""Reads the drums of a standard MIDI file, under any tempo map."""

import io
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.errors import LabError, file_error
from percussion_lab.transcribe.annotation_lines import LATEST_S
from percussion_lab.transcribe.drum_names import Stroke, drum_of_key, key_name
from percussion_lab.transcribe.tempo_map import DRUM_CHANNEL, PLAIN_TEMPO_US, TempoMap

MOST_BYTES = 1 << 20


def read_midi_strokes(path: Path, notify: Callable[[str], object]) -> list[Stroke]:
    """The notes of channel 10, or of a file's only channel, which is how DAWs export a drum clip."""
    file = _parsed(path)
    tempos_us = {0: PLAIN_TEMPO_US}
    notes = []
    for track in file.tracks:
        for tick, message in zip(itertools.accumulate(message.time for message in track), track, strict=True):
            if tick >= 1 << 53:
                raise LabError(f"{path}: this MIDI file is damaged: its times make no sense")
            if message.type == "set_tempo":
                tempos_us[tick] = message.tempo
            elif message.type == "note_on" and message.velocity:
                notes.append((tick, message))
    channels = {note.channel for _, note in notes}
    if DRUM_CHANNEL in channels:
        drums = [(tick, note) for tick, note in notes if note.channel == DRUM_CHANNEL]
        if len(drums) < len(notes):
            notify(f"{path}: {len(notes) - len(drums)} notes left out as not on channel 10, the drums'")
        notes = drums
    elif len(channels) > 1:
        raise LabError(f"{path}: it has several instruments, and none on channel 10, the drums'")
    elif channels:
        notify(f"{path}: channel 10 is empty, so the notes of channel {min(channels) + 1} were read as drums")

    ticks = np.array([tick for tick, _ in notes], float)
    if file.ticks_per_beat > 0:
        times_s = TempoMap(tempos_us, file.ticks_per_beat).seconds(ticks)
    else:  # SMPTE: minus the frames per second in the high byte, and the ticks per frame in the low one
        frames = -(file.ticks_per_beat >> 8)
        times_s = ticks / ((30 / 1.001 if frames == 29 else frames) * (file.ticks_per_beat & 0xFF))
    if times_s.max(initial=0) > LATEST_S:
        raise LabError(f"{path}: it lasts more than {LATEST_S / 3600:.0f} hours")
    return [
        Stroke(round(time_s, 6), key_name(note.note), drum_of_key(note.note), note.velocity / 127)
        for time_s, (_, note) in zip(times_s.tolist(), notes, strict=True)
    ]


def _parsed(path: Path) -> Any:
    import mido

    try:
        if path.exists() and not path.is_file():
            raise LabError(f"{path}: this is not a file")
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise file_error(path, "read", error) from error
    if len(data) > MOST_BYTES:
        raise LabError(f"{path}: it is too large for a MIDI file (over {MOST_BYTES >> 20} MB)")
    start = data.find(b"MThd", 0, 256)  # it may be wrapped in RIFF or MacBinary
    if start < 0:
        raise LabError(f"{path}: this is not a MIDI file")
    try:
        file = mido.MidiFile(file=io.BytesIO(data[start:]), clip=True)
    except Exception as error:  # mido has no common class for what it cannot read
        raise LabError(f"{path}: this MIDI file is damaged: {str(error) or 'it ends too early'}") from error
    if file.ticks_per_beat <= 0 and not file.ticks_per_beat & 0xFF:
        raise LabError(f"{path}: this MIDI file is damaged: its ticks have no length")
    if file.type == 2 and len(file.tracks) > 1:
        raise LabError(f"{path}: it holds separate patterns (MIDI format 2); export it as format 0 or 1")
    return file
