"""An analysis as an .npz, for the cache and for export alike. docs/formats.md describes the entries."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import spans
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, DrawnMask, Edit, Factorisation
from percussion_lab.separate.remainder import LowRemainder, Remainder
from percussion_lab.separate.separation import DrumTrack, Separation

KIND = "analysis"
VERSION = 2
EDIT_ARRAYS = ("spectra", "gains", "mask")


def write_analysis(path: Path, analysis: Analysis, about: Mapping[str, Any], *, compress: bool = False) -> None:
    """Write `analysis`. `about` goes into the header as it is."""
    header, arrays = _pack(analysis)
    write_archive(path, KIND, VERSION, {**about, **header}, arrays, compress=compress)


def read_analysis(path: Path) -> Analysis:
    """Read what `write_analysis` wrote."""
    with read_archive(path, KIND, VERSION) as (header, arrays):
        onsets = None
        if "accent" in arrays:
            onsets = Onsets(arrays["onsets_s"], arrays["onset_peaks_s"], arrays["accent"], header["accent_rate"])
        return Analysis(_unpack(header, arrays), onsets)


def analysis_id(method: str, analysis: Analysis) -> str:
    """A name for exactly these components. Labels hang on it, so they can never land on other components."""
    digest = hashlib.sha256(method.encode())
    separation = analysis.separation
    if isinstance(separation, DrumTrack):
        for span in spans(len(separation.drums), 1 << 20):
            digest.update(separation.drums.block(*span).data)
    else:
        digest.update(f"{separation.mask_power} {separation.resynthesis}".encode())
        for component in separation.components:
            digest.update(component.spectrum.tobytes() + component.gain.tobytes())
    return "a" + digest.hexdigest()[:20]


def pack_components(components: Sequence[Component]) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """Components over the same frames as a JSON-ready description, their spectra and their gains."""
    described = [
        {
            "key": component.key,
            "features": {name: float(value) for name, value in component.features.items()},
            "verdict": None if component.fixed_class is None else bool(component.fixed_class),
            "name": component.name,
            "divided": bool(component.divided),
        }
        for component in components
    ]
    spectra = np.array([component.spectrum for component in components], "<f4")
    gains = np.array([component.gain for component in components], "<f4")
    return {"first_frame": int(components[0].first_frame), "components": described}, spectra, gains


def unpack_components(group: Mapping[str, Any], spectra: np.ndarray, gains: np.ndarray) -> tuple[Component, ...]:
    """The inverse of `pack_components`; the arrays may be flat."""
    count = len(group["components"])
    return tuple(
        Component(
            each["key"],
            spectrum,
            gain,
            group["first_frame"],
            features=each["features"],
            fixed_class=each["verdict"],
            name=each["name"],
            divided=each["divided"],
        )
        for each, spectrum, gain in zip(
            group["components"], spectra.reshape(count, -1), gains.reshape(count, -1), strict=True
        )
    )


def pack_edit(edit: Edit) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """An edit as a JSON-ready description, and those of `EDIT_ARRAYS` that it has."""
    group, spectra, gains = pack_components(edit.children)
    group["parents"] = edit.parents
    arrays = {"spectra": spectra, "gains": gains}
    if edit.mask:
        group["mask_hz"] = edit.mask.frequencies_hz.tolist()
        arrays["mask"] = np.frombuffer(edit.mask.packed, np.uint8)
    return group, arrays


def unpack_edit(group: Mapping[str, Any], spectra: Any, gains: Any, mask: Any) -> Edit:
    """The inverse of `pack_edit`. The arrays may be given as their bytes; `mask` is None where there is none."""
    children = unpack_components(group, np.frombuffer(spectra, "<f4"), np.frombuffer(gains, "<f4"))
    drawn = None if mask is None else DrawnMask(np.array(group["mask_hz"], float), bytes(mask))
    return Edit(tuple(group["parents"]), children, drawn)


def _pack(analysis: Analysis) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    header: dict[str, Any] = {}
    arrays: dict[str, np.ndarray] = {}
    if onsets := analysis.onsets:
        header["accent_rate"] = float(onsets.frame_rate)
        arrays |= {"onsets_s": onsets.times_s, "onset_peaks_s": onsets.peak_times_s, "accent": onsets.accent}
    result = analysis.separation
    if isinstance(result, DrumTrack):
        return header | {"rate": result.drums.rate, "notice": result.notice}, arrays | {"drums": result.drums.samples}
    header |= {
        "rate": int(result.stft.rate),
        "window": int(result.stft.size),
        "hop": int(result.stft.hop),
        "length": int(result.length),
        "mask_power": float(result.mask_power),
        "resynthesis": result.resynthesis,
        "factorisations": [],
        "edits": [],
    }
    arrays["frequencies_hz"] = result.frequencies_hz
    if result.guide is not None:
        arrays["guide"] = result.guide
    for index, part in enumerate(result.factorisations):
        group, arrays[f"spectra_{index}"], arrays[f"gains_{index}"] = pack_components(part.components)
        group |= {"fade_in": int(part.fade_in), "fade_out": int(part.fade_out), "gate": part.gate}
        header["factorisations"].append(group | {"divergence": [float(value) for value in part.divergence]})
    for index, edit in enumerate(result.edits):
        group, stored = pack_edit(edit)
        header["edits"].append(group)
        arrays |= {f"edit_{name}_{index}": values for name, values in stored.items()}
    if isinstance(result.remainder, Audio):
        arrays["stem"] = result.remainder.samples
    elif result.remainder:
        header["remainder_scale"] = result.remainder.scale
        arrays["remainder"] = result.remainder.parts
    return header, arrays


def _unpack(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Separation:
    if "drums" in arrays:
        return DrumTrack(Audio(arrays["drums"], header["rate"]), header["notice"])
    factorisations = tuple(
        Factorisation(
            unpack_components(group, arrays[f"spectra_{index}"], arrays[f"gains_{index}"]),
            group["fade_in"],
            group["fade_out"],
            group["gate"],
            tuple(group["divergence"]),
        )
        for index, group in enumerate(header["factorisations"])
    )
    edits = tuple(
        unpack_edit(group, *(arrays.get(f"edit_{name}_{index}") for name in EDIT_ARRAYS))
        for index, group in enumerate(header["edits"])
    )
    remainder: Remainder | None = None
    if "stem" in arrays:
        remainder = Audio(arrays["stem"], header["rate"])
    elif "remainder" in arrays:
        remainder = LowRemainder(arrays["remainder"], float(header["remainder_scale"]))
    return Decomposition(
        Stft(header["window"], header["hop"], header["rate"]),
        header["length"],
        arrays["frequencies_hz"],
        factorisations,
        header["mask_power"],
        arrays.get("guide"),
        header["resynthesis"],
        edits,
        remainder,
    )
