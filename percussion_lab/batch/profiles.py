"""Finds the profile that a person names, and says how a profile bears on a song's analysis."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.methods import DEFAULT_SEPARATOR
from percussion_lab.paths import user_path
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.store.change_set import TAUGHT
from percussion_lab.store.library import LONGEST_NAME, Library
from percussion_lab.store.profile_file import Profile, read_profile
from percussion_lab.store.song import readable

Choice = tuple[AnalysisSpec, AnalysisRecord | None]
"""How a song is analysed, with the record if it has been."""


def find_profile(profile: Path | str) -> Profile:
    """The profile in a file, or else the one of that name in the library."""
    path = user_path(profile)
    with contextlib.suppress(OSError, ValueError):
        if path.exists() and not path.is_dir():
            return read_profile(path)
    with contextlib.closing(Library.for_reading()) as library:
        for entry in library.profiles:
            if entry.name.casefold() == str(profile).casefold():
                library.use_profile(entry.id, remember=False)
                return Profile(entry.name, library.content())
        names = ", ".join(repr(entry.name) for entry in library.profiles)
    raise LabError(f"{profile}: there is no such file, and no profile of this name; your library has {names}")


@contextlib.contextmanager
def chosen_profile(profile: Path | str | None) -> Iterator[Library | None]:
    """A library that holds just the profile which `find_profile` finds. Naming a profile turns its guide on."""
    if profile is None:
        yield None
    else:
        with contextlib.closing(Library.holding(find_profile(profile).content)) as library:
            yield library


def import_profile(library: Library, profile: Profile) -> int:
    """Add it under its own name, with a number if that is taken, and return its id."""
    taken = {entry.name.casefold() for entry in library.profiles}
    name = " ".join(readable(profile.name).split())[: LONGEST_NAME - 5].strip() or "Imported"
    names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    return library.add_profile(next(each for each in names if each.casefold() not in taken), profile.content)


def guide_for(library: Library, song_id: str) -> str:
    """The id of the active profile's tuned guide, if that is to separate this song; otherwise nothing."""
    profile = library.profile
    return profile.guide_id if profile.for_other_songs or library.document(song_id, TAUGHT) else ""


def analysis_by(library: Library, song_id: str, spec: AnalysisSpec) -> Choice:
    """By `spec`: as it was taught or labelled under those settings, or else with the profile's guide if it is on."""
    if not spec.origin and spec.hits is None:
        own = library.last_labelled(song_id, spec.method)
        if own and own.spec.is_tuned and own.spec.is_like(spec):
            return own.spec, own
    found = library.find(song_id, spec)
    if found and found.id in library.worked_on(here=True):
        return spec, found
    spec = _with_guide(spec, guide_for(library, song_id))
    return spec, library.find(song_id, spec)


def _with_guide(spec: AnalysisSpec, guide_id: str) -> AnalysisSpec:
    """`spec` with the tuned guide of that id, unless its first estimate comes from elsewhere."""
    if guide_id and spec.method == DEFAULT_SEPARATOR and not spec.origin and "weights" not in spec.changes:
        return dataclasses.replace(spec, origin=f"profile:{guide_id}")
    return spec
