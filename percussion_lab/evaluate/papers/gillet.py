"""Gillet and Richard's comparison of separators, their table IV."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.papers import gillet_transcription
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import claims_table, mean_of, number, numbers
from percussion_lab.evaluate.papers.measurements import NO_SEPARATION, Measurements, Mixing, Task, column
from percussion_lab.evaluate.separation import ENHANCED_WIENER, PLAIN_WIENER
from percussion_lab.evaluate.tables import text_table
from percussion_lab.progress import Progress
from percussion_lab.separate.separation import render_whole
from percussion_lab.transcribe.hit import Hit

_TFS = "tfs:height=2.5"
_NEEDS_STEREO = "sub-band ICA"
_LEVELS_DB = (-6.0, 0.0, 6.0)
# The paper's name: our row, and its SDR, SIR and SAR at each level of the backing.
_TABLE_IV = {
    "variable gain": ("variable-gain", ((3.9, 11.2, 6.1), (1.2, 5.2, 4.9), (-3.5, -1.2, 3.7))),
    "NMF + SVM": ("nmf-svm:resynthesis=direct", ((5.2, 14.4, 6.2), (2.2, 10.7, 3.5), (-1.4, 6.9, 0.2))),
    "spectral modulation": (
        "spectral-modulation:rise_db=6,power=0.5",
        ((0.7, 13.8, 1.3), (-0.8, 8.0, 0.9), (-3.9, 2.1, 0.0)),
    ),
    _NEEDS_STEREO: ("subband-ica", ((5.7, 10.0, 9.7), (0.1, 4.9, 5.9), (-6.3, -2.2, 2.6))),
    "noise subspace": ("noise-subspace", ((8.3, 10.2, 14.5), (3.0, 4.3, 11.5), (-2.7, -1.6, 8.9))),
    "TFS": (_TFS, ((7.6, 14.0, 9.6), (3.4, 6.8, 7.7), (-2.4, -0.6, 6.3))),
    "TFS with the score": ("tfs+score:height=2.5", ((7.5, 15.9, 8.7), (4.6, 10.0, 7.1), (0.4, 4.1, 4.7))),
    "plain Wiener": (PLAIN_WIENER, ((8.6, 10.4, 14.8), (3.1, 9.4, 5.1), (-0.4, 4.8, 2.9))),
    "enhanced Wiener": (ENHANCED_WIENER, ((10.1, 15.7, 12.2), (5.5, 10.7, 8.0), (0.2, 5.1, 3.9))),
}
_CLAIMS = (
    ("enhanced Wiener", "plain Wiener"),
    ("enhanced Wiener", "TFS"),
    ("enhanced Wiener", "NMF + SVM"),
    ("TFS with the score", "TFS"),
    ("TFS", "noise subspace"),
    ("noise subspace", "variable gain"),
    ("variable gain", "spectral modulation"),
)
# Differences at 0 dB that a setting decides, as (words, row, the row that it is set against).
_SETTINGS = (
    ("enhanced less plain Wiener, each at its own β", ENHANCED_WIENER, PLAIN_WIENER),
    ("the same, both at β = 0.25", ENHANCED_WIENER, f"{PLAIN_WIENER},beta=0.25"),
    ("the same, both at β = 0.5", "wiener:sustained_template=false,beta=0.5", f"{PLAIN_WIENER},beta=0.5"),
    ("the same, both at β = 1", "wiener:sustained_template=false", PLAIN_WIENER),
    ("plain Wiener, at β = 1 less at 0.5", PLAIN_WIENER, f"{PLAIN_WIENER},beta=0.5"),
    ("`wiener`, with our sustained template, less enhanced Wiener", "wiener", ENHANCED_WIENER),
    ("enhanced Wiener less `tfs`, whose default height suits quieter drums", ENHANCED_WIENER, "tfs"),
    ("noise subspace, two bands exact less all tracked", "noise-subspace", "noise-subspace:exact_bands=0"),
)


@dataclass(frozen=True)
class _VariableGain:
    """After the paper's own transcriber, as there."""

    hits: Mapping[SongFolder, Sequence[Hit]]
    name: str = "variable-gain"

    def drums(self, song: SongFolder, stems: TrueStems, drums_db: float, progress: Progress) -> Audio:
        separation = methods.analyse(stems.mix, self.name, hits=self.hits[song], progress=progress).separation
        return render_whole(separation, stems.mix, np.array([1, 0]))


def variable_gain(measurements: Measurements, songs: Sequence[SongFolder], mixing: Mixing) -> Task:
    """The task of `variable-gain` on the hits of `svm-fusion`. Its processor time leaves the transcription out."""
    hits = gillet_transcription.late_fusion_hits(measurements, songs, mixing)
    key = [
        measurements.method_key(methods.SEPARATORS, "variable-gain", {}),
        measurements.method_key(methods.TRANSCRIBERS, "svm-fusion", {}),
    ]
    contender = _VariableGain(dict(zip(songs, hits, strict=True)))
    return Task("variable-gain", key, measurements.separation(contender).measure)


def section(measurements: Measurements) -> str:
    """All of the paper's comparisons."""
    songs = measurements.songs("enst", annotated=True)
    parts = [
        f"""The paper has the public part of ENST-Drums, in stereo. Its separators' templates were learned from those
same recordings (its note 6), and its transcriber from others of the set. We have the {len(songs)} takes of `enst`, by
one drummer, in mono over synthesised backing, and nothing is learned from them.""",
        _separation(measurements, songs),
        gillet_transcription.transcription(measurements),
        gillet_transcription.selected_features(measurements),
    ]
    return "\n\n".join(parts)


def _separation(measurements: Measurements, songs: Sequence[SongFolder]) -> str:
    tables = []
    claims = []
    for index, level_db in enumerate(_LEVELS_DB):
        mixing = Mixing(rest_db=level_db)
        tasks = {name: measurements.separation(row) for name, (row, _) in _TABLE_IV.items()}
        tasks["variable gain"] = variable_gain(measurements, songs, mixing)
        tasks[NO_SEPARATION] = measurements.separation(NO_SEPARATION)
        (results,) = measurements.run(tasks, songs, [mixing])
        level = f"{level_db:+g} dB".replace("-", "−").replace("+0", "0")
        published = {name: figures[index] for name, (_, figures) in _TABLE_IV.items()}
        tables.append(_level_table(level, published, results))
        for first, second in _CLAIMS:
            if published[first][0] < published[second][0]:
                first, second = second, first
            difference = column(results[first], "projected_sdr_db") - column(results[second], "projected_sdr_db")
            words = f"{first} beats {second}, backing {level}"
            claims.append((words, number(published[first][0] - published[second][0]), mean_of(difference)))
    tasks = {row: measurements.separation(row) for _, *pair in _SETTINGS for row in pair}
    (results,) = measurements.run(tasks, songs, [Mixing()])
    sdrs = {row: column(found, "projected_sdr_db") for row, found in results.items()}
    settings = [[words, mean_of(sdrs[first] - sdrs[second]).text()] for words, first, second in _SETTINGS]
    levels = "\n\n".join(tables)
    return f"""### Separation: table IV

The paper's measures in dB; its SDR is our [projected SDR](comparison.md#measures). Each system has the
[settings that did best by that measure](separators.md#how-the-settings-were-chosen) on training songs. Enhanced Wiener
is the paper's filter, without our sustained template. Battenberg's `nmf-svm`, with direct resynthesis, stands in for
the NMF + SVM of Helén and Virtanen, which it improves on, so its lead says nothing against the paper. Sub-band ICA
leaves mono as it is, so it is left out of the rankings; the [first table](#all-separators-on-real-songs) has it on
stereo.

{levels}

{claims_table(claims, "dB of SDR")}

What the settings decide, with the backing at 0 dB:

{text_table(["difference", "dB of SDR"], settings)}"""


def _level_table(level: str, published: Mapping[str, Sequence[float]], results: Mapping[str, list[Arrays]]) -> str:
    from scipy.stats import kendalltau

    sdrs = {name: mean_of(column(found, "projected_sdr_db")) for name, found in results.items()}
    rows = []
    for name, found in results.items():
        ratios = [mean_of(column(found, measure)).value for measure in ("sir_db", "sar_db")]
        rows.append([name, numbers(published.get(name, ())), sdrs[name].text(), numbers(ratios)])
    ranked = [name for name in published if name != _NEEDS_STEREO]
    agreement = kendalltau([published[name][0] for name in ranked], [sdrs[name].value for name in ranked])
    table = text_table([f"backing {level}", "the paper's SDR / SIR / SAR", "our SDR", "our SIR / SAR"], rows)
    return f"{table}\n\nKendall's τ between the two rankings by SDR is {number(agreement.statistic, 2)}."
