"""How far our default separator and transcriber lead the papers' methods. No other section depends on our networks."""

import numpy as np

from percussion_lab.evaluate.papers.gillet_transcription import late_fusion_hits
from percussion_lab.evaluate.papers.intervals import mean_of
from percussion_lab.evaluate.papers.measurements import NO_SEPARATION, Measurements, Mixing, column, hit_counts, mean_f
from percussion_lab.evaluate.tables import text_table
from percussion_lab.methods import DEFAULT_SEPARATOR, DEFAULT_TRANSCRIBER

_SEPARATORS = ("nmf-svm", "wiener", "tfs")
_FOLDERS = ("songs/test", "enst")
_GUIDED_FUSION = "`svm-fusion` with `enhancement=guide`"


def section(measurements: Measurements) -> str:
    """The paired differences. The defaults' own figures are on their own pages."""
    return f"""These are the only figures here that depend on the guide or the hit network. The lead of
[`{DEFAULT_SEPARATOR}`](separating.md), in dB of SDR:

{_table("over", [_separation_leads(measurements, folder) for folder in _FOLDERS])}

The lead of [`{DEFAULT_TRANSCRIBER}`](transcription.md) on the annotated songs, in points of mean F over kick, snare and
hi-hat:

{_table("over", [_transcription_leads(measurements, folder) for folder in _FOLDERS])}"""


def _table(title: str, columns: list[dict[str, str]]) -> str:
    rows = [[name, *(leads[name] for leads in columns)] for name in columns[0]]
    return text_table([title, *(f"`{folder}`" for folder in _FOLDERS)], rows)


def _separation_leads(measurements: Measurements, folder: str) -> dict[str, str]:
    rows = {f"`{name}`": name for name in _SEPARATORS} | {NO_SEPARATION: NO_SEPARATION}
    tasks = {row: measurements.separation(row) for row in (DEFAULT_SEPARATOR, *rows.values())}
    (results,) = measurements.run(tasks, measurements.songs(folder), [Mixing()])
    ours = column(results[DEFAULT_SEPARATOR], "sdr_db")
    return {title: mean_of(ours - column(results[row], "sdr_db")).text() for title, row in rows.items()}


def _transcription_leads(measurements: Measurements, folder: str) -> dict[str, str]:
    songs = measurements.songs(folder, annotated=True)
    tasks = {
        DEFAULT_TRANSCRIBER: measurements.transcription(DEFAULT_TRANSCRIBER),
        _GUIDED_FUSION: measurements.transcription("svm-fusion", {"enhancement": "guide"}),
        "`psa`": measurements.transcription("psa"),
    }
    (results,) = measurements.run(tasks, songs, [Mixing()])
    counts = {"`svm-fusion`": np.array(list(map(hit_counts, songs, late_fusion_hits(measurements, songs, Mixing()))))}
    counts |= {name: column(found, "counts") for name, found in results.items()}
    ours = counts.pop(DEFAULT_TRANSCRIBER)
    return {name: mean_f(ours, theirs).text() for name, theirs in counts.items()}
