"""FitzGerald, Lawlor and Coyle's comparison of PSA with sub-band ISA (section III), and their table 1."""

import math

import numpy as np

from percussion_lab.evaluate.papers.intervals import Estimate, claims_table, mean_of, numbers, pooled
from percussion_lab.evaluate.papers.measurements import Measurements, Mixing, column, f_measures, success_rate
from percussion_lab.evaluate.tables import text_table

_METHODS = ("psa", "subband-isa")
_MIXINGS = {"drums alone": Mixing(rest_db=-math.inf), "the mix": Mixing()}
_PUBLISHED = [
    ["15 drum loops", "PSA", "", "92.5", ""],
    ["15 drum loops", "sub-band ISA", "", "89.5", ""],
    ["20 pop excerpts", "PSA", "86.9 / 82.5 / 81.5", "82.8", ""],
]
_STOP, _RINGING = 0.5, 0.01  # shares of a song


def section(measurements: Measurements) -> str:
    """Both transcribers on every annotated song."""
    tasks = {method: measurements.transcription(method) for method in _METHODS}
    rows = [[f"the paper's {songs}", *cells] for songs, *cells in _PUBLISHED]
    claims = []
    for folder in ("enst", "songs/test", "songs/train"):
        songs = measurements.songs(folder, annotated=True)
        for name, results in zip(_MIXINGS, measurements.run(tasks, songs, list(_MIXINGS.values())), strict=True):
            counts = {method: column(found, "counts") for method, found in results.items()}
            title = f"`{folder}` ({len(songs)}), {name}"
            for method, own in counts.items():
                by_drum = numbers(map(success_rate, own.swapaxes(0, 1)))
                rows.append([title, f"`{method}`", by_drum, _success(own).text(), numbers(f_measures(own), 0)])
            published = "3.0" if name == "drums alone" else "said, not measured"
            claims.append((f"PSA beats sub-band ISA on {title}", published, _success(*counts.values())))
    songs = measurements.songs("enst", annotated=True)
    (results,) = measurements.run(tasks, songs, [Mixing()])
    slower = mean_of(column(results["subband-isa"], "cpu_ratio") / column(results["psa"], "cpu_ratio"))
    scalings = {"the song": tasks["psa"], "each section": measurements.transcription("psa", {"song_share": 0})}
    (results,) = measurements.run(scalings, songs, [Mixing(drums_stop=_STOP)])
    by_song, by_section = (sum(np.sum(each["places"] > _STOP + _RINGING) for each in own) for own in results.values())
    return f"""The paper's measure is the annotated hits less the misses and the extras, in percent of the annotated
hits. Finding nothing scores 0. Its excerpts are short, with 19 hits each on average. Ours last up to 45 s, their
annotations include soft strokes, and `enst` has toms, cymbals and jazz. The thresholds were chosen on `songs/train`,
two of whose songs have their drums about 20 dB under the rest.

{text_table(["songs", "method", "kick / snare / hi-hat", "all drums", "F in percent"], rows)}

{claims_table(claims, "points")}

The paper has sub-band ISA about ten times as slow as PSA. Here it takes {slower.text()} times as long on `enst`,
with the STFT that both need.

With the drums of `enst` muted from halfway, `psa` reports {by_song} hits in those halves. Scaling each section alone
(`song_share=0`), as the paper scales an excerpt, it reports {by_section}."""


def _success(counts: np.ndarray, less: np.ndarray | None = None) -> Estimate:
    def statistic(songs: np.ndarray) -> float:
        return success_rate(counts[songs]) - (0 if less is None else success_rate(less[songs]))

    return pooled(statistic, len(counts))
