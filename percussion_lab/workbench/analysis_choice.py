"""Which analysis a song is shown in."""

from percussion_lab.batch.profiles import Choice, analysis_by
from percussion_lab.errors import LabError
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.library import Library


def analysis_to_show(library: Library, song_id: str, chosen: AnalysisSpec) -> Choice:
    """As `chosen`, unless the active profile's work lies in another analysis."""
    last = library.last_shown(song_id)
    worked_on = library.worked_on(here=True)
    if last and last.id in worked_on and last.spec.is_like(chosen):
        return last.spec, last
    spec, found = analysis_by(library, song_id, chosen)
    if last and last.id in worked_on and not (found and found.id in worked_on):
        return last.spec, last
    if last and (last.spec.hits is not None or last.spec.origin) and last.spec.is_like(chosen):
        return last.spec, library.find(song_id, last.spec)
    return spec, found


def stored_spec(library: Library) -> AnalysisSpec:
    """What the person chose last."""
    stored = library.preference("analysis", {})
    try:
        return AnalysisSpec.checked(stored["method"], stored["changes"])
    except (LabError, KeyError, TypeError):
        return AnalysisSpec()
