"""Which analysis a song is shown in."""

from percussion_lab.batch.profiles import guide_for, with_profile
from percussion_lab.errors import LabError
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.store.library import Library

Choice = tuple[AnalysisSpec, AnalysisRecord | None]
"""How a song is analysed, with the record if it has been."""


def analysis_to_show(library: Library, song_id: str, chosen: AnalysisSpec) -> Choice:
    """As `chosen`, unless the active profile's work lies in another analysis."""
    last = library.last_shown(song_id)
    worked_on = library.worked_on(here=True)
    if last and last.id in worked_on and alike(last.spec, chosen):
        return last.spec, last
    spec, found = analysis_by(library, song_id, chosen)
    if last and last.id in worked_on and not (found and found.id in worked_on):
        return last.spec, last
    if last and (last.spec.hits is not None or last.spec.origin) and alike(last.spec, chosen):
        return last.spec, library.find(song_id, last.spec)
    return spec, found


def analysis_by(library: Library, song_id: str, spec: AnalysisSpec) -> Choice:
    """By `spec`: as it was taught or labelled under those settings, or else with the profile's guide if that is on."""
    if not spec.origin and spec.hits is None:
        own = library.last_labelled(song_id, spec.method)
        if own and own.spec.is_tuned and alike(own.spec, spec):
            return own.spec, own
    found = library.find(song_id, spec)
    if found and found.id in library.worked_on(here=True):
        return spec, found
    spec = with_profile(spec, guide_for(library, song_id))
    return spec, library.find(song_id, spec)


def alike(one: AnalysisSpec, other: AnalysisSpec) -> bool:
    """Hits and origins belong to a song, not to the choice of method."""
    return (one.method, one.changes) == (other.method, other.changes)


def stored_spec(library: Library) -> AnalysisSpec:
    """What the person chose last."""
    stored = library.preference("analysis", {})
    try:
        return AnalysisSpec.checked(stored["method"], stored["changes"])
    except (LabError, KeyError, TypeError):
        return AnalysisSpec()
