"""The figures of an analysis. The window's export and ``percussion-lab figure`` both make them here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import LabError
from percussion_lab.separate.decomposition import Component
from percussion_lab.separate.likeness import MEASURES, likeness
from percussion_lab.workbench import matrices, pictures
from percussion_lab.workbench.charts import BLACK, DRUM, GREY, REST, Chart, Figure, Image, Series
from percussion_lab.workbench.pictures import LOWEST_HZ
from percussion_lab.workbench.stability import Stability
from percussion_lab.workbench.tables import decomposition_of

_COLUMNS, _ROWS = 1500, 400
_RANGE_DB = 80
_MOST_CURVES = 40
_TIME, _FREQUENCY = "Time (s)", "Frequency (Hz)"


@dataclass(frozen=True)
class Subject:
    """What a figure shows of an analysis."""

    analysis: LabelledAnalysis
    places: Sequence[int]
    """The components, from the top down."""
    span_s: tuple[float, float]
    view: str = "mix"
    """Of the spectrogram: a key of `pictures.VIEWS`."""
    reference: TrueStems | None = None
    other: LabelledAnalysis | None = None
    """What the view ``difference`` compares with."""
    selection: tuple[str, ...] = ()

    @property
    def components(self) -> list[Component]:
        """Those at `places`."""
        components = decomposition_of(self.analysis).components
        if not self.places:
            raise LabError("no component is listed, so there is nothing to draw")
        return [components[place] for place in self.places]

    @property
    def span_hz(self) -> tuple[float, float]:
        """The frequency axis."""
        return LOWEST_HZ, self.analysis.audio.rate / 2


def spectrogram(subject: Subject) -> Figure:
    """The spectrogram of the mix, a stem, the model, the mask, the reference or the error."""
    return Figure([[_spectrogram(subject)]], aspect=0.45)


def decomposition(subject: Subject) -> Figure:
    """The spectrogram over the gain matrix, with the basis matrix beside it."""
    components = subject.components
    frequencies_hz = decomposition_of(subject.analysis).frequencies_hz
    edges = np.arange(len(components) + 1) - 0.5
    basis = Chart(_FREQUENCY, "Component", x_log=True, x_limits=subject.span_hz)
    basis.image = Image(
        matrices.basis_db(components, frequencies_hz, subject.span_hz, _ROWS),
        np.geomspace(*subject.span_hz, _ROWS + 1),
        edges,
        "Basis (dB below its peak)",
        (-matrices.BASIS_RANGE_DB, 0),
    )
    gains = Chart(_TIME, "", x_limits=subject.span_s)
    gains.image = Image(_gains(subject), np.linspace(*subject.span_s, _COLUMNS + 1), edges, "Gain", (0, 1))
    for chart in (basis, gains):
        _name_rows(chart, components)
    return Figure([[None, _spectrogram(subject)], [basis, gains]], (1, 2.6), (1, 2), aspect=1.0)


def curves(subject: Subject) -> Figure:
    """Each component's basis and gain as curves, coloured by its class."""
    analysis = subject.analysis
    components = subject.components
    levels_db = matrices.basis_db(components, decomposition_of(analysis).frequencies_hz, subject.span_hz, _ROWS)
    basis = Chart(_FREQUENCY, f"Component: basis ({matrices.BASIS_RANGE_DB} dB a row)", x_log=True)
    basis.x_limits = subject.span_hz
    gains = Chart(_TIME, "Gain (0 to 1 a row)", x_limits=subject.span_s)
    frequencies_hz = np.geomspace(*subject.span_hz, _ROWS)
    times_s = np.linspace(*subject.span_s, _COLUMNS)
    unnamed = {DRUM: "drum", REST: "not drum", GREY: "shared"}
    for row, (place, level_db, gain) in enumerate(zip(subject.places, levels_db, _gains(subject), strict=True)):
        colour = _colour(analysis, place)
        height = 1 + level_db / matrices.BASIS_RANGE_DB
        basis.series.append(Series("line", frequencies_hz, row + 0.45 - 0.9 * height, colour))
        gains.series.append(Series("line", times_s, row + 0.45 - 0.9 * gain, colour, unnamed.pop(colour, "")))
    for chart in (basis, gains):
        _name_rows(chart, components)
    return Figure([[basis, gains]], (1, 2.6), aspect=min(1.3, 0.25 + 0.03 * len(components)))


def similarity(subject: Subject, measure: str = "both") -> Figure:
    """Every pair's `likeness`."""
    components = subject.components
    edges = np.arange(len(components) + 1) - 0.5
    title = f"Cosine: {MEASURES[measure].lower()}"
    chart = Chart("Component", "Component", x_names=[each.key for each in components])
    chart.image = Image(likeness(components, components, measure), edges, edges, title, (0, 1))
    _name_rows(chart, components)
    return Figure([[chart]], aspect=0.85)


def convergence(subject: Subject) -> Figure:
    """The cost of each factorisation as its fit went on."""
    parts = decomposition_of(subject.analysis).factorisations
    costs = [np.array(part.divergence) for part in parts if len(part.divergence) > 1 and part.divergence[0] > 0]
    if not costs:
        raise LabError(f"{subject.analysis.record.spec.method} kept no record of its convergence")
    series = [Series("line", np.arange(len(cost)), cost / cost[0]) for cost in costs[:_MOST_CURVES]]
    return Figure([[Chart("Step of the fit", "Cost, relative to the first", series)]])


def stability_over_seeds(subject: Subject, stability: Stability) -> Figure:
    """A bar for each component's mean, and a dot for each seed. Split and merged components were not fitted."""
    analysis = subject.analysis
    places = [place for place in subject.places if analysis.components[place].key in stability.likeness]
    components = [analysis.components[place] for place in places]
    values = np.array([stability.likeness[each.key] for each in components]).reshape(-1, len(stability.seeds))
    rows = np.arange(len(places))
    chart = Chart(f"Likeness to its partner under {len(stability.seeds)} other seeds", "Component", x_limits=(0, 1.01))
    colours = np.array([_colour(analysis, place) for place in places], str)
    for colour, name in ((DRUM, "drum"), (GREY, "shared"), (REST, "not drum")):
        if (own := colours == colour).any():
            chart.series.append(Series("bars", values[own].mean(axis=1), rows[own], colour, name))
    chart.series.append(Series("dots", values.ravel(), rows.repeat(len(stability.seeds)), BLACK))
    _name_rows(chart, components)
    return Figure([[chart]], aspect=0.85)


FIGURES: dict[str, tuple[str, Callable[[Subject], Figure]]] = {
    "decomposition": ("Spectrogram, basis and gain matrices", decomposition),
    "curves": ("Each component's basis and gain", curves),
    "spectrogram": ("Spectrogram", spectrogram),
    "similarity": ("Similarity of the components", similarity),
    "convergence": ("Convergence of the fit", convergence),
}
"""Name: its title, and what makes it."""


def _spectrogram(subject: Subject) -> Chart:
    analysis = subject.analysis
    view = "mix" if subject.view == "tinted" else subject.view
    request = pictures.Request(
        *(analysis.audio, view, subject.span_s, subject.span_hz, _COLUMNS, _ROWS),
        analysis=analysis,
        other=subject.other,
        selection=subject.selection,
        reference=subject.reference.drums if subject.reference else None,
    )
    if lack := request.lack:
        raise LabError(f"this spectrogram cannot be drawn: {lack}")
    picture = pictures.draw(request)
    if picture.share is not None and view in ("mask", "difference"):
        title = "Drum mask" if view == "mask" else "A's share of the drums of A and B"
        values, limits = picture.share, (0.0, 1.0)
    else:
        # All views have the mix's scale, so that figures of one song can be compared.
        mix = pictures.draw(pictures.Request(analysis.audio, "mix", subject.span_s, subject.span_hz, _COLUMNS, _ROWS))
        top_db = 5 * float(np.ceil(mix.level_db.max() / 5))
        title = f"{pictures.VIEWS[view]} (dB FS)"
        values, limits = picture.level_db, (top_db - _RANGE_DB, top_db)
    times_s = np.linspace(*picture.span_s, len(values) + 1)
    image = Image(values.T, times_s, np.geomspace(*picture.span_hz, _ROWS + 1), title, limits)
    return Chart(_TIME, _FREQUENCY, image=image, x_limits=subject.span_s, y_log=True)


def _gains(subject: Subject) -> np.ndarray:
    frame_rate = decomposition_of(subject.analysis).stft.frame_rate
    return matrices.gains(subject.components, frame_rate, subject.span_s, _COLUMNS)


def _name_rows(chart: Chart, components: Sequence[Component]) -> None:
    chart.y_names = [each.key for each in components]
    chart.y_limits = (len(components) - 0.5, -0.5)


def _colour(analysis: LabelledAnalysis, place: int) -> str:
    if analysis.shared[place]:
        return GREY
    return DRUM if analysis.percussive[place] else REST
