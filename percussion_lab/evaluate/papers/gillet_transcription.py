"""Gillet and Richard's tables II and III: transcription by four variants, and the features that they rest on."""

import math
from collections.abc import Sequence

import numpy as np

from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import Estimate, claims_table, number, numbers
from percussion_lab.evaluate.papers.measurements import Measurements, Mixing, Task, f_measures, hit_counts, mean_f
from percussion_lab.evaluate.tables import text_table
from percussion_lab.evaluate.transcription import match_times
from percussion_lab.features.strokes import GROUPS
from percussion_lab.learn.hits.feature_ranking import rfe_svm
from percussion_lab.transcribe.fusion_model import OPERATORS
from percussion_lab.transcribe.hit import DRUMS, Hit, confident, times_of
from percussion_lab.transcribe.hit_files import read_hits
from percussion_lab.transcribe.methods.svm_fusion import Strokes, SvmFusionSettings, find_strokes

BACKING_DB = {"absent": -math.inf, "−6 dB": -6.0, "0 dB": 0.0, "+6 dB": 6.0}
# F in percent of kick, snare and hi-hat, at each level of the backing.
_TABLE_II = {
    "original": ((65.0, 64.8, 77.7), (66.5, 56.0, 73.7), (60.6, 54.0, 71.2), (60.0, 44.0, 66.6)),
    "enhanced": ((69.5, 64.1, 77.8), (59.6, 59.3, 73.6), (57.4, 54.3, 72.7), (55.1, 49.6, 63.2)),
    "early": ((58.7, 61.1, 78.7), (70.7, 58.4, 74.9), (64.1, 56.1, 73.8), (58.3, 49.0, 67.7)),
    "late": ((74.6, 67.4, 79.5), (72.1, 61.7, 76.3), (69.5, 58.3, 75.5), (64.6, 51.3, 68.7)),
}
# For each level and drum, the counts of the five groups in the original signal and then in the enhanced one.
_TABLE_III = (
    ("15011 20000", "11111 02111", "02001 11311"),
    ("13011 11020", "21010 03030", "20002 10311"),
    ("02000 14030", "22000 21030", "10000 11511"),
    ("04000 14010", "21000 23020", "20000 10403"),
)
_SELECTED = 10


def late_fusion_hits(measurements: Measurements, songs: Sequence[SongFolder], mixing: Mixing) -> list[list[Hit]]:
    """What `svm-fusion` finds in each song."""
    return _hits(_strokes(measurements, songs, [mixing])[0], "late")


def transcription(measurements: Measurements) -> str:
    """Table II."""
    songs = measurements.songs("enst", annotated=True)
    levels = _strokes(measurements, songs, [Mixing(rest_db=level_db) for level_db in BACKING_DB.values()])
    rows = []
    claims = []
    for index, (level, strokes) in enumerate(zip(BACKING_DB, levels, strict=True)):
        counts = {variant: np.array(list(map(hit_counts, songs, _hits(strokes, variant)))) for variant in _TABLE_II}
        published = {variant: figures[index] for variant, figures in _TABLE_II.items()}
        for variant, own in counts.items():
            paper = [numbers(published[variant]), number(float(np.mean(published[variant])))]
            rows.append([level, variant, *paper, numbers(f_measures(own)), mean_f(own).text()])
        for other in ("original", "enhanced", "early"):
            difference = number(float(np.mean(published["late"]) - np.mean(published[other])))
            claims.append((f"late beats {other}, backing {level}", difference, mean_f(counts["late"], counts[other])))
    return f"""### Transcription: table II

F in percent of kick / snare / hi-hat by `svm-fusion`, with the hits of the {len(songs)} takes pooled.

{text_table(["backing", "variant", "the paper's", "its mean", "ours", "our mean"], rows)}

{claims_table(claims, "points of mean F")}

{_operators(measurements)}"""


def _operators(measurements: Measurements) -> str:
    columns = {}
    for folder in ("enst", "songs/test"):
        songs = measurements.songs(folder, annotated=True)
        (strokes,) = _strokes(measurements, songs, [Mixing()])
        found = (np.array(list(map(hit_counts, songs, _hits(strokes, "late", operator)))) for operator in OPERATORS)
        columns[f"`{folder}` ({len(songs)})"] = [mean_f(counts).text() for counts in found]
    rows = list(zip((f"`{operator}`" for operator in OPERATORS), *columns.values(), strict=True))
    return f"""The paper finds the sum and the maximum the best operators of late fusion, and gives no figures. Our mean
F, on the annotated songs as they are:

{text_table(["operator", *columns], rows)}"""


def selected_features(measurements: Measurements) -> str:
    """Table III. Selecting fits a model, so it is done on training songs."""
    songs = measurements.songs("songs/train", annotated=True)
    mixings = [Mixing(drums_db=(0, 0), rest_db=level_db) for level_db in BACKING_DB.values()]
    ours = np.array([_selections(measurements, songs, strokes) for strokes in _strokes(measurements, songs, mixings)])
    published = np.array([[[list(map(int, side)) for side in cell.split()] for cell in row] for row in _TABLE_III])
    rows = [
        [level, drum, *(" ".join(map(str, side)) for side in (*published[index, row], *ours[index, 0, row]))]
        for index, level in enumerate(BACKING_DB)
        for row, drum in enumerate(DRUMS)
    ]
    header = ["backing", "drum", "the paper's, original", "enhanced", "ours, original", "enhanced"]
    energy, spectral, cepstral = map(list(GROUPS).index, ("energy", "spectral", "cepstral"))
    # Each is of (levels, drums, signals, groups), and is positive if the claim holds.
    findings = {
        "the enhanced signal gives more features at +6 dB than without backing": lambda counts: (
            counts[-1, :, 1].sum() - counts[0, :, 1].sum()
        ),
        "it gives more spectral and cepstral features than the original does": lambda counts: (
            counts[:, :, 1, [spectral, cepstral]].sum() - counts[:, :, 0, [spectral, cepstral]].sum()
        ),
        "energy features outnumber any other group": lambda counts: (
            counts[..., energy].sum() - np.delete(counts.sum(axis=(0, 1, 2)), energy).max()
        ),
    }
    claims = []
    for words, finding in findings.items():
        whole, *without_one = (float(finding(counts)) for counts in ours.swapaxes(0, 1))
        ends = (min(without_one), max(without_one)) if without_one else (math.nan, math.nan)
        claims.append((words, number(finding(published), 0), Estimate(whole, *ends)))
    return f"""### Selected features: table III

How many of the ten features that RFE-SVM ranks first are temporal, energy, spectral, cepstral and perceptual, in that
order. Ours are selected on the {len(songs)} annotated songs of `songs/train`, with drums and backing first made equally
loud. The claims' brackets are the range over leaving out each song in turn.

{text_table(header, rows)}

{claims_table(claims, "features", 0)}"""


def _strokes(measurements: Measurements, songs: Sequence[SongFolder], mixings: Sequence[Mixing]) -> list[list[Arrays]]:
    def measure(song: SongFolder, stems: TrueStems) -> Arrays:
        strokes = find_strokes(stems.mix, "subspace")
        return {"times_s": strokes.times_s, "rows": strokes.rows, "duration_s": np.array(strokes.duration_s)}

    task = Task("svm-fusion-strokes", SvmFusionSettings().onsets.to_dict(), measure)
    return [results["strokes"] for results in measurements.run({"strokes": task}, songs, mixings)]


def _hits(strokes: Sequence[Arrays], variant: str, operator: str = "sum") -> list[list[Hit]]:
    model = SvmFusionSettings().load_model()
    found = (Strokes(each["times_s"], each["rows"], float(each["duration_s"])) for each in strokes)
    return [confident(each.hits(model.confidences(each.rows, variant, operator))) for each in found]


def _selections(measurements: Measurements, songs: Sequence[SongFolder], strokes: Sequence[Arrays]) -> np.ndarray:
    """Counts as (trials, drums, signals, groups). The first trial has all songs, and each other one lacks a song."""
    rows = np.concatenate([each["rows"] for each in strokes])
    owners = np.repeat(np.arange(len(songs)), [len(each["rows"]) for each in strokes])
    struck = np.zeros((len(DRUMS), len(rows)), bool)
    for index, (song, each) in enumerate(zip(songs, strokes, strict=True)):
        hits = read_hits(song.path / "hits.txt")
        for row, drum in enumerate(DRUMS):
            pairs = match_times(times_of(hits, drum).tolist(), each["times_s"].tolist())
            struck[row, np.flatnonzero(owners == index)[[onset for _, onset in pairs]]] = True

    def measure() -> Arrays:
        left_out = range(-1, len(songs) if len(songs) > 1 else 0)
        kept = [owners != song for song in left_out]
        return {"counts": np.array([[group_counts(rows[own], classes[own]) for classes in struck] for own in kept])}

    key = [float(rows.sum(dtype=float)), rows.shape, np.flatnonzero(struck).tolist()]
    return measurements.cache.get("svm-fusion-features", key, measure)["counts"]


def group_counts(rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """How many of the ten best of (onsets, 294) features are of each signal and each of `GROUPS`: (2, 5)."""
    if classes.all() or not classes.any():
        return np.zeros((2, len(GROUPS)), int)
    groups = np.repeat(np.arange(2 * len(GROUPS)), 2 * [len(names) for names in GROUPS.values()])
    ranking = rfe_svm((rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-9), classes)
    return np.bincount(groups[ranking[:_SELECTED]], minlength=2 * len(GROUPS)).reshape(2, -1)
