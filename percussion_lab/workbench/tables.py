"""What is known of a song, as tables for CSV files. The window and the commands write the same ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.errors import LabError
from percussion_lab.evaluate.tables import Cell, write_csv
from percussion_lab.evaluate.transcription import Matching
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.likeness import likeness
from percussion_lab.transcribe.hit import Hit
from percussion_lab.workbench.stability import Stability


@dataclass(frozen=True)
class Table:
    """Rows under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def write(self, path: Path) -> None:
        """As CSV."""
        write_csv(path, self.header, self.rows)


def decomposition_of(analysis: LabelledAnalysis) -> Decomposition:
    """For what cannot do without components."""
    if analysis.decomposition is None:
        raise LabError(f"{analysis.record.spec.method} gives drums and rest without components; choose another method")
    return analysis.decomposition


def component_table(analysis: LabelledAnalysis, places: Sequence[int]) -> Table:
    """A row for the component at each of `places`: its time, label, prediction and features."""
    rate = decomposition_of(analysis).stft.frame_rate
    features = list(dict.fromkeys(name for place in places for name in analysis.components[place].features))
    rows: list[list[Cell]] = []
    for place in places:
        component = analysis.components[place]
        label = analysis.annotations.labels.get(component.key)
        figures = [analysis.confidence[place], analysis.drum_parts[place], analysis.energy_shares[place]]
        row: list[Cell] = [component.key, component.first_frame / rate, component.stop_frame / rate]
        row += [int(label.percussive), label.source] if label else [None, None]
        rows.append([*row, *map(float, figures), *(component.features.get(name) for name in features)])
    header = ["component", "start_s", "stop_s", "label", "label_source", "confidence", "drum_part", "energy_in_section"]
    return Table([*header, *features], rows)


def basis_table(analysis: LabelledAnalysis, places: Sequence[int]) -> Table:
    """The basis matrix: a row per frequency, and a column of magnitudes per component."""
    frequencies_hz = decomposition_of(analysis).frequencies_hz
    components = [analysis.components[place] for place in places]
    values = np.column_stack([frequencies_hz, *(each.spectrum for each in components)])
    return Table(["frequency_hz", *(each.key for each in components)], values.tolist())


def gain_table(analysis: LabelledAnalysis, places: Sequence[int]) -> Table:
    """The gain matrix: a row per frame, and a column per component, which is empty outside its section."""
    rate = decomposition_of(analysis).stft.frame_rate
    components = [analysis.components[place] for place in places]
    first = min(each.first_frame for each in components)
    frames = np.arange(first, max(each.stop_frame for each in components))
    values = np.full((len(frames), 1 + len(components)), np.nan)
    values[:, 0] = frames / rate
    for column, each in enumerate(components, 1):
        values[each.first_frame - first : each.stop_frame - first, column] = each.gain
    return Table(["time_s", *(each.key for each in components)], values.tolist())


def similarity_table(analysis: LabelledAnalysis, places: Sequence[int], measure: str = "both") -> Table:
    """The matrix of `likeness`."""
    components = [decomposition_of(analysis).components[place] for place in places]
    keys = [each.key for each in components]
    alike = likeness(components, components, measure).tolist()
    return Table(["component", *keys], [[key, *row] for key, row in zip(keys, alike, strict=True)])


def stability_table(stability: Stability) -> Table:
    """A row per component: its mean, and its figure under each seed."""
    rows: list[list[Cell]] = [
        [key, float(values.mean()), *values.tolist()] for key, values in stability.likeness.items()
    ]
    return Table(["component", "mean", *(f"seed_{seed}" for seed in stability.seeds)], rows)


def hit_table(hits: Sequence[Hit]) -> Table:
    """A row per hit."""
    rows: list[list[Cell]] = [[hit.time_s, hit.drum, hit.velocity, hit.confidence] for hit in hits]
    return Table(["time_s", "drum", "velocity", "confidence"], rows)


def matching_table(matching: Matching) -> Table:
    """Per drum, how the hits compare with an annotation."""
    drums = sorted({hit.drum for hit in (*matching.misses, *matching.extras, *(true for true, _ in matching.pairs))})
    parts = {drum: matching.of(drum) for drum in drums}
    rows: list[list[Cell]] = [
        [drum, len(part.pairs), len(part.misses), len(part.extras), part.precision, part.recall, part.f_measure]
        for drum, part in parts.items()
    ]
    return Table(["drum", "found", "missed", "extra", "precision", "recall", "f_measure"], rows)


TABLES: dict[str, tuple[str, Callable[[LabelledAnalysis, Sequence[int]], Table]]] = {
    "components": ("Components, with labels and features", component_table),
    "basis": ("Basis matrix", basis_table),
    "gains": ("Gain matrix", gain_table),
    "similarity": ("Similarity of the components", similarity_table),
}
"""Name: its title, and what makes it of the components at some places of an analysis."""
