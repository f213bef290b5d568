"""What teaching gains: a simulated labeller marks a song and gives five labels, and Learn follows.

Songs named ``NAME-a`` and ``NAME-b`` are a pair: the second gets no labels, and is separated with the first's profile.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.labeller import Labeller, Work
from percussion_lab.learn.guide.model import Guide
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.methods.guided import GUIDED, GuidedSettings, guide_of, separate_with
from percussion_lab.separate.successors import successors
from percussion_lab.separate.teaching import TeachingSettings, learn, separate_again

LABELS = 5


@dataclass(frozen=True)
class Lesson:
    """Drum SDRs in dB of one song under one labeller."""

    song: str
    unaided_db: float
    labelled_db: float
    """With the marks and the labels."""
    learned_db: float
    next_song: str = ""
    next_unaided_db: float = float("nan")
    next_with_profile_db: float = float("nan")


def simulate_teaching(
    songs: Sequence[SongFolder],
    kind: str,
    changes: Mapping[str, object] | None = None,
    *,
    wrong: int | None = None,
    progress: Progress = no_progress,
) -> list[Lesson]:
    """Teach each song alone, as one of `LABELLERS`. The label numbered `wrong`, from 1, is turned over."""
    guided = GuidedSettings().changed(changes or {})
    by_name = {song.name: song for song in songs}
    pairs = {name: by_name.get(f"{name[:-1]}b") for name in by_name if name.endswith("-a")}
    taught = [song for song in songs if song not in pairs.values()]
    lessons = []
    for index, song in enumerate(taught):
        progress(index / len(taught), song.name)
        begun = Work.begun(song.load(), GUIDED, changes)
        work = _labelled(begun, kind, wrong)
        learned, guide = _learned(work, guided)
        lesson = Lesson(song.name, begun.sdr_db(), work.sdr_db(), learned.sdr_db())
        if following := pairs.get(song.name):
            stems = following.load()
            with_profile = _work(stems, separate_with(guide, stems.mix, guided))
            lesson = dataclasses.replace(
                lesson,
                next_song=following.name,
                next_unaided_db=Work.begun(stems, GUIDED, changes).sdr_db(),
                next_with_profile_db=dataclasses.replace(with_profile, elsewhere=learned.examples).sdr_db(),
            )
        lessons.append(lesson)
    return lessons


def _labelled(work: Work, kind: str, wrong: int | None) -> Work:
    labeller = Labeller(work.stems, work.decomposition)
    work = labeller.label(dataclasses.replace(work, marks=labeller.marks()), kind, LABELS)
    if wrong is not None and wrong <= len(work.labels):
        key = list(work.labels)[wrong - 1]
        work = work.labelled(key, not work.labels[key])
    return work


def _learned(work: Work, guided: GuidedSettings) -> tuple[Work, Guide]:
    """The song after Learn, with the labels passed on; and the profile's guide."""
    settings = TeachingSettings()
    stems = (work.separation, work.weights, work.stems.mix)
    tuned, kept = learn(*stems, guide_of(guided), None, settings)
    again = _work(work.stems, separate_again(*stems, tuned, guided, settings))
    moved = successors(work.decomposition, work.labels, again.decomposition)
    labels = {successor: work.labels[key] for key, successor in moved.items()}
    return dataclasses.replace(again, labels=labels, marks=work.marks), kept.guide


def _work(stems: TrueStems, analysis: Analysis) -> Work:
    assert isinstance(analysis.separation, Decomposition)
    return Work(stems, analysis.separation, GUIDED)
