"""Writes stems to files."""

import contextlib
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.encode import audio_writer, encoding_named
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.separation import Separation, render_blocks

_HEADROOM = 0.999
_AT_ONCE = 16  # open files; a song may have hundreds of components


def stem_paths(folder: Path, names: Collection[str], encoding: str) -> list[Path]:
    """Where stems of these names go."""
    suffix, _, _ = encoding_named(encoding)
    return [folder / f"{name}{suffix}" for name in names]


def refuse_overwriting(outputs: Collection[Path], inputs: Collection[Path]) -> None:
    """Raise if one of `outputs` is one of `inputs`, under whatever name."""
    for output in outputs:
        for source in inputs:
            with contextlib.suppress(OSError):
                if output.samefile(source):
                    raise LabError(f"{output}: this is the song itself; choose another folder or name")


def write_stems(
    separation: Separation,
    audio: Audio,
    stems: Mapping[Path, np.ndarray],
    encoding: str = "float",
    progress: Progress = no_progress,
) -> str:
    """Render each set of weights to its file. Returns a notice for the user, or nothing.

    Integer encodings clip, so there all stems get one common gain, which keeps their sum a copy of the mix.
    """
    groups = [list(stems.items())[first : first + _AT_ONCE] for first in range(0, len(stems), _AT_ONCE)]
    passes = len(groups) * (1 if encoding == "float" else 2)
    steps = (within(progress, done / passes, (done + 1) / passes) for done in range(passes))
    peak = 0.0
    for group in groups if encoding != "float" else ():
        for blocks in render_blocks(separation, audio, [weights for _, weights in group], next(steps)):
            peak = max(peak, *(float(np.abs(block).max()) for block in blocks))
    gain = np.float32(_HEADROOM / max(peak, _HEADROOM))
    for group in groups:
        with contextlib.ExitStack() as files:
            shape = (audio.rate, audio.channels, len(audio), encoding)
            writers = [files.enter_context(audio_writer(path, *shape)) for path, _ in group]
            for blocks in render_blocks(separation, audio, [weights for _, weights in group], next(steps)):
                for write, block in zip(writers, blocks, strict=True):
                    write(block if gain == 1 else block * gain)
    return "" if gain == 1 else f"all stems were turned down by {-20 * np.log10(gain):.2f} dB so that none clips"
