"""Canadas-Quesada et al.'s comparison: their table 5, and the order of their figure 8."""

from collections.abc import Sequence

import numpy as np

from percussion_lab.evaluate.bss_eval import bss_eval
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import claims_table, mean_of, numbers
from percussion_lab.evaluate.papers.measurements import NO_SEPARATION, Measurements, Mixing, column
from percussion_lab.evaluate.separation import UNCONSTRAINED_NMF
from percussion_lab.evaluate.tables import text_table

MIXING = Mixing(30, mono=True, rate=16000)
_STEMS = ("percussive", "harmonic")
_PROPOSED = "smooth and sparse NMF"
_ROWS = {
    _PROPOSED: "smooth-sparse",
    "the same from an even start": "smooth-sparse:nmf.percussive_start=1",
    "HPSS": "diffusion",
    "MFS": "median:window=4096,hop=1024,harmonic_frames=17,percussive_bins=17",
    "NMPCF": "nmpcf",
    "unconstrained NMF": UNCONSTRAINED_NMF,
    "HPSS, Ono's settings": "diffusion:window=2822,hop=1411,balance=0.3,compression=0.3,binary=true",
    "MFS, librosa's settings": "median",
    "NMPCF, Euclidean": "nmpcf:nmf.beta=2",
    NO_SEPARATION: NO_SEPARATION,
}
# SDR, SIR and SAR of the percussive and the harmonic stem, on the set T2.
_TABLE_5 = {
    _PROPOSED: ((4.9, 7.0, 8.7), (7.8, 11.0, 11.3)),
    "HPSS": ((3.2, 10.5, 3.8), (6.3, 10.1, 8.7)),
    "MFS": ((2.9, 4.6, 8.4), (5.9, 12.6, 10.0)),
}
# In the mean SDR of the two stems.
_LEADS = {
    "HPSS": "1.5",
    "MFS": "1.9; not significant on T1",
    "NMPCF": "p < 10⁻⁶ on T1",
    "unconstrained NMF": "about 2.7, on the set E",
}


def section(measurements: Measurements) -> str:
    """Both stems' scores on instrumental takes, and on songs."""
    tasks = {name: measurements.separation(row, bss_eval) for name, row in _ROWS.items()}
    published = [[name, *map(numbers, figures)] for name, figures in _TABLE_5.items()]
    parts = [
        f"""The paper has 30 s of each of 20 commercial songs without their voices (T1), and four excerpts from SiSEC
(T2), in mono at 16 kHz. We take the middle 30 s in the same form, from `enst`, which has no voices, and from
`songs/test`, most of which has. Scores are BSS-eval's SDR / SIR / SAR in dB, which forgives any filter of 512 taps.

HPSS is `diffusion`, MFS is `median` and NMPCF is `nmpcf`, each with the
[settings that did best on training songs](separators.md#how-the-settings-were-chosen), and again with its source's. The
unconstrained NMF is `smooth-sparse` without its two costs, with 150 components on each side and an even start, as in
the paper's figure 2; it [separates by the order of its updates](separators.md#smooth-sparse). The uneven start of our
`smooth-sparse` is not the paper's. The paper gives numbers for T2 only, and for three systems:

{text_table(["the paper's table 5", *_STEMS], published)}"""
    ]
    for folder in ("enst", "songs/test"):
        songs = measurements.songs(folder)
        (results,) = measurements.run(tasks, songs, [MIXING])
        overall = {name: _overall_sdrs(found) for name, found in results.items()}
        rows = [
            [name, *(numbers(column(found, stem).mean(axis=0)) for stem in _STEMS), mean_of(overall[name]).text()]
            for name, found in results.items()
        ]
        claims = [
            (f"{_PROPOSED} beats {name}", _LEADS.get(name, ""), mean_of(overall[_PROPOSED] - sdrs))
            for name, sdrs in overall.items()
            if name != _PROPOSED
        ]
        parts += [
            f"### On the {len(songs)} songs of `{folder}`",
            text_table(["system", *_STEMS, "mean SDR of the two"], rows),
            claims_table(claims, "dB of mean SDR"),
        ]
    return "\n\n".join(parts)


def _overall_sdrs(results: Sequence[Arrays]) -> np.ndarray:
    return np.mean([column(results, stem)[:, 0] for stem in _STEMS], axis=0)
