"""A profile as one file, without audio. docs/formats.md describes the entries."""

import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.errors import LabError
from percussion_lab.separate.decomposition import MOST_MASK_BYTES, Edit
from percussion_lab.separate.fingerprint import Fingerprint
from percussion_lab.separate.marks import marks_from_json, marks_to_json
from percussion_lab.store.analysis_file import EDIT_ARRAYS, pack_edit, unpack_edit
from percussion_lab.store.change_set import MARKS, TAUGHT, ChangeSet
from percussion_lab.store.label import SOURCES, Label, LabelId
from percussion_lab.store.tuned_guide import unpack_guide

KIND, VERSION = "profile", 1
MOST_WORK_BYTES = 24_000_000
"""Of the JSON that holds the labels, names and marks: about 20,000 labels."""
_LATEST_S = 32_503_680_000  # the year 3000, beyond which some systems cannot show a time


@dataclass(frozen=True)
class Profile:
    """A named set of labels and marks, with what was learned from them."""

    name: str
    content: ChangeSet


def write_profile(path: Path, profile: Profile) -> None:
    """Write it atomically."""
    content = profile.content
    arrays = {"guide": np.frombuffer(content.guide or b"", np.uint8)}
    edits: list[dict[str, Any]] = []
    for (song, analysis), chain in content.edits.items():
        for edit in chain:
            group, stored = pack_edit(edit)
            arrays |= {f"edit_{name}_{len(edits)}": values for name, values in stored.items()}
            edits.append(group | {"song": song, "analysis": analysis})
    work = {
        "labels": [_label_to_json(label) for label in content.labels.values() if label],
        "names": [[*key, name] for key, name in content.names.items() if name is not None],
        "edits": edits,
        **{
            kind: {song: value for (song, own), value in content.documents.items() if own == kind and value}
            for kind in (MARKS, TAUGHT)
        },
    }
    arrays["work"] = np.frombuffer(json.dumps(work).encode(), np.uint8)
    _check_size(path, arrays["work"])
    write_archive(path, KIND, VERSION, {"name": profile.name}, arrays)


def read_profile(path: Path) -> Profile:
    """Read what `write_profile` wrote, and check all of it, so that nothing damaged reaches a library."""
    with read_archive(path, KIND, VERSION) as (header, arrays):
        _check_size(path, arrays["work"])
        try:
            work = json.loads(arrays["work"].tobytes())
        except RecursionError as error:
            raise ValueError("it is nested too deeply") from error
        labels = [_label_from_json(each) for each in work["labels"]]
        names = {LabelId(*map(_text, key)): _text(name) for *key, name in work["names"]}
        documents: dict[tuple[str, str], Any] = {
            **{(_text(song), MARKS): marks_to_json(marks_from_json(each)) for song, each in work[MARKS].items()},
            **{(_text(song), TAUGHT): _text(analysis) for song, analysis in work[TAUGHT].items()},
        }
        guide = arrays["guide"].tobytes()
        if guide:
            unpack_guide(guide, path)
        content = ChangeSet(
            {label.id: label for label in labels}, names, _edits(work, arrays), documents=documents, guide=guide
        )
        return Profile(_text(header["name"]), content)


def _check_size(path: Path, work: np.ndarray) -> None:
    if work.nbytes > MOST_WORK_BYTES:
        raise LabError(
            f"{path}: its labels and marks take {work.nbytes / 1e6:.0f} MB; the limit is {MOST_WORK_BYTES / 1e6:.0f} MB"
        )


def _edits(work: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> dict[tuple[str, str], list[Edit]]:
    edits: dict[tuple[str, str], list[Edit]] = {}
    for index, group in enumerate(work["edits"]):
        edit = unpack_edit(group, *(arrays.get(f"edit_{name}_{index}") for name in EDIT_ARRAYS))
        _check_edit(edit)
        edits.setdefault((_text(group["song"]), _text(group["analysis"])), []).append(edit)
    return edits


def _check_edit(edit: Edit) -> None:
    for text in (*edit.parents, *(text for child in edit.children for text in (child.key, child.name))):
        _text(text)
    for child in edit.children:
        numbers = (child.spectrum, child.gain, np.array([float(value) for value in child.features.values()]))
        if not (
            type(child.first_frame) is int and child.first_frame >= 0 and all(np.isfinite(n).all() for n in numbers)
        ):
            raise ValueError("not a component")
    if not edit.children or bool(edit.parents) == bool(edit.mask):
        raise ValueError("not an edit")
    if edit.mask and _unpacked_size(edit.mask.packed) != len(edit.children[0].gain) * len(edit.mask.frequencies_hz):
        raise ValueError("not the mask of this component")


def _unpacked_size(packed: bytes) -> int:
    """Counted a piece at a time, and only up to the limit."""
    unpacker = zlib.decompressobj()
    size = 0
    try:
        while size <= MOST_MASK_BYTES and (piece := unpacker.decompress(packed, 1 << 20)):
            size += len(piece)
            packed = unpacker.unconsumed_tail
    except zlib.error as error:
        raise ValueError("not a mask") from error
    return size if unpacker.eof else -1


def _label_to_json(label: Label) -> dict[str, Any]:
    return {
        "id": label.id,
        "percussive": bool(label.percussive),
        "source": label.source,
        "song_name": label.song_name,
        "method": label.method,
        "features": {name: float(value) for name, value in label.features.items() if math.isfinite(value)},
        "fingerprint": [label.fingerprint.code.hex(), label.fingerprint.start_s, label.fingerprint.stop_s],
        "changed": label.changed,
    }


def _label_from_json(stored: Mapping[str, Any]) -> Label:
    code, start_s, stop_s = stored["fingerprint"]
    features = {_text(name): float(value) for name, value in stored["features"].items()}
    sound = stored["source"] in SOURCES and isinstance(stored["percussive"], bool)
    if not (sound and 0 <= stored["changed"] < _LATEST_S and all(map(math.isfinite, features.values()))):
        raise ValueError("not a label")
    return Label(
        LabelId(*map(_text, stored["id"])),
        stored["percussive"],
        stored["source"],
        _text(stored["song_name"]),
        _text(stored["method"]),
        features,
        Fingerprint(bytes.fromhex(code), float(start_s), float(stop_s)),
        float(stored["changed"]),
    )


def _text(value: Any) -> str:
    """Anything else, or text that SQLite could not store, raises."""
    return value.encode().decode()
