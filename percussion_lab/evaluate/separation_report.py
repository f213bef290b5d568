"""The results of a comparison of separators as tables, paired t-tests, CSV files and box plots."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from percussion_lab.atomic import write_text
from percussion_lab.evaluate.plots import box_plot
from percussion_lab.evaluate.separation import Result
from percussion_lab.evaluate.tables import Cell, text_table, write_csv

MEASURES = {"sdr_db": "SDR", "projected_sdr_db": "projected SDR", "sir_db": "SIR", "sar_db": "SAR"}


def paired_t_test(first: dict[str, float], second: dict[str, float]) -> tuple[int, float, float]:
    """The number of songs that both have, the mean of `first` less `second` on them, and its two-sided p-value."""
    from scipy.special import stdtr

    differences = np.array([first[song] - second[song] for song in first if song in second])
    differences = differences[np.isfinite(differences)]
    count = len(differences)
    if count < 2 or not differences.std():
        return count, _mean(differences), math.nan
    t = differences.mean() / (differences.std(ddof=1) / math.sqrt(count))
    return count, float(differences.mean()), float(2 * stdtr(count - 1, -abs(t)))


def report(results: Sequence[Result]) -> str:
    """For each drum level, the headline SDR of each song, and each row's means and test against the first row."""
    parts = []
    for level_db, level in _by_level(results).items():
        sdr = _by_row(level, "sdr_db")
        songs = dict.fromkeys(result.song for result in level)
        per_song: list[list[Cell]] = [[song, *(values.get(song) for values in sdr.values())] for song in songs]
        first = next(iter(sdr))
        means: list[list[Cell]] = []
        for row in sdr:
            _, difference, p = paired_t_test(sdr[row], sdr[first])
            cpu = _mean([result.cpu_ratio for result in level if result.row == row])
            figures = [_mean(list(_by_row(level, measure)[row].values())) for measure in MEASURES]
            test = [None, None] if row == first else [difference, None if math.isnan(p) else f"{p:.2g}"]
            means.append([row, len(sdr[row]), *figures, None if math.isnan(cpu) else f"{cpu:.3f}", *test])
        parts += [
            f"Drums at {level_db:+g} dB: SDR of each song, in dB",
            text_table(["song", *sdr], per_song),
            f"Drums at {level_db:+g} dB: means in dB, and a paired t-test of the SDR against {first}",
            text_table(["method", "songs", *MEASURES.values(), "CPU s per s", "difference", "p"], means),
        ]
    return "\n\n".join(parts)


def write_tables(results: Sequence[Result], folder: Path) -> None:
    """Write ``tables.md``, ``scores.csv``, and ``t-tests.csv`` for all pairs of rows."""
    write_text(folder / "tables.md", report(results) + "\n")
    write_csv(
        folder / "scores.csv",
        ["method", "song", "drums_db", *MEASURES, "cpu_s_per_s"],
        ([r.row, r.song, r.drums_db, *dataclasses.astuple(r.scores), r.cpu_ratio] for r in results),
    )
    tests: list[list[Cell]] = []
    for measure in MEASURES:
        for level_db, level in _by_level(results).items():
            rows = _by_row(level, measure)
            tests += [
                [level_db, measure, one, other, *paired_t_test(rows[one], rows[other])]
                for one, other in itertools.combinations(rows, 2)
            ]
    header = ["drums_db", "measure", "method", "against", "songs", "mean_difference_db", "p_two_sided"]
    write_csv(folder / "t-tests.csv", header, tests)


def write_plots(results: Sequence[Result], folder: Path) -> None:
    """Write a box plot of each measure, or raise `NoMatplotlib`."""
    levels = _by_level(results)
    for measure, title in MEASURES.items():
        boxes: dict[str, list[float]] = {}
        for level_db, level in levels.items():
            suffix = f" at {level_db:+g} dB" if len(levels) > 1 else ""
            boxes |= {row + suffix: list(values.values()) for row, values in _by_row(level, measure).items()}
        if measure == "sar_db":  # the mix has no artefacts, and its box would squeeze the others
            boxes = {name: values for name, values in boxes.items() if not name.startswith("no separation")}
        plot = box_plot(boxes, title=f"{title} of the drums, by song", label=f"{title} (dB)")
        write_text(folder / f"{measure.removesuffix('_db').replace('_', '-')}.svg", plot)


def _by_level(results: Sequence[Result]) -> dict[float, list[Result]]:
    levels = dict.fromkeys(result.drums_db for result in results)
    return {level_db: [result for result in results if result.drums_db == level_db] for level_db in levels}


def _by_row(results: Sequence[Result], measure: str) -> dict[str, dict[str, float]]:
    rows: dict[str, dict[str, float]] = {}
    for result in results:
        rows.setdefault(result.row, {})[result.song] = getattr(result.scores, measure)
    return rows


def _mean(values: Sequence[float] | np.ndarray) -> float:
    defined = [value for value in values if not math.isnan(value)]
    return float(np.mean(defined)) if defined else math.nan
