"""The papers' separators side by side on real songs, by the headline measure."""

from percussion_lab.evaluate.papers.gillet import variable_gain
from percussion_lab.evaluate.papers.intervals import mean_of, number, numbers
from percussion_lab.evaluate.papers.measurements import NO_SEPARATION, Measurements, Mixing, column
from percussion_lab.evaluate.separation import ENHANCED_WIENER, PLAIN_WIENER
from percussion_lab.evaluate.separation_scores import BASELINES
from percussion_lab.evaluate.tables import text_table
from percussion_lab.methods import SEPARATORS

_ON_WHOLE_SONGS = ("wiener", ENHANCED_WIENER, "tfs", NO_SEPARATION)


def section(measurements: Measurements) -> str:
    """Every separator that a paper has, at its defaults."""
    songs = measurements.songs("songs/test")
    names = [*(name for name, entry in SEPARATORS.items() if entry.paper), ENHANCED_WIENER, PLAIN_WIENER, *BASELINES]
    tasks = {name: measurements.separation(name) for name in names}
    tasks["variable-gain"] = variable_gain(measurements, songs, Mixing())
    (results,) = measurements.run(tasks, songs, [Mixing()])
    sdrs = {name: column(found, "sdr_db") for name, found in results.items()}
    rows = [
        [
            _shown(name),
            mean_of(sdrs[name]).text(2),
            "" if name == NO_SEPARATION else mean_of(sdrs[name] - sdrs[NO_SEPARATION]).text(2),
            number(mean_of(column(results[name], "projected_sdr_db")).value),
            "" if name in BASELINES else number(column(results[name], "cpu_ratio").mean(), 3),
        ]
        for name in sorted(names, key=lambda name: -sdrs[name].mean())
    ]
    whole = measurements.songs("whole")
    (results,) = measurements.run({name: tasks[name] for name in _ON_WHOLE_SONGS}, whole, [Mixing()])
    whole_rows = [[_shown(name), numbers(column(found, "sdr_db"), 2)] for name, found in results.items()]
    return f"""[SDR](comparison.md#measures) in dB on the {len(songs)} excerpts of `songs/test`, with the bundled models
and no labels. `variable-gain` is given the hits of `svm-fusion`. The last column is processor time per second of sound,
from samples to samples, without that transcription.

{text_table(["method", "SDR", "less no separation", "projected SDR", "CPU s per s"], rows)}

The {len(whole)} songs of `whole`, which have passages without drums:

{text_table(["method", "SDR of each song"], whole_rows)}"""


def _shown(name: str) -> str:
    return name if name in BASELINES else f"`{name}`"
